"""Columns of text as a booktabs table that fits a given width, with no other package and no scaling.

Each step is taken only if the one before is too wide: smaller type, cells on several lines, and at last
the columns in several panels. Widths are in points, as LaTeX's 10 pt `article` sets them.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, zip_longest
from operator import itemgetter
from typing import NamedTuple

COLUMN_WIDTH = 221.0  # of a two-column article on A4 paper; on letter paper it is 229.5
TEXT_WIDTH = 345.0
_TEXT_HEIGHT = 500.0  # of 550, which leaves room for a caption
_GUTTER = 6.0
_LEAST_NOTE = 150.0
_SHARES = (0.6, 0.45, 0.35, 0.27, 0.2, 1 / 6)  # of the width, at which to try breaking texts

# Computer Modern's widths in ems, rounded up. The other usual text faces are narrower.
_EMS = {
    character: ems
    for ems, characters in {
        0.28: "il.,:;'`![]|",
        0.34: "fj -",
        0.4: "Irst()",
        0.45: "cez",
        0.5: "ago0123456789$*/",
        0.56: "bdhknpquvxyJS",
        0.66: "αβγδFL",
        0.84: "m%#",
        1.03: "MW",
    }.items()
    for character in characters
}
_SIGNS = {"×": "times", "±": "pm", "≤": "leq", "≥": "geq", "≈": "approx", "→": "to", "∞": "infty"}
_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_ESCAPES = str.maketrans(
    {
        **{sign: rf"\{sign}" for sign in "&%$#_{}"},
        **{sign: f"{{{sign}}}" for sign in "[]*`"},  # after \\ or ! these would begin something else
        **{sign: rf"$\{name}$" for sign, name in (_SIGNS | _GREEK).items()},
        **{letter.upper(): rf"$\{_GREEK[letter].title()}$" for letter in "γδθλξπσυφψω"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "−": "$-$",
    }
)


class Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool


class Layout(NamedTuple):
    columns: list[Column]
    note: str
    width: float = TEXT_WIDTH  # that it should fit in print, unless the user names another


class _Type(NamedTuple):
    command: str
    em: float  # more than the type's size, since its smaller cuts are wider for their height
    leading: float

    def width(self, text: str) -> float:
        return self.em * sum(_EMS.get(character, 0.79 if character < "ÿ" else 1) for character in text)

    def widest(self, texts: Iterable[str]) -> float:
        return max(map(self.width, set(texts)))

    def wrapped(self, text: str, room: float) -> list[str]:
        """Break at the last space that fits, else after a mark such as a hyphen, else anywhere."""
        lines = []
        while len(text) > 1 and self.width(text) > room:
            fits = max(1, next(i for i in range(len(text)) if self.width(text[: i + 1]) > room))
            head = re.match(r".+(?= )", text[: fits + 1]) or re.match(r".+[-_:/]", text[:fits])
            lines.append(head[0] if head else text[:fits])
            text = text[len(lines[-1]) :].lstrip()
        return [*lines, text]


_SMALL, _FOOTNOTE = _Type(r"\small", 9.3, 11), _Type(r"\footnotesize", 8.55, 9.5)


def _escaped(text: str) -> str:
    return re.sub("-(?=-)", "-{}", text.translate(_ESCAPES))


def _span(rooms: Sequence[float]) -> float:
    return sum(rooms) + _GUTTER * (len(rooms) - 1)


def _rooms(columns: Sequence[Column], face: _Type, cap: float, longest_word: float) -> list[float]:
    """The columns' widths, if texts break at `cap`, and words at `longest_word`. A figure stays whole."""
    rooms = []
    for heading, cells, numeric in columns:
        texts = {heading, *cells}
        word = min(face.widest(" ".join(texts).split(" ")), longest_word)
        if numeric:  # broken alike in every row, such as each gap under its length
            rooms.append(max(word, face.widest(" ".join(cells).split(" "))))
        else:
            rooms.append(max(word, min(face.widest(texts), cap)))
    return rooms


