"""The solver's descents and kicks (chained, or iterated, Lin-Kernighan) on a whole tour.

A descent improves a tour until it is a local optimum. A kick changes a few edges at random and descends
again. Each thread works on one region of its own copy of the tour. The copies are then merged, which keeps
the shorter version of each part in which they differ.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial, reduce
from threading import Lock

import numpy as np

from lkpert.core.base import OutOfTime, Random
from lkpert.core.candidates import Candidates, nearby
from lkpert.core.merge import merged
from lkpert.core.search import Search
from lkpert.core.solver.kicks import Kicker
from lkpert.core.tour import Tour
from lkpert.model.problem import Order
from lkpert.solver.nearness import NARROW_LISTS, strengthen, within_share
from lkpert.solver.run import SolverRun

# A descent uses another thread only if each thread then has at least this many nodes.
SMALLEST_REGION = 2_000
# Copies of a tour are merged on one thread. With more copies than this, windows (`windows.py`) are faster.
MOST_COPIES = 4
# The search tries fewer alternatives than `lkpert.lin_kernighan` does, because stronger stages follow.
DEPTH, BREADTH, OTHER_BREADTH = 50, (5, 3), 2
FULL_BREADTH = (32, 32, 32, 32)  # A larger basic move tries every candidate at each of its levels.
# A window (a small region of a large tour) gets its α-nearest lists from a Held-Karp ascent. The ascent has
# at most WINDOW_ASCENT iterations, and takes about ASCENT_SHARE of the window's time at most.
WINDOW_ASCENT, ASCENT_SHARE = 20, 0.2
# A window with fewer microseconds per node than this does better with nearest neighbours and no ascent.
FEWEST_MICROSECONDS_FOR_ASCENT = 7
# When threads share a supply of kicks, each takes this many at a time.
PORTION = 20
# A batch has n / NODES_PER_KICK kicks. The kicks are then so far apart that the merge can accept or
# reject most of them separately.
NODES_PER_KICK = 40
# Each thread makes at least this many kicks per batch, so that they take longer than the merge after them.
SMALLEST_BATCH = 100
# The search restarts from a new tour after this many consecutive batches without an improvement.
PATIENCE = 2
# A kick that lengthens the tour by TEMPERATURE × the mean edge length is accepted with probability 1/e.
TEMPERATURE = 4
# A tour in the genetic algorithm takes the time of about two descents: one to build it and one to breed it.
DESCENTS_PER_MEMBER = 2

# A task improves a copy of the tour within a range of nodes. It returns the new tour and the work done (the
# number of search steps).
Task = Callable[[Order, Random, range], tuple[Order, int]]


def searcher(run: SolverRun, tour: Tour, lists: Candidates, light: bool = False) -> Search:
    """Return an LK search whose basic move exchanges four edges, or two edges if `light` is true.

    The light search is that of Lin and Kernighan (1973). If the run has no α-nearest lists, three edges gain
    faster than four. On an asymmetric problem the move exchanges one more edge, because only an odd number of
    exchanges can close the tour.
    """
    strong = 4 if run.ascended else 3
    basic = (2 if light else strong) + run.model.directed
    return Search(tour, lists, DEPTH, BREADTH if basic == 2 else FULL_BREADTH, OTHER_BREADTH, basic)


def _on_copies(run: SolverRun, name: str, task: Task, order: Order, copies: int) -> Order:
    """Run `task` on copies of the tour `order`, and return the merged result.

    The result is also merged into the run's best tour, and recorded as the stage `name`.
    """
    n = run.space.n
    # The end of each region is rounded up, so that no region is empty.
    regions = [range(n * i // copies, math.ceil(n * (i + 1) / copies)) for i in range(copies)]
    jobs = [(order, run.random.spawn(), region) for region in regions]
    orders, works = zip(*run.each(lambda job: task(*job), jobs), strict=True)
    run.work += sum(works)
    found = reduce(lambda one, other: merged(run.space, one, other, run.last_call), orders)
    # After a restart the tour differs widely from the best one. That merge is slow, so it obeys the time
    # limit.
    run.offer(name, found if order is run.best else merged(run.space, run.best, found, run.clock))
    return found


def descend(run: SolverRun, light: bool = False) -> None:
    """Improve the run's best tour to a local optimum.

    A `light` descent uses Lin and Kernighan's original search, and is the first descent of a run. It runs on
    one thread, because it changes the tour so much that copies could not be merged well.
    """

    def task(order: Order, _: Random, region: range) -> tuple[Order, int]:
        search = searcher(run, Tour(run.space, order), run.lists, light)
        with suppress(OutOfTime):
            search.settle(order[(region.start <= order) & (order < region.stop)], run.clock)
        return search.tour.order(), search.work

    began = run.seconds
    copies = 1 if light else max(min(run.threads, MOST_COPIES, run.space.n // SMALLEST_REGION), 1)
    _on_copies(run, "descent", task, run.best, copies)
    run.member_seconds = DESCENTS_PER_MEMBER * (run.seconds - began) * copies
    run.clock.check()


class Kicking:
    """The state of a series of kicks, which are made in batches.

    A kick may lengthen the tour a little. After each batch, a merge keeps only the parts that became shorter.
    """

    def __init__(self, run: SolverRun) -> None:
        n = run.space.n
        self.run, self.temperature, self.lock = run, TEMPERATURE * run.best_cost / n, Lock()
        # `tries` counts how often a kick has cut the edge at each node. The threads start from `earlier`, the
        # counts before the batch, so that the result does not depend on which thread finishes first.
        self.tries, self.earlier = np.zeros(n, dtype=np.uint8), np.zeros(n, dtype=np.uint8)
        self.order, self.cost, self.idle_batches = run.best, run.space.length(run.best), 0

    def _task(
        self, order: Order, random: Random, region: range, portions: Iterable[int]
    ) -> tuple[Order, int]:
        """Kick one region of a copy of `order`. Return the improved tour and the work done."""
        run, own = self.run, self.earlier.copy()
        search = searcher(run, Tour(run.space, order), run.lists)
        kicker = Kicker(search, random, own)
        with suppress(OutOfTime):
            for kicks in portions:
                kicker.run(kicks, region.start, region.stop, self.temperature, run.clock)
        with self.lock:
            np.maximum(self.tries, own, out=self.tries)
        return merged(run.space, order, search.tour.order(), run.last_call), search.work

    def _restart(self) -> None:
        """Continue from a new local optimum, because kicks cannot change a stalled tour's overall shape."""
        run, n = self.run, self.run.space.n
        tour = Tour(run.space, run.space.with_fixed_edges(run.random.permutation(n)))
        search = searcher(run, tour, run.lists)
        search.settle(run.random.permutation(n), run.clock)
        run.work += search.work
        self.order = tour.order()
        self.cost, self.idle_batches, self.tries[:] = run.space.length(self.order), 0, 0

    def batch(self, kicks: int) -> None:
        """Make `kicks` kicks per thread, and merge the results."""
        run, tasks = self.run, self.run.threads
        run.step, self.earlier[:] = run.step + kicks * tasks, self.tries
        if self.idle_batches == PATIENCE:
            self._restart()
        portions: Iterable[int] = [kicks]
        if tasks > 1 and run.timed and run.budget.iterations is None:
            # A timed run is not reproducible in any case, so the threads share the kicks and finish together.
            portions = iter([PORTION] * math.ceil(kicks * tasks / PORTION))
        self.order = _on_copies(run, "kicks", partial(self._task, portions=portions), self.order, tasks)
        cost = run.space.length(self.order)
        self.cost, self.idle_batches = cost, 0 if cost < self.cost else self.idle_batches + 1


def kick(run: SolverRun, kicks: float) -> None:
    """Make `kicks` kicks, or fewer if the budget runs out."""
    kicking, last_step = Kicking(run), run.step + min(kicks, run.steps_left)
    batch = max(run.space.n // (NODES_PER_KICK * run.threads), SMALLEST_BATCH)
    while run.step < last_step:
        kicking.batch(math.ceil(min(batch, (last_step - run.step) / run.threads)))
        run.clock.check()
    run.check_steps()


def improve(window: SolverRun) -> None:
    """Build candidate lists for a window (a small region of a large tour), descend, and use up its kicks."""
    window.plain = window.lists = nearby(window.space, window.clock, *NARROW_LISTS)
    if window.microseconds_a_node() > FEWEST_MICROSECONDS_FOR_ASCENT:
        strengthen(window, min(WINDOW_ASCENT, within_share(window, ASCENT_SHARE)))
    descend(window)
    kick(window, math.inf)
