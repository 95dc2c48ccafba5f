"""From any tour to a good local optimum, with the candidates that the later stages use."""

from contextlib import suppress

import numpy as np

from lkpert.core.base import OutOfTime
from lkpert.core.candidates import nearby
from lkpert.core.greedy import greedy_tour
from lkpert.core.tour import Tour
from lkpert.metrics import Floats
from lkpert.model.problem import Order
from lkpert.solver import assignment, chained, windows
from lkpert.solver.nearness import LISTS, NARROW_LISTS, WIDE_LISTS, strengthen, within_share
from lkpert.solver.run import SolverRun

LARGEST_FOR_WIDE_LISTS = 1000  # there the optimum is in reach, and one missing edge would bar it
LONG_EDGE = 7  # an edge is long if it costs more than a node's candidate of this rank


def construct(run: SolverRun) -> None:
    """Candidates and a first tour: from the assignment problem where direction matters, or else greedy."""
    space, wanted = run.model.space, run.arguments.initial != "random"
    if run.microseconds_a_node() < run.tuning.hurried or windows.needed(run):
        width, per_quadrant = NARROW_LISTS
    else:
        width, per_quadrant = WIDE_LISTS if space.n <= LARGEST_FOR_WIDE_LISTS else LISTS
    if wanted and assignment.suits(run.model):
        return _assign(run, width)
    run.plain = run.lists = nearby(space, run.clock, width, per_quadrant, run.each)
    if wanted:
        run.offer("greedy", _greedy(run))


def _assign(run: SolverRun, width: int) -> None:
    found = run.assignment = assignment.Assignment(
        run.model, run.instance.integer, run.clock, lambda order: run.offer("assignment", order)
    )
    run.check_bound()
    if found.tight:  # then the dual values are better penalties than an ascent would find
        run.space, run.ascended = found.space, np.inf
    run.lists = found.auction.candidates(run.space, width)
    run.plain = run.lists.priced(run.model.space, run.clock)


def _greedy(run: SolverRun) -> Order:
    """The shorter of two greedy sweeps, one along each axis.

    On cities in rows, a sweep along the rows leaves far fewer long edges than taking edges by cost does.
    """
    space, (x, y) = run.model.space, run.model.points.T[:2]
    if not space.geometric or windows.needed(run):  # there, sorting and jumping through memory cost too much
        return greedy_tour(space, run.plain, run.clock)

    def sweep(axes: tuple[Floats, Floats]) -> Order:
        return greedy_tour(space, run.plain, run.clock, np.lexsort(axes).astype(np.int32))

    return min(run.each(sweep, [(y, x), (x, y)]), key=space.length)


def descend(run: SolverRun) -> None:
    """One descent with the plain lists, and one with α-nearest ones unless each window makes its own."""
    if windows.possible(run) and run.space.n > run.tuning.largest_descent:
        _descend_in_windows(run)
    elif not run.ascended:
        chained.descend(run, light=True)
    if not windows.needed(run):
        strengthen(run, within_share(run, run.tuning.first_ascent))
        chained.descend(run)


def _descend_in_windows(run: SolverRun) -> None:
    def task(window: SolverRun) -> None:
        window.lists = nearby(window.space, window.clock, *NARROW_LISTS)
        chained.descend(window, light=True)

    began = run.seconds
    windows.sweep(run, "descent", task, run.tuning.plain_box, 0)
    run.member_seconds = 2 * (run.seconds - began) * run.threads
    # Long edges join distant parts, so no window can mend them.
    search = chained.searcher(run, Tour(run.space, run.best), run.plain, light=True)
    with suppress(OutOfTime):
        search.settle(search.long_ends(LONG_EDGE), run.clock)
    run.work += search.work
    run.offer_tour("descent", search.tour)
    run.clock.check()
