"""Methods against a baseline, seed by seed."""

import math

import pandas as pd

from lkpert.errors import InputError, positive_number
from lkpert.study.statistics.inference import MARGIN, judged, mean_difference
from lkpert.trials import distinct, labelled


def paired_gaps(trials: pd.DataFrame, margin: float) -> tuple[pd.DataFrame, float]:
    """One instance's gaps with a row a seed and a column a method, and the margin that applies to them.

    Above a reference of 0 there are no gaps. Then the lengths serve, and no margin applies.
    """
    measure = "gap" if "length" not in trials or trials["gap"].notna().all() else "length"
    if not (twice := trials[trials.duplicated(["method", "seed"])]).empty:
        instance, method, seed = twice[["instance", "method", "seed"]].iloc[0]
        raise InputError(f"{method} has two trials with seed {seed} on {instance}; name the two runs apart")
    gaps = trials.pivot(index="seed", columns="method", values=measure).astype(float)
    return gaps[list(trials["method"].unique())], margin if measure == "gap" else math.nan


def _baseline_label(rows: pd.DataFrame, baseline: str) -> str:
    """Among one instance's labelled trials, whose first names are in the column `name`."""
    labels = rows.loc[(rows["method"] == baseline) | (rows["name"] == baseline), "method"].unique()
    if len(labels) != 1:
        fault = "several settings" if len(labels) else "no trials"
        choices = ", ".join(map(repr, labels if len(labels) else rows["method"].unique()))
        place = rows["instance"].iloc[0]
        raise InputError(f"{baseline!r} has {fault} on {place}; the baseline must be one of {choices}")
    return str(labels[0])


def against(trials: pd.DataFrame, baseline: str = "lk", *, margin: float = MARGIN) -> pd.DataFrame:
    """Each method's gain over a baseline on the seeds that both ran, by a paired t test.

    Args:
        trials: a row a trial, as `Study.compare` returns them.
        baseline: a method's name, or the label of one of its settings, such as "perturb (γ = 1)".
        margin: the difference, in points of gap, below which none matters.

    Returns:
        A row for each instance and other method. The `gain` is in points of gap, with its 95% interval
        from `low` to `high`, its size `d` in standard deviations, and the number of paired `trials`. `p`
        tests it against 0, and `p_holm` is that corrected for all rows by Holm's method. The `verdict` is
        "better" or "worse" where `p_holm` is below 0.05. Else it is "no difference that matters" where
        `p_within`, the corrected p of the gain lying within ±`margin`, is below 0.05, and else "undecided".

    >>> runs = lkpert.study.Study("uniform:30", trials=2, workers=1).compare("lk,perturb")
    >>> lkpert.study.against(runs, "lk")[["method", "baseline", "verdict"]]
        method baseline    verdict
    0  perturb       lk  undecided
    """
    margin, rows = positive_number("margin", margin), []
    trials = distinct(trials, "seed", "gap")
    for instance, part in labelled(trials).assign(name=trials["method"]).groupby("instance", sort=False):
        base = _baseline_label(part, baseline)
        gaps, applied = paired_gaps(part, margin)
        for method in gaps.columns.drop(base):
            gain = mean_difference(*gaps[[base, method]].dropna().to_numpy().T)._asdict()
            rows.append({"instance": instance, "method": method, "baseline": base, **gain, "margin": applied})
    tests = judged(rows, ("better", "worse")).rename(columns={"effect": "gain"})
    return tests.reindex(columns=list(dict.fromkeys(["instance", "method", "baseline", *tests.columns])))
