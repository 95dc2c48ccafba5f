"""How tables and figures alike read a frame of trials: its gaps, settings, methods' names and ranks."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy  # its parts are slow to load, and load on first use: workers never need them

from lkpert.errors import InputError

LEVEL = 0.05  # of every test
_SHUFFLES = 19_999
BEST_FOUND = "best found"
SYMBOLS = {"alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "c": "C"}

# What a study's own frames hold. A keyword with one of these names gets the column `given_NAME`.
_OWN = {
    *("instance", "n", "method", "seed", "length", "gap", "seconds", "work", "busy", "key", "fingerprint"),
    *("settings", "revision", "stopped_by", "wall_seconds", "memory", "machine", "finished", "reference"),
    *("reference_length", "trials", "ave", "best", "worst", "ave_gap", "best_gap", "worst_gap", "sd_gap"),
    *("source", "grid_end", "basis", "paced_by", "method_order"),
}


def distinct(trials: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """The trials, checked to have these columns. Each counts once, however many joined frames held it."""
    if not isinstance(trials, pd.DataFrame):
        raise InputError(f"trials must be the DataFrame that a study returns, not a {type(trials).__name__}")
    for name in ("instance", "method", *columns):
        if name not in trials:
            raise InputError(f"trials has no column {name!r}; pass a row a trial, as a study returns them")
    return trials.drop_duplicates(["instance", "method", "key"]) if "key" in trials else trials


def gap(length: pd.Series, reference: Any) -> pd.Series:
    """Percent above the reference; undefined above a reference of 0."""
    percent: pd.Series = 100 * (length.astype(float) - reference) / reference
    return percent.where(length != reference, 0.0).replace([math.inf, -math.inf], math.nan)


def rebased(trials: pd.DataFrame) -> pd.DataFrame:
    """Trials of several calls, with all gaps on an instance measured from one reference.

    It is of the first row's kind, and the closest of that kind: the highest bound, or the shortest tour.
    """
    if not {"instance", "length", "reference", "reference_length"} <= set(trials):
        return trials
    by = [trials[name].to_numpy() for name in ("instance", "fingerprint") if name in trials]
    lengths = trials["reference_length"]
    kind = trials["reference"].groupby(by, dropna=False).transform("first")
    alike = lengths.where(trials["reference"] == kind).groupby(by, dropna=False)
    one = alike.transform("min").where(kind != "lower bound", alike.transform("max"))
    found = trials["length"].groupby(by, dropna=False).transform("min")
    one = one.mask((kind == BEST_FOUND) & (found < one), found)
    if ((one == lengths) | lengths.isna()).all():
        return trials
    return trials.assign(reference=kind, reference_length=one, gap=gap(trials["length"], one))


def column_of(keyword: str) -> str:
    """The column that holds a keyword's values."""
    return f"given_{keyword}" if keyword in _OWN else keyword


def title_of(column: str) -> str:
    """What a reader calls a column, such as "γ" or "time limit"."""
    return SYMBOLS.get(column, column.removeprefix("given_").replace("_", " "))


def setting_columns(trials: pd.DataFrame) -> list[str]:
    """The settings in trials, histories or a summary: the paper's five, keywords, and a common budget.

    A budget that was matched to perturbation seed by seed is no setting, and has no column. A budget by
    the city stands in for the whole one, so that it is the same setting on every instance.
    """
    if "settings" in trials:
        keywords = {name for text in trials["settings"].dropna().unique() for name in json.loads(text)}
        names = {f"given_{name}" if f"given_{name}" in trials else name for name in keywords}
    else:
        names = set(trials) if "ave" in trials else {"time_limit"}
    for per_city, whole in (("time_limit_per_city", "time_limit"), ("work_per_city", "given_work")):
        if per_city in trials:
            names.add(per_city)
            if whole in trials and trials.loc[trials[per_city].isna(), whole].isna().all():
                names.discard(whole)
    return [name for name in trials.columns if name in SYMBOLS or name in names - _OWN]


def _label(method: str, facts: dict[Any, Any], digits: int) -> str:
    parts = []
    for name, value in facts.items():
        if pd.isna(value) is not True:  # a list gives an array
            if isinstance(value, float):
                whole_digits = len(f"{abs(value):.0f}")
                value = f"{value:.{max(digits, whole_digits)}g}"
            parts.append(f"{title_of(name)} = {value}")
    return f"{method} ({', '.join(parts)})" if parts else method


def _renamed(
    trials: pd.DataFrame,
    alike: list[str],
    differing: list[str],
    facts_of: Callable[[pd.DataFrame], pd.DataFrame] = pd.DataFrame,
) -> pd.DataFrame:
    """Add to a method's name each fact that differs between its trials that agree in the columns `alike`.

    The facts are the columns `differing`, or what `facts_of` reads from them.
    """
    columns = alike + differing
    arm = trials.groupby(columns, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    arms = trials[columns].iloc[np.unique(arm, return_index=True)[1]].reset_index(drop=True)
    names = arms["method"].astype(object)
    for method in names[arms.duplicated(alike)].unique():
        own = arms[arms["method"] == method]
        facts = facts_of(own[differing])
        counts = facts.groupby([own[name] for name in alike], dropna=False).nunique(dropna=False)
        facts = facts.loc[:, counts.max() > 1]
        for digits in (3, 6, 17):
            labels = [_label(method, row, digits) for row in facts.to_dict("index").values()]
            if len(set(labels)) == len(facts.drop_duplicates()):
                break
        names[own.index] = labels
    return trials.assign(method=names.to_numpy()[arm])


def apart(trials: pd.DataFrame) -> pd.DataFrame:
    """Trials of several calls, in which a method's name shows what differs between them but has no column.

    That is its `basis`, such as the code of a user's method, or the perturbation whose budget it was given.
    """
    if not {"instance", "basis"} <= set(trials):
        return trials

    def facts_of(arms: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(map(json.loads, arms["basis"].astype(object).fillna("{}")), arms.index)

    return _renamed(trials, ["instance", "method", *setting_columns(trials)], ["basis"], facts_of)


def labelled(trials: pd.DataFrame) -> pd.DataFrame:
    """A copy in which a method that has several settings on one instance is named as "perturb (γ = 1)".

    A label shows only the settings that differ within an instance, so it means the same on every instance.
    """
    alike = [name for name in ("instance", "method") if name in trials]
    return rebased(_renamed(apart(trials), alike, setting_columns(trials)))


def ranks(trials: pd.DataFrame) -> pd.DataFrame:
    """The methods' mean ranks over the instances, where the shortest average tour has rank 1.

    Both tests shuffle the ranks within instances, since their usual approximations fail for a few instances.

    Args:
        trials: a row a trial, with every method on every instance.

    Returns:
        A row a method, best first, with its `mean_rank` over so many `instances`. `p_friedman` is Friedman's
        test of whether the methods differ at all. `p` is Nemenyi's test of a method against the first, which
        allows for every pair, and so does `critical_difference`: any two mean ranks further apart than that
        differ at 5%. The `verdict` is "worse" than the first where both tests agree.
    """
    trials = labelled(distinct(trials, "length")).astype({"length": float})
    if trials.empty:
        raise InputError("there are no trials to rank")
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
