"""Figures of how trials went: the median over seeds, in a band between the quartiles."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from lkpert.errors import InputError
from lkpert.plot._style import axes, finish, gap_label, legend, legend_height, looks, one_instance, plain_log

_CLOCKS = {
    "seconds": "time (s)",
    "step": "step (round, sweep, kick or generation)",
    "work": "work (search steps)",
}
_POINTS = 300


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
    if least > 0 and most > 8 * least:
        ax.set_yscale("log")
        ax.set_ylim(least / 1.2, 1.2 * most)
        plain_log(ax.yaxis, dense=most < 300 * least)
    elif least == 0 and most > 0.1:
        ax.set_yscale("symlog", linthresh=0.01, linscale=0.5)
        ax.set_ylim(-0.002, 1.2 * most)
        ax.yaxis.set_major_formatter("{x:g}")
    elif cropped:
        ax.set_ylim(least - 0.05 * (most - least), most)


def _curves(histories: pd.DataFrame, ax: Axes | None, x: str, y: str) -> Axes:
    if x not in _CLOCKS:
        raise InputError(f"x must be one of {', '.join(_CLOCKS)}, not {x!r}")
    rows = histories.reindex(columns=["method", "seed", x, y]).dropna()
    styles = looks(rows["method"])
    ax = axes(ax, 2.4 + legend_height(len(styles)))
    curves = {method: quartiles(rows[rows["method"] == method], x, y) for method in styles}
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
    legend(ax, [(look.label, look.line()) for look in styles.values()])
    return ax


def convergence(histories: pd.DataFrame, ax: Axes | None = None, *, x: str = "seconds") -> Axes:
    """The best gap so far against `x`: "seconds", "step" or "work". It takes `Study.histories`."""
    name = one_instance(histories, "method", "seed", "gap", "reference")
    return finish(_curves(histories, ax, x, "gap"), name, _CLOCKS[x], gap_label(histories))


def diversity(histories: pd.DataFrame, ax: Axes | None = None, *, x: str = "seconds") -> Axes:
    """The diversity of the genetic algorithm's population against `x`."""
    name = one_instance(histories, "method", "seed")
    return finish(_curves(histories, ax, x, "diversity"), name, _CLOCKS[x], "share of edges that differ")
