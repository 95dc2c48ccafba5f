"""The chained solver: a greedy tour, descents of rising strength, and then kicks for as long as allowed.

A large tour is cut into stretches, each a small problem of its own with fixed ends. That keeps a search in
cache and its cost independent of n, and gives threads work that cannot conflict.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from lkpert.core.base import OutOfTime, Random
from lkpert.core.candidates import Candidates, nearby
from lkpert.core.greedy import greedy_tour
from lkpert.core.kicks import Kicker
from lkpert.core.merge import merged
from lkpert.core.search import Search
from lkpert.core.space import Space
from lkpert.core.tour import Tour
from lkpert.methods.campaign import Campaign
from lkpert.methods.model import Order
from lkpert.methods.nearness import strengthen

LONGEST_STRETCH = 50_000
SHORTEST_STRETCH = 2_000

Task = Callable[[Space, Candidates, Order, Random], tuple[Order, int]]  # gives its tour and its work


def searcher(space: Space, lists: Candidates, order: Order, basic: int) -> Search:
    """A search whose basic move exchanges so many edges."""
    return Search(Tour(space, order), lists, 50 if basic > 2 else 30, (3, 2), 2, basic)


def _stretches(run: Campaign) -> int:
    n = run.space.n
    count = -(-n // (LONGEST_STRETCH * run.threads)) * run.threads
    return max(min(count, n // SHORTEST_STRETCH), 1)


def _pass(run: Campaign, name: str, task: Task, copies: int = 1) -> None:
    """Run a task on every stretch of the best tour; on a short tour, on copies that are then merged."""
    n, count = run.space.n, _stretches(run)
    if count == 1:
        randoms = [run.random.spawn() for _ in range(copies)]
        results = run.each(lambda random: task(run.space, run.lists, run.best, random), randoms)
        order = results[0][0]
        with suppress(OutOfTime):
            for other, _ in results[1:]:
                order = merged(run.space, order, other, run.clock)
        run.work += sum(work for _, work in results)
        run.offer(name, order)
        return
    order, position = np.roll(run.best, run.random.integer(n)), np.empty(n, dtype=np.int32)
    position[order] = np.arange(n, dtype=np.int32)

    def improve(job: tuple[Order, Random]) -> int:
        path, random = job
        if run.clock.remaining() < 0:
            return 0
        inner = np.arange(len(path), dtype=np.int32)
        found, work = task(run.space.stretch(path), run.lists.stretch(path, position), inner, random)
        path[:] = path[found if found[-1] == len(path) - 1 else np.roll(found[::-1], 1)]
        return work

    try:
        run.work += sum(
            run.each(improve, [(path, run.random.spawn()) for path in np.array_split(order, count)])
        )
    except KeyboardInterrupt:
        run.stop_threads()
        run.record(name, run.step, order)
        raise
    run.offer(name, order)


def descend(run: Campaign, basic: int) -> None:
    def task(space: Space, lists: Candidates, order: Order, _: Random) -> tuple[Order, int]:
        search = searcher(space, lists, order, basic)
        with suppress(OutOfTime):
            search.settle(order, run.clock)
        return search.tour.order(), search.work

    _pass(run, "descent", task)
    run.clock.check()


def prepare(run: Campaign) -> None:
    """Take the run from any tour to a good local optimum, with lists as strong as its time allows."""
    space = run.model.space
    run.plain = run.lists = nearby(space, run.clock, 12, 2, run.each)
    run.offer("greedy", greedy_tour(space, run.plain, run.clock))
    descend(run, 3 if run.model.directed else 2)
    strengthen(run, int(np.clip(0.5 * run.microseconds_a_node(), 8, 150)))
    descend(run, 5)


def kick(run: Campaign, total: float) -> None:
    """Kick until the run has counted `total` steps, or its clock runs out."""
    n, count = run.space.n, _stretches(run)
    tasks = count if count > 1 else run.threads
    warmth = 1.0 * run.best_cost / n
    while run.step < total:
        kicks = int(max(min(max(n // (20 * count), 100), (total - run.step) / tasks), 1))

        def task(
            space: Space, lists: Candidates, order: Order, random: Random, kicks: int = kicks
        ) -> tuple[Order, int]:
            search = searcher(space, lists, order, 5 if run.model.directed else 5)
            kicker = Kicker(search, random)
            kicker.mode = 4
            with suppress(OutOfTime):
                kicker.run(kicks, 300, warmth, -1, run.clock)
            return merged(space, order, search.tour.order(), run.last_call), search.work

        run.step += kicks * tasks
        _pass(run, "kicks", task, run.threads)
        run.clock.check()
