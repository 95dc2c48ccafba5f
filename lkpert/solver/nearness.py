"""Candidates by α-nearness (Helsgaun 2000), and the node penalties that come with them."""

import numpy as np

from lkpert.core.candidates import Candidates
from lkpert.core.cycles import links_of
from lkpert.core.nearness import keep_best, sparse_graph
from lkpert.core.onetree import Graph
from lkpert.solver.run import SolverRun

BLOCK = 16384  # nodes that ascend together: a box of the k-d order, which stays in cache
WIDTH = 8
NARROW_LISTS, LISTS, WIDE_LISTS = (8, 2), (12, 2), (20, 4)  # plain candidates in all, and in each quadrant
ITERATION = 0.2  # microseconds a node
FEWEST_ITERATIONS, MOST_ITERATIONS = 8, 150


def within_share(run: SolverRun, share: float) -> float:
    """The iterations that fit in this share of the time that is left."""
    return share * run.microseconds_a_node() / ITERATION


def strengthen(run: SolverRun, wanted: float) -> None:
    """Give the run penalties and α-nearest lists, unless it has some from half as many iterations."""
    iterations = int(min(max(wanted, FEWEST_ITERATIONS), MOST_ITERATIONS))
    if iterations < 2 * run.ascended:
        return
    space, links = run.model.space, links_of(run.best)
    lists, penalties = Candidates(space.n, WIDTH), np.zeros(space.n, dtype=np.int64)
    block = BLOCK if space.geometric else space.n
    if run.threads > 1 and block < space.n < 4 * run.threads * block:
        block //= 2  # or threads would wait long for the last one

    def ascend(start: int) -> None:
        run.clock.check()
        count = min(block, space.n - start)
        nodes, ends = sparse_graph(space, run.plain, links, start, start + count)
        graph = Graph(space, nodes, ends)
        graph.ascend(iterations, 1.0, 1 - 4.5 / (iterations + 5), run.clock, 0.5)  # the step ends near 0.01
        penalties[start : start + count] = graph.penalties[:count]
        keep_best(lists, space, run.plain, links, nodes, count, ends, graph.alphas())

    run.each(ascend, range(0, space.n, block))
    penalised = space.penalised(penalties)
    run.space, run.lists, run.ascended = penalised, lists.priced(penalised, run.clock), iterations
