"""The rows of data below a heading, each as wide as the table."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import islice
from operator import itemgetter
from typing import Protocol

from lkpert.errors import InputError, quoted
from lkpert.io.tables.cells import Cells, Row, extent, filled
from lkpert.io.tables.columns import is_numeric
from lkpert.io.tables.heading import Heading
from lkpert.io.tables.notation import is_number, is_pair

BATCH_ROWS = 1 << 14
_END_MARKS = (["EOF"], ["END"])


class Columns(Protocol):
    """What a shape needs of a table, be it a file's or a DataFrame."""

    source: str
    header: list[str] | None
    sample: list[list[str]]  # the first cells of each column
    semicolons: bool
    counts: list[int]  # the sizes that are declared above it

    def columns(self, chosen: Sequence[int]) -> Iterator[list[list[str]]]: ...

    def error(self, row: int, message: str) -> InputError: ...


class Table:
    def __init__(self, file: Cells, heading: Heading) -> None:
        self.file, self.heading, self.header, self.width = file, heading, heading.header, heading.width
        self.source, self.semicolons = file.source, file.delimiter == ";"
        self.counts = [count for _, count in heading.counts]
        rows = [file.joined(cells, self.width) for cells in heading.first_rows]
        rows = [cells for cells in rows if filled(cells) not in _END_MARKS]
        self.sample = [[cells[i] if i < len(cells) else "" for cells in rows] for i in range(self.width)]
        self.numeric: Sequence[int] = (0,)  # the columns that must hold numbers, once the shape is known
        self._last_numeric = next((i for i in reversed(range(self.width)) if is_numeric(self.sample[i])), -1)

    def rows(self) -> Iterator[Row]:
        return self._data(self.file.rows(), [])

    def batches(self) -> Iterator[list[str]]:
        """The cells of those same rows, many rows to a flat list. It spares the garbage collector too."""
        ends: list[str] = []
        span = self.width if self.file.spaced else max(self.width, len(self.heading.typical))
        for line, rows, cells in self.file.batches(span):
            if cells and line >= self.heading.start and not ends and self._are_plain(cells, span):
                for stride in range(span, self.width, -1):  # rows may end in delimiters
                    del cells[stride - 1 :: stride]
                yield cells
                continue
            data = self._data(rows, ends)
            while cells := [cell for _, row in islice(data, BATCH_ROWS) for cell in row]:
                yield cells

    def columns(self, chosen: Sequence[int]) -> Iterator[list[list[str]]]:
        """Some columns, many rows at a time."""
        return ([cells[column :: self.width] for column in chosen] for cells in self.batches())

    def error(self, row: int, message: str) -> InputError:
        return self.file.error(next(islice(self.rows(), row, None))[0], message)

    def check_count(self, rows: int) -> None:
        if self.counts and rows not in self.counts:
            (line, count), cause = self.heading.counts[0], "the file is truncated, or the count is wrong"
            raise self.file.error(line, f"this declares {count:,} cities, but {rows:,} follow; {cause}")

    def _are_plain(self, cells: list[str], span: int) -> bool:
        firsts = cells[::span]
        if not all(firsts) or any(any(cells[column::span]) for column in range(self.width, span)):
            return False
        return not any(map(self._needs_a_look, set(map(itemgetter(0), firsts))))

    def _needs_a_look(self, initial: str) -> bool:
        """Whether a row that begins so may be empty or a comment."""
        return not initial.strip() or any(mark.startswith(initial) for mark in self.file.marks)

    def _data(self, rows: Iterable[Row], ends: list[str]) -> Iterator[Row]:
        width, start, needs_a_look = self.width, self.heading.start, cache(self._needs_a_look)
        for row in rows:
            line, cells = row
            if len(cells) == width and line >= start and not ends and not needs_a_look(cells[0][:1]):
                yield row
            elif (words := filled(cells)) and self.file.is_comment(cells):
                self._check_comment(line, cells)
            elif not words or line < start:
                continue
            elif ends:
                raise self.file.error(line, f"there is more data after {ends[0]}; keep one table a file")
            elif words in _END_MARKS:
                ends += words
            else:
                yield line, self._fitted(line, self.file.joined(cells, width))

    def _check_comment(self, line: int, cells: list[str]) -> None:
        """A name such as "#1 Depot" must not pass for a comment."""
        first, cells = cells[0].strip(), self.file.joined(cells, self.width)
        mark = next(mark for mark in self.file.marks if (first + " ").startswith(mark))
        if self.file.marks_given or 0 in self.numeric or first[len(mark) : len(mark) + 1] in ("", " "):
            return
        if len(cells) > max(self.numeric) and all(
            is_number(cells[i]) or is_pair(cells[i]) for i in self.numeric
        ):
            cure = f'pass comment="" to keep such rows, or comment="{mark}" to skip them'
            raise self.file.error(line, f"{quoted(first)} may be a city or a comment; {cure}")

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        width, delimiter = self.width, self.file.delimiter
        # Only words may be left off the end of a row: a missing number could have been any of them.
        if extent(cells) <= width and (not delimiter or len(cells) > max(self._last_numeric, *self.numeric)):
            return (cells + [""] * width)[:width]
        cure = "fill in the missing cell, or put # before a line that is no city"
        if len(cells) > width:
            cure = "quote any cell that holds the delimiter, and give every column a name"
        content = quoted((delimiter or ",").join(cells))
        raise self.file.error(line, f"{content} has {len(cells)} cells where the table has {width}; {cure}")
