"""Rows that stand in brackets, as Python, NumPy and Mathematica print them: (12, 80), or Ayr: [12, 80]."""

import re
from dataclasses import replace

from lkpert.io.text import Text

_LABEL = rb"(?!POINT)[^][(){}\s,;|][^][(){}\n\t,;|]{0,99}"  # POINT (1 2) is a cell of its own kind
_ROW = re.compile(rb"(?:(%b)(?:, *)?)?[\[({]([^][(){}]+)[\])}][\])} \t,;]*\n?" % _LABEL)
_LAST_TWO_NUMBERS = re.compile(rb"[\d.][ \t,;]{1,30}[-+.\de]+ *[\])}]")
# What may stand before a list of rows or a dictionary of them: "cities = ", or "array(".
_PREAMBLE = re.compile(rb"\A\s*(?:\w+ *= *)?(?:[\w.]*array\()?(?=[\[({]\s*(?:[\[({]|'[^'\n]*': *[\[(]))")
# Lines with a number and a bracket, but no tab, so that they did not become rows.
_NEVER_OPENED = rb"^[^#\d\t\n]*\d[^\t\n]*(?:[])}]|%b)" % "）".encode()
_NEVER_CLOSED = rb"^[^#\d\t\n[({]*[\[({][^\d\t\n]*\d[^\t\n]*$"


def is_bracketed(data: bytes, head: bytes) -> bool:
    if _PREAMBLE.match(head):
        opened, closed = sum(map(data.count, b"[({")), sum(map(data.count, b"])}"))
        return opened == closed  # or else it is cut short
    lines = [line for line in head.splitlines() if line.strip() and not line.startswith(b"#")]
    rows = [line for line in filter(_LAST_TWO_NUMBERS.search, lines) if not _ROW.sub(b"", line).strip()]
    return 2 * len(rows) > len(lines)


def without_brackets(text: Text) -> Text:
    """A row on each line, parted by tabs."""
    text = replace(text, data=_ROW.sub(_row, _PREAMBLE.sub(b"", text.data)))
    stray = re.search(_NEVER_OPENED + b"|" + _NEVER_CLOSED, text.data, re.MULTILINE)
    if stray:  # as a first row, it would pass for a title
        message = "its brackets are unlike the other rows'; mend them, or put # before a title"
        raise text.error(stray.start(), message)
    return replace(text, data=re.sub(rb"(?m)^[][(){} \t,;]+|\Asep=.$", b"", text.data))


def _row(match: re.Match[bytes]) -> bytes:
    label, inside = (match[1] or b"").strip(b" :="), match[2].strip(b" \n,")
    by_commas = b"," in inside and b";" not in inside
    cells = inside.split(b",") if by_commas else re.split(rb"[;\s]+", inside)
    return b"\t".join(cell.strip().strip(b"'") for cell in ([label, *cells] if label else cells)) + b"\n"
