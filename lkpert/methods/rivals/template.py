"""The code that all rivals share, so that each rival only has to write its own loop.

A *rival* is a method with which we compare the perturbation method of Yoshihara and others.
"""

import inspect
import textwrap
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

import numpy as np

from lkpert.io import load
from lkpert.methods.settings import KEYWORDS
from lkpert.methods.trial import Trial
from lkpert.metrics import Floats
from lkpert.model.problem import Cities
from lkpert.result import Result

# The budget in search steps per city, if the caller gives none. `perturb` uses about as many.
WORK_PER_CITY = 1500

_COMMON_ARGUMENTS = """\
problem: an `Instance`, anything that `load` accepts, or an array of coordinates.
seed: the seed of the random numbers. If it is None, one is drawn and stored in the result.
time_limit, work: a budget in seconds of CPU time, or in search steps. The default is 1,500 steps per city.
**search: the four keywords that choose the search."""
_ENDING = """\
Returns:
    A `Result`. The run begins with the same descent that `lin_kernighan` makes for that seed.

The defaults of this method's own settings come from tuning, and may change when it is tuned again.
Pass them explicitly if a result must stay the same in later versions."""


def rival(loop: Callable[..., None]) -> Callable[..., Result]:
    """Turn a function `loop(trial, *, settings)` into a complete method with the usual arguments.

    The loop receives a trial that has a budget, and in which the first descent is already recorded. If its
    docstring has an `Args` section, that section must come last.
    """
    name = loop.__name__.replace("_", "-")

    def method(
        problem: Any,
        *,
        seed: int | None = None,
        time_limit: float | None = None,
        work: int | None = None,
        **given: Any,
    ) -> Result:
        search = {keyword: given.pop(keyword) for keyword in KEYWORDS if keyword in given}
        instance, settings = load(problem), (loop.__kwdefaults__ or {}) | given
        if time_limit is None and work is None:
            work = WORK_PER_CITY * instance.n
        with Trial(instance, name=name, seed=seed, time_limit=time_limit, work=work, **search) as trial:
            trial.record(trial.descend(trial.start()))
            loop(trial, **settings)
            return trial.result(**settings)

    problem, *budgets, _ = inspect.signature(method).parameters.values()
    _, *own = inspect.signature(loop).parameters.values()
    start = (inspect.getdoc(loop) or "") + ("" if own else "\n\nArgs:")
    method.__doc__ = f"{start}\n{textwrap.indent(_COMMON_ARGUMENTS, '    ')}\n\n{_ENDING}"
    update_wrapper(method, loop, assigned=("__module__", "__name__", "__qualname__"))
    vars(method)["__signature__"] = inspect.Signature([problem, *own, *budgets])
    return Trial.takes_search(method)


def generator(trial: Trial) -> np.random.RandomState:
    """Return a generator seeded from the trial. NumPy promises never to change the numbers of this kind."""
    return np.random.RandomState(divmod(trial.seed, 2**32))


def seldom_used(random: np.random.RandomState, uses: Floats, count: int) -> Cities:
    """Draw `count` indices of `uses`. An index that was used k times has the weight 1 / (1 + k)²."""
    chances = 1 / (1 + uses) ** 2
    return random.choice(len(uses), count, p=chances / chances.sum())


def mean_edge(trial: Trial, tour: Cities) -> float:
    """Return the mean length of a tour's edges. A forbidden edge counts as 0."""
    return float(np.nan_to_num(trial.distances(tour, np.roll(tour, 1)), posinf=0).mean())
