"""Find the table in a grid: below titles, a count and a header, and between comments.

A row is passed over only where it cannot be a city. Any doubt is an error.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import groupby, islice, pairwise
from operator import itemgetter

from lkpert.errors import InputError
from lkpert.instance import MAX_MATRIX_CITIES
from lkpert.io.columns import axes, counts_rows, is_numeric, names_coordinates
from lkpert.io.grid import Grid, Row
from lkpert.io.notation import MISSING, is_number
from lkpert.io.options import Options
from lkpert.io.text import quoted

_SAMPLE_ROWS, _SAMPLE_CELLS = 500, 20_000
_BATCH_ROWS = 1 << 14
_THINGS = r"(?:cities|points|nodes|stops|rows|holes)"
_COUNT = re.compile(
    rf"(?:(?:n|count|size|dimension|(?:number of )?{_THINGS})\s*[:=]?\s*)?([0-9]{{1,18}})(?: {_THINGS})?",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_+:| ]*(?:---|===)[-=_+:| ]*")
_UNIT = re.compile(r"[(\[]\D*[)\]]|[kcmµu]?m|in|inch|ft|mi|mil|deg|degrees?|°|", re.IGNORECASE)
_SHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#+$)")  # a failed formula, not a comment


def _filled(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell and not cell.isspace()]


def _extent(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1].strip()), 0)


def _numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells[:50]))


class Layout:
    """Where a table's rows begin, how wide they are, and what stands above them."""

    def __init__(self, grid: Grid, options: Options) -> None:
        self.grid = grid
        self.header: list[str] | None = None
        self.count: tuple[int, int] | None = None  # the line and value of a declared number of rows
        self._told = options.comment is not None
        self._marks = (
            ("#", "%", "//") if options.comment is None else (options.comment,) * bool(options.comment)
        )
        self._spaced = grid.delimiter == " "

        top = self._top()
        if not self._told and not any(_numbers(c) >= 2 and not self._is_comment(c) for _, c in top):
            self._marks = ("# ", "%", "//")  # the ids are #1, #2, …
        rows = [row for row in top if not self._is_comment(row[1])]
        if not rows:
            raise InputError(f"{grid.source} has no cities: it is empty")
        numeric = [cells for _, cells in rows if self._has_coordinates(cells)] or [rows[-1][1]]
        first = next(i for i, (_, cells) in enumerate(rows) if cells is numeric[0])
        self._body = numeric[len(numeric) // 2]  # a typical row
        self.width = self._usual_width(numeric)

        start = self._read_top(rows, first, options.header)
        if start == len(rows):
            raise grid.error(rows[-1][0], "there is no row with two numbers; a city needs two coordinates")
        self.start = rows[start][0]
        self.above = start  # rows that are neither cities nor comments
        if self.header is None and options.header is not False:
            self.header = self._commented_header([cells for line, cells in top if line < self.start])
        if self.header is not None:
            self._fit_header(numeric)
        self._head = rows[start:]

    def _top(self) -> list[Row]:
        top: list[Row] = []
        rows = cells = 0
        for row in self.grid.rows():
            if len(row[1]) > MAX_MATRIX_CITIES + 2:  # with a label, and a delimiter at the end
                message = f"{len(row[1]):,} columns are over the limit of {MAX_MATRIX_CITIES:,} for a matrix"
                raise self.grid.error(row[0], message)
            if row[1] and _filled(row[1]):
                top.append(row)
                if not self._is_comment(row[1]) or len(top) > 100_000:
                    rows, cells = rows + 1, cells + len(row[1])
                if rows >= _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and rows >= 12):
                    break
        return top

    def _is_comment(self, cells: list[str]) -> bool:
        first = cells[0].lstrip() + " " * self._spaced
        if not first.startswith(self._marks) or _SHEET_ERROR.match(first):
            return False
        return self._told or self._spaced or first.strip() not in self._marks or _extent(cells) == 1

    def _has_coordinates(self, cells: list[str]) -> bool:
        if self._spaced and len(cells) > 3 and not is_number(cells[0]):  # or a title: Stops of 3 May 2024
            return any(is_number(a) and is_number(b) for a, b in pairwise(cells[:50]))
        return _numbers(cells) >= 2

    def _usual_width(self, numeric: list[list[str]]) -> int:
        widths = Counter(len(cells) if self._spaced else _extent(cells) for cells in numeric)
        if self._spaced and len(widths) > 1:
            joined = Counter(len(_joined_words(cells)) for cells in numeric)
            widths = joined if max(joined.values()) > max(widths.values()) else widths
        usual = max(reversed(widths), key=lambda width: (widths[width], width == len(numeric[0])))
        if self._spaced:
            return usual
        # A last column of remarks may be empty in most rows.
        lengths = Counter(map(len, numeric)).most_common(1)[0][0]
        return max(usual, *(min(lengths, _extent(cells)) for cells in numeric))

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
            count = _COUNT.fullmatch(" ".join(_filled(cells)))
            unheaded = at is None and rows[index + 1][0] == line + 1
            if count and self.count is None:
                self.count = line, int(count[1])
            elif (at not in named and self._may_be_a_city(cells)) or (
                unheaded and self._is_a_bare_name(cells)
            ):
                return index
        if at is None:
            return first
        self.header = [cell.strip() for cell in rows[at][1]]
        below = rows[at + 1][1] if at + 1 < len(rows) else []
        units = len(_filled(below)) >= 2 and all(_UNIT.fullmatch(cell.strip()) for cell in below[1:])
        return at + 1 + bool((units and not _numbers(below)) or _RULE.fullmatch(" ".join(below)[:999]))

    def _names_columns(self, cells: list[str]) -> bool:
        if _numbers(cells) >= 2 and len(cells) < 5:
            return False  # a city may be called X
        if len(cells) > 2000 or not names_coordinates(cells):
            return False
        # A title such as "x and y of the holes" has words, but not one for each column.
        return not self._spaced or abs(len(_without_units(cells)) - self.width) <= 1

    def _plain_header(self, rows: list[Row], first: int, told: bool) -> int | None:
        """The header, where it does not name coordinates."""
        line, cells = rows[first]
        above = first - 1 - (first > 1 and bool(_RULE.fullmatch(" ".join(rows[first - 1][1])[:999])))
        if above >= 0:
            words = rows[above][1]
            fits = _extent(words) == self.width or (self.width > 2 and _extent(words) == self.width - 1)
            if fits and len(_filled(words)) > 1 and (told or not self._may_be_a_city(words)):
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
        if not stripped[0] and all(firsts) and counted:
            return first
        default = stripped == ["0", "1"] or (stripped == ["0", "1", "2"] and not counts_rows(["0", *firsts]))
        if default and not any(c[-1].strip().lstrip("-").isdigit() for c in below):
            cure = "pass header=False or header=True"
            raise self.grid.error(line, f"{', '.join(stripped)} may be a city or column names; {cure}")
        return None

    def _is_like_the_body(self, cells: list[str]) -> bool:
        return (
            list(map(is_number, cells[:50])) == list(map(is_number, self._body[:50])) and _numbers(cells) > 1
        )

    def _is_a_bare_name(self, cells: list[str]) -> bool:
        """A row "Ayr,," directly above "Rome,3,4" is as likely a city with no coordinates as a title."""
        return len(cells) == len(self._body) and not is_number(self._body[0])

    def _may_be_a_city(self, cells: list[str]) -> bool:
        """Whether a row above the data could be a city with a fault, rather than a title or a header."""
        filled = _filled(cells)
        places = [i for i, cell in enumerate(self._body) if is_number(cell)]
        if _numbers(cells):
            words_for_numbers = places[:1] == [0] and not is_number(cells[0])
            if self._spaced and not words_for_numbers:
                return len(_joined_words(cells)) <= self.width
            return not words_for_numbers or _extent(cells) == self.width
        if len(filled) < 2 or len(cells) != len(self._body):
            return False
        spoilt = [cells[i].strip().lower() for i in places if i > 0 or cells[i].strip()]
        return any(c in MISSING or re.match(r"[-+]?\d", c) or _SHEET_ERROR.match(c.upper()) for c in spoilt)

    def _commented_header(self, above: list[list[str]]) -> list[str] | None:
        """A header behind a comment mark, as numpy.savetxt writes it."""
        for cells in reversed(above[-5:]):
            if self._is_comment(cells):
                names = [cells[0].lstrip("#%/ "), *cells[1:]]
                if self._spaced:
                    names = _without_units([word for word in re.split("[ ,;]", " ".join(names)) if word])
                if _extent(names) == self.width and names_coordinates(names):
                    return names
        return None

    def _fit_header(self, numeric: list[list[str]]) -> None:
        assert self.header is not None
        if self._spaced and len(self.header) > self.width:
            self.header = _without_units(self.header)
        extent = _extent(self.header)
        if len(self.header) == self.width - 1 and self._has_row_names(self.header, numeric):
            self.header = ["", *self.header]  # R and pandas print no name above the row labels
        else:
            self.width = max(extent, min(self.width, len(self.header)))
            self.header = self.header[: self.width]

    def _has_row_names(self, header: list[str], numeric: list[list[str]]) -> bool:
        """Whether the column that lacks a name is the first, and cannot be the last."""
        firsts = [cells[0] for cells in numeric]
        if _extent(self._body) < self.width or (is_numeric(firsts) and not counts_rows(firsts)):
            return False
        if header[0] in firsts:  # a matrix
            return True
        named = [column for columns in axes(header).values() for column in columns]
        return not named or 0 in named or not all(is_number(self._body[column]) for column in named)

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first cells of each column."""
        rows = [_joined_words(c) if self._spaced and len(c) > self.width else c for _, c in self._head]
        rows = [cells for cells in rows if _filled(cells) not in (["EOF"], ["END"])]
        return [[cells[i] if i < len(cells) else "" for cells in rows] for i in range(self.width)]

    def rows(self, coordinates: Sequence[int]) -> Iterator[Row]:
        """Every row of data, `width` cells wide."""
        return self._data(self.grid.rows(), coordinates, [])

    def cells(self, coordinates: Sequence[int]) -> Iterator[list[str]]:
        """The cells of those same rows, many rows to a flat list. It spares the garbage collector too."""
        ends: list[str] = []
        span = self.width if self._spaced else max(self.width, len(self._body))  # rows may end in delimiters
        for line, rows, cells in self.grid.batches(span):
            if cells and line >= self.start and not ends and self._are_plain(cells, span):
                for stride in range(span, self.width, -1):
                    del cells[stride - 1 :: stride]
                yield cells
                continue
            data = self._data(rows, coordinates, ends)
            while cells := [cell for _, row in islice(data, _BATCH_ROWS) for cell in row]:
                yield cells

    def _are_plain(self, cells: list[str], span: int) -> bool:
        firsts = cells[::span]
        beyond = any(any(cells[column::span]) for column in range(self.width, span))
        return (
            all(firsts) and not beyond and not any(map(self._needs_a_look, set(map(itemgetter(0), firsts))))
        )

    def _needs_a_look(self, initial: str) -> bool:
        """Whether a row that begins so may be empty or a comment."""
        return not initial.strip() or any(mark.startswith(initial) for mark in self._marks)

    def _data(self, rows: Iterable[Row], coordinates: Sequence[int], ends: list[str]) -> Iterator[Row]:
        width, start, needs_a_look = self.width, self.start, cache(self._needs_a_look)
        for row in rows:
            line, cells = row
            if line < start or not cells:
                continue
            if len(cells) == width and not ends and not needs_a_look(cells[0][:1]):
                yield row
            elif not (filled := _filled(cells)):
                continue
            elif self._is_comment(cells):
                self._check_comment(line, cells, coordinates)
            elif ends:
                raise self.grid.error(line, f"there is more data after {ends[0]}; keep one table a file")
            elif filled in (["EOF"], ["END"]):
                ends += filled
            else:
                yield line, self._fitted(line, cells, coordinates)

    def check_comments_above(self, coordinates: Sequence[int]) -> None:
        """A name such as "#1 Depot" in the first row must not pass for a comment."""
        for line, cells in self.grid.rows():
            if line >= self.start:
                return
            if _filled(cells) and self._is_comment(cells):
                self._check_comment(line, cells, coordinates)

    def _check_comment(self, line: int, cells: list[str], coordinates: Sequence[int]) -> None:
        first = cells[0].strip()
        mark = next(mark for mark in self._marks if (first + " ").startswith(mark))
        if self._told or 0 in coordinates or first[len(mark) : len(mark) + 1] in ("", " "):
            return
        cells = _joined_words(cells) if self._spaced and len(cells) > self.width else cells
        if len(cells) > max(coordinates) and all(is_number(cells[i]) for i in coordinates):
            raise self.grid.error(
                line,
                f'{quoted(first)} may be a city or a comment; pass comment="" to keep such rows, '
                f'or comment="{mark}" to skip them',
            )

    @cached_property
    def _numeric_width(self) -> int:
        return max((i + 1 for i, cells in enumerate(self.sample) if is_numeric(cells)), default=0)

    def _fitted(self, line: int, cells: list[str], coordinates: Sequence[int]) -> list[str]:
        width = self.width
        if self._spaced and len(cells) > width:
            cells = _joined_words(cells)
        # Only words may be left off the end of a row: a missing number could have been any of them.
        enough = 0 if self.grid.delimiter is None else max(self._numeric_width, max(coordinates) + 1)
        if _extent(cells) <= width and len(cells) >= enough:
            return (cells + [""] * width)[:width]
        cure = "fill in the missing cell, or put # before a line that is no city"
        if len(cells) > width:
            cure = "quote any cell that holds the delimiter, and give every column a name"
        content = quoted((self.grid.delimiter or ",").join(cells))
        raise self.grid.error(line, f"{content} has {len(cells)} cells where the table has {width}; {cure}")


def _joined_words(cells: list[str]) -> list[str]:
    """Between blanks, a run of words is one name: New York 40.7 -74.0."""
    groups = groupby(cells, is_number)
    return [cell for numeric, run in groups for cell in (run if numeric else [" ".join(run)])]


def _without_units(words: list[str]) -> list[str]:
    return [word for word in words if not word.startswith(("(", "["))]
