"""The first stages of `solve`: build the candidate lists and a first tour, and descend to a local optimum.

A large tour is built in parallel. Its nodes are split into boxes (rectangles of nearby nodes), each thread
finds a path through one box at a time, and the paths are joined.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lkpert.core.base import Clock, OutOfTime
from lkpert.core.candidates import Candidates, nearby
from lkpert.core.greedy import greedy_tour
from lkpert.core.search import Search
from lkpert.core.space import Space
from lkpert.core.tour import Tour
from lkpert.metrics import Floats
from lkpert.model.costs import geometric_space
from lkpert.model.problem import Order
from lkpert.solver import assignment, chained, windows
from lkpert.solver.nearness import LISTS, NARROW_LISTS, WIDE_LISTS, strengthen, within_share
from lkpert.solver.run import SolverRun

# A problem with at most this many nodes gets wide candidate lists. The solver can find the optimum of such a
# problem, but only if the lists contain every optimal edge.
LARGEST_FOR_WIDE_LISTS = 1000
# An edge counts as long if it costs more than the edge to the node's k-th candidate, k = LONG_EDGE.
LONG_EDGE = 7
# Whatever the tuning says, a box has enough nodes for a path with two different ends.
SMALLEST_BOX = 4
# The search in a box is narrower than the later ones. It is faster, and its tour is only about 0.2% longer.
QUICK_DEPTH, QUICK_BREADTH = 25, (5, 3)
# A tour that visits one box after another fits badly to rows of cities and to empty areas, and later stages
# repair that only in part. If `SolverRun.unevenness` is above the first number, a greedy tour of the whole is
# therefore tried as well. That takes about 3 µs per node on one thread, so it is only done if the remaining
# wall time per node is above the second number.
SECOND_START_UNEVENNESS, SECOND_START_MICROSECONDS = 0.04, 20


class Box(NamedTuple):
    """The nodes from `start` to `stop` - 1, and the points near which the tour enters and leaves them."""

    start: int
    stop: int
    entry: Floats
    exit: Floats


def first_local_optimum(run: SolverRun) -> None:
    """Build the candidate lists and a first tour, and improve that tour with two descents.

    The first tour comes from the assignment problem if the matrix is asymmetric, and from the greedy
    heuristic otherwise. Neither is used if the caller asked for a random start.

    The first descent is the original LK on nearest neighbours, and the second is a stronger LK on α-nearest
    lists. The second is skipped for a tour that is only improved in windows, since each window builds its own
    α-nearest lists later.
    """
    space, build_tour, began = run.model.space, run.arguments.initial != "random", run.seconds
    rushed = run.threads > 1 and run.microseconds_a_node() < run.tuning.rushed
    in_boxes = build_tour and windows.possible(run) and (rushed or space.n > run.tuning.largest_descent)
    if run.microseconds_a_node() < run.tuning.hurried or windows.needed(run):
        width, per_quadrant = NARROW_LISTS
    else:
        width, per_quadrant = WIDE_LISTS if space.n <= LARGEST_FOR_WIDE_LISTS else LISTS
    if build_tour and assignment.suits(run.model):
        _assign(run, width)
    else:
        run.plain = run.lists = nearby(space, run.clock, width, per_quadrant, run.each)
    if in_boxes:
        _start_in_boxes(run)
        run.member_seconds = chained.DESCENTS_PER_MEMBER * (run.seconds - began) * run.threads
        _descend_whole(run, run.best, only_long_edges=True)
        ample_time = run.microseconds_a_node() / run.threads > SECOND_START_MICROSECONDS
        if ample_time and run.unevenness() > SECOND_START_UNEVENNESS:
            _descend_whole(run, _greedy(run), only_long_edges=False)
    elif not run.ascended:
        if build_tour and run.assignment is None:
            run.offer("greedy", _greedy(run))
        chained.descend(run, light=True)
    if not windows.needed(run):
        strengthen(run, within_share(run, run.tuning.first_ascent))
        chained.descend(run)


def _assign(run: SolverRun, width: int) -> None:
    """Solve the assignment problem, offer its patched tours, and choose candidates by its dual values."""
    found = run.assignment = assignment.Assignment(
        run.model, run.instance.integer, run.clock, lambda order: run.offer("assignment", order)
    )
    run.check_bound()
    if found.tight:
        # The assignment is close to the best tour, so its dual values are better node penalties than a
        # Held-Karp ascent would find.
        run.space, run.ascended = found.space, np.inf
    run.lists = found.auction.candidates(run.space, width)
    run.plain = run.lists.priced(run.model.space, run.clock)


def _greedy(run: SolverRun) -> Order:
    """Return the shorter of two greedy tours, which take the cities in order along the x and the y axis.

    When cities lie in rows, following the rows leaves far fewer long edges than taking edges in order of
    cost.
    """
    space, (x, y) = run.model.space, run.model.points.T[:2]
    # A matrix has no axes.
    if not space.geometric:
        return greedy_tour(space, run.plain, run.clock)

    def sweep(axes: tuple[Floats, Floats]) -> Order:
        return greedy_tour(space, run.plain, run.clock, np.lexsort(axes).astype(np.int32))

    return min(run.each(sweep, [(y, x), (x, y)]), key=space.length)


def _quick_search(space: Space, lists: Candidates, clock: Clock) -> Search:
    """Improve the greedy tour with a narrow LK search, for as long as `clock` allows."""
    search = Search(Tour(space, greedy_tour(space, lists, clock)), lists, QUICK_DEPTH, QUICK_BREADTH)
    with suppress(OutOfTime):
        search.settle(np.arange(space.n, dtype=np.int32), clock)
    return search


def _route_through_boxes(run: SolverRun) -> list[Box]:
    """Split the nodes into boxes, and return them in the order of a short tour through their centres.

    Nodes are numbered in k-d tree order, so each range whose size is a power of two is a rectangle.
    """
    points = run.model.points
    largest = min(run.tuning.plain_box, len(points) / windows.fewest_boxes(run))
    size = 1 << int(np.log2(max(largest, SMALLEST_BOX)))
    # The last box also takes the nodes that are left over, if they are few.
    starts = np.arange(0, len(points) - size // 2, size)
    stops = np.append(starts[1:], len(points))
    centres = np.add.reduceat(points, starts) / (stops - starts)[:, None]
    space = geometric_space("euclidean", centres, hub=False)[0]
    route = _quick_search(space, nearby(space, run.clock, *LISTS), run.clock).tour.order()
    entries = (centres[route] + centres[np.roll(route, 1)]) / 2
    return list(map(Box, starts[route], stops[route], entries, np.roll(entries, -1, axis=0)))


def _path_through(run: SolverRun, box: Box) -> tuple[Order, int]:
    """Return a short path through a box, from its entry to its exit, and the work that it took."""
    nodes, points = np.arange(box.start, box.stop, dtype=np.int32), run.model.points[box.start : box.stop]
    to_entry, to_exit = (np.abs(points - place).sum(axis=1) for place in (box.entry, box.exit))
    first = to_entry.argmin()
    to_exit[first] = np.inf
    last = to_exit.argmin()
    # A fixed edge from the last node back to the first makes the path a closed tour.
    space = run.model.space.subset(nodes)
    space.fix(np.array([[first, last]], np.int32))
    search = _quick_search(space, run.plain.among(box.start, box.stop), run.clock)
    order = search.tour.order()
    path = np.roll(order, -int((order == first).argmax()))
    if path[-1] != last:
        path[1:] = path[:0:-1]
    return nodes[path], search.work


def _start_in_boxes(run: SolverRun) -> None:
    """Build a path through each box, on all threads, and join the paths into a tour.

    If the time runs out or Ctrl-C is pressed, the remaining boxes keep their nodes in k-d tree order.
    """
    boxes = _route_through_boxes(run)
    run.sweeps += 1
    paths = [np.arange(box.start, box.stop, dtype=np.int32) for box in boxes]
    hub = np.arange(len(run.model.points), run.space.n, dtype=np.int32)
    try:
        for i, (path, work) in run.ahead(lambda i: (i, _path_through(run, boxes[i])), range(len(boxes))):
            paths[i] = path
            run.work += work
    finally:
        run.offer("descent", run.space.with_fixed_edges(np.concatenate([*paths, hub])))
    run.clock.check()


def _descend_whole(run: SolverRun, order: Order, only_long_edges: bool) -> None:
    """Run the original LK on the tour `order`, from every node or only from the ends of its long edges.

    A long edge joins distant parts, so no search within one box can improve it.
    """
    search = chained.searcher(run, Tour(run.space, order), run.plain, light=True)
    with suppress(OutOfTime):
        search.settle(search.long_ends(LONG_EDGE) if only_long_edges else order, run.clock)
    run.work += search.work
    run.offer_tour("descent", search.tour)
    run.clock.check()
