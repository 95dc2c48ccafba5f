"""A table as CSV, LaTeX, Markdown and HTML. Names from users' files stay text in each."""

import re
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from lkpert.errors import InputError, finite_number
from lkpert.study.reporting.latex import fitted
from lkpert.study.reporting.layouts import flat, layout, one_line

_LEAST_WIDTH = 100


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", escape(one_line(text), quote=False))


def _inert(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    if not isinstance(value, str):
        return value
    text = one_line(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_csv(frame: pd.DataFrame) -> str:
    """Every column at full precision."""
    return flat(frame).map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n")


@dataclass(frozen=True, repr=False)
class Table:
    """A table for reading: rounded, with each gap beside its length. `frame` has the exact figures."""

    frame: pd.DataFrame

    def latex(self, width: float | None = None) -> str:
        """The text of a booktabs `tabular` at most `width` points wide, to be put in a `table`.

        A comparison of methods is arranged as in the paper, and by default fits one column of a two-column
        article. Any other table fits the text of a plain one.
        """
        if width is not None and finite_number("width", width) < _LEAST_WIDTH:
            raise InputError(f"width is in points and must be at least {_LEAST_WIDTH}, not {width!r}")
        columns, note, usual_width = layout(self.frame, narrow=True)
        return fitted(columns, one_line(note), width or usual_width)

    def markdown(self) -> str:
        """The text of a Markdown table, with its note below."""
        columns, note, _ = layout(self.frame)
        rows = zip(*(map(_markdown_text, [column.heading, *column.cells]) for column in columns), strict=True)
        head, *body = (f"| {' | '.join(row)} |\n" for row in rows)
        rule = "".join("--:|" if column.numeric else "---|" for column in columns)
        return f"{head}|{rule}\n{''.join(body)}" + (note and f"\n{_markdown_text(note)}\n")

    def _shown(self) -> tuple[pd.DataFrame, str]:
        columns, note, _ = layout(self.frame)
        headings, cells, _ = zip(*columns, strict=True)
        return pd.DataFrame(cells, list(headings)).T, note

    def _repr_html_(self) -> str:
        cells, note = self._shown()
        # The classes keep MathJax from reading a name with dollar signs as a formula.
        table = cells.to_html(index=False, border=0)
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}<small>{escape(note)}</small></div>'

    def __repr__(self) -> str:
        cells, note = self._shown()
        return f"{cells.to_string(index=False)}\n{note}".rstrip()
