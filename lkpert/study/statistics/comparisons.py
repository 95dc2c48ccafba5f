"""Methods against each other: seed by seed on one instance, and by rank over many."""

import math

import numpy as np
import pandas as pd
import scipy

from lkpert.errors import InputError, positive_number
from lkpert.study.statistics.inference import LEVEL, MARGIN, judged, mean_difference
from lkpert.trials import labelled

_SHUFFLES = 19_999


def _check(trials: pd.DataFrame, *columns: str) -> None:
    if not isinstance(trials, pd.DataFrame):
        raise InputError(f"trials must be the DataFrame that a study returns, not a {type(trials).__name__}")
    if missing := [name for name in ("instance", "method", *columns) if name not in trials]:
        raise InputError(f"trials has no column {missing[0]!r}; pass a row a trial, as a study returns them")


def _distinct(trials: pd.DataFrame) -> pd.DataFrame:
    """A stored trial counts once, however many of the joined frames held it."""
    return trials.drop_duplicates(["instance", "method", "key"]) if "key" in trials else trials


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


def against(trials: pd.DataFrame, baseline: str = "lk", *, margin: float = MARGIN) -> pd.DataFrame:
    """Each method's gain over `baseline` on the seeds that both ran, in points of gap, by a paired t test.

    The verdict is "better" or "worse" where the gain differs from 0, else "no difference that matters"
    where it lies within ±`margin`, else "undecided". All rows are corrected together by Holm's method.
    A method with several settings has a row for each, and `baseline` may be one of those labels.
    """
    _check(trials, "seed", "gap")
    margin, trials = positive_number("margin", margin), _distinct(trials)
    rows = []
    for instance, part in (
        labelled(trials).assign(_name=trials["method"].array).groupby("instance", sort=False)
    ):
        labels = part.loc[(part["method"] == baseline) | (part["_name"] == baseline), "method"].unique()
        if len(labels) > 1:
            choices = ", ".join(map(repr, labels))
            raise InputError(
                f"{baseline} has several settings on {instance}; the baseline is one of {choices}"
            )
        for base in labels:
            gaps, applied = paired_gaps(part, margin)
            for method in gaps.columns.drop(base):
                gain = mean_difference(*gaps[[base, method]].dropna().to_numpy().T)._asdict()
                rows.append(
                    {"instance": instance, "method": method, "baseline": base, **gain, "margin": applied}
                )
    tests = judged(rows, ("better", "worse")).rename(columns={"effect": "gain"})
    return tests.reindex(columns=list(dict.fromkeys(["instance", "method", "baseline", *tests.columns])))


def ranks(trials: pd.DataFrame) -> pd.DataFrame:
    """A row a method, best first, with its mean rank over the instances. The shortest average tour is 1.

    `p_friedman` is Friedman's test of whether the methods differ at all. `p` is Nemenyi's test of a method
    against the first, which allows for every pair, and so does `critical_difference`: any two mean ranks
    further apart than that differ at 5%. The verdict is "worse" than the first where both tests agree.
    Both shuffle the ranks within instances, since their usual approximations fail for a few instances.
    """
    _check(trials, "length")
    if trials.empty:
        raise InputError("there are no trials to rank")
    trials = labelled(_distinct(trials)).astype({"length": float})
    means = trials.pivot_table("length", "instance", "method", sort=False, observed=True)
    if means.isna().to_numpy().any():
        row, column = np.argwhere(means.isna().to_numpy())[0]
        raise InputError(
            f"{means.columns[column]} has no trials on {means.index[row]}; "
            "ranks need every method, with the same settings compared, on every instance"
        )
    # Sums of ranks are exact in floating point. Means that differ only by rounding are ties.
    places = scipy.stats.rankdata(means.map(lambda x: float(f"{x:.13g}")), axis=1)
    sums, random = places.sum(axis=0), np.random.default_rng(0)
    shuffled = sum(random.permuted(np.tile(row, (_SHUFFLES, 1)), axis=1) for row in places)
    shuffled = np.vstack([shuffled, sums])
    p_friedman = np.mean((shuffled**2).sum(axis=1) >= (sums**2).sum())
    spans = np.sort(np.ptp(shuffled, axis=1))
    p = 1 - np.searchsorted(spans, sums - sums.min()) / len(spans)
    worse = np.maximum(p, p_friedman) < LEVEL
    table = {
        "method": means.columns.to_list(),
        "mean_rank": sums / len(means),
        "instances": len(means),
        "p": p,
        "verdict": np.select([sums == sums.min(), worse], ["first", "worse"], "undecided"),
        "critical_difference": spans[-math.ceil(LEVEL * len(spans))] / len(means),
        "p_friedman": p_friedman,
    }
    return pd.DataFrame(table).sort_values("mean_rank", kind="stable", ignore_index=True)
