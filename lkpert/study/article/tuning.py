"""Tune the methods of an article on some instances, so that they can be judged on other instances.

The *subject* is the method that the article is about. Its *control* is the same method with the new idea
switched off, and all other methods are *rivals*. A *survey* is a grid search over a method's settings, and
its *winner* is the best setting.

A *fold* is a set of tuning instances, together with the test instances on which the tuned settings are
judged. Cross-validation has two folds, and any other design has one. The strongest rival is also chosen on
the tuning instances, so that the results cannot influence which comparison the article reports.
"""

import json
import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lkpert.errors import InputError
from lkpert.frames.conditions import MOST_LISTED
from lkpert.frames.wording import in_words
from lkpert.methods.settings import WeakSearchWarning
from lkpert.notices import warn
from lkpert.study.archive.provenance import winners
from lkpert.study.article.contest import CONTROL, SECOND_CONTROL, Contest
from lkpert.study.design.instances import twins
from lkpert.study.execution.fairness import warn_of_busy
from lkpert.study.study import Study


class Fold(NamedTuple):
    """One set of tuning instances.

    Attributes:
        tuner: a study of the tuning instances.
        judged: the names of the instances that get the settings from this fold.
        overlap: the names of those judged instances that have the same cities as a tuning instance.
    """

    tuner: Study
    judged: list[str]
    overlap: list[str]


class TunedMethods(NamedTuple):
    """The result of `tune`.

    Attributes:
        methods: the methods to run, by their names. They may include a second control.
        folds: the folds on which the methods were tuned.
        table: the winning setting of each method in each fold.
        settings: those winners, in the form that `Study.compare(settings=...)` takes.
        rivals: the names of the rivals that were the strongest in some fold.
    """

    methods: dict[str, Any]
    folds: list[Fold]
    table: pd.DataFrame
    settings: Any
    rivals: list[str]


class TunedSettings(NamedTuple):
    """The result of `tune_each`.

    Attributes:
        surveys: the trials of all surveys.
        table: the winning setting of each method in each fold.
        settings: those winners, as one DataFrame per fold.
    """

    surveys: pd.DataFrame
    table: pd.DataFrame
    settings: list[pd.DataFrame]

    def of(self, names: Collection[str]) -> Any:
        """Return the winners of the methods `names`, in the form that `Study.compare(settings=...)` takes."""
        chosen = [best[best["method"].isin(names)] for best in self.settings]
        return [best for best in chosen if len(best)] or "paper"


