"""The paper's two open questions: larger instances, and perturbation inside a genetic algorithm."""

import re
from typing import Any

import pandas as pd

from lkpert.errors import positive_number, whole_number
from lkpert.study.methods import Method, resolve_methods
from lkpert.study.study import Study

_VARIANTS = {
    "hga-plain": (),
    "hga-seed": ("seed",),
    "hga-mutate": ("mutate",),
    "hga-renew": ("renew",),
    "hga-all": ("seed", "mutate", "renew"),
}


def measure_scaling(study: Study, methods: Any = "all", *, time_limit: float | None = None) -> pd.DataFrame:
    """Like `study.compare`, but each trial has a fresh process on this machine.

    So `wall_seconds` covers preparation, and `megabytes` is the peak memory above that of the loaded
    instance. `family` is the instance's name without its size, and `gain` is the percent by which a
    tour is shorter than LK's with the same seed.
    """
    chosen = [method.within(time_limit) for method in resolve_methods(methods)]
    settings = study._settings("paper", {}, chosen)
    arms = [(name, method, method.settings(settings[name])) for name in study.instances for method in chosen]
    trials = study._run(arms, study.seeds, settings, isolated=True)
    trials["family"] = [re.sub(r"[\W_]*\d+$", "", name) or "cities" for name in trials["instance"]]
    trials["megabytes"] = trials["memory"] / 1e6
    descents = trials.loc[trials["method"] == "lk", ["instance", "seed", "length"]]
    lk = trials[["instance", "seed"]].merge(descents, how="left")["length"].astype(float)
    trials["gain"] = 100 * (lk - trials["length"]) / lk
    return trials


def ablate_hga(study: Study, *, time_limit: float, population: int | None = None) -> pd.DataFrame:
    """The genetic algorithm with no perturbation, with each use of it alone, and with all three.

    Every variant has the same seeds, one thread and `time_limit` seconds.
    """
    shared = {
        "method": "hga",
        "threads": 1,
        "time_limit": positive_number("time_limit", time_limit),
        "population": None if population is None else whole_number("population", population, 2),
    }
    arms = [
        (instance, Method(name, "solve"), shared | {"perturbation": uses})
        for instance in study.instances
        for name, uses in _VARIANTS.items()
    ]
    return study._run(arms, study.seeds)
