"""A table that is already in memory, as a DataFrame."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lkpert.errors import InputError, naming, quoted
from lkpert.instance import MAX_CITIES, Instance
from lkpert.io.options import Options
from lkpert.io.tables.cells import SAMPLE_ROWS
from lkpert.io.tables.cities import check_range, first_repeat
from lkpert.io.tables.columns import choose, describe, names_coordinates
from lkpert.io.tables.edges import read_edges
from lkpert.io.tables.matrix import find_corner
from lkpert.io.tables.notation import CellError, Notation, split_pairs
from lkpert.io.tables.table import BATCH_ROWS

_DECLARE = (
    "a square table looks like a distance matrix; declare it with Instance.from_matrix, labels in its index"
)


def as_frame(source: Any) -> Any:
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        return source
    try:
        if hasattr(source, "columns"):  # another library's frame
            return pd.DataFrame({name: np.asarray(source[name]) for name in source.columns})
        return pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise InputError(f"the cities do not form a table ({error})") from None


class FrameTable:
    """A frame, seen as the shapes see a file's table."""

    source, semicolons = "the table", False

    def __init__(self, frame: Any) -> None:
        self.frame, (n, width) = frame, frame.shape
        if not 0 < n <= MAX_CITIES:
            raise InputError(f"the table has {n:,} rows; it needs from 1 to {MAX_CITIES:,} cities")
        self.header = None if list(frame.columns) == list(range(width)) else list(map(str, frame.columns))
        self.counts: list[int] = []
        self.sample = [_texts(frame.iloc[:SAMPLE_ROWS, i]) for i in range(width)]

    def columns(self, chosen: Sequence[int]) -> Iterator[list[list[str]]]:
        for start in range(0, len(self.frame), BATCH_ROWS):
            yield [_texts(self.frame.iloc[start : start + BATCH_ROWS, i]) for i in chosen]

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"the table, row {quoted(self.frame.index[row])[1:-1]}: {message}")


def read_frame(frame: Any, options: Options, declared: bool = False) -> Instance:
    """A list of edges, unless the rows are `declared` to be cities; else cities."""
    n, width = frame.shape
    numeric, named = all(dtype.kind in "iuf" for dtype in frame.dtypes), list(map(str, frame.columns))
    own = set(frame.index) == set(frame.columns) if n == width else False
    square = n == width and numeric and not options.columns
    if square and ((n > 3 and not names_coordinates(named)) or (own and frame.index.dtype.kind != "i")):
        raise InputError(_DECLARE)
    table = FrameTable(frame)
    names = table.header
    if names and not options.columns and find_corner(table, Options(header=True)):
        raise InputError(_DECLARE)
    if not names and numeric and not options.columns and width in (2, 3):
        options = Options(options.metric, columns=range(width))  # an array in a frame
    if not declared and (instance := read_edges(table, None, options)):
        return instance
    options.allow("a table of cities", "columns", "decimal")
    with naming(table.source):
        choice = choose(names, table.sample, options)
    if choice.doubt and not (declared and width == len(choice.coords)):
        warnings.warn(f"{table.source}: {choice.doubt}", stacklevel=2)
    degrees = choice.metric in ("haversine", "geom")
    notation = Notation(options.decimal, semicolons=False, small=degrees)

    def error(row: int, column: int, fault: str) -> InputError:
        return table.error(row, f"{quoted(frame.iloc[row, column])} in {describe(names, column)} {fault}")

    axes = []
    for axis, column in enumerate(choice.coords):
        try:
            axes.append(_numbers(frame.iloc[:, column], choice.halves[axis : axis + 1], notation))
        except CellError as fault:
            raise error(fault.index, column, fault.fault) from None
    coords = np.column_stack(axes)
    try:
        check_range(coords, degrees)
    except CellError as fault:
        row, axis = divmod(fault.index, len(axes))
        raise error(row, choice.coords[axis], fault.fault) from None
    ids = choice.unique
    if ids is not None and (repeat := first_repeat(_texts(frame.iloc[:, ids]))) is not None:
        raise error(repeat, ids, "is a repeated id; give each city its own")

    index = frame.index
    numbered = index.dtype.kind in "iu"
    if choice.label is not None and numbered:
        labels = frame.iloc[:, choice.label].tolist()
    else:
        labels = None if numbered and np.array_equal(index, np.arange(n)) else index.tolist()
    return Instance.from_coords(coords, metric=choice.metric, labels=labels)


def _texts(column: Any) -> list[str]:
    return ["" if gap else str(cell) for cell, gap in zip(column.tolist(), column.isna(), strict=True)]


def _numbers(column: Any, half: Sequence[int], notation: Notation) -> NDArray[Any]:
    if column.isna().any():
        raise CellError(int(column.isna().to_numpy().argmax()), "is missing; fill it in or drop the row")
    if (values := column.to_numpy()).dtype.kind in "iuf":
        return values
    return notation.read(split_pairs(_texts(column), half) if half else _texts(column))
