"""The state of one `solve`: its budget, its threads, and what its stages have prepared for each other."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from lkpert.core.base import Clock
from lkpert.core.candidates import Candidates
from lkpert.core.space import Space
from lkpert.core.tour import Tour
from lkpert.model.logbook import CommonArguments, Logbook
from lkpert.model.problem import Model, Order
from lkpert.solver.assignment import Assignment
from lkpert.solver.tuning import Tuning

T = TypeVar("T")

# Only the main thread hears Ctrl-C, so a thread of a batch is handed the clock of each run, to cancel it.
batch_clocks: ContextVar[Callable[[Clock], None] | None] = ContextVar("batch_clocks", default=None)


class Finished(Exception):
    """The run is over, for the reason given as its argument."""


@dataclass(frozen=True)
class Budget:
    """The limits that the caller gave `solve`."""

    time_limit: float | None
    iterations: int | None
    target: float | None
    threads: int


def _first_done(futures: list[Future[T]]) -> Future[T]:
    while not (done := wait(futures, 0.1, FIRST_COMPLETED).done):  # a plain wait misses Ctrl-C on Windows
        pass
    return done.pop()


class SolverRun(Logbook):
    """One `solve`, or one window of it. Its seconds are wall time since the call began."""

    plain: Candidates  # the nearest nodes by quadrant, priced in the model's space
    space: Space  # with penalties, once there are any
    lists: Candidates  # the strongest lists so far, priced in `space`

    def __init__(
        self,
        method: str,
        arguments: CommonArguments,
        model: Model,
        budget: Budget,
        tuning: Tuning,
        began: float,
    ) -> None:
        super().__init__(method, arguments, model, time.monotonic)
        self.began, self.tuning = began, tuning
        self.budget, self.threads, self.space = budget, budget.threads, model.space
        self.step = 0  # kicks or generations so far
        self.sweeps = 0  # of windows
        self.ascended = 0.0  # the iterations of the ascent that `lists` come from
        self.member_seconds = math.inf  # of one thread, to make and breed one member, as last seen
        self.target_cost = -1
        self.assignment: Assignment | None = None  # of an asymmetric matrix
        # Writing the answer out takes a few passes over the cities, for which time is held back.
        held_back = 1e-4 + 3e-7 * self.instance.n
        self.clock = Clock(
            None if budget.time_limit is None else budget.time_limit - self.seconds - held_back
        )
        if (clocks := batch_clocks.get()) is not None:
            clocks(self.clock)
        self.last_call = Clock()  # for the short work that saves what a search has found
        self._pool = ThreadPoolExecutor(self.threads, "lkpert") if self.threads > 1 else None

    def __exit__(self, *_: object) -> None:
        self.stop_threads()
        super().__exit__()

    def stop_threads(self) -> None:
        self.clock.cancelled = self.last_call.cancelled = True
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def first_tour(self) -> Order:
        """The caller's tour, or one that takes no time to make."""
        if self.arguments.given is not None:
            return self.model.inward(self.arguments.given)
        n, shuffled = self.space.n, self.arguments.initial == "random"
        return self.space.with_fixed_edges(
            self.random.permutation(n) if shuffled else np.arange(n, dtype=np.int32)
        )

    def each(self, task: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
        """`map` on the run's threads. Tasks must not depend on the order in which they are run."""
        if self._pool is None:
            return [task(item) for item in items]
        futures = [self._pool.submit(task, item) for item in items]
        return [_first_done([future]).result() for future in futures]

    def ahead(self, task: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
        """A lazy `map`, which draws an item for each free thread. It keeps the order unless timed."""
        if self._pool is None:
            yield from map(task, items)
            return
        running: list[Future[T]] = []
        for item in items:
            running.append(self._pool.submit(task, item))
            if len(running) == self.threads:
                running.remove(done := _first_done(running if self.timed else running[:1]))
                yield done.result()
        yield from (_first_done([future]).result() for future in running)

    def part(self, model: Model, order: Order, clock: Clock, steps: int | None) -> SolverRun:
        """A silent run on one thread, from this tour of a smaller problem."""
        arguments = CommonArguments(self.instance, self.random.integer(2**31 - 1), "greedy", False, None)
        budget = Budget(self.budget.time_limit, steps, None, 1)
        part = SolverRun(self.method, arguments, model, budget, self.tuning, time.monotonic())
        part.clock = clock
        part.record("start", 0, order)
        return part

    def shares(self, count: int) -> list[Iterable[int]]:
        """range(count), split among the threads. One that runs out takes from the far end of another's."""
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
        """Whether the plan follows the clock. If not, a seed repeats."""
        return self.budget.time_limit is not None

    @property
    def steps_left(self) -> float:
        return math.inf if self.budget.iterations is None else self.budget.iterations - self.step

    def microseconds_a_node(self) -> float:
        """What the time that is left allows, over all threads."""
        return 1e6 * self.clock.remaining() * self.threads / self.space.n

    def affordable(self) -> float:
        """How many members could be made and bred in the time that is left."""
        return self.clock.remaining() * self.threads / (self.member_seconds + 1e-4)

    def check_bound(self) -> None:
        """End the run if no tour can be shorter. A whole distance never costs more than its units do."""
        if self.assignment is None or not self.instance.integer or self.model.unit < 1:
            return
        bound, unit = self.assignment.bound, int(self.model.unit)
        if self.best_cost < bound + unit and self.length(self.best) <= -(-bound // unit):
            raise Finished("optimal")

    def check_steps(self) -> None:
        if self.steps_left <= 0:
            raise Finished("iterations")

    def offer_tour(self, name: str, tour: Tour) -> None:
        """`offer`, without measuring again a tour that is priced in the model's space."""
        self.measured = tour.order(), tour.length
        self.offer(name, self.measured[0])

    def offer(self, name: str, order: Order, **extra: float) -> None:
        """Record a tour, and end the run if it meets the target."""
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
            short = (length - budget.target) * self.model.unit - rounding
            if self.model.faithful and short < self.best_cost:
                self.target_cost = self.best_cost - max(math.ceil(short), 1)
        self.check_bound()