def _fit(columns: Sequence[Column], width: float) -> tuple[_Type, list[float]]:
    """The first type and widths of columns that fit, or else the narrowest."""
    for face in (_SMALL, _FOOTNOTE):
        rooms = [face.widest([heading, *cells]) for heading, cells, _ in columns]
        if _span(rooms) <= width:
            return face, rooms
    for face, longest_word in ((_SMALL, width), (_FOOTNOTE, width), (_FOOTNOTE, width / 6)):
        for share in _SHARES:
            rooms = _rooms(columns, face, share * width, longest_word)
            if _span(rooms) <= width:
                return face, rooms
    return face, rooms


def _panels(columns: list[Column], width: float) -> Iterator[list[Column]]:
    """As many columns at a time as fit, each time after the first few, which name the rows."""
    rows = list(zip(*(column.cells for column in columns), strict=True))
    keys = next((count for count in (1, 2, 3) if len({row[:count] for row in rows}) == len(rows)), 4)
    panel = columns[: keys + 1]
    for column in columns[keys + 1 :]:
        if _span(_fit([*panel, column], width)[1]) > width:
            yield panel
            panel = columns[:keys]
        panel.append(column)
    yield panel


def _tabulars(columns: list[Column], note: str, width: float) -> Iterator[str]:
    """One panel, in as many parts as it takes pages. The rows of an instance stay together if they can."""
    face, rooms = _fit(columns, width)

    def lines(texts: Sequence[str], order: int = 1) -> list[str]:
        """An `order` of -1 fills the cells from the bottom up."""
        cells = [face.wrapped(text, room)[::order] for text, room in zip(texts, rooms, strict=True)]
        found = [" & ".join(map(_escaped, line)) + r" \\" for line in zip_longest(*cells, fillvalue="")]
        return found[::order]

    def tabular(body: list[str], *foot: str) -> str:
        kinds = "".join("r" if column.numeric else "l" for column in columns)
        top = [rf"{face.command}\begin{{tabular}}{{@{{}}{kinds}@{{}}}}", r"\toprule", *head, r"\midrule"]
        return "\n".join([*top, *body, r"\bottomrule", *foot, r"\end{tabular}"])

    headings, *rows = zip(*([column.heading, *column.cells] for column in columns), strict=True)
    head, reach = lines(headings, -1), min(width, max(0.98 * _span(rooms), _LEAST_NOTE))
    air = 2 if any(len(lines(row)) > 1 for row in rows) else 0  # points that show which lines are one row
    room = max(_TEXT_HEIGHT - face.leading * len(head + _FOOTNOTE.wrapped(note, reach)), _TEXT_HEIGHT / 2)
    # As in the paper, an instance is named once, at the first of its rows.
    groups = [list(group) for _, group in groupby(rows, itemgetter(0))]
    grouped = headings[0] == "instance" and len(columns) > 1 and len(groups) < len(rows)
    body: list[str] = []
    height = 0.0
    for group in groups if grouped else ([row] for row in rows):
        for i, row in enumerate(group):
            needed = sum(face.leading * len(lines(one)) + air for one in (group if i == 0 else [row]))
            if body and height + needed > room:
                yield tabular(body)
                body, height = [], 0
            space = air + 4 if grouped and i == 0 else air
            if body and space:
                body.append(rf"\addlinespace[{space}pt]")
            new = lines(["", *row[1:]] if body and i else row)
            body += new
            height += face.leading * len(new) + space
    text = _escaped(note).replace(" = ", "~=~")
    foot = rf"\addlinespace[2pt]\multicolumn{{{len(columns)}}}{{@{{}}p{{{reach:.0f}pt}}@{{}}}}"
    yield tabular(body, rf"{foot}{{\footnotesize\raggedright {text}}} \\" if note else "%")


def fitted(columns: list[Column], note: str, width: float) -> str:
    """The LaTeX of a table with a note under it, at most `width` points wide."""
    *panels, last = _panels(columns, width)
    parts = [part for panel in panels for part in _tabulars(panel, "", width)] + [
        *_tabulars(last, note, width)
    ]
    style = rf"\setlength{{\tabcolsep}}{{{_GUTTER / 2:g}pt}}%"
    if len(parts) == 1:
        return f"\\noindent{{{style}\n{parts[0]}}}%\n"
    # In a float or a box the parts stay together; in running text a page may end between them.
    boxes = "\n\\medskip\n".join(f"\\hbox{{{part}}}" for part in parts)
    return f"\\ifinner\\noindent\\vbox\\else\\par\\fi{{{style}\n{boxes}}}%\n"
