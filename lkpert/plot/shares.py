"""Figures of the share of runs that meet a mark. A run that never does still counts in the whole."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lkpert.errors import InputError, finite_number
from lkpert.plot.curves import NEGLIGIBLE, clock_label
from lkpert.plot.looks import looks
from lkpert.plot.style import axes, finish, instances, legend, plain_log, references, require
from lkpert.trials import labelled

_MEASURES = {"length": "length / shortest", "seconds": "time / least", "work": "work / least"}


def _staircases(
    ax: Axes | None,
    values: Mapping[str, pd.Series],
    notes: Mapping[str, str],
    start: float,
    end: float,
    log: bool,
) -> Axes:
    """For each method, the share of its values that are at most x. A method with none is only named."""
    styles = looks(values)
    labels = [look.label + notes.get(method, "") for method, look in styles.items()]
    ax = axes(ax, 2.4, labels)
    for i, (method, look) in enumerate(styles.items()):
        own = np.sort(values[method].to_numpy(float))
        if len(own):
            # Curves often coincide, so each has its markers at other places.
            marks = (np.arange(4) + (i + 0.5) / len(styles)) / 4
            marks = start * (end / start) ** marks if log else start + (end - start) * marks
            at = np.unique([start, *own[np.isfinite(own)], *marks, end])
            shares = np.searchsorted(own, at, side="right") / len(own)
            style = look.line(markevery=np.searchsorted(at, marks).tolist())
            ax.plot(at, shares, drawstyle="steps-post", label=labels[i], **style)
    if log:
        ax.set_xscale("log")
        plain_log(ax.xaxis, dense=end < 100 * start)
    else:
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.locator_params(axis="x", nbins=5)
    ax.set_ylim(-0.03, 1.03)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend(ax, [(label, look.line()) for label, look in zip(labels, styles.values(), strict=True)])
    return ax


def profile(trials: pd.DataFrame, ax: Axes | None = None, *, measure: str = "length") -> Axes:
    """The performance profile of Dolan and Moré (2002), in which a problem is an instance and a seed.

    A curve is the share of problems on which a method's `measure` ("length", "seconds" or "work") is within
    a factor τ of the least of any method. A problem for which a method has no figure counts against it.
    """
    if measure not in _MEASURES:
        raise InputError(f"measure must be one of {', '.join(_MEASURES)}, not {measure!r}")
    require(trials, "instance", "method", "seed", measure)
    rows = labelled(trials).astype({measure: float})
    costs = rows.groupby(["instance", "seed", "method"])[measure].mean().unstack()[rows["method"].unique()]
    least = costs.min(axis=1)
    if (least < 0).any():
        raise InputError(f"a profile is of ratios, so it cannot show a negative {measure}")
    ratios = costs.div(least, axis=0).mask(costs.eq(least, axis=0), 1).fillna(np.inf)
    notes = {str(name): f" ({n} of {len(costs)} missing)" for name, n in costs.isna().sum().items() if n}
    worst = np.max(ratios.to_numpy(), initial=1, where=np.isfinite(ratios.to_numpy()))
    end = worst**1.05 if worst > 1 else 1.01
    ax = _staircases(ax, {str(name): own for name, own in ratios.items()}, notes, 1, end, log=end > 10)
    title = f"{instances(trials)}: {len(costs)} runs a method"
    return finish(ax, title, f"τ ({_MEASURES[measure]} of any method)", "runs within τ")


def time_to_target(
    histories: pd.DataFrame, gap: float, ax: Axes | None = None, *, x: str = "seconds"
) -> Axes:
    """The share of runs that have come within `gap` percent, against `x` (Aiex, Resende and Ribeiro 2007).

    It takes `Study.histories`. The legend counts the runs that never arrive, and their curve stops short.
    """
    gap, xlabel = finite_number("gap", gap), clock_label(x)
    require(histories, "instance", "method", "seed", "gap", "reference")
    rows = labelled(histories).reindex(columns=["instance", "method", "seed", "gap", x]).astype({x: float})
    rows["arrival"] = rows[x].where(rows["gap"] <= gap + NEGLIGIBLE, np.inf)
    arrivals, notes = {}, {}
    for method, own in rows.groupby("method", sort=False):
        name, runs = str(method), own.groupby(["instance", "seed"])["arrival"].min()
        if own[x].isna().any():
            arrivals[name], notes[name] = runs[:0], f" (no {x} recorded)"
        else:
            arrivals[name], notes[name] = runs, f": {np.isinf(runs).sum()} of {len(runs)} never arrive"
    times = rows["arrival"][np.isfinite(rows["arrival"])]
    end = 1.02 * np.nanmax([*rows[x], 0]) or 1
    wide = 0 < 30 * times.min() < end
    ax = _staircases(ax, arrivals, notes, times.min() / 1.5 if wide else 0, end, log=wide)
    title = f"{instances(histories)}: within {gap:.4g}% of the {references(histories)}"
    return finish(ax, title, xlabel, "runs that have arrived")
