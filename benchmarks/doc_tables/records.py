"""Write and read the records of the experiments on many instances.

suite.csv has one row per experiment, search, instance and method, with the lengths of all its seeds.
surveys.csv has the mean gap of each setting on each half of the suite. run.json says when and where the
trials ran, how many were busy, and which tours the code gave then.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from plan import SEARCHES

import lkpert
from lkpert.frames import MULTIPLES, gap, rebased
from lkpert.io.files import write_text
from lkpert.methods.rivals import RIVALS
from lkpert.study.article import halves
from lkpert.study.design.paper_settings import usual_settings
from lkpert.study.paper import record

_OF_AN_ARM = ["experiment", "search", "instance", "n", "reference", "reference_length", "method", "setting"]
# The experiment and the search already say these.
_NO_SETTINGS = {"time_limit", "work", "search", "candidates", "threads", "method", "population"}


class Records(NamedTuple):
    """All the records of the report.

    Attributes:
        paper: one row per trial on the paper's instances, or on larger generated ones.
        suite: one row per trial on many instances. `seconds` and `work` are the means over the seeds.
        surveys: one row per setting and half of the suite.
        run: the content of run.json.
    """

    paper: pd.DataFrame
    suite: pd.DataFrame
    surveys: pd.DataFrame
    run: dict[str, Any]


@cache
def _usual(instance: str) -> dict[str, float]:
    return dict(usual_settings(lkpert.load(instance)))


def _setting(instance: str, settings: str) -> str:
    """Return a trial's keywords as text. α and C are multiples of their defaults on that instance."""
    keywords = {name: x for name, x in json.loads(settings).items() if name not in _NO_SETTINGS}
    for name in keywords.keys() & MULTIPLES.keys():
        keywords[name] = float(f"{keywords[name] / _usual(instance)[name]:.3g}")
    return " ".join(
        f"{name}={x:g}" if isinstance(x, float) else f"{name}={x}".replace(" ", "")
        for name, x in sorted(keywords.items())
    )


def _with_settings(trials: pd.DataFrame) -> pd.DataFrame:
    return trials.assign(setting=list(map(_setting, trials["instance"], trials["settings"])))


def write_suite(path: Path, trials: pd.DataFrame) -> None:
    """Write suite.csv. `trials` need the columns `experiment` and `search`, and seeds that count from 0."""
    arms = (
        _with_settings(trials)
        .groupby(_OF_AN_ARM, sort=False)
        .agg(
            seconds=("seconds", lambda x: float(f"{x.mean():.3g}")),
            work=("work", lambda x: round(x.mean())),
            lengths=("length", lambda x: " ".join(f"{length:.12g}" for length in x)),
        )
    )
    write_text(path, arms.to_csv(lineterminator="\n"))


def write_surveys(path: Path, trials: pd.DataFrame, names: list[str]) -> None:
    """Write surveys.csv. `names` are the instances of the suite, in its order."""
    half = trials["instance"].isin(halves(names)[1]) + 1
    keys = ["experiment", "search", "method", "half", "setting"]
    means = _with_settings(trials).assign(half=half).groupby(keys, sort=False)["gap"].mean()
    write_text(path, means.round(8).to_csv(lineterminator="\n"))


def read(folder: Path) -> Records:
    arms = pd.read_csv(folder / "suite.csv", dtype={"lengths": str}, keep_default_na=False)
    trials = arms.assign(length=arms.pop("lengths").str.split()).explode("length").astype({"length": float})
    trials["seed"] = trials.groupby(level=0).cumcount()
    trials["gap"] = gap(trials["length"], trials["reference_length"])
    return Records(
        record.read(folder / "trials.csv"),
        rebased(trials.reset_index(drop=True)),
        pd.read_csv(folder / "surveys.csv", keep_default_na=False),
        json.loads((folder / "run.json").read_text(encoding="utf-8")),
    )


def probes() -> dict[str, list[float]]:
    """Return the length and the work of one small counted run of each method, on each search.

    They are kept with the records. If the code later gives other numbers, the records describe older code.
    """
    instance = lkpert.load("clustered:600")
    methods = {"perturb": lkpert.perturb, "sa": lkpert.anneal, **RIVALS}
    helped = {"kicks-merge": {"spread": 4, "returns": 2, "even": True}, "restarts": {"merge": True}}
    results = {
        f"{name}, {search}": method(instance, seed=0, work=600_000, **helped.get(name, {}), **keywords)
        for search, keywords in SEARCHES.items()
        for name, method in methods.items()
    }
    uses = ("seed", "mutate", "renew")
    results["hga"] = lkpert.solve(
        instance, method="hga", population=6, iterations=30, perturbation=uses, seed=0, threads=1
    )
    return {name: [result.length, result.work] for name, result in results.items()}
