"""A table of distances: a row and a column for each city, with or without labels."""

from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lkpert.checks import checked_matrix, widened
from lkpert.checks.columns.column import Column, Columns, counts_rows, extend_labels, first_repeat, is_numeric
from lkpert.checks.columns.names import axes, names_coordinates
from lkpert.checks.columns.notation import MISSING, CellError, Distances, number
from lkpert.checks.distances import warn_of_zeros
from lkpert.checks.options import Options
from lkpert.errors import InputError, naming, quoted
from lkpert.instance import MAX_MATRIX_CITIES, Instance, matrix_instance
from lkpert.io.tables.table import Table

_ONE_HEADER = "keep one row that names each city, and no units or groups"


class Corner(NamedTuple):
    """Where the distances begin."""

    row: int  # 1 under a row of labels that did not pass for a header
    column: int  # 1 beside a column of labels
    after: int = 0  # the columns of labels and remarks on the right


def find_corner(table: Columns, options: Options) -> Corner | None:
    """The corner, if the table has the structure of a matrix, whatever its cities are called."""
    sample, header, told = [column.cells for column in table.columns], table.header, options.distances
    if len(sample[0]) > 3 and all(number(cells[-1]) is None for cells in sample):
        sample = [cells[:-1] for cells in sample]  # labels below
    named = header is not None and names_coordinates(header) and not told
    labels, last, after = [cell.strip() for cell in sample[0]], [""], 0
    bare = any(column.numeric for column in table.columns[1:])  # or else each number has a unit
    while bare and len(sample) > 3 and _is_margin(sample[-1], (header or [])[: len(sample) - 1]):
        sample, last, after = sample[:-1], [cell.strip() for cell in sample[-1]], after + 1
    if header and len(header) > 2 and set(labels) <= set(header[1:]):
        sure = not named or len(set(labels)) > 2 or _has_diagonal(_block(sample, Corner(0, 1)))
        return Corner(0, 1, after) if sure else None
    if header and len(header) > 2 and not named and not is_numeric(labels) and set(header[1:]) < set(labels):
        return Corner(0, 1)  # from all cities to a few, which is refused as not square
    top, beside = (header[:-1], last) if header else ([cells[0] for cells in sample], last[1:])
    if after and len(set(beside)) > 2 and set(beside) <= set(top):
        return Corner(int(not header), 0, 1)
    corners = [Corner(0, column, after) for column in ((0, 1) if is_numeric(labels) else (1,))]
    names = [cells[0] for cells in sample[1:]] or [""]
    unheaded = header is None and options.header is None
    named_above = unheaded and (counts_rows(names) or len(set(names)) == len(names) > 2)
    for corner in [corner._replace(row=row) for row in range(3) for corner in corners]:
        if corner.column and is_numeric(labels) and not counts_rows(labels[corner.row :] or [""]):
            continue
        n, rows, block = len(sample) - corner.column, len(labels) - corner.row, _block(sample, corner)
        if corner.row > named_above:
            if n > 3 and min(n, 9) <= rows <= n and not named and _has_diagonal(block):
                raise InputError(f"{table.source} has a second header above its matrix; {_ONE_HEADER}")
            continue
        if rows == n > 4 and _is_shuffled(block):
            cure = "put the rows in the order of the columns, or label both"
            raise InputError(f"{table.source} is a matrix whose zeros are off its diagonal; {cure}")
        if not (rows == n or (n > 3 and 3 <= rows <= 2 * n)) or not _has_diagonal(block):
            continue
        others = np.array([[number(cell) or 0 for cell in cells[:9]] for cells in block[:9]])
        positive = ((others > 0) | (np.eye(*others.shape) > 0)).all()
        mirrored = np.array_equal(others, others.T)
        ids = not corner.column and counts_rows(labels) and not (mirrored and positive)
        if named and ((n < 5 and ids) or n < 3 or not (positive or rows == n)):
            continue
        too_wide_for_cities = n > 4 or (n == 4 and not ids)
        headed_by_cities = n == 3 and header and not named and positive and not ids
        if told or too_wide_for_cities or headed_by_cities:
            return corner
        if positive and not (named and "z" in axes(header or []) and not mirrored):
            raise InputError(
                f"{table.source} may be a distance matrix, or the coordinates of {rows} cities; "
                'pass metric="matrix", or name the coordinates with columns='
            )
    return None


def declared_corner(table: Table) -> Corner:
    """The corner of what is a matrix only by the caller's word."""
    first = table.columns[0]
    ids = first.counter and len([*islice(table.rows(), table.width)]) == table.width - 1
    return Corner(0, int(ids or not first.measured))


def _block(sample: list[list[str]], corner: Corner) -> list[list[str]]:
    return [cells[corner.row :] for cells in sample[corner.column :]]


