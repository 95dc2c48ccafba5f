"""Hand the winners of surveys on to the methods of the same names."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from lkpert.errors import InputError
from lkpert.study.methods import BUDGETS, BUILT_IN, Method
from lkpert.study.settings import cell_of, listed, those_given
from lkpert.study.statistics.summaries import winners
from lkpert.trials import apart, column_of, setting_columns

Tuned = dict[str, dict[str, dict[str, Any]]]  # keywords, by method and then by instance


def read_winners(surveys: Any, known: Mapping[str, dict[str, Any]]) -> Tuned:
    """The winning keywords in one survey or several. `known` has keywords by their stored JSON."""
    frames = [surveys] if isinstance(surveys, pd.DataFrame) else listed(surveys)
    if not frames or not all(isinstance(x, pd.DataFrame) and "settings" in x for x in frames):
        raise InputError('settings must be "paper", "survey", or the trials that a survey returned')
    trials = apart(pd.concat(frames, ignore_index=True))
    won = winners(trials, each_method=True)[["instance", "method", *setting_columns(trials)]]
    tuned: Tuned = {}
    for row in won.merge(trials).drop_duplicates(["instance", "method"]).to_dict("records"):
        keywords = tuned.setdefault(row["method"], {}).setdefault(row["instance"], {})
        for name, value in (known.get(row["settings"]) or json.loads(row["settings"])).items():
            cell = row.get(column_of(name))
            if column_of(name) not in won or (value is not None and pd.isna(cell)):
                continue  # a built-in variant's own keyword, or the budget of one seed
            if isinstance(value, str) and cell_of(value) != cell:  # the JSON holds only a digest
                raise InputError(
                    f"the survey of {row['method']!r} has values that only its own Study holds; "
                    "call survey on this one first, which reads the trials from the store"
                )
            keywords[name] = value
    return tuned


def tuned_for(method: Method, instance: str, tuned: Tuned, overridden: Mapping[str, Any]) -> Method:
    """The method with its winning keywords, but for its own and those of the paper's five in `overridden`."""
    if method.name not in tuned:
        return method
    if instance not in tuned[method.name]:
        raise InputError(f"the survey of {method.name!r} has no trials on {instance}")
    kept = (overridden.keys() & method.takes) | method.keywords.keys()
    if "time_limit" in method.keywords:  # a survey's count of steps would end the run before it
        kept |= BUDGETS
    return method.given({name: x for name, x in tuned[method.name][instance].items() if name not in kept})


def papers_winners(surveys: pd.DataFrame) -> dict[str, dict[str, float]]:
    """By instance, those of the paper's five settings that won its surveys."""
    chosen: dict[str, dict[str, float]] = {}
    for row in winners(surveys, each_method=True).to_dict("records"):
        names = BUILT_IN[row["method"]].takes
        chosen.setdefault(row["instance"], {}).update(those_given(**{name: row[name] for name in names}))
    return chosen
