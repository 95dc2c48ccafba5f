"""The best tour that a budget allows, for any kind of problem."""

import os
import time
import warnings
from collections.abc import Collection
from typing import Any

from numpy.typing import ArrayLike

from lkpert.checks.labels import find_city
from lkpert.core.base import Clock, OutOfTime
from lkpert.errors import InputError, finite_number, positive_number, whole_number
from lkpert.instance import Instance
from lkpert.io import load
from lkpert.model.logbook import Callback, CommonArguments
from lkpert.model.problem import Model, closed_model
from lkpert.result import Result
from lkpert.solver import chained, exact, hga, large, plans, small
from lkpert.solver.run import Budget, Finished, SolverRun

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
) -> Result:
    """Find a short tour. After Ctrl-C it warns and returns the best so far.

    Args:
        problem: an `Instance`, anything that `load` takes, or coordinates.
        method: "chained", "hga", or "auto", which chooses from the size and the time limit.
        time_limit: in seconds of wall time, loading and preparation included.
        iterations: the most generations of "hga", and otherwise the most kicks.
            With neither this nor a time limit, the run ends by itself.
        target: stop at the first tour that is no longer than this.
        seed: drawn and recorded if None.
        threads: all cores if None.
        initial: a tour to start from. The answer is never longer.
        closed: False asks for an open path, which does not return to its first city.
        start: the first city: its label, or its position. A whole number is always a position.
        end: an open path's last city. If it is `start`, the tour is closed.
        metric: the distance rule for coordinates or a file, as in `load`.
        population: the number of tours that "hga" breeds; by default what the budget allows.
        perturbation: where "hga" uses the paper's perturbation: any of "seed", "mutate" and "renew".
        progress: show a bar.
        callback: called with a `Stage` after each stage.
    """
    began = time.monotonic()
    if method not in ("auto", "chained", "hga"):
        raise InputError(f'method must be "auto", "chained" or "hga", not {method!r}')
    budget = Budget(
        None if time_limit is None else positive_number("time_limit", time_limit),
        None if iterations is None else whole_number("iterations", iterations, 0),
        None if target is None else finite_number("target", target),
        cores() if threads is None else whole_number("threads", threads, 1, 1024),
    )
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

    with SolverRun(method, arguments, model, budget, began) as run:
        first = run.first_tour()
        try:
            if model.places <= exact.MOST_PLACES:
                order, proved = exact.shortest_tour(run.instance, model)
                run.offer("exact", order)
                raise Finished("optimal" if proved else "converged")
            run.offer("start", first)
            if method == "auto":
                small.lead(run)
            (large.prepare if method != "hga" and large.needed(run) else chained.prepare)(run)
            if method == "hga":
                plans.breed(run, size, uses)
            elif method == "chained":
                plans.chain(run)
            else:
                plans.auto(run)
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


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
