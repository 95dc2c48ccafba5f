"""Tour files. TSPLIB's number cities from 1, Concorde's and arrays from 0."""

import os
import re
import warnings
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lkpert.checks import checked_tour
from lkpert.errors import InputError, quoted
from lkpert.instance import MAX_CITIES
from lkpert.io.files import read_bytes, write_bytes
from lkpert.io.one_line import tour_start
from lkpert.io.text import Text, decode
from lkpert.io.tsplib.sections import Document, Section, is_tsplib

_BLOCK = 1 << 16
_WORDS = re.compile(rb"(?:[ \t,;\"]*(?:[A-Za-z#%\x80-\xff].*)?\n){0,100}")  # lines above the first number
_SPOILT = re.compile(
    r"\n *(?:#\S+!|#?n/?a|nan|null|inf|(?:\w+ )?\d+) *$", re.IGNORECASE
)  # no header, but a city
_STEPS = re.compile(rb"|step|order|seq\w*|pos\w*|index|rank|visit|no?|i", re.IGNORECASE)
_PUNCTUATION = bytes.maketrans(b',;"[]', b"     ")


def read_tour(path: str | os.PathLike[str]) -> NDArray[np.int64]:
    """Read a tour that lkpert or another solver has written.

    Args:
        path: a TSPLIB tour, Concorde's .sol, linkern's list of edges, or a bare list or column of ids.
            It may count from 0 or from 1, repeat its first city at the end, and be gzipped.

    Returns:
        The cities' 0-based positions, in visiting order.

    >>> lkpert.write_tour("short.tour", [0, 2, 1])
    >>> lkpert.read_tour("short.tour").tolist()
    [0, 2, 1]
    """
    text, declared = decode(read_bytes(Path(path)), str(path)), None
    if is_tsplib(text.data):
        document = Document(text)
        if "TOUR_SECTION" not in document.sections:
            raise InputError(f"{path} has no TOUR_SECTION; a problem file is read by load")
        section = document.sections["TOUR_SECTION"]
        if "DIMENSION" in document.settings:
            declared = document.dimension(MAX_CITIES, "cities")
        numbers = section.integers(most=MAX_CITIES + 2)
        places = np.arange(len(numbers))
    else:
        section = _plain_section(text)
        numbers = section.integers(most=3 * MAX_CITIES + 2)
        places, declared = _tour_among(numbers, section, above=text.data[: section.start])
    numbers = numbers[places]
    marks = np.flatnonzero(numbers == -1)
    ids = numbers[: marks[0]] if len(marks) else numbers
    if len(ids) + len(marks) < len(numbers):
        raise section.error("a second tour begins; keep one tour a file", places[len(ids) + 1])
    if len(ids) > 1 and ids[0] == ids[-1] and declared != len(ids):
        ids = ids[:-1]  # some programs write the return to the first city
    if declared not in (None, len(ids)):
        raise section.error(f"the tour has {len(ids):,} cities, but the file declares {declared:,}")
    if len(ids) == 0:
        raise section.error("the tour is empty")
    first = 0 if ids.min() == 0 else 1
    stray = (ids < first) | (ids >= first + len(ids))
    if stray.any():
        message = f"the id {ids[stray][0]} is outside {first} to {first + len(ids) - 1}; is a city missing?"
        raise section.error(message, places[stray.argmax()])
    repeated = np.bincount(ids)[ids] > 1
    if repeated.any():
        last = int(np.flatnonzero(repeated)[-1])
        raise section.error(f"the id {ids[last]} is repeated; a tour visits each city once", places[last])
    return ids - first


def _plain_section(text: Text) -> Section:
    """What follows any title or header, without its punctuation."""
    words = _WORDS.match(text.data)
    start = tour_start(text) or (words.end() if words else 0)
    if spoilt := _SPOILT.search(text.data[:start].strip()[-200:].decode(errors="replace")):
        raise text.error(start - 1, f"{quoted(spoilt[0].strip())} in the tour is not a number")
    return Section(replace(text, data=text.data.translate(_PUNCTUATION)), "the tour", start, len(text.data))


def _tour_among(
    numbers: NDArray[np.int64], section: Section, above: bytes
) -> tuple[NDArray[Any], int | None]:
    """Which of the numbers are the tour, and any declared number of cities."""
    places = np.arange(len(numbers))
    lines = re.finditer(rb"(?m)^[ \t]*[-+\d][^#%\n]*", section.text.data[section.start :])
    widths = [len(line[0].split()) for line in islice(lines, 3)]
    if len(widths) < 2:
        return places, None
    count, rest = int(numbers[0]), numbers[1:]
    if widths == [2, 3, 3] and count == numbers[1]:  # linkern: "n n", then each edge with its length
        if len(numbers) != 2 + 3 * count or (numbers[3::3] != np.roll(numbers[2::3], -1)).any():
            raise section.error(
                f"the {count:,} edges do not follow each other round a tour; is it truncated?"
            )
        return places[2::3], count
    header = above.strip(b"\n").rpartition(b"\n")[2]
    names = re.split(rb"[,;\t]" if re.search(rb"[,;\t]", header) else rb" +", header)
    if set(widths) == {2} == {len(names)} and not header.startswith((b"#", b"%")):
        for step in (0, 1):  # one column counts the steps, and the other has the cities
            if _STEPS.fullmatch(names[step].strip(b' "')) and (np.diff(numbers[step::2]) == 1).all():
                return places[1 - step :: 2], None
        raise section.error(
            "it is unclear which column is the tour; keep only the cities, in visiting order", 0
        )
    whole = np.array_equal(np.sort(numbers), places + (numbers.min() > 0))  # a tour with its first number too
    closed = count == rest[-1] and widths[1] == 1
    concorde = widths[1] > 1 and (count == len(rest) or (count > len(rest) and not whole))
    if widths[0] == 1 and (concorde or (count == len(rest) and not whole and not closed)):
        return places[1:], count
    if widths[0] == 1 and count == len(rest) and whole and not above:
        message = f"{count} was read as the first city; if it is the number of cities, remove it"
        warnings.warn(str(section.error(message, 0)), stacklevel=3)
    return places, None


def write_tour(path: str | os.PathLike[str], tour: ArrayLike, *, comment: str | None = None) -> None:
    """Write a TSPLIB tour file, which numbers the cities from 1. Nothing is returned.

    Args:
        path: replaced in one step, and gzipped if its name ends in .gz.
        tour: 0-based positions in visiting order, such as `result.tour`.
        comment: text for the file's COMMENT lines.

    >>> result = lkpert.lin_kernighan("uniform:20", seed=0)
    >>> lkpert.write_tour("best.tour", result.tour, comment=f"Length = {result.length}")
    """
    write_bytes(Path(path), format_tour(Path(path).name, tour, comment))


def format_tour(name: str, tour: ArrayLike, comment: str | None) -> bytes:
    try:
        n = len(tour)  # type: ignore[arg-type]
    except TypeError:
        raise InputError(f"a tour is a sequence of positions such as result.tour, not {tour!r}") from None
    if n == 0:
        raise InputError("the tour is empty")
    ids = checked_tour(tour, n) + 1
    header = [
        f"NAME : {' '.join(name.split())}",
        *(f"COMMENT : {line}" for line in (comment or "").splitlines()),
        "TYPE : TOUR",
        f"DIMENSION : {n}",
        "TOUR_SECTION",
    ]
    blocks = ("\n".join(map(str, ids[i : i + _BLOCK].tolist())) for i in range(0, n, _BLOCK))
    return "\n".join([*header, *blocks, "-1", "EOF", ""]).encode(errors="replace")
