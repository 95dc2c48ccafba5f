"""The best tour that a budget allows, for any kind of problem."""

import time
import warnings
from collections.abc import Collection
from typing import Any

import joblib
from numpy.typing import ArrayLike

from lkpert.checks.labels import find_city
from lkpert.core.base import Clock, OutOfTime
from lkpert.errors import InputError, finite_number, positive_number, whole_number
from lkpert.instance import Instance
from lkpert.io import load
from lkpert.model.logbook import Callback, CommonArguments
from lkpert.model.problem import Model, closed_model
from lkpert.result import Result
from lkpert.solver import hga, plan
from lkpert.solver.run import Budget, Finished, SolverRun
from lkpert.solver.tuning import Tuning

MOST_IN_POPULATION = 250_000_000


def solve(
    problem: Any,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    initial: str | ArrayLike | None = None,
    closed: bool = True,
    start: Any = None,
    end: Any = None,
    metric: str | None = None,
    population: int | None = None,
    perturbation: Collection[str] | None = None,
    progress: bool = False,
    callback: Callback | None = None,
    tuning: Tuning | None = None,
) -> Result:
    """Find the shortest tour that a budget allows. After Ctrl-C it warns and returns the best so far.

    Args:
        problem: an `Instance`, anything that `load` takes, or coordinates.
        method: "chained" kicks one tour, "hga" breeds a population, and "auto" does both in turn.
        time_limit: in seconds of wall time, loading and preparation included. The plan is fitted to it,
            so two runs with one seed may differ.
        iterations: the most generations of "hga", and otherwise the most kicks. Alone, it makes a seed
            repeat. Beside a time limit it only caps the run, and counts kicks and generations alike.
            With neither, the run ends by itself.
        target: stop at the first tour that is no longer than this.
        seed: drawn and recorded if None.
        threads: by default one for each core that this process may use.
        initial: a tour to start from, than which the answer is never longer; or "greedy" or "random".
        closed: False asks for an open path, which does not return to its first city.
        start: the first city: its label, or its position. A whole number is always a position.
        end: an open path's last city. If it is `start`, the tour is closed.
        metric: the distance rule for coordinates or a file, as in `load`.
        population: the number of tours that "hga" breeds; by default what the budget allows.
        perturbation: where "hga" uses the paper's perturbation: any of "seed" (the default), "mutate"
            and "renew", or () for nowhere.
        progress: show a bar.
        callback: called with a `Stage` after each stage.
        tuning: a `lkpert.solver.tuning.Tuning`, for work on the solver itself. Its fields may change
            from one release to the next.

    Returns:
        A `Result`. Its `stopped_by` is "time_limit", "iterations", "target", "interrupt", "converged"
        for a run that ended by itself, or "optimal" if no tour can be shorter.

    >>> result = lkpert.solve([(0, 0), (4, 0), (1, 0), (3, 0)], closed=False, start=1)
    >>> result.tour.tolist(), result.length, result.stopped_by
    ([1, 3, 2, 0], 4.0, 'optimal')
    """
    began = time.monotonic()
    if method not in ("auto", "chained", "hga"):
        raise InputError(f'method must be "auto", "chained" or "hga", not {method!r}')
    budget = Budget(
        None if time_limit is None else positive_number("time_limit", time_limit),
        None if iterations is None else whole_number("iterations", iterations, 0),
        None if target is None else finite_number("target", target),
        thread_count(threads),
    )
    if tuning is not None and not isinstance(tuning, Tuning):
        raise InputError(f"tuning must be a lkpert.solver.tuning.Tuning, not {tuning!r}")
    if method != "hga" and (population is not None or perturbation is not None):
        raise InputError('population and perturbation belong to method="hga"')
    size = None if population is None else whole_number("population", population, 2, 10_000)
    uses = _uses(perturbation)
    problem = problem if metric is None else load(problem, metric=metric)
    arguments = CommonArguments(problem, seed, "greedy" if initial is None else initial, progress, callback)
    if size and size * arguments.instance.n > MOST_IN_POPULATION:
        raise InputError(
            f"population × cities must be at most {MOST_IN_POPULATION:,}, which takes about 6 GB"
        )
    limit = Clock(None if budget.time_limit is None else began + budget.time_limit - time.monotonic())
    start = find_city(arguments.instance.labels, arguments.instance.n, start, "start")
    end = find_city(arguments.instance.labels, arguments.instance.n, end, "end")
    model = _model(arguments.instance, bool(closed), start, end, limit)

    with SolverRun(method, arguments, model, budget, tuning or Tuning(), began) as run:
        try:
            plan.follow(run, size, uses)
            stopped_by = "converged" if iterations is None else "iterations"
        except Finished as reason:
            stopped_by = str(reason)
        except OutOfTime:
            stopped_by = "time_limit"
        except KeyboardInterrupt:
            if not len(run.best):
                raise
            run.stop_threads()
            warnings.warn("interrupted: returning the best tour so far", stacklevel=2)
            stopped_by = "interrupt"
        params = {"method": method, **vars(budget), "closed": model.closed, "start": start, "end": end}
        if method == "hga":
            params |= {"population": size, "perturbation": uses}
        return run.result(stopped_by, **params)


def thread_count(threads: int | None) -> int:
    """By default the cores that this process may use, within a container's quota too, as in a `Study`."""
    return joblib.cpu_count() if threads is None else whole_number("threads", threads, 1, 1024)


def _uses(perturbation: Collection[str] | None) -> tuple[str, ...]:
    if perturbation is None:
        return hga.DEFAULT_USES
    names = [perturbation] if isinstance(perturbation, str) else perturbation
    if not isinstance(names, Collection) or any(name not in hga.USES for name in names):
        raise InputError(f"perturbation must be any of {hga.USES}, or () for none, not {perturbation!r}")
    return tuple(use for use in hga.USES if use in names)


def _model(instance: Instance, closed: bool, start: int | None, end: int | None, limit: Clock) -> Model:
    if end is not None and end == start and (closed or instance.n > 1):
        closed, end = True, None
    if closed and end is not None:
        raise InputError("a closed tour ends where it starts; pass closed=False to give it another end")
    if closed and not start:
        return closed_model(instance, Clock(), limit)
    return Model(instance, Clock(), closed, start, end, limit)
