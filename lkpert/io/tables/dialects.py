"""Text that is a table but for its dress. It is restated as a plain one, on the same lines."""

import re
import warnings
from dataclasses import replace

from lkpert.checks.options import Options
from lkpert.io.text import Text

_HEAD_BYTES = 4096
_OPTIMUM = re.compile(
    rb'\n[ "]*(?:optimum|optimal|opt|best(?=[ _](?:known|tour|length)|:)|tour (?:length|cost)|length)'
    rb'(?:[ _](?:known|tour|length|value|solution|cost|is))*[ \t:=,;"]+\d+(?:\.\d+)?[\s,;"]*\Z',
    re.IGNORECASE,
)
_SOLOMON = re.compile(rb"(?im)^\W*CUST\w*\W*NO\W+XCOORD.*")
_SOLOMON_HEADER = b"id x y demand ready_time due_date service_time"
_SOLOMON_END = re.compile(rb"\n *999(?: +0\.?0*){6}\s*\Z")
_DIMACS_EDGE = re.compile(rb"(?m)^ *([ae]|[AE](?=[ \t]))([ \t,;])[ \t]*(\d+[ \t,;]+\d+\b.*)")
_DIMACS_SIZE = re.compile(rb"(?m)^p\W+\w+\W+([3-9]|\d\d+)\W+(\d+)\W*?$")
_DIMACS_REMARK = re.compile(rb"(?m)^(?:[cnp](?:[ \t,;].*)?|[#%].*)$")
_LABEL = rb"(?!POINT)[^][(){}\s,;|][^][(){}\n\t,;|]{0,99}"
_GROUP = re.compile(rb"(?:(%b)(?:, *)?)?[\[({]([^][(){}]+)[\])}][\])} \t,;]*\n?" % _LABEL)
_LAST_TWO_NUMBERS = re.compile(rb"[\d.][ \t,;]{1,30}[-+.\de]+ *[\])}]")
_LEFT_OVER = re.compile(
    rb"(?m)^[^#\d\t\n]*\d[^\t\n]*(?:[])}]|\xef\xbc\x89)|^[^#\d\t\n[({]*[\[({][^\d\t\n]*\d[^\t\n]*$"
)
_NESTED = re.compile(rb"\A\s*(?:\w+ *= *)?(?:[\w.]*array\()?(?=[\[({]\s*(?:[\[({]|'[^'\n]*': *[\[(]))")


def plain_table(text: Text, options: Options) -> tuple[Text, Options]:
    """The text without brackets, tags or a last line that gives the optimum, and the options for it."""
    data, head = text.data, text.data[:_HEAD_BYTES]
    if optimum := _OPTIMUM.search(data, max(0, len(data) - _HEAD_BYTES)):
        data = data[: optimum.start() + 1]
    if header := _SOLOMON.search(head):
        options.note_constraints(re.findall("VEHICLE|CAPACITY", head.decode(errors="replace")))
        above = b"\n" * head.count(b"\n", 0, header.start())
        data = above + _SOLOMON_HEADER + _SOLOMON_END.sub(b"\n", data[header.end() :])
    elif re.search(rb"(?m)^p aux sp co ", head):  # DIMACS's coordinates
        data = _DIMACS_REMARK.sub(b"", data)
    elif _is_bracketed(data):
        data = _GROUP.sub(_row, _NESTED.sub(b"", data))
        if stray := _LEFT_OVER.search(data):  # as a first row, it would pass for a title
            message = "its brackets are unlike the other rows'; mend them, or put # before a title"
            raise replace(text, data=data).error(stray.start(), message)
        data = re.sub(rb"(?m)^[][(){} \t,;]+", b"", data)
    elif not options.coordinates and (edges := _DIMACS_EDGE.findall(head)):
        others = re.findall(rb"\S.*", _DIMACS_REMARK.sub(b"", _DIMACS_EDGE.sub(b"", head)))
        if len({tag for tag, *_ in edges}) == 1 and len(edges) > max(1, 2 * len(others)):
            return _dimacs(replace(text, data=data), options, *edges[0])
    return replace(text, data=data), options


def _is_bracketed(data: bytes) -> bool:
    """Whether each row stands in brackets, as Python, NumPy and Mathematica print them."""
    if _NESTED.match(data):
        return sum(data.count(b) for b in b"[({") == sum(
            data.count(b) for b in b"])}"
        )  # else it is cut short
    lines = [line for line in data[:_HEAD_BYTES].splitlines() if line.strip() and not line.startswith(b"#")]
    rows = [line for line in filter(_LAST_TWO_NUMBERS.search, lines) if not _GROUP.sub(b"", line).strip()]
    return 2 * len(rows) > len(lines)


def _row(group: re.Match[bytes]) -> bytes:
    label, cells = (group[1] or b"").strip(b" :="), group[2].strip(b" \n,")
    parted = cells.split(b",") if b"," in cells and b";" not in cells else re.split(rb"[;\s]+", cells)
    row = [label, *parted] if label else parted
    return b"\t".join(cell.strip().strip(b"'") for cell in row) + b"\n"


def _dimacs(text: Text, options: Options, tag: bytes, delimiter: bytes, first: bytes) -> tuple[Text, Options]:
    """The tag "a" marks a one-way edge and "e" a two-way one. The line "p" gives their number."""
    width = len(first.split(delimiter.strip() or None))
    if width == 2:
        warnings.warn(f"{text.source}: the edges have no weights, so each counts 1", stacklevel=2)
    data = _DIMACS_EDGE.sub(rb"\3\g<2>1" if width == 2 else rb"\3", text.data)
    data = _DIMACS_REMARK.sub(b"", _DIMACS_SIZE.sub(rb"\1%b\2" % delimiter, data))
    directed = tag in b"aA" if options.directed is None else options.directed
    columns = options.columns or (0, 1, max(2, width - 1))
    return replace(text, data=data), replace(
        options, metric=options.metric or "matrix", columns=columns, directed=directed
    )
