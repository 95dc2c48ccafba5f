"""Improve a large tour one window at a time (compare Fu et al. 2023, arXiv 2308.04639).

A window is a set of nodes (cities), which consists of a box of nearby nodes and an overlap around the box.
Each stretch of the tour outside it becomes one fixed edge, which leaves a small problem whose every tour is a
tour of the whole. That keeps a search in cache, makes its cost independent of n, and gives any number of
threads work of their own. A sweep solves the window of every box once. `solve` uses sweeps for kicks
and for breeding.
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

# A window with fewer nodes than this is not worth solving.
FEWEST_NODES = 16
# If there are at most this many boxes per thread, the boxes are made equal in size so that no thread waits
# long.
FEW_TURNS = 6
# A sweep records the tour about this many times at most, because each record takes a pass over the tour.
REPORTS = 10
# Windows are used only if the tour has room for this many boxes in total, and this many per thread.
FEWEST_BOXES, FEWEST_BOXES_PER_THREAD = 4, 2
# The nodes are sorted only down to this many groups per box. A finer order would hardly change the boxes.
LEAVES_PER_BOX = 16

# A window's nodes, its tour at the time when it was cut out, and the run that improves it.
Window = tuple[Order, Order, SolverRun]


def fewest_boxes(run: SolverRun) -> int:
    """Return the number of boxes that keeps all threads busy."""
    return max(FEWEST_BOXES, FEWEST_BOXES_PER_THREAD * run.threads)


def possible(run: SolverRun) -> bool:
    """Return whether the problem has coordinates, and enough nodes for a few windows on every thread."""
    return run.space.geometric and run.space.n >= run.tuning.smallest_box * fewest_boxes(run)


def needed(run: SolverRun) -> bool:
    """Return whether the tour is so large that it may only be improved in windows."""
    return possible(run) and run.space.n >= run.tuning.largest_whole


def _boxes(run: SolverRun, nodes: Order, size: int) -> list[Order]:
    """Split `nodes` into boxes of at most `size` nodes, which lie at a new angle in each sweep.

    A box holds consecutive nodes in k-d tree order. It is an exact rectangle only if `size` is a power of
    two. When there are few boxes, it matters more to keep all threads busy, so `size` is reduced until each
    thread gets the same number of boxes.
    """
    turns = math.ceil(len(nodes) / (size * run.threads))
    if turns <= FEW_TURNS:
        size = math.ceil(len(nodes) / (turns * run.threads))
    if run.sweeps:
        slope, turned = run.random.signed(1, 1)[0, 0], run.model.points.take(nodes, axis=0)
        turned -= run.model.points[0]
        turned /= np.abs(turned).max()
        x, y = turned.T[:2]
        turned[:, 0], turned[:, 1] = x + slope * y, y - slope * x
        nodes = nodes[spatial_order(turned, run.clock, size // LEAVES_PER_BOX)]
    run.sweeps += 1
    boxes = np.split(nodes, range(size, len(nodes), size))
    # The boxes are shuffled, because neighbouring windows that are solved at the same time would conflict.
    return [boxes[i] for i in run.random.permutation(len(boxes))]


def _around(run: SolverRun, tour: Tour, nodes: Order, steps: int) -> Order:
    """Return a box's window, which is the box's `nodes` together with an overlap.

    The overlap holds the nodes within `steps` steps along the candidate lists, and also the two tour
    neighbours of each of these nodes and of each node in the box.
    """
    lists, points = run.plain.table()["node"], run.model.points
    inside, layers = np.zeros(run.space.n, bool), [nodes]
    for step in range(steps + 1):
        inside[layers[-1]] = True
        near = lists[layers[-1]] if step < steps else tour.beside(np.concatenate(layers))
        layers.append(np.unique(near[~inside[near]]))
    nodes = np.concatenate(layers)
    # The dummy node that joins the ends of an open path has no coordinates, so it is left out.
    nodes = nodes[nodes < len(points)]
    return nodes[spatial_order(points.take(nodes, axis=0), run.clock)]


def sweep(
    run: SolverRun,
    name: str,
    task: Callable[[SolverRun], None],
    box: int,
    overlap: int,
    share: float = 1,
    steps: float = math.inf,
    among: Order | None = None,
) -> None:
    """Run `task` on the window around every box, and splice the improvements into the run's best tour.

    Args:
        run: the run whose best tour is improved.
        name: the name of the stage, for the history and the callback.
        task: a function that improves the run of one window.
        box: the maximum number of nodes in a box.
        overlap: how many steps along the candidate lists a window extends beyond its box.
        share: the share of the remaining time that the sweep may take.
        steps: the maximum number of kicks and generations. The windows divide the steps and the time in
            proportion to the sizes of their boxes.
        among: the nodes that are split into boxes. The default is all nodes.
    """
    tour, unreported = Tour(run.model.space, run.best), 0
    clock = run.clock.sooner(share * run.clock.remaining())

    def cut_out(steps: float) -> Iterator[Window]:
        boxed = np.arange(len(run.model.points), dtype=np.int32) if among is None else among
        left = len(boxed)
        # When time runs out no more windows are cut out, but those already started are still spliced in.
        with suppress(OutOfTime):
            for inner in _boxes(run, boxed, box):
                clock.check()
                nodes, own_steps = _around(run, tour, inner, overlap), None
                if steps < math.inf:
                    own_steps = math.ceil(steps * len(inner) / left)
                    steps -= own_steps
                # The windows on the other threads are about half done on average.
                under_way = len(inner) * (run.threads - 1) / 2
                seconds = clock.remaining() * run.threads / (left + under_way)
                # A window gets at least the time to build and breed one tour, or it would gain nothing.
                seconds = max(seconds, run.member_seconds / run.space.n) * len(inner)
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
