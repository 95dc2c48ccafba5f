"""Which surveys chose the settings of which trials, so that an archive can hold them too."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from lkpert.instance import Instance
from lkpert.study.store import Ledger


@dataclass(frozen=True, eq=False)
class Runs:
    """A frame of trials, with the store that has their tours and the instances by their names."""

    trials: pd.DataFrame
    ledger: Ledger
    instances: Mapping[str, Instance]


# Of this process, since the winners of one Study's survey may serve another Study.
_surveys: dict[int, Runs] = {}  # by the hash of their keys, so that a rerun of a cell adds none
_settings: dict[str, tuple[pd.DataFrame, ...]] = {}  # by trial, what `compare` was given as its settings


def note_survey(runs: Runs) -> pd.DataFrame:
    """Remember the `runs` of a survey, and hand their trials back."""
    _surveys[hash(tuple(runs.trials["key"]))] = replace(runs, trials=runs.trials.copy())
    return runs.trials


def note_settings(trials: pd.DataFrame, frames: Sequence[pd.DataFrame]) -> None:
    """Remember the `frames`, a survey's trials or winners, from which `trials` took their settings."""
    _settings.update(dict.fromkeys(trials["key"], tuple(frame.copy() for frame in frames)))


def tuning_of(trials: pd.DataFrame) -> tuple[list[Runs], list[dict[Any, Any]], set[str]]:
    """The surveys behind `trials`; the winners that were given; and the methods whose survey is unknown."""
    frames = {id(frame): frame for key in trials["key"] for frame in _settings.get(key, ())}.values()
    surveys = []
    for frame, survey in itertools.product(frames, _surveys.values()):
        if "key" in frame:
            is_behind = survey.trials["key"].isin(frame["key"])
        else:  # all that the survey tried of a method, if it tried the winner
            tried = survey.trials[["method", "settings"]].merge(frame[["method", "settings"]])
            is_behind = survey.trials["method"].isin(tried["method"])
        if is_behind.any():
            surveys.append(replace(survey, trials=survey.trials[is_behind]))
    winners = [row for frame in frames if "key" not in frame for row in frame.to_dict("records")]
    tuned = {method for frame in frames for method in frame["method"]}
    return surveys, winners, tuned - {method for survey in surveys for method in survey.trials["method"]}