def halves(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Split the names of instances into two halves that have equally many of each kind, as far as possible.

    The kind is the part of a name before its first digit, such as "fl" in "fl1577".

    >>> halves(["u574", "fl1400", "u1432", "fl1577"])
    (['u574', 'fl1400'], ['u1432', 'fl1577'])
    """
    by_kind = sorted(names, key=lambda name: re.split(r"\d", name)[0])
    first = set(by_kind[::2])
    return [name for name in names if name in first], [name for name in names if name not in first]


def split(
    study_of: Callable[..., Study], instance: Any, tune_on: Any, *, name: Any, trials: int, survey_trials: int
) -> tuple[Study, list[Fold]]:
    """Return the study that judges the methods, and the folds that tune them.

    A warning names any judged instance that has the same cities as one of its tuning instances.

    Args:
        study_of: `Study`, or a `functools.partial` of it with the options that all the studies share.
        instance: the instances on which the methods are judged.
        tune_on: the instances for tuning, or "half" or "cross". With "half", every second instance in
            `instance` is used for tuning, and only the rest are judged. With "cross", each half is judged
            with the settings from the other half, and `halves` chooses the halves. With None, the methods are
            tuned on the instances on which they are judged.
        name: the name of the folder for the article, or None.
        trials: the number of seeds for judging.
        survey_trials: the number of seeds for tuning.
    """
    study = study_of(instance, name=name, trials=trials)
    everything = list(study.instances.values())
    first, second = everything[::2], everything[1::2]
    if tune_on is None:
        names = list(study.instances)
        return study, [Fold(study_of(instance, trials=survey_trials), names, names)]
    if not isinstance(tune_on, str) or tune_on not in ("half", "cross"):
        parts = [(tune_on, everything)]
    elif not second:
        raise InputError(f'tune_on="{tune_on}" needs two instances or more')
    elif tune_on == "half":
        study, parts = study_of(first, name=name or study.save.folder.name, trials=trials), [(second, first)]
    else:
        first, second = ([study.instances[name] for name in half] for half in halves(list(study.instances)))
        parts = [(first, second), (second, first)]
    folds = []
    pairs: dict[frozenset[str], str] = {}
    for tuning, judged in parts:
        tuner = study_of(tuning, trials=survey_trials)
        found = twins(tuner.instances, {x.name: x for x in judged})
        folds.append(Fold(tuner, [x.name for x in judged], [ours for _, ours in found]))
        pairs |= {frozenset(pair): f"{pair[0]} and {pair[1]}" for pair in found}
    if pairs:
        examples = in_words(f"({text})" for text in list(pairs.values())[:MOST_LISTED])
        warn(
            f"instances for tuning and for judging have the same cities, for example {examples}. Tuned "
            "methods then look better than they are; remove one instance of each such pair"
        )
    return study, folds


def _surveys(
    tuner: Study, methods: Mapping[str, Any], grids: Mapping[str, Any], common: Mapping[str, Any]
) -> pd.DataFrame:
    """Survey each method that has a grid in `grids` on the tuning instances, and return the trials."""
    # One warning of a busy machine is enough for all these surveys. The warning of a weak local search is
    # given later, when the methods are compared.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the machine was busy")
        warnings.filterwarnings("ignore", category=WeakSearchWarning)
        surveys = [tuner.survey({x: methods[x]}, **grid, **common) for x, grid in grids.items()]
    warn_of_busy(trials := pd.concat(surveys, ignore_index=True))
    return trials


def _strongest(tuner: Study, contest: Contest, best: pd.DataFrame, common: Mapping[str, Any]) -> str:
    """Return the rival with the least mean gap on the tuning instances, at its settings in `best`."""
    if len(contest.rivals) == 1:
        return contest.rivals[0]
    # The rivals run again on fresh seeds, because a winner looks better on the seeds used to choose it.
    settings = best[best["method"].isin(contest.rivals)]
    rivals = {name: contest.methods[name] for name in contest.rivals}
    runs = tuner.compare(rivals, settings=settings if len(settings) else "paper", **common)
    return str(runs["gap"].fillna(0).groupby(runs["method"], sort=False).mean().idxmin())


def _for_each(best: pd.DataFrame, instances: Sequence[str]) -> pd.DataFrame:
    """Repeat the rows of `best` for each of the `instances`, so that they apply only to those instances."""
    return best.loc[best.index.repeat(len(instances))].assign(instance=np.tile(instances, len(best)))


def tune_each(
    methods: Mapping[str, Any], folds: list[Fold], grids: Mapping[str, Mapping[str, Any]], **common: Any
) -> TunedSettings:
    """Find one setting for each method in each fold. The arguments are as for `tune`."""
    gridded = {name: grids[name] for name in methods if grids.get(name)}
    if not gridded:
        nothing = pd.DataFrame({"method": []})
        return TunedSettings(nothing, pd.DataFrame({"method": list(methods)}), [nothing] * len(folds))
    surveys = [_surveys(fold.tuner, methods, gridded, common) for fold in folds]
    found = [winners(trials, pooled=True) for trials in surveys]
    if len(folds) == 1:
        return TunedSettings(surveys[0], found[0], found)
    table = pd.concat([x.assign(tuned_on=f"half {i}") for i, x in enumerate(found, 1)], ignore_index=True)
    table.attrs = found[0].attrs
    settings = [_for_each(best, fold.judged) for fold, best in zip(folds, found, strict=True)]
    return TunedSettings(pd.concat(surveys, ignore_index=True), table, settings)


def _control_differs(best: pd.DataFrame, contest: Contest) -> bool:
    """Return whether the winners `best` give the control other settings than the subject."""
    settings = {row["method"]: json.loads(row["settings"]) for row in best.to_dict("records")}
    ours, theirs = (
        {name: x for name, x in settings.get(method, {}).items() if name not in contest.switched_off}
        for method in (contest.subject, CONTROL)
    )
    return bool(contest.switched_off) and contest.subject in settings and ours != theirs


def _with_second_control(best: pd.DataFrame, subject: str) -> pd.DataFrame:
    """Return the winners `best` with one more row, which gives the second control the subject's settings."""
    copied = best[best["method"] == subject].assign(method=SECOND_CONTROL)
    both = pd.concat([best, copied], ignore_index=True)
    both.attrs = best.attrs
    return both


def tune(
    contest: Contest, folds: list[Fold], grids: Mapping[str, Mapping[str, Any]], **common: Any
) -> TunedMethods:
    """Find one setting for each method in each fold, and the strongest rival at those settings.

    If tuning gives the control and the subject different settings, a second control gets the subject's
    settings. Without the second control, the subject might beat its control merely because it had more luck
    in the tuning.

    Args:
        contest: the methods.
        folds: the folds, as `split` returns them.
        grids: for each method's name, the values to try for its keywords. A method without a grid keeps its
            defaults. The control gets the subject's grid, unless it has one of its own.
        **common: the budget and the options of the local search, which every method gets.
    """
    if contest.switched_off and contest.subject in grids:
        grid = {name: x for name, x in grids[contest.subject].items() if name not in contest.switched_off}
        grids = {CONTROL: grid, **grids}
    tuned, methods = tune_each(contest.methods, folds, grids, **common), dict(contest.methods)
    # These winners name no instance, so that they also apply to the tuning instances.
    found = [
        best.drop(columns="instance", errors="ignore").drop_duplicates("method") for best in tuned.settings
    ]
    strongest = (_strongest(x.tuner, contest, best, common) for x, best in zip(folds, found, strict=True))
    rivals = list(dict.fromkeys(strongest))
    if any(_control_differs(best, contest) for best in found):
        methods[SECOND_CONTROL] = methods[CONTROL]
        tuned = tuned._replace(
            settings=[_with_second_control(best, contest.subject) for best in tuned.settings]
        )
    return TunedMethods(methods, folds, tuned.table, tuned.of(methods), rivals)
