"""Remove needless long edges between clusters, which the moves of a local search cannot reach.

A descent from a random tour may enter and leave one cluster twice. To mend that, a move must join the ends
of two long edges. Those ends may lie far apart within the cluster, so neither is a candidate of the other.
"""

import numpy as np

from lkpert.core.base import Clock
from lkpert.core.candidates import nearby
from lkpert.core.merge import contracted, splice
from lkpert.core.search import Search
from lkpert.core.space import Space
from lkpert.core.tour import Tour
from lkpert.model.problem import Order

# One edge in this many counts as long. A larger share gives slightly shorter tours, and takes more time.
ONE_IN = 10
FEWEST_EDGES = 4
# These settings are for the search among the ends of those edges.
CANDIDATES, PER_QUADRANT, BREADTH, DEPTH, BASIC_MOVE = 12, 3, (5, 3, 2), 50, 3


def ends_of_longest_edges(space: Space, order: Order, count: int) -> Order:
    """Return the ends of the `count` longest edges of a tour. A fixed edge counts as short.

    Node penalties would make some short edges look long, so `space` must have none.
    """
    longest = np.argsort(-space.edge_costs(order), kind="stable")[:count]
    return np.unique([order[longest - 1], order[longest]])


def search_among(ends: Order, space: Space, tour: Tour, clock: Clock) -> tuple[Search, Order]:
    """Contract each path between the nodes `ends` to one fixed edge, and descend on the problem that is left.

    In that small problem the ends of long edges are each other's nearest neighbours.

    Returns:
        The search that holds the improved small tour, and the small tour before the descent. `splice` applies
        the change to `tour`.
    """
    before, paths = contracted(tour, ends)
    small = space.subset(ends)
    small.fix(paths)
    lists = nearby(small, clock, CANDIDATES, PER_QUADRANT)
    search = Search(Tour(small, before), lists, DEPTH, BREADTH, basic=BASIC_MOVE)
    search.settle(before, clock)
    return search, before


def reconnect_long_edges(search: Search, clock: Clock) -> int:
    """Improve the order of the paths between the longest edges, in the tour of `search`.

    Afterwards `search` goes on from the ends of those edges.

    Returns:
        The work on the contracted problem. The rest is counted in `search.work`.
    """
    tour, n = search.tour, search.tour.space.n
    space = tour.space.penalised(np.zeros(n, np.int64))
    ends = ends_of_longest_edges(space, tour.order(), max(n // ONE_IN, FEWEST_EDGES))
    among_ends, before = search_among(ends, space, tour, clock)
    splice(tour, ends, before, among_ends.tour.order(), clock)
    search.settle(ends, clock)
    return among_ends.work
