"""`load`: from whatever names or holds a problem to an instance."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lkpert.checks import checked_coords
from lkpert.errors import InputError, naming
from lkpert.instance import METRICS, Instance
from lkpert.io import files
from lkpert.io.foreign import refuse_foreign
from lkpert.io.named import catalogue, generators, search
from lkpert.io.one_line import read_one_line, tour_start
from lkpert.io.options import Options
from lkpert.io.text import decode
from lkpert.io.tsplib.problems import check_head, read_problem
from lkpert.io.tsplib.sections import is_tsplib

if TYPE_CHECKING:  # the table readers are imported on demand, so that a TSPLIB file does not wait for them
    from lkpert.io.tables.table import Table

_ZIP = b"PK\x03\x04"
_JSON = re.compile(rb'\s*(?:(?://|```).*\n)*(?:\{\s*["}]|\[\s*[][{])')


def load(
    source: Any,
    *,
    metric: str | None = None,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    comment: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    directed: bool | None = None,
) -> Instance:
    """Make an instance from a name, a file or cities in memory.

    `source` is a name ("usa13509", "towns1500", "uniform:100000", "clustered:5000"), the path of a
    TSPLIB file, a text table, a workbook or JSON, an array, a list, a dictionary, a DataFrame, a
    GeoDataFrame, a networkx graph, or an `Instance`.
    `metric` replaces its distance rule; "matrix" declares a table of distances or a list of edges.

    The rest are for a table that is ambiguous, and its error then names the one to pass:
    `columns`, by name or 0-based position: the coordinates, or with "matrix" an edge's from, to and weight;
    `header`, whether the first row holds names; `decimal`, "." or ","; `comment`, what begins a comment
    line ("" for nothing); `encoding`; `sheet`, a workbook's sheet or a JSON object's member; `directed`,
    whether a list's edges are one-way.
    """
    answers = columns, header, decimal, comment, encoding, sheet, directed
    if all(answer is None for answer in answers):  # a call of a millisecond cannot wait for the readers
        if isinstance(source, Instance) and metric is None:
            return source
        if type(source) is np.ndarray and source.dtype.kind in "iuf" and source.ndim == 2:
            if metric == "matrix":
                return Instance.from_matrix(source)
            if metric in (None, *METRICS):
                return Instance.from_coords(source, metric=metric or "euclidean")
    return load_with_rows(source, Options(metric, *answers))[0]


def load_coordinates(frame: Any, metric: str | None) -> Instance:
    """For `Instance.from_coords`, whose caller has declared that the frame's rows are cities."""
    from lkpert.io.objects import from_table

    return from_table(frame, Options(metric), declared=True)


def load_with_rows(source: Any, options: Options) -> tuple[Instance, Table | None]:
    """The instance, and the rows it was read from if it came from a table of cities."""
    if isinstance(source, str) and not _is_path(source):
        generated = source.lower().partition(":")[0] in generators.GENERATORS
        source = generators.generate(source) if generated else search.find(source)[0]
    if isinstance(source, Instance):
        options.allow(f"the instance {source.name}")
        return _with_metric(source, options.metric), None
    if isinstance(source, str | os.PathLike):
        return _load_file(Path(os.path.expanduser(source)), options)

    from lkpert.io.objects import from_memory

    return from_memory(source, options), None


def _is_path(source: str) -> bool:
    if os.path.exists(source) and not os.path.isdir(source):
        return True
    if "://" in source or "\n" in source or "\0" in source:
        raise InputError(f"{source[:60]!r} is neither a name nor a path; save the data to a file first")
    return re.search(r"[/\\]|\.[A-Za-z]", source) is not None


def _load_file(path: Path, options: Options) -> tuple[Instance, Table | None]:
    source, name = str(path), files.stem(path)
    if not os.path.exists(path) and (entry := catalogue.entries().get(name.lower())):
        raise InputError(f'there is no file {path}; for the named instance, give just "{entry.name}"')
    check_head(files.read_head(path), source)
    data = files.read_bytes(path)
    refuse_foreign(data, source)
    if data.startswith(_ZIP):
        from lkpert.io.tables.reading import read_workbook

        return read_workbook(data, source, name, options)
    text = decode(data, source, options.encoding)
    del data
    refuse_foreign(text.data, source)
    if is_tsplib(text.data):
        options.allow(f"the TSPLIB file {path}", "encoding")
        return _with_metric(catalogue.with_optimum(read_problem(text, name)), options.metric), None
    if (start := tour_start(text)) is not None:
        options.allow(f"the one-line file {path}", "encoding")
        return read_one_line(text, start, name, options.metric), None
    if _JSON.match(text.data):
        from lkpert.io.json_files import read_json

        return read_json(text, name, options), None

    from lkpert.io.tables.reading import read_text

    return read_text(text, name, options)


def _with_metric(instance: Instance, metric: str | None) -> Instance:
    """The same cities under another rule, for which the optimum no longer holds."""
    if metric is None or metric == instance.metric:
        return instance
    if instance.coords is None or metric == "matrix":
        has = "a matrix" if instance.coords is None else "coordinates"
        raise InputError(f"metric={metric!r} does not apply to {instance.name}, which has {has}")
    coords = instance.coords
    if instance.metric == "geo" and metric in ("haversine", "geom"):
        coords = np.trunc(coords) + (coords - np.trunc(coords)) * 5 / 3  # GEO's DDD.MM to degrees
    with naming(instance.name):
        coords = checked_coords(coords, metric)
    return replace(instance, metric=metric, coords=coords, optimum=None, optimum_proven=True)
