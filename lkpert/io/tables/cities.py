"""A table of cities, a row each."""

import re
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lkpert.errors import InputError, naming, quoted
from lkpert.instance import MAX_CITIES, Instance
from lkpert.io.options import Options
from lkpert.io.tables.columns import Choice, choose, describe
from lkpert.io.tables.notation import CellError, Notation, split_pairs
from lkpert.io.tables.table import Table

_TOTAL = re.compile(r"(?:grand )?totals?:?|sum|summe|mean|average|合計|総計|平均", re.IGNORECASE)
_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17})\0)*")


def read_cities(table: Table, name: str, options: Options) -> Instance:
    file, header = table.file, table.header
    try:
        with naming(file.source):
            choice = choose(header, table.sample, options)
    except InputError:
        list(islice(table.rows(), len(table.sample[0])))  # a broken row is the better explanation
        raise
    if min(table.counts, default=0) > MAX_CITIES:
        line, count = table.heading.counts[0]
        raise file.error(line, f"{count:,} cities are over the limit of {MAX_CITIES:,}")
    if file.most_rows - table.heading.above > MAX_CITIES:
        raise InputError(f"{file.source} has more rows than the limit of {MAX_CITIES:,} cities")
    table.numeric = choice.coords
    coords, texts = _read_columns(table, choice, options)
    table.check_count(len(coords))
    bare = header is None and options.header is None and not table.counts
    sized = bare and coords[0, 0] == len(coords) - 1 and not coords[0, 1] % 1
    if sized and (coords[1:] % 1).any(axis=1).all():
        error = table.error(0, "this may be a city, or the table's size; pass header=False or header=True")
        if coords[0].tolist() == [len(coords) - 1, 2]:
            raise error
        warnings.warn(f"{error}. It was read as a city", stacklevel=2)
    for column, cells in texts.items():
        if _TOTAL.fullmatch(str(cells[-1])):
            message = f"{quoted(cells[-1])} looks like a summary and no city; remove the row"
            raise table.error(len(cells) - 1, message)
        if column == choice.unique and (row := first_repeat(cells)) is not None:
            cure = "give each city its own" + ", or name the coordinates with columns=" * (not header)
            raise table.error(row, f"the id {cells[row]} in {describe(header, column)} is repeated; {cure}")
    labels = None if choice.label is None else texts[choice.label]
    if choice.doubt:
        warnings.warn(f"{file.source}: {choice.doubt}", stacklevel=2)
    with naming(file.source):
        return Instance.from_coords(coords, metric=choice.metric, labels=labels, name=name)


def _read_columns(
    table: Table, choice: Choice, options: Options
) -> tuple[NDArray[Any], dict[int, list[Any]]]:
    degrees = choice.metric in ("haversine", "geom")
    notation = Notation(options.decimal, semicolons=table.semicolons, small=degrees)
    texts: dict[int, list[Any]] = {i: [] for i in (choice.label, choice.unique) if i is not None}
    parts, done, axes, width = [], 0, len(choice.coords), table.width
    for cells in table.batches():
        for column in texts:
            extend_labels(texts[column], cells[column::width])
        flat = [""] * (len(cells) // width * axes)
        for axis, column in enumerate(choice.coords):
            flat[axis::axes] = cells[column::width]
        try:
            part = notation.read(split_pairs(flat, choice.halves) if choice.halves else flat).reshape(
                -1, axes
            )
            check_range(part, degrees)
        except CellError as fault:
            row, axis = divmod(fault.index, axes)
            title = done + row == 0 and table.header is None and not flat[fault.index].strip()
            message = fault.told(flat, describe(table.header, choice.coords[axis]))
            raise table.error(done + row, message + "; put # before a title" * title) from None
        parts.append(part)
        done += len(part)
    if not parts:
        raise InputError(f"{table.file.source} has no cities")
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
