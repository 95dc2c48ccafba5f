"""From a row a trial to a row a method, as in the paper's tables."""

from collections.abc import Sequence

import pandas as pd

from lkpert.study.settings import PERTURBATION, paper_figures
from lkpert.trials import apart, distinct, labelled, rebased, setting_columns, title_of

SETTINGS = [*PERTURBATION, "c"]


def _summary(trials: pd.DataFrame, *kept: str) -> pd.DataFrame:
    """`summary`, with the first trial's value in each of the columns `kept`."""
    trials = distinct(trials, "length", "gap", "seconds", "work", "reference", "reference_length")
    settings = setting_columns(trials)
    groups = rebased(apart(trials)).groupby(["instance", "method", *settings], sort=False, dropna=False)
    table = groups.agg(
        trials=("length", "size"),
        ave=("length", "mean"),
        best=("length", "min"),
        worst=("length", "max"),
        ave_gap=("gap", "mean"),
        best_gap=("gap", "min"),
        worst_gap=("gap", "max"),
        seconds=("seconds", "mean"),
        sd_gap=("gap", "std"),
        work=("work", "mean"),
        **{name: (name, "first") for name in ("reference", "reference_length", *kept) if name in trials},
    )
    return table.reset_index()[["instance", "method", *table.columns, *settings]]


def summary(trials: pd.DataFrame) -> pd.DataFrame:
    """The paper's kind of table: how long the tours of each method were, on each instance.

    Args:
        trials: a row a trial, as `Study.compare` and the surveys return them.

    Returns:
        A row for each instance, method and setting. It has the number of `trials`; the lengths `ave`,
        `best` and `worst`, their gaps in percent and `sd_gap`; the mean `seconds` and `work`; the
        `reference` and `reference_length` that gaps are measured from; and a column for each setting.

    >>> runs = lkpert.study.Study("uniform:30", trials=2, workers=1).compare("lk,perturb")
    >>> lkpert.study.summary(runs)[["method", "trials"]]
        method  trials
    0       lk       2
    1  perturb       2
    """
    return _summary(trials)


def winning_end(table: pd.DataFrame, setting: str) -> int:
    """-1 or 1 if the least or the greatest of three or more values beats all others in a summary, else 0."""
    if table[setting].dtype.kind not in "iuf":
        return 0
    best = table.groupby(setting)["ave"].min()
    tied = (best == best.min()).sum() > 1
    if len(best) < 3 or tied or (setting, best.idxmin()) == ("delta", 1):  # δ cannot exceed 1
        return 0
    return {0: -1, len(best) - 1: 1}.get(int(best.argmin()), 0)


def winners(survey: pd.DataFrame, *, each_method: bool = False) -> pd.DataFrame:
    """The setting with the shortest average tour on each instance; the first of them in a tie.

    Args:
        survey: the trials that a survey returned.
        each_method: give each method a winner of its own, where the survey has several.

    Returns:
        The winning rows of `summary`. `grid_end` names the settings whose best value may lie beyond those
        that were tried, and `settings` has the keywords as JSON.
    """
    table, settings = _summary(survey, "settings"), setting_columns(survey)
    groups = table.groupby(["instance", "method"] if each_method else "instance", sort=False)
    ends = [
        ", ".join(title_of(name) for name in settings if winning_end(rows, name)) or None
        for _, rows in groups
    ]
    return table.loc[groups["ave"].idxmin()].reset_index(drop=True).assign(grid_end=ends)


def beside_paper(table: pd.DataFrame, shared: Sequence[str]) -> pd.DataFrame:
    """A summary with the paper's rows. `shared` names the instances of `table` that are the paper's."""
    paper = paper_figures()
    paper = paper[paper["method"].isin(table["method"])]
    if shared:
        paper = paper[paper["instance"].isin(shared)]
    both = pd.concat([table.assign(source="lkpert"), paper.assign(source="paper")], ignore_index=True)
    place = both.groupby(["instance", "method"], sort=False).ngroup().sort_values(kind="stable")
    return both.loc[place.index, ["instance", "method", "source", *table.columns[2:]]].reset_index(drop=True)


def scaling_summary(trials: pd.DataFrame) -> pd.DataFrame:
    """How each method's time, memory and tours change with the size of the instance.

    Args:
        trials: what `measure_scaling` returned.

    Returns:
        A row for each instance and method, with `n`, the `reference`, and the means of `gap`, `gain`,
        `seconds`, `wall_seconds` and `megabytes`.
    """
    keys = ["instance", "n", "method", "reference"]
    means = ["gap", "gain", "seconds", "wall_seconds", "megabytes"]
    return labelled(distinct(trials, *keys, *means)).groupby(keys, sort=False)[means].mean().reset_index()
