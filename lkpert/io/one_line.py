"""The format of papers on learned solvers: `x1 y1 x2 y2 … output t1 t2 … t1`, an instance on one line."""

import re

import numpy as np

from lkpert.errors import InputError
from lkpert.instance import Instance
from lkpert.io.text import Text
from lkpert.io.tsplib.sections import Section

_OPENING = re.compile(rb"\s*[-+.\d][-+.\deE \t]*[ \t]output[ \t]+(?=\d)")


def tour_start(text: Text) -> int | None:
    """Where the tour begins, if the text is in this format."""
    opening = _OPENING.match(text.data)
    if opening and (count := text.data.count(b"output")) > 1:
        cure = 'read a line with numpy.array(line.split("output")[0].split(), float).reshape(-1, 2)'
        raise InputError(f"{text.source} holds {count:,} instances, one a line; keep one a file, or {cure}")
    return opening.end() if opening else None


def read_one_line(text: Text, start: int) -> Instance:
    """The cities alone. The tour was found on rounded distances, so its length is no optimum."""
    numbers = np.concatenate([*Section(text, "the coordinates", 0, text.data.index(b"output")).numbers()])
    tour = Section(text, "the tour", start, len(text.data)).integers(most=len(numbers))
    if len(numbers) not in (2 * len(tour), 2 * len(tour) - 2) or len(numbers) < 2 * tour.max():
        raise text.error(start, f"{len(numbers):,} coordinates do not fit the tour; is the line truncated?")
    return Instance.from_coords(numbers.reshape(-1, 2))
