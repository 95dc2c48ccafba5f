"""A matrix that differs only a little by direction is first solved as if it did not.

A directed search cannot turn a stretch of the tour round, so it is many times slower than a symmetric one.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lkpert.core.base import Clock, OutOfTime
from lkpert.model.logbook import CommonArguments
from lkpert.model.problem import Model
from lkpert.result import Stage
from lkpert.solver.run import Budget, SolverRun

FEWEST_CITIES, MOST_CITIES = 100, 12_000  # fewer need no help, and more would need a gigabyte for the copy
# What a good tour loses by being turned round, over its gap to the assignment. Adding a time of service to
# every stop changes neither. Beyond this the directed search does better.
MOST_SKEW = 0.3
SHARE = 0.8  # of the time that is left
SECONDS_AN_ENTRY = 7e-7  # by then the symmetric problem has little more to give
ROWS = 128  # folded at a time, so that their columns stay in cache


def suits(run: SolverRun) -> bool:
    instance = run.instance
    if run.assignment is None or len(instance.fixed_edges) or not FEWEST_CITIES <= instance.n <= MOST_CITIES:
        return False
    backwards = run.model.space.length(run.best ^ 1)  # each way in becomes a way out
    return backwards - run.best_cost < MOST_SKEW * (run.best_cost - run.assignment.bound)


def folded(matrix: NDArray[Any], clock: Clock) -> NDArray[Any]:
    """The sum of both directions, or where that could overflow, their mean."""
    small = matrix.dtype == np.int32 and matrix.max() < 2**30
    result = np.empty(matrix.shape, np.int32 if small else np.float64)
    for start in range(0, len(matrix), ROWS):
        clock.check()
        there, back = matrix[start : start + ROWS], matrix[:, start : start + ROWS].T
        result[start : start + ROWS] = there + back if small else there / 2 + back / 2
    return result


def lead(run: SolverRun, plan: Callable[[SolverRun], None]) -> None:
    """Let `plan` solve the folded problem for a while, and offer its tours in their better direction."""
    model, matrix, shortest = run.model, run.instance.matrix, np.inf
    assert matrix is not None
    limit, began = min(SHARE * run.clock.remaining(), SECONDS_AN_ENTRY * matrix.size), time.monotonic()
    may_turn = model.closed or (model.start is None and model.end is None)

    def offer(stage: Stage) -> None:
        nonlocal shortest
        if stage.length < shortest:
            shortest = stage.length
            tours = [stage.tour, stage.tour[::-1]] if may_turn else [stage.tour]
            run.offer("symmetric", min(map(model.inward, tours), key=model.space.length))

    instance = replace(run.instance, matrix=folded(matrix, run.clock), symmetric=True)
    arguments = CommonArguments(instance, run.random.integer(2**31 - 1), "greedy", False, offer)
    twin = Model(instance, run.clock, model.closed, model.start, model.end, run.clock)
    budget = Budget(limit, None, None, run.threads)
    with SolverRun(run.method, arguments, twin, budget, run.tuning, began) as inner:
        with suppress(OutOfTime):
            plan(inner)
        run.work += inner.work
    run.clock.check()
