"""A list of edges: two columns that draw on one set of names, and a weight."""

import re
import unicodedata
import warnings
from collections import Counter
from itertools import combinations, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lkpert.checks.distances import check_room, matrix_of_edges
from lkpert.errors import InputError, naming, quoted
from lkpert.instance import Instance, matrix_instance
from lkpert.io.options import Options
from lkpert.io.tables.cities import extend_labels
from lkpert.io.tables.columns import (
    counts_rows,
    describe,
    edge_ends,
    given_columns,
    is_id,
    is_numeric,
    names_coordinates,
)
from lkpert.io.tables.matrix import read_distances
from lkpert.io.tables.notation import UNITS, CellError, Notation, number
from lkpert.io.tables.table import Columns

_ROWS_SEEN = 40_000  # more than the edges of one city, so that a sorted list shows a second
_WITH_UNIT = re.compile(rf"[\d.,]+ ?(?:{UNITS})")
_WEIGHT = re.compile(rf"dist|dur|weight|cost|time|length|\b(?:[dw]|{UNITS})\b", re.IGNORECASE)
_SETTLE = 'pass metric="matrix", columns={!r}'


def _find(table: Columns, options: Options) -> list[int] | None:
    """The columns of an edge's start, end and weight."""
    names, sample = table.header, table.sample
    told = options.metric == "matrix" or options.directed is not None
    if options.coordinates or len(sample) < 3 or (names and not told and names_coordinates(names)):
        return None
    if options.columns:
        with naming(table.source):
            return given_columns(names, len(sample), options)
    ids = [i for i, name in enumerate(names or ()) if is_id(name)]
    starts, ends = edge_ends(names or ())
    numeric = [i for i, cells in enumerate(sample[:50]) if is_numeric(cells)]
    texts = [i for i, cells in enumerate(sample[:50]) if i not in numeric and any(cells)]
    first = int(0 in ids and counts_rows(sample[0]))
    pairs = [(starts[0], ends[0])] if starts and ends else [*combinations(texts[:4], 2), (first, first + 1)]
    pairs += [(1, 2)] * (numeric == [0, 1, 2] and not counts_rows(sample[0]))  # the weight comes first
    measured = sorted(numeric + [i for i in texts if all(map(_WITH_UNIT.fullmatch, sample[i]))])
    for a, b in pairs:
        weights = [i for i in measured if i not in (a, b, *ids, *starts, *ends)]
        if weights and ((starts and ends) or _are_edges(table, [a, b, *weights], told)):
            shown = [names[i] if names else i for i in (a, b, *weights)]
            if len(weights) > 1:
                rivals, cure = " or ".join(map(repr, shown[2:6])), _SETTLE.format((*shown[:3],))
                raise InputError(f"{table.source} lists edges, whose weight may be {rivals}; {cure}")
            return [a, b, *weights]
    return None


def _are_edges(table: Columns, chosen: list[int], told: bool) -> bool:
    """Whether two columns draw on one set of names. Where they could also be coordinates, it takes more."""
    a, b = (list(map(_name, table.sample[i])) for i in chosen[:2])
    numbers, unique = is_numeric(a) and is_numeric(b), len(set(a)) == len(a)
    if numbers and (not all(map(str.isdecimal, a[:3] + b[:3])) or (told and len(a) == len(table.sample))):
        return False
    if unique and (numbers or len(chosen) > 3):  # each row is a city, unless the list is a bare ring
        ring = len(chosen) == 3 and len(a) > 2 and set(a) == set(b) and all(map(str.__ne__, a, b))
        return ring and (told or _undecided(table, chosen))
    cells = (row for batch in table.columns(chosen[:3]) for row in zip(*batch, strict=True))
    rows = [(_name(s), _name(e), w) for s, e, w in islice(cells, _ROWS_SEEN)]
    starts, ends, pairs = {r[0] for r in rows}, {r[1] for r in rows}, {r[:2] for r in rows if r[0] != r[1]}
    loops = {number(w) or 0 for s, e, w in rows if s == e}
    longest = max((number(w) or 0 for s, e, w in rows[:500] if s != e), default=0)
    if 2 * len(starts & ends) < min(len(starts), len(ends)) or 2 * len(pairs) < len(rows):
        return False
    if told or (not numbers and len(chosen) == 3):
        return True
    if len(loops) > 1 or (numbers and not longest) or 0 < max(loops, default=0) <= longest:
        return False
    degrees = Counter(city for pair in pairs for city in pair)
    if not numbers or len(rows) == _ROWS_SEEN:  # cities repeat, and pairs of them hardly do
        return 4 * len(starts) <= 3 * len(rows) and len(pairs) >= 0.9 * sum(s != e for s, e, _ in rows)
    if min(degrees.values()) < 2:
        return False
    complete = len({frozenset(pair) for pair in pairs}) * 2 == len(degrees) * (len(degrees) - 1)
    if counts_rows(table.sample[chosen[2]]) and not table.header:  # as ids do, after x and y
        return complete and len(degrees) > 3 and _undecided(table, chosen)
    if len(table.counts) == 2 or (table.header and _WEIGHT.search(table.header[chosen[2]])):
        return True
    # A few points with small whole coordinates look like edges by chance, but are seldom this tidy.
    tidy = len(rows) - len(pairs) in (0, len(degrees)) and len(degrees) > 3
    sure = tidy and (complete or len(pairs) > 11)
    return bool(complete or table.header or counts_rows(list(degrees))) and (
        sure or _undecided(table, chosen)
    )


