"""Figures of how trials went: the median over seeds, in a band between the quartiles."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from lkpert.errors import InputError
from lkpert.plot.looks import looks
from lkpert.plot.style import axes, finish, gap_label, legend, one_instance, plain_log
from lkpert.trials import labelled

_CLOCKS = {
    "seconds": "time (s)",
    "step": "step (round, sweep, kick or generation)",
    "work": "work (search steps)",
}
_POINTS = 300
_MOST_BANDS = 6  # more would hide each other, and the curves
_LINEAR_BELOW = 0.01  # percent: a logarithm would give most of the axis to the last few units of length
NEGLIGIBLE = 1e-9  # percent: what rounding leaves of a gap of 0


def clock_label(x: str) -> str:
    if x not in _CLOCKS:
        raise InputError(f"x must be one of {', '.join(_CLOCKS)}, not {x!r}")
    return _CLOCKS[x]


def quartiles(rows: pd.DataFrame, x: str, y: str) -> tuple[NDArray[Any], NDArray[Any]]:
    """The three quartiles of y, from the moment that every trial has a value. A trial keeps its last one."""
    runs = [run.sort_values(x, kind="stable") for _, run in rows.groupby("seed")]
    start = max(run[x].iloc[0] for run in runs)
    at = np.unique(rows.loc[rows[x] >= start, x])
    at = at[np.unique(np.linspace(0, len(at) - 1, _POINTS).round().astype(int))]
    values = [run[y].to_numpy()[np.searchsorted(run[x], at, side="right") - 1] for run in runs]
    return at, np.quantile(values, [0.25, 0.5, 0.75], axis=0)


def _scale_gaps(ax: Axes, curves: list[tuple[NDArray[Any], NDArray[Any]]]) -> None:
    least = min(bands.min() for _, bands in curves)
    most = max(bands.max() for _, bands in curves)
    # A solver's first rough tours last an instant, and would squeeze everything else against the floor.
    settled = max(bands[2, max(np.searchsorted(at, at[-1] / 4, side="right") - 1, 0)] for at, bands in curves)
    cropped = most > 4 * settled > 0
    most = 2.5 * settled if cropped else most
    if least >= _LINEAR_BELOW and most > 8 * least:
        ax.set_yscale("log")
        ax.set_ylim(least / 1.2, 1.2 * most)
        plain_log(ax.yaxis, dense=most < 300 * least)
    elif abs(least) < _LINEAR_BELOW and most > 10 * _LINEAR_BELOW:
        ax.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
        ax.set_ylim(min(least, 0) - _LINEAR_BELOW / 5, 1.2 * most)
        ax.yaxis.set_major_formatter("{x:g}")
    elif cropped:
        ax.set_ylim(least - 0.05 * (most - least), most)


def _curves(histories: pd.DataFrame, ax: Axes | None, x: str, y: str) -> Axes:
    rows = labelled(histories).reindex(columns=["method", "seed", x, y]).dropna(subset=y)
    rows[y] = rows[y].mask(rows[y].abs() < NEGLIGIBLE, 0)
    styles, absent = looks(rows["method"]), set(rows.loc[rows[x].isna(), "method"])
    entries = [
        (look.label + f" (no {x} recorded)" * (name in absent), look.line()) for name, look in styles.items()
    ]
    ax = axes(ax, 2.4, [label for label, _ in entries])
    legend(ax, entries)
    curves = {name: quartiles(rows[rows["method"] == name], x, y) for name in styles if name not in absent}
    if not curves:
        return ax
    for i, (method, (at, (low, median, high))) in enumerate(curves.items()):
        look = styles[method]
        own = rows[rows["method"] == method]
        if len(at) == 1 or own["seed"].is_unique:
            # One descent has no curve; its level is what the others are to be read against.
            ax.axhline(median[-1], color=look.colour, linestyle=look.dashes, linewidth=0.8)
            reach = [median[-1:] - low[-1], high[-1:] - median[-1]]
            ax.errorbar(own.groupby("seed")[x].max().median(), median[-1], reach, **look.line())
            continue
        if len(curves) <= _MOST_BANDS:
            ax.fill_between(at, low, high, step="post", color=look.colour, alpha=0.18, linewidth=0)
        marked = np.linspace(len(at) - 1, len(at) * (i + 1) / (5 * len(curves)), 5).astype(int)
        ax.plot(at, median, drawstyle="steps-post", **look.line(marker=""))
        ax.plot(at[marked], median[marked], **look.line(linestyle=""))
    ends = [at[-1] for at, _ in curves.values() if len(at) > 1]
    if x == "step" and ends and max(ends) > 10 * min(ends):
        ax.set_xscale("symlog", linthresh=1, linscale=0.4)
        ax.set_xlim(-0.2, 1.3 * max(ends))
        ax.xaxis.set_major_formatter("{x:,.0f}")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=x == "step"))
    if y == "gap":
        _scale_gaps(ax, list(curves.values()))
    return ax


def convergence(histories: pd.DataFrame, ax: Axes | None = None, *, x: str = "seconds") -> Axes:
    """The best gap so far against `x`: "seconds", "step" or "work". It takes `Study.histories`."""
    name = one_instance(histories, "method", "seed", "gap", "reference")
    xlabel = clock_label(x)
    return finish(_curves(histories, ax, x, "gap"), name, xlabel, gap_label(histories))


def diversity(histories: pd.DataFrame, ax: Axes | None = None, *, x: str = "seconds") -> Axes:
    """The diversity of the genetic algorithm's population against `x`."""
    name = one_instance(histories, "method", "seed")
    xlabel = clock_label(x)
    return finish(_curves(histories, ax, x, "diversity"), name, xlabel, "share of edges that differ")
