"""Find what stands above a table's data: titles, a count, a header and units.

A row is passed over only where it cannot be a city. Any doubt is an error.
"""

import re
from collections import Counter
from itertools import pairwise

from lkpert.checks.columns.column import counts_rows, is_numeric
from lkpert.checks.columns.names import axes, edge_ends, names_coordinates
from lkpert.checks.columns.notation import MISSING, UNITS, WITH_UNIT, is_number, is_pair
from lkpert.errors import InputError
from lkpert.io.tables.cells import SHEET_ERROR, Cells, Row, count_numbers, extent, filled

_THINGS = r"(?:cities|points|nodes|stops|rows|holes)"
_COUNT = re.compile(
    rf"(?:(?:n|count|size|dimension|(?:number of )?{_THINGS})\s*[:=]?\s*)?([0-9]{{1,18}})(?: {_THINGS})?",
    re.IGNORECASE,
)
_OPTIMUM = re.compile(r"(?:(?:opt|best|length)\D{0,30})?[\d.,]+", re.IGNORECASE)
_RULE = re.compile(r"[-=_+:| ]*(?:---|===)[-=_+:| ]*")
_UNIT = re.compile(rf"[(\[]\D*[)\]]|{UNITS}|", re.IGNORECASE)


class Heading:
    """Where a table's rows begin, how wide they are, and what stands above them."""

    def __init__(self, file: Cells, header: bool | None) -> None:
        self._file, self._spaced = file, file.spaced
        self.header: list[str] | None = None
        self.counts: list[tuple[int, int]] = []  # the lines and values of what may be the number of rows
        rows = [row for row in file.top if not file.is_comment(row[1])]
        if not rows:
            raise InputError(f"{file.source} has no cities: it is empty")
        numeric = [cells for _, cells in rows if self._has_coordinates(cells)]
        # An edge between two names has just one number, and a city may have both of its in one cell.
        scant = [c for _, c in rows if _may_be_an_edge(c) or any(map(is_pair, c[:50]))]
        self._scant = len(scant) > 2 * len(numeric) and (len(scant) > 2 or not numeric)
        numeric = scant if self._scant else numeric
        numeric = numeric or [
            c for _, c in rows if list(map(is_number, c)) == list(map(is_number, rows[-1][1]))
        ]
        self.typical = numeric[len(numeric) // 2]
        size = re.fullmatch(r"([3-9]|[1-9]\d{1,17}) (\d{1,18})", " ".join(rows[0][1]))
        if size and file.delimiter and len(self.typical) > 2 and is_number(self.typical[2]):
            self.counts = [(rows[0][0], int(value)) for value in size.groups()]  # with edges, or an optimum
            numeric, rows = [cells for cells in numeric if cells is not rows[0][1]], rows[1:]
        first = next(i for i, (_, cells) in enumerate(rows) if cells is numeric[0])
        self.width = self._usual_width(numeric)

        start = self._read_top(rows, first, header)
        if start == len(rows):
            raise file.error(rows[-1][0], "there is no row with two numbers; a city needs two coordinates")
        self.start = rows[start][0]
        self.above = start  # rows that are neither cities nor comments
        if self.header is None and header is not False:
            self.header = self._commented_header([cells for line, cells in file.top if line < self.start])
        if self.header is not None:
            self.header = self._fitted(self.header, numeric)
        self.first_rows = [cells for _, cells in rows[start:]]

    def _has_coordinates(self, cells: list[str]) -> bool:
        if self._spaced and len(cells) > 3 and not is_number(cells[0]):  # or a title: Stops of 3 May 2024
            return any(is_number(a) and is_number(b) for a, b in pairwise(cells[:50]))
        return count_numbers(cells) >= 2

    def _usual_width(self, numeric: list[list[str]]) -> int:
        widths = Counter(len(cells) if self._spaced else extent(cells) for cells in numeric)
        if self._spaced and len(widths) > 1:
            joined = Counter(len(self._file.joined(cells, 0)) for cells in numeric)
            widths = joined if max(joined.values()) > max(widths.values()) else widths
        usual = max(reversed(widths), key=lambda width: (widths[width], width == len(numeric[0])))
        if self._spaced:
            return usual
        # A last column of remarks may be empty in most rows.
        lengths = Counter(map(len, numeric)).most_common(1)[0][0]
        return max(usual, *(min(lengths, extent(cells)) for cells in numeric))

    def _read_top(self, rows: list[Row], first: int, header: bool | None) -> int:
        """Take the count and the header from the rows above the data; return where the data starts."""
        candidates = [] if header is False else range(min(first + 10, len(rows)))
        named = [i for i in candidates if self._names_columns(rows[i][1])]
        at = next((i for i in reversed(named) if i <= first), named[0] if named else None)
        if at is not None and any(self._is_like_the_body(cells) for _, cells in rows[:at]):
            at = None  # a header in the midst of the cities, which is reported when it is reached
        if at is None and header is not False:
            at = self._plain_header(rows, first, bool(header))
        for index, (line, cells) in enumerate(rows[: first if at is None else at]):
            content = " ".join(filled(cells))
            unheaded = at is None and rows[index + 1][0] == line + 1
            if (count := _COUNT.fullmatch(content)) and len(self.counts) < 2:
                self.counts.append((line, int(count[1])))
                continue
            if len(self.counts) == 1 and _OPTIMUM.fullmatch(content):  # were it a city, the count would fail
                continue
            if (at not in named and self._may_be_a_city(cells)) or (unheaded and self._is_a_bare_name(cells)):
                return index
        if at is None:
            return first
        self.header = [cell.strip() for cell in rows[at][1]]
        below = rows[at + 1][1] if at + 1 < len(rows) else []
        return at + 1 + _is_underline(below)

    def _names_columns(self, cells: list[str]) -> bool:
        if (count_numbers(cells) >= 2 and len(cells) < 5) or self._is_like_the_body(cells):
            return False  # a city may be called X, and an edge may join East Ridge to North Bay
        if len(cells) > 2000:
            return False
        of_edges = not self._spaced and not count_numbers(cells) and all(edge_ends(cells))
        if not (of_edges or names_coordinates(cells)):
            return False
        # A title such as "x and y of the holes" has words, but not one for each column.
        return not self._spaced or abs(len(_without_units(cells)) - self.width) <= 1

    def _plain_header(self, rows: list[Row], first: int, told: bool) -> int | None:
        """The header, where it does not name coordinates."""
        line, cells = rows[first]
        above = first - 1 - (first > 1 and _is_underline(rows[first - 1][1]))
        while above > 0 and extent(rows[above - 1][1]) == self.width > 1 and not self._spaced:
            if not (self._scant or (self._may_be_a_city(rows[above][1]) and not told)):
                break
            above -= 1  # the lower of two rows of words is more likely a row with a spoilt number
        if above >= 0:
            words = rows[above][1]
            fits = extent(words) == self.width or (self.width > 2 and extent(words) == self.width - 1)
            if fits and len(filled(words)) >= min(2, self.width) and (told or not self._may_be_a_city(words)):
                return above
        if told:
            return first
        # Numbers as names: pandas writes 0, 1, … and a matrix has its ids above it.
        stripped, below = [cell.strip() for cell in cells], [c for _, c in rows[first + 1 :]]
        if not below:
            return None
        firsts = [c[0].strip() for c in below]
        counted = stripped[1:] == [str(i) for i in range(len(cells) - 1)]
        if not is_number(cells[0]) and all(map(is_number, firsts)) and stripped[1 : len(below) + 1] == firsts:
            return first
        if (not stripped[0] and all(firsts) and counted) or (
            len(cells) == self.width - 1 > 2 and stripped[: len(below)] == firsts
        ):
            return first
        default = stripped == ["0", "1"] or (stripped == ["0", "1", "2"] and not counts_rows(["0", *firsts]))
        if default and not any(c[-1].strip().lstrip("-").isdigit() for c in below):
            cure = "pass header=False or header=True"
            raise self._file.error(line, f"{', '.join(stripped)} may be a city or column names; {cure}")
        return None

    def _is_like_the_body(self, cells: list[str]) -> bool:
        kinds = list(map(is_number, cells[:50]))
        return kinds == list(map(is_number, self.typical[:50])) and sum(kinds) > (not self._scant)

    def _is_a_bare_name(self, cells: list[str]) -> bool:
        """A row "Ayr,," directly above "Rome,3,4" is as likely a city with no coordinates as a title."""
        return len(cells) == len(self.typical) and not is_number(self.typical[0])

    def _may_be_a_city(self, cells: list[str]) -> bool:
        """Whether a row above the data could be a city with a fault, rather than a title or a header."""
        places = [
            i for i, cell in enumerate(self.typical) if is_number(cell) or (self._scant and is_pair(cell))
        ]
        if count_numbers(cells):
            words_for_numbers = places[:1] == [0] and not is_number(cells[0])
            if self._spaced and not words_for_numbers:
                return len(self._file.joined(cells, 0)) <= self.width
            return not words_for_numbers or extent(cells) == self.width
        if len(filled(cells)) < 2 or len(cells) != len(self.typical):
            return False
        spoilt = [cells[i].strip().lower() for i in places if i > 0 or cells[i].strip()]
        return any(c in MISSING or re.match(r"[-+]?\d", c) or SHEET_ERROR.match(c.upper()) for c in spoilt)

    def _commented_header(self, above: list[list[str]]) -> list[str] | None:
        """A header behind a comment mark, as numpy.savetxt writes it, or parted unlike the rows."""
        numbers = [i for i, cell in enumerate(self.typical[: self.width]) if is_number(cell)]
        for cells in reversed(above[-5:]):
            names = [cells[0].lstrip("#%/ "), *cells[1:]]
            if self._spaced or extent(names) == 1:
                names = _without_units(filled(re.split(r"[\s,;|]", " ".join(names).rpartition(":")[2])))
            if names_coordinates(names) or all(edge_ends(names)):
                if extent(names) == self.width:
                    return names
                if len(names) == len(numbers) and {"latitude", "longitude"} <= axes(names).keys():
                    return [names[numbers.index(i)] if i in numbers else "" for i in range(self.width)]
        return None

    def _fitted(self, header: list[str], numeric: list[list[str]]) -> list[str]:
        header = _without_units(header) if self._spaced and len(header) > self.width else header
        if len(header) == self.width - 1 and self._has_row_names(header, numeric):
            return ["", *header]  # R and pandas print no name above the row labels
        self.width = max(extent(header), min(self.width, len(header)))
        return header[: self.width]

    def _has_row_names(self, header: list[str], numeric: list[list[str]]) -> bool:
        """Whether the column that lacks a name is the first, and cannot be the last."""
        firsts = [cells[0] for cells in numeric]
        if extent(self.typical) < self.width or (is_numeric(firsts) and not counts_rows(firsts)):
            return False
        if header[0] in firsts:  # a matrix
            return True
        named = [column for columns in axes(header).values() for column in columns]
        return not named or 0 in named or not all(is_number(self.typical[column]) for column in named)


def _may_be_an_edge(cells: list[str]) -> bool:
    return len(filled(cells)) > 2 and bool(count_numbers(cells) or WITH_UNIT.fullmatch(cells[-1]))


def _is_underline(cells: list[str]) -> bool:
    """Whether a row is units or a rule, as stand between a header and its data."""
    units = len(filled(cells)) >= 2 and all(_UNIT.fullmatch(cell.strip()) for cell in cells[1:])
    return bool((units and not count_numbers(cells)) or _RULE.fullmatch(" ".join(cells)[:999]))


def _without_units(words: list[str]) -> list[str]:
    return [word for word in words if not re.match(r"[(\[]|[;!*]+$", word)]  # or a rarer comment mark
