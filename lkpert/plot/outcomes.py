"""Figures of a study's trials, a row each."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from lkpert.errors import InputError
from lkpert.plot.looks import looks
from lkpert.plot.style import (
    LITERAL,
    axes,
    finish,
    gap_label,
    ink,
    legend,
    one_instance,
    plain_log,
    require,
    stroke,
)
from lkpert.trials import labelled

_MEASURES = {
    "wall_seconds": "time with preparation (s)",
    "seconds": "time (s)",
    "megabytes": "peak memory (MB)",
    "gain": "gain over LK (% of its length)",
}


def _name_the_rows(ax: Axes, labels: Sequence[str]) -> None:
    """From the top down. Settings go on a line of their own, to leave the data its room."""
    lines = [
        [textwrap.fill(part, 26) for part in label.replace(" (", "\n(", 1).split("\n")] for label in labels
    ]
    ax.set_yticks(range(len(labels)), ["\n".join(parts) for parts in lines], **LITERAL)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.locator_params(axis="x", nbins=5)


def spread(trials: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Every trial's gap, by method and setting, over a box of the quartiles."""
    import seaborn

    name = one_instance(trials, "method", "gap", "reference")
    trials = labelled(trials)
    styles = looks(trials["method"])
    ax = axes(ax, 0.8 + 0.36 * len(styles))
    for row, (method, look) in enumerate(styles.items()):
        gaps = trials.loc[trials["method"] == method, "gap"].dropna().to_numpy()
        if not len(gaps):
            continue
        low, median, high = np.quantile(gaps, [0.25, 0.5, 0.75])
        ax.add_patch(Rectangle((low, row - 0.32), high - low, 0.64, fc=ink(0.06), ec=ink(0.5), lw=0.5))
        ax.plot([median, median], [row - 0.32, row + 0.32], color=ink(0.7), lw=1, solid_capstyle="butt")
        level = row + np.random.default_rng(0).uniform(-0.22, 0.22, len(gaps))  # seaborn's jitter is unseeded
        dots = {
            "color": look.colour,
            "marker": look.marker,
            "s": look.line()["ms"] ** 2,
            "linewidth": 0.3,
            "zorder": 3,
        }
        seaborn.scatterplot(x=gaps, y=level, ax=ax, **dots)
    _name_the_rows(ax, [look.label for look in styles.values()])
    return finish(ax, name, gap_label(trials), "", grid="x")


def scaling(trials: pd.DataFrame, ax: Axes | None = None, *, y: str = "wall_seconds") -> Axes:
    """The mean of `y` against the number of cities: wall_seconds, seconds, megabytes, gap or gain."""
    if y not in (*_MEASURES, "gap"):
        raise InputError(f"y must be gap or one of {', '.join(_MEASURES)}, not {y!r}")
    require(trials, "family", "n", "method", "reference", y)
    trials = labelled(trials)
    styles = looks(trials["method"])
    ax = axes(ax, 2.4, [look.label for look in styles.values()])
    for method, look in styles.items():
        means = trials[trials["method"] == method].groupby("n")[y].mean()
        ax.plot(means.index, means, **look.line())
    ax.set_xscale("log")
    plain_log(ax.xaxis, dense=trials["n"].max() < 20 * trials["n"].min())
    shown = trials.loc[trials[y] > 0, y]
    if y not in ("gap", "gain") and len(shown):
        ax.set_yscale("log", nonpositive="mask")
        plain_log(ax.yaxis, dense=shown.max() < 300 * shown.min())
    legend(ax, [(look.label, look.line()) for look in styles.values()])
    return finish(ax, ", ".join(trials["family"].unique()), "cities", _MEASURES.get(y) or gap_label(trials))


def effects(tests: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The gains of `lkpert.study.against`, with their 95% intervals. A filled marker is a decided test."""
    name = one_instance(tests, "method", "baseline", "gain", "low", "high", "verdict")
    styles = looks([*tests["method"], *tests["baseline"]])
    ax = axes(ax, 0.9 + 0.28 * len(tests))
    ax.axvline(0, color=ink(0.7), linewidth=0.6)
    for row, test in enumerate(tests.to_dict("records")):
        look = styles[test["method"]]
        ax.plot([test["low"], test["high"]], [row, row], color=look.colour, linewidth=look.line()["lw"])
        face = ink(0) if test["verdict"] == "undecided" else look.colour
        ax.plot(
            test["gain"],
            row,
            color=look.colour,
            marker=look.marker,
            markerfacecolor=face,
            markersize=stroke(5),
        )
    baselines = [styles[baseline].label for baseline in tests["baseline"]]
    labels, title = [styles[method].label for method in tests["method"]], f"{name}, against {baselines[0]}"
    if len(set(baselines)) > 1:
        labels, title = [f"{a} against {b}" for a, b in zip(labels, baselines, strict=True)], name
    _name_the_rows(ax, labels)
    return finish(ax, title, "gain (percentage points of gap)", "", grid="x")
