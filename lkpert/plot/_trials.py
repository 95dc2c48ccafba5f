"""Figures of a study's trials, a row each."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullLocator

from lkpert.errors import InputError
from lkpert.plot._style import (
    FONT,
    LITERAL,
    SMALL,
    VERMILION,
    axes,
    finish,
    gap_label,
    legend,
    legend_height,
    looks,
    one_instance,
    plain_log,
    require,
)

_SETTINGS = {"alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ"}
_MEANINGS = {
    "alpha": "offset / D",
    "beta": "factor on each step back",
    "gamma": "rounds",
    "delta": "factor on α each round",
}
_MEASURES = {
    "wall_seconds": "time with preparation (s)",
    "seconds": "time (s)",
    "megabytes": "peak memory (MB)",
    "gain": "gain over LK (% of its length)",
}


def spread(trials: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Every trial's gap, by method, over a box of the quartiles."""
    import seaborn

    name = one_instance(trials, "method", "gap", "reference")
    styles = looks(trials["method"])
    ax = axes(ax, 0.8 + 0.36 * len(styles))
    for row, (method, look) in enumerate(styles.items()):
        gaps = trials.loc[trials["method"] == method, "gap"].dropna().to_numpy()
        if not len(gaps):
            continue
        low, median, high = np.quantile(gaps, [0.25, 0.5, 0.75])
        ax.add_patch(Rectangle((low, row - 0.32), high - low, 0.64, fc="0.94", ec="0.5", lw=0.5))
        ax.plot([median, median], [row - 0.32, row + 0.32], color="0.3", lw=1, solid_capstyle="butt")
        level = row + np.random.default_rng(0).uniform(-0.22, 0.22, len(gaps))  # seaborn's jitter is unseeded
        dots = {"color": look.colour, "marker": look.marker, "s": 13, "linewidth": 0.3, "zorder": 3}
        seaborn.scatterplot(x=gaps, y=level, ax=ax, **dots)
    ax.set_yticks(range(len(styles)), [look.label for look in styles.values()], **LITERAL)
    ax.set_ylim(len(styles) - 0.5, -0.5)
    ax.locator_params(axis="x", nbins=5)
    return finish(ax, name, gap_label(trials), "", grid="x")


def heat_map(survey: pd.DataFrame, ax: Axes | None = None, *, x: str = "alpha", y: str = "delta") -> Axes:
    """The mean gap of a perturbation survey over two of its settings. The best cell is framed."""
    import seaborn

    if x == y or not {x, y} <= _SETTINGS.keys():
        raise InputError(f"x and y must be two of {', '.join(_SETTINGS)}, not {x!r} and {y!r}")
    title = one_instance(survey, x, y, "gap", "reference")
    for setting in (name for name in _SETTINGS if name in survey and name not in (x, y)):
        values = survey[setting].unique()
        title += (
            f", {_SETTINGS[setting]} = {values[0]:g}" if len(values) == 1 else f", all {_SETTINGS[setting]}"
        )
    means = survey.groupby([y, x])["gap"].mean().unstack().sort_index(ascending=False)
    ax = axes(ax, 2.4)
    if means.notna().any(axis=None):
        seaborn.heatmap(
            means,
            ax=ax,
            cmap="cividis_r",
            norm=PowerNorm(0.6),  # the interest is among the good cells
            annot=True,
            fmt=".2f",
            annot_kws={"fontsize": SMALL},
            linewidths=0.5,
            xticklabels=[f"{value:.2g}" for value in means.columns],
            yticklabels=[f"{value:g}" for value in means.index],
        )
        bar = ax.collections[-1].colorbar
        assert bar is not None
        bar.set_label(f"mean {gap_label(survey)}", fontsize=FONT)
        bar.ax.tick_params(labelsize=SMALL, width=0.5)
        row, column = divmod(int(np.nanargmin(means.to_numpy())), means.shape[1])
        ax.add_patch(Rectangle((column, row), 1, 1, fill=False, edgecolor=VERMILION, lw=1.5, clip_on=False))
    ax.tick_params(length=0, labelrotation=0)
    xlabel, ylabel = (f"{_SETTINGS[name]} ({_MEANINGS[name]})" for name in (x, y))
    return finish(ax, title, xlabel, ylabel, grid=None)


def gap_against_c(survey: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """An annealing survey: the mean gap at each C, in a band from the best trial to the worst."""
    name = one_instance(survey, "c", "gap", "reference")
    look, gaps = looks(["sa"])["sa"], survey.groupby("c")["gap"].agg(["mean", "min", "max"])
    ax = axes(ax)
    ax.fill_between(gaps.index, gaps["min"], gaps["max"], color=look.colour, alpha=0.2, linewidth=0)
    ax.plot(gaps.index, gaps["mean"], **look.line())
    if gaps.index.max() > 10 * gaps.index.min():
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xticks(gaps.index, [f"{c:.0f}" if 100 <= c < 1e6 else f"{c:.3g}" for c in gaps.index])
    band = {"color": look.colour, "alpha": 0.2, "lw": 6, "solid_capstyle": "butt"}
    legend(ax, [("mean", look.line()), ("best to worst", band)])
    return finish(ax, name, "C (units of length)", gap_label(survey))


def scaling(trials: pd.DataFrame, ax: Axes | None = None, *, y: str = "wall_seconds") -> Axes:
    """The mean of `y` against the number of cities: wall_seconds, seconds, megabytes, gap or gain."""
    if y not in (*_MEASURES, "gap"):
        raise InputError(f"y must be gap or one of {', '.join(_MEASURES)}, not {y!r}")
    require(trials, "family", "n", "method", "reference", y)
    styles = looks(trials["method"])
    ax = axes(ax, 2.4 + legend_height(len(styles)))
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
    ax.axvline(0, color="0.3", linewidth=0.6)
    for row, test in enumerate(tests.to_dict("records")):
        look = styles[test["method"]]
        ax.plot([test["low"], test["high"]], [row, row], color=look.colour, linewidth=1.1)
        face = "white" if test["verdict"] == "undecided" else look.colour
        ax.plot(test["gain"], row, color=look.colour, marker=look.marker, markerfacecolor=face, markersize=5)
    ax.set_yticks(range(len(tests)), [styles[method].label for method in tests["method"]], **LITERAL)
    ax.set_ylim(len(tests) - 0.5, -0.5)
    ax.locator_params(axis="x", nbins=5)
    title = f"{name}, against {styles[tests['baseline'].iloc[0]].label}"
    return finish(ax, title, "gain (percentage points of gap)", "", grid="x")