def _is_margin(cells: list[str], names: list[str]) -> bool:
    """Whether a column holds words, or the ids that the header gives to the columns before it."""
    return not is_numeric(cells) or 2 < len(cells) == len({cell.strip() for cell in cells} & set(names))


def _is_shuffled(columns: list[list[str]]) -> bool:
    """Whether each row and each column has one zero, but not where they cross."""
    zeros = [[i for i, cell in enumerate(cells) if number(cell) == 0] for cells in columns]
    return sorted(zeros) == [[i] for i in range(len(columns))] != zeros


def _has_diagonal(columns: list[list[str]]) -> bool:
    """Whether every city is equally far from itself: 0, nothing, or one number that is large or negative."""
    values = {number(cells[i]) or 0 for i, cells in enumerate(columns) if i < len(cells)}
    rest = [cell for i, cells in enumerate(columns[:9]) for j, cell in enumerate(cells[:9]) if i != j]
    largest = max((value for value in map(number, rest) if value is not None and value < np.inf), default=0)
    alike = values <= {0, np.inf} or (len(values) == 1 and not 0 <= max(values) <= largest)
    return len(columns) > 1 and alike and is_numeric(rest)


def read_matrix(table: Table, corner: Corner, name: str | None, options: Options) -> Instance:
    file, n = table.file, table.width - corner.column - corner.after
    span = slice(corner.column, corner.column + n)
    if not 0 < n <= MAX_MATRIX_CITIES:
        raise file.error(
            table.heading.start, f"a matrix has from 1 to {MAX_MATRIX_CITIES:,} cities, not {n:,}"
        )
    short = f"{n:,} columns of distances need {n:,} rows{{}}; is the file truncated?"
    if file.most_rows < n or 2 * file.most_cells < n * n:  # before the matrix is allocated
        raise file.error(table.heading.start, short.format(""))
    table.numeric, table.sized, rows = range(table.width)[span], True, table.rows()
    header = [cell.strip() for cell in next(rows)[1]] if corner.row else table.header
    names = header[span] if header else None
    if names and (repeat := first_repeat(names)) is not None:
        cure = f"rename one, or if the header has two rows, {_ONE_HEADER}"
        raise InputError(f"{file.source}: two columns are called {quoted(names[repeat])}; {cure}")
    place = {label: j for j, label in enumerate(names or ())}
    side = 0 if corner.column else span.stop  # the rows' labels, unless they are remarks
    beside = bool(corner.column)
    if corner.after and not beside:
        margin = [cell.strip() for cell in table.columns[side].cells[corner.row :]]
        beside = not place.keys().isdisjoint(margin) if names else all(margin[:n])

    notation = Distances(options.decimal, semicolons=table.semicolons)
    matrix: NDArray[Any] = np.empty((n, n), np.int32)
    firsts: dict[str, int] = {}
    line, done = table.heading.start, 0
    for line, cells in rows:
        if done == n:
            below = [cell.strip() for cell in cells[span]]
            if below == names or (
                not names and not is_numeric(below) and first_repeat(below) is None and all(below)
            ):
                names, place = below, {label: j for j, label in enumerate(below)}
                continue
            raise file.error(
                line, f"the table is not square: {n:,} columns of distances must end after {n:,} rows"
            )
        label = cells[side].strip() if beside else str(done)
        if firsts.setdefault(label, line) != line:
            raise file.error(line, f"the id {quoted(label)} is repeated; give each city its own")
        distances = cells[span]
        own = place.get(label, done) if beside else done
        if distances[own].strip().lower() in (*MISSING, "x") or number(distances[own]) is not None:
            distances[own] = "0"
        try:
            values = notation.read(distances)
        except CellError as fault:
            raise file.error(
                line, fault.told(distances, Column(corner.column + fault.index, header, []))
            ) from None
        matrix = widened(matrix, done, values)
        matrix[done] = values
        done += 1
    if done < n:
        raise file.error(line, short.format(f", not {done:,}"))
    table.check_count(n)

    if beside:
        _align(matrix, firsts, place, table)
    labels: list[Any] = []
    extend_labels(labels, list(firsts) if beside else names or [])
    warn_of_zeros(matrix, labels or None, file.source)
    with naming(file.source):
        return matrix_instance(checked_matrix(matrix, copy=False), labels or None, name)


def _align(matrix: NDArray[Any], firsts: dict[str, int], place: dict[str, int], table: Table) -> None:
    """Put the columns in the order of the rows, where both have labels."""
    strays = [label for label in firsts if label not in place]
    if not strays:
        order = np.array([place[label] for label in firsts])
        for row in matrix:
            row[:] = row[order]
    elif any(place.get(label, i) != i for i, label in enumerate(firsts)) and matrix.diagonal().any():
        message = f"no column is called {quoted(strays[0])}; label the rows and the columns alike"
        raise table.file.error(firsts[strays[0]], message)
