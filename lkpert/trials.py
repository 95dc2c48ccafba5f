"""How tables and figures alike read a frame of trials: its gaps, its settings and its methods' names."""

import json
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

BEST_FOUND = "best found"
SYMBOLS = {"alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "c": "C"}

# What a study's own frames hold. A keyword with one of these names gets the column `given_NAME`.
_OWN = {
    *("instance", "n", "method", "seed", "length", "gap", "seconds", "work", "busy", "key", "fingerprint"),
    *("settings", "revision", "stopped_by", "wall_seconds", "memory", "machine", "finished", "reference"),
    *("reference_length", "trials", "ave", "best", "worst", "ave_gap", "best_gap", "worst_gap", "sd_gap"),
    *("source", "grid_end", "basis", "paced_by"),
}


def gap(length: pd.Series, reference: Any) -> pd.Series:
    """Percent above the reference; undefined above a reference of 0."""
    percent: pd.Series = 100 * (length.astype(float) - reference) / reference
    return percent.where(length != reference, 0.0).replace([math.inf, -math.inf], math.nan)


def rebased(trials: pd.DataFrame) -> pd.DataFrame:
    """Trials of several calls, with all gaps on an instance measured from one reference.

    It is of the first row's kind, and the closest of that kind: the highest bound, or the shortest tour.
    """
    if not {"instance", "length", "reference", "reference_length"} <= set(trials.columns):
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
    return f"given_{keyword}" if keyword in _OWN else keyword


def setting_columns(trials: pd.DataFrame) -> list[str]:
    """The settings in trials, histories or a summary: the paper's five, keywords, and a common time limit.

    A budget that was matched to perturbation seed by seed is no setting, and has no column.
    """
    if "settings" in trials:
        keywords = {name for text in trials["settings"].dropna().unique() for name in json.loads(text)}
        names = {f"given_{name}" if f"given_{name}" in trials else name for name in keywords}
    else:
        names = set(trials.columns) if "ave" in trials else {"time_limit"}
    return [name for name in trials.columns if name in SYMBOLS or name in names - _OWN]


def _label(method: str, settings: Mapping[Any, Any], digits: int) -> str:
    def text(value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:.{max(digits, len(f'{abs(value):.0f}'))}g}"

    parts = [
        f"{SYMBOLS.get(name, name.removeprefix('given_').replace('_', ' '))} = {text(value)}"
        for name, value in settings.items()
        if pd.isna(value) is not True
    ]
    return f"{method} ({', '.join(parts)})" if parts else method


def apart(trials: pd.DataFrame) -> pd.DataFrame:
    """Trials of several calls, in which a method's name shows what differs between them but has no column.

    That is its `basis`: the code of a user's method, or the run of perturbation whose budget it was given.
    """
    if not {"instance", "basis"} <= set(trials.columns):
        return trials
    arm = ["instance", "method", *setting_columns(trials)]
    distinct = trials[[*arm, "basis"]].dropna(subset="basis").drop_duplicates()
    varied: dict[Any, dict[str, None]] = {}
    for (_, method, *_), texts in distinct[distinct.duplicated(arm, keep=False)].groupby(arm, dropna=False)[
        "basis"
    ]:
        first, *others = map(json.loads, texts)
        for other in others:
            names = (name for name in first | other if first.get(name) != other.get(name))
            varied.setdefault(method, {}).update(dict.fromkeys(names))

    def name(method: str, basis: Any) -> str:
        if method not in varied or not isinstance(basis, str):
            return method
        return _label(method, {name: json.loads(basis).get(name) for name in varied[method]}, 6)

    return trials.assign(method=list(map(name, trials["method"], trials["basis"]))) if varied else trials


def labelled(trials: pd.DataFrame) -> pd.DataFrame:
    """A copy in which a method that has several settings on one instance is named as "perturb (γ = 1)".

    A label shows only the settings that differ within an instance, so it means the same on every instance.
    """
    trials, columns = apart(trials), setting_columns(trials)
    frame = trials.reset_index(drop=True)
    names = frame["method"].astype(object)
    for method, rows in frame.groupby("method", sort=False, observed=True):
        groups = rows.groupby(rows.get("instance", rows["method"]), observed=True)
        varied = [name for name in columns if groups[name].nunique(dropna=False).max() > 1]
        if not varied:
            continue
        arms = [part for _, part in rows.groupby(varied, sort=False, dropna=False)]
        for digits in (3, 6, 17):
            labels = [_label(str(method), arm[varied].head(1).to_dict("records")[0], digits) for arm in arms]
            if len(set(labels)) == len(labels):
                break
        for arm, label in zip(arms, labels, strict=True):
            names.loc[arm.index] = label
    return rebased(trials).assign(method=names.tolist())
