"""`load`: from whatever names or holds a problem to an instance."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lkpert.errors import InputError
from lkpert.instance import Instance
from lkpert.io import catalogue, files, generators, named, tsplib
from lkpert.io.options import Options
from lkpert.io.sections import is_tsplib
from lkpert.io.text import decode, naming

if TYPE_CHECKING:
    from lkpert.io.grid import Grid
    from lkpert.io.table import Table

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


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
) -> Instance:
    """Make an instance from a name, a file or cities in memory.

    `source` is a name ("usa13509", "towns1500", "uniform:100000", "clustered:5000"), the path of a
    TSPLIB file, a text table or a workbook, an array, a list, a DataFrame, or an `Instance`.
    `metric` replaces its distance rule; "matrix" declares a table of distances.

    The rest are for a table that is ambiguous, and its error then names the one to pass:
    `columns`, the coordinates by name or 0-based position; `header`, whether the first row holds names;
    `decimal`, "." or ","; `comment`, what begins a comment line ("" for nothing); `encoding`; `sheet`.
    """
    return load_with_rows(source, Options(metric, columns, header, decimal, comment, encoding, sheet))[0]


def load_with_rows(source: Any, options: Options) -> tuple[Instance, Table | None]:
    """The instance, and the rows it was read from if it came from a table of cities."""
    if isinstance(source, str) and not _is_path(source):
        generated = source.lower().partition(":")[0] in generators.GENERATORS
        source = generators.generate(source) if generated else named.find(source)[0]
    if isinstance(source, Instance):
        options.allow(f"the instance {source.name}")
        return _with_metric(source, options.metric), None
    if isinstance(source, str | os.PathLike):
        return _load_file(Path(os.path.expanduser(source)), options)

    from lkpert.io.frames import from_memory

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
    tsplib.check_head(files.read_head(path), source)
    data = files.read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old .xls workbook, or has a password; save it as plain xlsx or CSV")
    grid: Grid
    if data.startswith(_ZIP):
        from lkpert.io.workbook import workbook_grid

        options.allow(f"the workbook {path}", "columns", "header", "decimal", "comment", "sheet")
        grid = workbook_grid(data, source, options.sheet)
    else:
        text = decode(data, source, options.encoding)
        del data
        if is_tsplib(text.data):
            options.allow(f"the TSPLIB file {path}", "encoding")
            instance = tsplib.read_problem(text, name)
            return _with_metric(
                catalogue.with_optimum(instance, catalogue.identify(instance)), options.metric
            ), None

        if re.search(rb"(?m)^M48$", text.data[:2000]):
            raise InputError(f"{path} is an Excellon drill program; export its holes as a table of x and y")

        from lkpert.io.grid import TextGrid

        options.allow(f"the text file {path}", "columns", "header", "decimal", "comment", "encoding")
        grid = TextGrid(text)

    # The table readers are imported on demand, so that a TSPLIB file does not wait for them.
    from lkpert.io.layout import Layout
    from lkpert.io.matrix import find_matrix, read_matrix
    from lkpert.io.table import read_cities

    layout = Layout(grid, options)
    if corner := find_matrix(layout, options):
        return read_matrix(layout, corner, name, options), None
    return read_cities(layout, name, options)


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
        changed = Instance.from_coords(
            coords,
            metric=metric,
            labels=instance.labels,
            name=instance.name,
            fixed_edges=instance.fixed_edges,
        )
    return replace(changed, display=instance.display)
