"""Cut a text file into rows of cells, whatever parts them."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO
from itertools import islice

import numpy as np

from lkpert.errors import InputError
from lkpert.instance import MAX_CITIES
from lkpert.io.notation import is_number
from lkpert.io.text import Text, line_error

Row = tuple[int, list[str]]  # its line number, and its cells

_DELIMITERS = "\t;| ,"  # in order of preference; the space stands for any run of blanks
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_REMARK = re.compile(r"(?<=\d)\s+(?:#|%|//)\s.*")


@dataclass(frozen=True)
class Grid:
    """The cells of a text file or a worksheet, which can be walked more than once."""

    source: str
    rows: Callable[[], Iterator[Row]]
    most_rows: int
    most_cells: int
    delimiter: str | None = None  # None in a worksheet
    guessed: str | None = None  # the code page, if it is a guess
    recoded: bool = False

    def error(self, line: int, message: str) -> InputError:
        if self.delimiter is None:
            return InputError(f"{self.source}, row {line}: {message}")
        return line_error(self.source, line, message)


def text_grid(text: Text) -> Grid:
    def lines() -> Iterator[str]:
        return map(bytes.decode, BytesIO(text.data))

    def rows() -> Iterator[Row]:
        split = enumerate(map(_words, lines()), 1) if delimiter == " " else _records(text, lines(), delimiter)
        return islice(split, bool(hint), None)

    hint = re.match(rb'"?sep=([\t;|, ])"?\n', text.data)  # Excel's own way to name the delimiter
    delimiter = hint[1].decode() if hint else _delimiter(lines())
    return Grid(text.source, rows, _filled_lines(text), len(text.data), delimiter, text.guessed, text.recoded)


def _filled_lines(text: Text) -> int:
    """A bound on the rows, quickly. It is close only where the limit on cities depends on it."""
    lines = text.data.count(b"\n") + (not text.data.endswith(b"\n"))
    if lines > 3 * MAX_CITIES:
        raise InputError(f"{text.source} has {lines:,} lines, far over the limit of {MAX_CITIES:,} cities")
    if lines > MAX_CITIES:
        for _, block in text.blocks(0, len(text.data)):
            codes = np.frombuffer(b"\n" + block, np.uint8)
            lines -= int(np.isin(codes[1:][codes[:-1] == ord("\n")], list(b"\n#%")).sum())
    return lines


def _words(line: str) -> list[str]:
    if "#" in line or "%" in line or "//" in line:
        line = _REMARK.sub("", line)
    if '"' not in line:
        return line.split()
    return [bare or inner.replace('""', '"') for inner, bare in _WORD.findall(line)]


def _records(text: Text, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    latest = ""

    def remembered() -> Iterator[str]:
        nonlocal latest
        for line in lines:
            latest = line
            yield line

    # Strict, because a quote that is never closed would swallow the rows after it.
    source = remembered() if b'"' in text.data else lines
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    while True:
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
            return
        except csv.Error as error:
            if reader.line_num > line or "expected after" not in str(error) or len(latest) > 100_000:
                message = f"a quote is not closed, or a cell is too long ({error}); close or remove the quote"
                raise line_error(text.source, line, message) from None
        # Text follows a closing quote within one line: harmless, and common in typed files.
        yield line, next(csv.reader([latest], delimiter=delimiter, skipinitialspace=True))
        line += 1


def _delimiter(lines: Iterator[str]) -> str:
    """The one that gives the most rows of one width with two numbers in them."""
    filled = (line.strip() for line in islice(lines, 100_000))
    sample = [line[:2000] for line in islice((s for s in filled if s and not s.startswith("# ")), 100)]

    def score(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        for line in sample:
            cells = _words(line) if delimiter == " " else next(csv.reader([line], delimiter=delimiter))
            numbers = [is_number(cell) for cell in cells]
            words = [cell for cell, numeric in zip(cells, numbers, strict=True) if not numeric]
            if delimiter == " " and any(re.search(r"[,;|][-+.\d]|\d[,;|]", word) for word in words):
                continue
            if sum(numbers) >= 2:
                widths[0 if len(line) == 2000 else sum(numbers) if delimiter == " " else len(cells)] += 1
        return max(widths.values(), default=0)

    best = max(_DELIMITERS, key=score)
    # With no row to go by, the likeliest delimiter still gives the most helpful error.
    return best if score(best) else next((d for d in ";\t," if sample and d in sample[-1]), " ")
