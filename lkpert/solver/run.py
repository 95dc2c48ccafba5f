"""The state that the stages of one `solve` call share: the budget, the threads and the candidate lists.

The kernels (the compiled search code) work on nodes and integer costs, which `Model` derives from the
caller's cities and distances. An `Order` is a tour as an array of nodes, and a `Space` gives the cost of
every edge.
"""

from __future__ import annotations

import math
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from lkpert.core.base import Clock
from lkpert.core.candidates import Candidates
from lkpert.core.space import Space
from lkpert.core.tour import Tour
from lkpert.model.logbook import CommonArguments, Logbook
from lkpert.model.long_edges import ends_of_longest_edges
from lkpert.model.problem import Model, Order
from lkpert.solver.assignment import Assignment
from lkpert.solver.tuning import Tuning

T = TypeVar("T")

# The main thread waits for other threads in steps of this many seconds. On Windows, a wait without a timeout
# does not notice Ctrl-C.
WAIT_SECONDS = 0.1
# Building the result takes a few passes over the cities, so the search ends before the time limit, by
# RESERVED_SECONDS + RESERVED_SECONDS_PER_CITY × n seconds.
RESERVED_SECONDS, RESERVED_SECONDS_PER_CITY = 1e-4, 3e-7
# This is added to the measured time per tour of a population, because a coarse clock can measure zero.
MEMBER_OVERHEAD_SECONDS = 1e-4
# An edge counts as a jump if it is more than JUMP times as long as the mean edge. A tour with fewer than
# FEWEST_JUMPS of them counts as having none, because so few clusters are easily put in order.
JUMP, FEWEST_JUMPS = 10, 4

# Only the main thread receives Ctrl-C. Each worker thread of `solve_many` therefore sets this variable to a
# function, and each run passes its clock to that function so that the main thread can cancel the run.
batch_clocks: ContextVar[Callable[[Clock], None] | None] = ContextVar("batch_clocks", default=None)


class Finished(Exception):
    """Raised to end a run. Its argument becomes the `stopped_by` of the result."""


@dataclass(frozen=True)
class Budget:
    """The limits that the caller gave `solve`."""

    time_limit: float | None
    iterations: int | None
    target: float | None
    threads: int


