"""Write computed text into a Markdown page.

A table stands between the lines `<!-- NAME -->` and `<!-- /NAME -->`. A single figure stands between the
same two marks within a sentence.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from lkpert import InputError

MARKED = re.compile(r"<!-- ([\w.]+) -->(.*?)<!-- /\1 -->", re.DOTALL)


def markdown(words: Sequence[str], figures: Sequence[str], rows: Collection[Sequence[object]]) -> str:
    """Return a table whose first columns, `words`, are set to the left, and whose `figures` are set right."""
    head, *body = ("| " + " | ".join(map(str, row)) + " |\n" for row in [[*words, *figures], *rows])
    return head + "|" + "---|" * len(words) + "--:|" * len(figures) + "\n" + "".join(body)


def filled(page: str, texts: Mapping[str, str], prefix: str = "") -> str:
    """Return the page with the text between each pair of marks replaced.

    Only the marks whose names begin with `prefix` are filled, so that two scripts can share a page.
    """

    def renewed(found: re.Match[str]) -> str:
        if not found[1].startswith(prefix):
            return found[0]
        if (name := found[1].removeprefix(prefix)) not in texts:
            raise InputError(f"the page asks for {found[1]!r}, but the records do not give it")
        text = f"\n\n{texts[name]}\n" if "\n" in texts[name] else texts[name]
        return f"<!-- {found[1]} -->{text}<!-- /{found[1]} -->"

    return MARKED.sub(renewed, page)
