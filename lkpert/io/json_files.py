"""JSON: records, pairs, GeoJSON points, or a routing service's table of distances."""

import json
import math
import re
from dataclasses import replace
from typing import Any

import pandas as pd

from lkpert.errors import InputError, naming, quoted
from lkpert.instance import Instance
from lkpert.io.objects import from_memory, located
from lkpert.io.options import Options
from lkpert.io.tables.cells import Cells
from lkpert.io.tables.columns import names_coordinates
from lkpert.io.tables.reading import read_cells
from lkpert.io.text import Text

MAX_JSON_BYTES = 1 << 30  # parsed, it takes ten times as much
_MATRIX = re.compile(r"distances|durations|times|costs|weights|.*matrix", re.IGNORECASE)
_SERVICES = {  # their tables hold an object for each pair of cities
    "Google": (
        rb'"origin_addresses"',
        '[[e["distance"]["value"] for e in r["elements"]] for r in j["rows"]]',
    ),
    "Valhalla": (
        rb'"sources_to_targets"\s*:\s*\[',
        '[[e["distance"] for e in r] for r in j["sources_to_targets"]]',
    ),
}
_GEOMETRIES = re.compile(r"Feature(?:Collection)?|GeometryCollection|(?:Multi)?(?:Point|LineString|Polygon)")


def read_json(text: Text, name: str, options: Options) -> Instance:
    options.allow(
        f"the JSON file {text.source}", "columns", "header", "decimal", "encoding", "sheet", "directed"
    )
    if len(text.data) > MAX_JSON_BYTES:
        raise InputError(f"{text.source} is over the limit of {MAX_JSON_BYTES >> 30} GiB for JSON; use CSV")
    for service, (mark, cure) in _SERVICES.items():
        if re.search(mark, text.data):
            cure = f"with j = json.load(open(path)), use lkpert.Instance.from_matrix({cure})"
            raise InputError(f"{text.source} is {service}'s table of routes, which is not read; {cure}")
    records = re.match(rb"\s*\{.*\}[ \t]*\n\s*\{", text.data)  # JSON Lines
    data = b"[%b]" % re.sub(rb"\}(?=[ \t]*\n\s*\{)", b"},", text.data) if records else text.data
    with naming(text.source):
        try:
            return replace(_instance(_parsed(data), options), name=name)
        except RecursionError:
            raise InputError("the JSON is nested too deeply to be a list of cities") from None


def _parsed(data: bytes) -> Any:
    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            keys = pd.Index([key for key, _ in pairs], dtype=object)
            raise ValueError(f"the key {quoted(keys[keys.duplicated()][0])} is repeated")
        return found

    try:
        return json.loads(data, object_pairs_hook=members)
    except ValueError as error:
        raise InputError(f"the JSON is damaged or truncated ({error})") from None


def _instance(value: Any, options: Options) -> Instance:
    whole = value if isinstance(value, dict) else {}
    if _GEOMETRIES.fullmatch(str(whole.get("type"))):
        options.allow("GeoJSON", "encoding")
        return _geojson(whole, options.metric)
    inner = [v for v in whole.values() if isinstance(v, dict | list)]
    if len(inner) == 1 and isinstance(inner[0], dict) and options.sheet not in whole:  # as in {"result": {…}}
        return _instance(inner[0], options)
    key, options = _member(whole, options.sheet), replace(options, encoding=None, sheet=None)
    if key is not None and isinstance(value := whole[key], dict):
        return _instance(value, options)
    if not value or not isinstance(value, list | dict):
        raise InputError("there are no cities")
    rows = value if isinstance(value, list) and all(isinstance(row, list) for row in value) else []
    if rows and _MATRIX.fullmatch(key or "") and len(rows) == len(rows[0]) and not options.columns:
        if {"sources", "destinations"} <= whole.keys() and whole["sources"] != whole["destinations"]:
            raise InputError("the sources and the destinations differ; ask for all cities as both")
        instance = Instance.from_matrix([[math.inf if d is None else d for d in row] for row in rows])
    elif rows and (len(rows[0]) > 2 or "columns" in whole or isinstance(next(iter(rows[0]), 0), str)):
        rows = [whole["columns"], *rows] if isinstance(whole.get("columns"), list) else rows
        cells = [(i, ["inf" if cell is None else str(cell) for cell in row]) for i, row in enumerate(rows, 1)]
        instance = read_cells(Cells("the list", cells, comment=""), "", options)[0]
    elif isinstance(value, list) and all(isinstance(record, dict) for record in value):
        if value[0].get("type") == "Feature":
            return _geojson({"features": value}, options.metric)
        instance = from_memory(pd.json_normalize(value), options)
    else:
        instance = from_memory(value, options)
    return (
        instance if instance.labels or key is None else replace(instance, labels=_labels(whole, instance.n))
    )


def _member(whole: dict[str, Any], wanted: str | None) -> str | None:
    """The member that holds the problem, or None if the object itself is its columns or its cities."""
    if wanted is not None and wanted not in whole:
        raise InputError(f"there is no member {wanted!r} for sheet= to choose")
    nested = [k for k, v in whole.items() if isinstance(v, list) and v and isinstance(v[0], list | dict)]
    found = [k for k, v in whole.items() if _MATRIX.fullmatch(k) and (k in nested or isinstance(v, dict))]
    if wanted is not None or not (found or nested):
        return wanted
    # A depot that stands beside the list would be lost.
    lone = [k for k, v in whole.items() if isinstance(v, dict) and names_coordinates([*v])]
    lone += ["depot"] * (isinstance(whole.get("depot"), list) and "depot" not in nested)
    if len(found := found or nested + lone) > 1:
        members = ", ".join(map(quoted, found[:9]))
        raise InputError(f"any of {members} may be the problem; choose one, as in sheet={quoted(found[0])}")
    return found[0]


def _labels(whole: dict[str, Any], n: int) -> tuple[str, ...] | None:
    """The first list beside the problem that gives each city a name of its own."""
    for key, items in whole.items():
        if key != "columns" and isinstance(items, list) and len(items) == n:
            names = [item.get("name") if isinstance(item, dict) else item for item in items]
            if all(isinstance(name, str) and name for name in names) and len(set(names)) == n:
                return tuple(map(str, names))
    return None


def _geojson(whole: dict[str, Any], metric: str | None) -> Instance:
    points, properties = [], []
    try:
        for number, feature in enumerate(whole.get("features", whole.get("geometries", [whole])), 1):
            shape = feature.get("geometry", feature) or {"type": "null"}
            if shape["type"] not in ("Point", "MultiPoint"):
                raise InputError(f"feature {number} is a {quoted(shape['type'])}; keep only the points")
            for point in [shape["coordinates"]] if shape["type"] == "Point" else shape["coordinates"]:
                points.append((point[0], point[1]))
                properties.append({"feature id": feature.get("id"), **(feature.get("properties") or {})})
    except (AttributeError, LookupError, TypeError):
        raise InputError('the GeoJSON is damaged: each feature needs a "type" and "coordinates"') from None
    crs = str(whole.get("crs") or "CRS84")  # GeoJSON of before 2016 may name another
    if not (degrees := bool(re.search(r"CRS84|4326", crs))) and metric is None:
        raise InputError(
            'its "crs" is not WGS 84; pass metric="euclidean" for metres or "haversine" for degrees'
        )
    return located(pd.DataFrame(properties), [x for x, _ in points], [y for _, y in points], degrees, metric)
