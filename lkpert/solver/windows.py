"""Improve a large tour one window at a time (compare Fu et al. 2023, arXiv 2308.04639).

A window is a set of nodes. Each stretch of the tour outside it becomes one fixed edge, which leaves a small
problem whose every tour is a tour of the whole. That keeps a search in cache, makes its cost independent of
n, and gives any number of threads work of their own.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from lkpert.core.base import OutOfTime
from lkpert.core.kdtree import spatial_order
from lkpert.core.merge import contracted, splice
from lkpert.core.tour import Tour
from lkpert.model.problem import Order
from lkpert.solver.run import Finished, SolverRun

FEWEST_NODES = 16  # for a window that is worth solving
FEW_TURNS = 6  # boxes for each thread, up to which they are made equal
REPORTS = 16  # in one sweep at most; each takes a pass over the whole tour

Window = tuple[Order, Order, SolverRun]  # its nodes, its tour as it was cut out, and the run that improves it


def possible(run: SolverRun) -> bool:
    """Whether the tour has room for a few windows on every thread."""
    return run.space.geometric and run.space.n >= run.tuning.smallest_box * max(4, 2 * run.threads)


def needed(run: SolverRun) -> bool:
    """Whether the tour is too large for any work but in windows."""
    return possible(run) and run.space.n >= run.tuning.largest_whole


def _boxes(run: SolverRun, size: int) -> list[Order]:
    """The nodes in boxes of at most so many. The boxes lie at a new angle in each sweep.

    Only a power of two gives true boxes of the k-d order, but a few large ones must keep all threads busy.
    """
    points = run.model.points
    turns = math.ceil(len(points) / (size * run.threads))
    if turns <= FEW_TURNS:
        size = math.ceil(len(points) / (turns * run.threads))
    order = np.arange(len(points), dtype=np.int32)
    if run.sweeps:
        slope, turned = run.random.signed(1, 1)[0, 0], points - points[0]
        turned /= np.abs(turned).max()
        x, y = turned.T[:2]
        turned[:, 0], turned[:, 1] = x + slope * y, y - slope * x
        order = spatial_order(turned, run.clock)
    run.sweeps += 1
    boxes = np.split(order, range(size, len(order), size))
    return [boxes[i] for i in run.random.permutation(len(boxes))]  # neighbours at once would collide


def _around(run: SolverRun, tour: Tour, nodes: Order, steps: int) -> Order:
    """With the nodes within so many candidates, and then with their neighbours in the tour."""
    lists, rim, points = run.plain.table()["node"], nodes, run.model.points
    for _ in range(steps):
        rim = np.setdiff1d(lists[rim], nodes)
        nodes = np.append(nodes, rim)
    nodes = np.union1d(nodes, tour.beside(nodes))
    nodes = nodes[nodes < len(points)]  # an open path's hub has no place
    return nodes[spatial_order(points.take(nodes, axis=0), run.clock)]


def sweep(
    run: SolverRun,
    name: str,
    task: Callable[[SolverRun], None],
    box: int,
    rim: int,
    share: float = 1,
    steps: float = math.inf,
) -> None:
    """Run `task` on a window around every box, and splice what it finds into the run's best tour.

    Each window has its part of so many `steps`, and of this `share` of the time that is left.
    """
    tour, unreported = Tour(run.model.space, run.best), 0
    clock = run.clock.sooner(share * run.clock.remaining())

    def cut_out(steps: float) -> Iterator[Window]:
        left = len(run.model.points)
        with suppress(OutOfTime):  # the windows that are under way still count
            for inner in _boxes(run, box):
                clock.check()
                nodes, own_steps = _around(run, tour, inner, rim), None
                if steps < math.inf:
                    own_steps = math.ceil(steps * len(inner) / left)
                    steps -= own_steps
                under_way = len(inner) * (run.threads - 1) / 2  # each is about half done
                seconds = clock.remaining() * run.threads / (left + under_way)
                seconds = max(seconds, run.member_seconds / run.space.n) * len(inner)  # less would be lost
                left -= len(inner)
                if len(nodes) >= FEWEST_NODES:
                    order, fixed = contracted(tour, nodes)
                    model = run.model.part(run.instance.metric, nodes, fixed)
                    yield nodes, order, run.part(model, order, clock.sooner(seconds), own_steps)

    def solve(window: Window) -> Window:
        with suppress(OutOfTime, Finished):
            task(window[2])
        return window

    try:
        for nodes, order, part in run.ahead(solve, cut_out(min(steps, run.steps_left))):
            splice(tour, nodes, order, part.best, run.last_call)
            run.work += part.work
            run.step += part.step
            unreported += len(nodes)
            if unreported * REPORTS > run.space.n or tour.length <= run.target_cost:
                run.offer_tour(name, tour)
                unreported = 0
    except KeyboardInterrupt:
        run.stop_threads()
        with suppress(Finished):
            run.offer_tour(name, tour)
        raise
    run.offer_tour(name, tour)
    run.clock.check()
