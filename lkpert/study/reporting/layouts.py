"""What a reader sees of a frame: its columns as rounded text, and a note with what its rows share."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lkpert.errors import InputError
from lkpert.study.reporting.latex import COLUMN_WIDTH, TEXT_WIDTH, Column, Layout
from lkpert.trials import title_of

_HEADINGS = {"ave": "average", "p_holm": "p (Holm)", "p_friedman": "p (Friedman)"}
_GAPS = {"ave": "ave_gap", "best": "best_gap", "worst": "worst_gap"}
_CSV_ONLY = ["sd_gap", "work", "reference", "reference_length", "settings"]
_OF_ALL_TESTS = ("baseline", "trials", "margin", "instances", "critical_difference", "p_friedman")
_REFERENCES = {
    "best known": "best known length",
    "best found": "best length found",
    "lower bound": "Held-Karp lower bound",
}


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def flat(frame: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """A frame with its row names as its first columns, and one name a column. Row numbers are no names."""
    if not isinstance(frame, pd.DataFrame | pd.Series):
        raise InputError(f"a table must be a DataFrame or a Series, not {type(frame).__name__}")
    table = pd.DataFrame(frame)
    if table.columns.nlevels > 1:
        table.columns = [" ".join(map(str, name)).strip() for name in table.columns]
    names = []
    for level in map(table.index.get_level_values, range(table.index.nlevels)):
        numbering = level.name is None and pd.api.types.is_integer_dtype(level)
        repeated = level.name in table and list(table[level.name]) == list(level)
        if not numbering and not repeated:
            names.append(pd.Series(level, name="" if level.name is None else level.name))
    return pd.concat([*names, table.reset_index(drop=True)], axis=1)


def cell(value: Any, digits: int = 3) -> str:
    """A value as text. A number has so many significant digits, or all that are before its point."""
    if pd.isna(value) is True:  # a list gives an array
        return ""
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
        return one_line(str(value))
    size = abs(float(value))
    text = f"{size:.0f}" if 10 ** (digits - 1) <= size < 1e15 else f"{size:.{digits}g}"
    return f"−{text}" if value < 0 else text


def _length_with_gap(length: Any, gap: Any) -> str:
    decimals = 3 if 0 < abs(gap) < 0.1 else 2
    return cell(length, 5) + ("" if pd.isna(gap) else f" ({gap:+.{decimals}f}%)".replace("-", "−"))


def _heading(name: Any) -> str:
    return _HEADINGS.get(name, title_of(one_line(str(name))))


def _equations(cells: pd.DataFrame, between: str) -> str:
    """For each column that is not empty, such as "α = 0.01", or with a value a row "α = 0.01, 0.005"."""
    return between.join(
        f"{_heading(name)} = {', '.join(texts.replace('', 'none') if texts.nunique() > 1 else texts[:1])}"
        for name, texts in cells.items()
        if any(texts)
    )


def _columns(rows: pd.DataFrame) -> list[Column]:
    gaps = {length: gap for length, gap in _GAPS.items() if length in rows and gap in rows}
    columns = []
    for name, values in rows.drop(columns=gaps.values()).items():
        cells = map(_length_with_gap, values, rows[gaps[name]]) if name in gaps else map(cell, values)
        columns.append(Column(_heading(name), list(cells), pd.api.types.is_numeric_dtype(values)))
    return columns


def _references(rows: pd.DataFrame) -> str:
    instances = rows.groupby("reference", sort=False)["instance"].unique()
    parts = [
        f"the {_REFERENCES.get(str(kind), kind)}" + (f" ({', '.join(names)})" if len(instances) > 1 else "")
        for kind, names in instances.items()
    ]
    return f"Gaps are in percent above {' or '.join(parts)}"


def _summary(rows: pd.DataFrame, note: str, narrow: bool) -> Layout:
    """The paper's arrangement. What is the same throughout goes into the note.

    A `narrow` comparison of methods also puts there whatever has one value for each instance and method.
    In a table of one method, such as a survey's winners, the settings are what it is read for.
    """
    rows = rows.set_index(["instance", "method"])
    extras = rows.drop(columns=["source", *_GAPS, *_GAPS.values()], errors="ignore").map(cell)
    settings = extras.columns.drop(["trials", "seconds"], errors="ignore")
    compares = narrow and (len(rows.index.unique("method")) > 1 or settings.empty)
    settled = extras.groupby(["instance", "method"]).nunique().max() == 1
    constant = (extras[extras != ""].nunique() == 1) & (extras.columns != "seconds") & (len(rows) > 1)
    noted = extras.loc[:, settled & (constant | compares)].groupby(["instance", "method"], sort=False).first()
    common = noted.nunique() == 1
    note += f"; {_equations(noted.loc[:, common], ', ')}." if common.any() else "."
    for method, own in noted.loc[:, ~common].groupby("method", sort=False):
        if equations := _equations(own, "; "):
            note += f" {method}: {equations}."
    rows = rows.drop(columns=noted.columns)
    if narrow:
        rows = rows[sorted(rows, key=lambda name: name not in ("source", *settings))]
    width = COLUMN_WIDTH if compares and settled.all() else TEXT_WIDTH
    return Layout(_columns(rows.reset_index()), note, width)


def _tests(rows: pd.DataFrame) -> Layout:
    shared = [name for name in _OF_ALL_TESTS if name in rows and rows[name].nunique(dropna=False) == 1]
    note = f"In every row, {_equations(rows[shared].map(cell), ', ')}." if shared else ""
    uncorrected = ["p"] if "p_holm" in rows else []
    return Layout(_columns(rows.drop(columns=shared + uncorrected, errors="ignore")), note)


def layout(frame: pd.DataFrame | pd.Series, narrow: bool = False) -> Layout:
    """Of a study's table the columns worth reading, and of a user's own, all. `narrow` is for print."""
    rows, across = flat(frame), pd.DataFrame(frame).columns.name
    if rows.columns.empty:
        raise InputError("the table has no columns")
    if across is not None:  # the 0 and 1 over a pivot table say too little
        rows.columns = [name if isinstance(name, str) else f"{_heading(across)} = {name}" for name in rows]
    if {"instance", "reference"} <= set(rows) and not rows.empty:
        note = _references(rows)
        rows = rows.drop(columns=_CSV_ONLY, errors="ignore").dropna(axis=1, how="all")
        if {"method", "ave", "best", "worst"} <= set(rows):
            return _summary(rows, note, narrow)
        return Layout(_columns(rows), f"{note}.")
    return _tests(rows) if narrow and "verdict" in rows else Layout(_columns(rows), "")
