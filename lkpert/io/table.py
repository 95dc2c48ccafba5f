"""A table of cities, a row each."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lkpert.errors import InputError
from lkpert.instance import MAX_CITIES, Instance
from lkpert.io.columns import Choice, choose, describe
from lkpert.io.grid import Row
from lkpert.io.layout import Layout
from lkpert.io.notation import CellError, Notation
from lkpert.io.options import Options
from lkpert.io.text import naming, quoted

_TOTAL = re.compile(r"(?:grand )?totals?:?|sum|summe|mean|average|合計|総計|平均", re.IGNORECASE)
_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17})\0)*")


@dataclass(frozen=True)
class Table:
    """A file's rows as they were written, one for each city of its instance."""

    header: list[str] | None
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None
    marked: bool  # not plain UTF-8: its owner's spreadsheet will need a byte-order mark to read that


def read_cities(layout: Layout, name: str, options: Options) -> tuple[Instance, Table]:
    grid = layout.grid
    try:
        with naming(grid.source):
            choice = choose(layout.header, layout.sample, options)
    except InputError:
        for _ in islice(layout.rows((0,)), len(layout.sample[0])):
            pass  # a broken row, if there is one, is the better explanation
        raise
    _check_size(layout)
    layout.check_comments_above(choice.coords)

    def error(row: int, message: str) -> InputError:
        return grid.error(next(islice(layout.rows(choice.coords), row, None))[0], message)

    coords, texts = _read_columns(layout, choice, options, error)
    check_count(layout, len(coords))
    bare = layout.header is None and options.header is None and layout.count is None
    if bare and coords[0].tolist() == [len(coords) - 1, 2] and (coords[1:] % 1).any(axis=1).all():
        raise error(0, "this may be a city, or the table's size; pass header=False or header=True")
    for column, cells in texts.items():
        if _TOTAL.fullmatch(str(cells[-1])):
            raise error(
                len(cells) - 1, f"{quoted(cells[-1])} looks like a summary and no city; remove the row"
            )
        if column == choice.unique and (row := first_repeat(cells)) is not None:
            cure = "give each city its own" + ", or name the coordinates with columns=" * (not layout.header)
            raise error(row, f"the id {cells[row]} in {describe(layout.header, column)} is repeated; {cure}")
    labels = None if choice.label is None else texts[choice.label]
    warn_of_guess(grid.source, grid.guessed, labels)
    with naming(grid.source):
        instance = Instance.from_coords(coords, metric=choice.metric, labels=labels, name=name)
    return instance, Table(layout.header, lambda: layout.rows(choice.coords), grid.delimiter, grid.recoded)


def _check_size(layout: Layout) -> None:
    grid = layout.grid
    if layout.count is not None and layout.count[1] > MAX_CITIES:
        raise grid.error(layout.count[0], f"{layout.count[1]:,} cities are over the limit of {MAX_CITIES:,}")
    if grid.most_rows - layout.above > MAX_CITIES:
        raise InputError(f"{grid.source} has more rows than the limit of {MAX_CITIES:,} cities")


def check_count(layout: Layout, rows: int) -> None:
    if layout.count is not None and layout.count[1] != rows:
        raise layout.grid.error(
            layout.count[0],
            f"this declares {layout.count[1]:,} cities, but {rows:,} follow; "
            "the file is truncated, or the count is wrong",
        )


def _read_columns(
    layout: Layout, choice: Choice, options: Options, error: Callable[[int, str], InputError]
) -> tuple[NDArray[np.float64], dict[int, list[Any]]]:
    degrees = choice.metric in ("haversine", "geom")
    notation = Notation(options.decimal, semicolons=layout.grid.delimiter == ";", small=degrees)
    texts: dict[int, list[Any]] = {i: [] for i in (choice.label, choice.unique) if i is not None}
    parts, done, axes, width = [], 0, len(choice.coords), layout.width
    for cells in layout.cells(choice.coords):
        for column in texts:
            extend_labels(texts[column], cells[column::width])
        flat = [""] * (len(cells) // width * axes)
        for axis, column in enumerate(choice.coords):
            flat[axis::axes] = cells[column::width]
        try:
            part = notation.read(flat).reshape(-1, axes)
            check_range(part, degrees)
        except CellError as fault:
            row, axis = divmod(fault.index, axes)
            cell = flat[fault.index].strip()
            title = "; put # before a title" * (done + row == 0 and layout.header is None and not cell)
            place = describe(layout.header, choice.coords[axis])
            message = f"{quoted(cell) if cell else 'the cell'} in {place} {fault.fault}{title}"
            raise error(done + row, message) from None
        parts.append(part)
        done += len(part)
    if not parts:
        raise InputError(f"{layout.grid.source} has no cities")
    return np.concatenate(parts), texts


def check_range(coords: NDArray[np.float64], degrees: bool) -> None:
    if not np.isfinite(coords).all():
        raise CellError(int(np.isfinite(coords).argmin()), "is not a finite number")
    if degrees and coords.shape[1] == 2 and (outside := np.abs(coords) > (90, 360)).any():
        index = int(outside.argmax())
        what = ("a latitude (within ±90)", "a longitude (within ±360)")[index % 2]
        raise CellError(index, f'is not {what}; are the columns swapped? For a plane pass metric="euclidean"')


def extend_labels(labels: list[Any], cells: Sequence[str]) -> None:
    """Append cells: as integers if every label is one, and otherwise as text, so that 007 stays 007."""
    stripped = list(map(str.strip, cells))
    integers = not labels or isinstance(labels[0], int)
    if integers and _INTEGERS.fullmatch("\0".join(stripped) + "\0"):
        labels += map(int, stripped)
        return
    if integers:
        labels[:] = map(str, labels)
    labels += stripped


def first_repeat(ids: Sequence[Any]) -> int | None:
    """The position of the first id that has come before. Empty cells are no ids."""
    if set(map(type, ids)) == {int} and (np.diff(np.sort(np.array(ids))) != 0).all():
        return None
    seen = set()
    for position, value in enumerate(ids):
        if value in seen and value != "":
            return position
        seen.add(value)
    return None


def warn_of_guess(source: str, encoding: str | None, labels: Sequence[Any] | None) -> None:
    example = (
        next((text for text in map(str, labels or ()) if not text.isascii()), None) if encoding else None
    )
    if example is not None:
        warnings.warn(
            f"{source} does not say its encoding and was read as {encoding}; "
            f"if {quoted(example)} is garbled, pass encoding=",
            stacklevel=2,
        )