def _undecided(table: Columns, chosen: list[int]) -> bool:
    cure = f"{_SETTLE.format((*chosen[:3],))}, or name the coordinates with columns="
    raise InputError(f"{table.source} may be a list of edges, or cities; {cure}")


def _name(cell: str) -> str:
    """An id may have been written as a float: 7.0 or 7.000e+00."""
    cell = unicodedata.normalize("NFC", cell)
    return str(int(float(cell))) if re.fullmatch(r" *\d{1,15}\.0+|\d\.\d{18}e\+0\d", cell) else cell.strip()


def read_edges(table: Columns, name: str | None, options: Options) -> Instance | None:
    if (chosen := _find(table, options)) is None:
        return None
    labels, ends, weights = _read(table, chosen, options)
    n = len(labels)
    if not set(table.counts) <= {n, len(ends)}:
        found = f"{n:,} cities and {len(ends):,} edges"
        raise InputError(f"{table.source} declares {table.counts}, but has {found}; is it truncated?")
    keys, back = ends @ [n, 1], ends @ [1, n]
    two_way = np.isin(back, keys)[keys != back]
    directed = bool(two_way.any()) if options.directed is None else options.directed
    keys = keys if directed else np.minimum(keys, back)
    order = np.argsort(keys, kind="stable")
    if (clash := (np.diff(keys[order]) == 0) & (weights[order][1:] != weights[order][:-1])).any():
        row = int(order[1:][clash].min())
        start, end = (quoted(labels[city]) for city in ends[row])
        raise table.error(row, f"the edge from {start} to {end} already has another weight; keep one")
    if options.directed is None and directed and not two_way.all():
        warnings.warn(
            f"{table.source} gives some edges in both directions, so the others were read as one-way; "
            "pass directed=True if they are, or directed=False",
            stacklevel=2,
        )
    if n > 2 and (degrees := np.bincount(ends.ravel())).min() < 2:
        city = quoted(labels[degrees.argmin()])
        message = f"{city} has only one edge, so no tour can pass through it; is it misspelt?"
        warnings.warn(f"{table.source}: {message}", stacklevel=2)
    with naming(table.source):
        matrix = matrix_of_edges(n, ends[:, 0], ends[:, 1], weights, directed=directed)
    return matrix_instance(matrix, labels, name)


def _read(
    table: Columns, chosen: list[int], options: Options
) -> tuple[list[Any], NDArray[Any], NDArray[Any]]:
    """The cities, in the order of their ids or else as they come, and each edge's ends and weight."""
    notation = Notation(options.decimal, semicolons=table.semicolons)
    place: dict[str, int] = {}
    ends, weights, done = [], [], 0
    for starts, stops, cells in table.columns(chosen):
        both = [cell for pair in zip(starts, stops, strict=True) for cell in pair]
        known = {cell: place.setdefault(_name(cell), len(place)) for cell in dict.fromkeys(both)}
        ends.append(np.fromiter(map(known.__getitem__, both), np.int64, len(both)).reshape(-1, 2))
        if "" in place:
            raise table.error(done + int((ends[-1] == place[""]).argmax()) // 2, "the edge lacks a city")
        with naming(table.source):
            check_room(len(place))
        for loop in np.flatnonzero(ends[-1][:, 0] == ends[-1][:, 1]):
            cells[loop] = "0"
        try:
            weights.append(read_distances(cells, notation))
        except CellError as fault:
            raise table.error(
                done + fault.index, fault.told(cells, describe(table.header, chosen[2]))
            ) from None
        done += len(cells)
    if not done or (table.header and all(table.header[i] in place for i in chosen[:2])):
        raise InputError(f"{table.source} does not begin with an edge: two cities and a number")
    labels: list[Any] = []
    extend_labels(labels, list(place))
    order = np.argsort(labels) if isinstance(labels[0], int) else np.arange(len(labels))
    positions = np.argsort(order).astype(np.int64)[np.concatenate(ends)]
    return [labels[i] for i in order], positions, np.concatenate(weights)
