"""From a row a trial to a row a method, as in the paper's tables."""

from collections.abc import Sequence

import pandas as pd

from lkpert.study.settings import PERTURBATION, paper_figures
from lkpert.trials import SYMBOLS, apart, labelled, rebased, setting_columns

SETTINGS = [*PERTURBATION, "c"]


def summary(trials: pd.DataFrame) -> pd.DataFrame:
    """Average, best and worst length and gap, and mean seconds, for each instance, method and setting."""
    settings = setting_columns(trials)
    if "key" in trials:  # a trial that two calls returned is still one trial
        trials = trials.drop_duplicates(["instance", "method", "key"])
    table = (
        rebased(apart(trials))
        .groupby(["instance", "method", *settings], sort=False, dropna=False)
        .agg(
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
            reference=("reference", "first"),
            reference_length=("reference_length", "first"),
        )
    )
    return table.reset_index()[["instance", "method", *table.columns, *settings]]


def winning_end(table: pd.DataFrame, setting: str) -> int:
    """-1 or 1 if the least or the greatest of three or more values beats all others in a summary, else 0."""
    if table[setting].dtype.kind not in "iuf":
        return 0
    best = table.groupby(setting)["ave"].min()
    if len(best) < 3 or (best == best.min()).sum() > 1 or (setting, best.idxmin()) == ("delta", 1):
        return 0  # δ cannot exceed 1
    return {0: -1, len(best) - 1: 1}.get(int(best.argmin()), 0)


def winners(survey: pd.DataFrame, *, each_method: bool = False) -> pd.DataFrame:
    """The setting with the shortest average tour on each instance; the first of them in a tie.

    `grid_end` names the settings whose best value may lie beyond those that were tried.
    """
    table, settings = summary(survey), setting_columns(survey)
    groups = table.groupby(["instance", "method"] if each_method else "instance", sort=False)
    ends = [
        ", ".join(SYMBOLS.get(name, name) for name in settings if winning_end(rows, name)) or None
        for _, rows in groups
    ]
    return table.loc[groups["ave"].idxmin()].reset_index(drop=True).assign(grid_end=ends)


def beside_paper(table: pd.DataFrame, shared: Sequence[str]) -> pd.DataFrame:
    """`shared` names the instances of `table` that are the paper's."""
    paper = paper_figures()
    paper = paper[paper["method"].isin(table["method"])]
    if shared:
        paper = paper[paper["instance"].isin(shared)]
    both = pd.concat([table.assign(source="lkpert"), paper.assign(source="paper")], ignore_index=True)
    place = both.groupby(["instance", "method"], sort=False).ngroup().sort_values(kind="stable")
    return both.loc[place.index, ["instance", "method", "source", *table.columns[2:]]].reset_index(drop=True)


def scaling_summary(trials: pd.DataFrame) -> pd.DataFrame:
    """The means of `measure_scaling`'s trials for each instance and method."""
    means = ["gap", "gain", "seconds", "wall_seconds", "megabytes"]
    groups = labelled(trials).groupby(["instance", "n", "method", "reference"], sort=False)
    return groups[means].mean().reset_index()