@contextmanager
def _ctrl_c_postponed() -> Iterator[None]:
    """Let a Ctrl-C that comes during the block take effect only at the end of the block.

    `concurrent.futures` takes locks in Python code. A KeyboardInterrupt at the wrong moment would leave one
    of them held, and a thread of the pool would then wait for that lock for ever.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    presses = []
    signal.signal(signal.SIGINT, lambda number, frame: presses.append((number, frame)))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if presses:
            handler(*presses[0])


def _first_done(futures: list[Future[T]]) -> Future[T]:
    """Wait until one of the futures is done, and return it."""
    while True:
        with _ctrl_c_postponed():
            done = wait(futures, WAIT_SECONDS, FIRST_COMPLETED).done
        if done:
            return done.pop()


class SolverRun(Logbook):
    """The state of one `solve` call, or of the search in one window (a small region) of a large tour.

    The attribute `seconds` is the wall time since the call began.

    Attributes:
        plain: the candidate lists of nearest neighbours by quadrant, with costs that include no penalties.
        space: the edge costs. They include node penalties once those have been computed.
        lists: the best candidate lists so far, with costs from `space`.
        step: the number of kicks and generations so far.
        sweeps: the number of passes over all boxes so far.
        ascended: the number of iterations of the Held-Karp ascent from which `lists` were made.
        member_seconds: the latest estimate of the time that one thread needs to build and breed one member of
            a population.
        target_cost: the cost at or below which a tour may meet the target, or -1 if that is not known.
        assignment: the solution of the assignment problem, if the matrix is asymmetric.
        clock: the clock that stops the search at the time limit.
        last_call: a clock with no deadline, for the short work that saves the result of a search after
            `clock` has run out. Ctrl-C still cancels it.
    """

    plain: Candidates
    space: Space
    lists: Candidates

    def __init__(
        self,
        method: str,
        arguments: CommonArguments,
        model: Model,
        budget: Budget,
        tuning: Tuning,
        began: float,
    ) -> None:
        super().__init__(method, arguments, model, time.perf_counter)
        self.began, self.tuning = began, tuning
        self.budget, self.threads, self.space = budget, budget.threads, model.space
        self.step = 0
        self.sweeps = 0
        self.ascended = 0.0
        self.member_seconds = math.inf
        self.target_cost = -1
        self.assignment: Assignment | None = None
        reserved = RESERVED_SECONDS + RESERVED_SECONDS_PER_CITY * self.instance.n
        self.clock = Clock(None if budget.time_limit is None else budget.time_limit - self.seconds - reserved)
        if (clocks := batch_clocks.get()) is not None:
            clocks(self.clock)
        self.last_call = Clock()
        self._pool = ThreadPoolExecutor(self.threads, "lkpert") if self.threads > 1 else None

    def __exit__(self, *_: object) -> None:
        self.stop_threads()
        super().__exit__()

    def stop_threads(self) -> None:
        """Cancel the work of all threads, and wait until they have stopped."""
        self.clock.cancelled = self.last_call.cancelled = True
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def first_tour(self) -> Order:
        """Return the caller's initial tour, or else a tour that takes no time to build."""
        if self.arguments.given is not None:
            return self.model.inward(self.arguments.given)
        n, shuffled = self.space.n, self.arguments.initial == "random"
        return self.space.with_fixed_edges(
            self.random.permutation(n) if shuffled else np.arange(n, dtype=np.int32)
        )

    def each(self, task: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
        """Apply `task` to every item on the run's threads, and return the results in the order of the items.

        The results must not depend on the order in which the tasks are run.
        """
        if self._pool is None:
            return [task(item) for item in items]
        with _ctrl_c_postponed():
            futures = [self._pool.submit(task, item) for item in items]
        return [_first_done([future]).result() for future in futures]

    def ahead(self, task: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
        """Yield `task(item)` for every item, and take the next item only when a thread is free.

        Without a time limit, the results keep the order of the items, so that a seed gives the same tour.
        """
        if self._pool is None:
            yield from map(task, items)
            return
        running: list[Future[T]] = []
        for item in items:
            with _ctrl_c_postponed():
                running.append(self._pool.submit(task, item))
            if len(running) == self.threads:
                running.remove(done := _first_done(running if self.timed else running[:1]))
                yield done.result()
        yield from (_first_done([future]).result() for future in running)

    def part(self, model: Model, order: Order, clock: Clock, steps: int | None) -> SolverRun:
        """Return a run for the smaller problem `model`, which starts from the tour `order`.

        The new run uses one thread, reports nothing, and makes at most `steps` kicks and generations.
        """
        arguments = CommonArguments(self.instance, self.random.integer(2**31 - 1), "greedy", False, None)
        budget = Budget(self.budget.time_limit, steps, None, 1)
        part = SolverRun(self.method, arguments, model, budget, self.tuning, time.perf_counter())
        part.clock = clock
        part.record("start", 0, order)
        return part

    def shares(self, count: int) -> list[Iterable[int]]:
        """Split `range(count)` into one iterable per thread.

        A thread that has finished its share takes indices from the far end of the other shares.
        """
        if self.threads == 1:
            return [range(count)]
        queues = [deque(part.tolist()) for part in np.array_split(np.arange(count), self.threads)]

        def share(own: deque[int]) -> Iterator[int]:
            for take in (own.popleft, *(queue.pop for queue in queues)):
                with suppress(IndexError):
                    while True:
                        yield take()

        return [share(own) for own in queues]

    @property
    def timed(self) -> bool:
        """Whether the run has a time limit. Without one, the same seed gives the same tour."""
        return self.budget.time_limit is not None

    @property
    def steps_left(self) -> float:
        """The number of kicks and generations that the budget still allows."""
        return math.inf if self.budget.iterations is None else self.budget.iterations - self.step

    def microseconds_a_node(self) -> float:
        """Return the remaining time in microseconds per node, summed over all threads."""
        return 1e6 * self.clock.remaining() * self.threads / self.space.n

    def affordable(self) -> float:
        """Return how many members of a population could be built and bred in the remaining time."""
        return self.clock.remaining() * self.threads / (self.member_seconds + MEMBER_OVERHEAD_SECONDS)

    def unevenness(self) -> float:
        """Return the share of the best tour's length that lies in its longest 1% of edges.

        The share is high when the cities are clustered. Fixed edges do not count.
        """
        costs = self.model.space.edge_costs(self.best)
        longest = np.partition(costs, -len(costs) // 100)[-len(costs) // 100 :]
        return float(longest.sum() / max(costs.sum(), 1))

    def jumps(self) -> int:
        """Return the number of jumps in the best tour, which are edges between clusters that lie far apart.

        On an asymmetric matrix the result is 0, because the stages that use it do not suit such a problem.
        """
        costs = self.model.space.edge_costs(self.best)
        count = 0 if self.model.directed else int((costs > JUMP * costs.mean()).sum())
        return count if count >= FEWEST_JUMPS else 0

    def long_ends(self, order: Order, count: int) -> Order:
        """Return the ends of the `count` longest edges of a tour, without the dummy node of an open path."""
        ends = ends_of_longest_edges(self.model.space, order, count)
        return ends[ends < self.model.locations]

    def check_bound(self) -> None:
        """Raise `Finished` if the assignment bound proves that the best tour is optimal."""
        if self.assignment is None or not self.instance.integer or self.model.unit < 1:
            return
        bound, unit = self.assignment.bound, int(self.model.unit)
        # An integer distance d costs at most d × unit, so no tour is shorter than ceil(bound / unit).
        shortest_possible = -(-bound // unit)
        if self.best_cost < bound + unit and self.length(self.best) <= shortest_possible:
            raise Finished("optimal")

    def check_steps(self) -> None:
        """Raise `Finished` if the budget of iterations is used up."""
        if self.steps_left <= 0:
            raise Finished("iterations")

    def offer_tour(self, name: str, tour: Tour) -> None:
        """Call `offer` with `tour`, and reuse its known length. `tour` must have no penalties."""
        self.measured = tour.order(), tour.length
        self.offer(name, self.measured[0])

    def offer(self, name: str, order: Order, **extra: float) -> None:
        """Record a tour from the stage `name`. Raise `Finished` if it meets the target or is optimal."""
        budget = self.budget
        done = max(
            self.seconds / (budget.time_limit or math.inf), self.step / (budget.iterations or math.inf)
        )
        self.record(name, self.step, order, done, **extra)
        if budget.target is None:
            return self.check_bound()
        if self.target_cost < 0 or self.best_cost <= self.target_cost:
            length = self.length(self.best)
            if length <= budget.target:
                raise Finished("target")
            # Costs and lengths differ by a constant, and by up to half a unit of rounding on each edge.
            rounding = 0 if self.instance.integer else self.space.n
            excess = (length - budget.target) * self.model.unit - rounding
            if self.model.faithful and excess < self.best_cost:
                self.target_cost = self.best_cost - max(math.ceil(excess), 1)
        self.check_bound()
