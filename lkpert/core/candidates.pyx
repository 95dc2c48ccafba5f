"""Build candidate lists from the nearest nodes overall and the nearest nodes in each quadrant.

The candidates of a node are the only nodes to which the search may join it. Quadrant neighbours are included
because the nearest nodes alone never reach from one cluster to the next. `nearby` is the entry point.

A problem that asks for an open path has a dummy node, the *hub*, which joins the two ends of that path.
"""
cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, int64_t

from .base cimport IMPOSSIBLE, Clock
from .kdtree cimport LEAF, MAX_HEIGHT, Box, Tree, seed_stack, squared_reach, stack_halves
from .space cimport Costs, Point, Space, cost, is_fixed, squared_gap

import numpy as np

cdef enum:
    NEAREST = 2  # For points in space, each list always contains this many true nearest neighbours.


@cython.final
cdef class Candidates(Owner):
    """One candidate list of `width` entries for each of n nodes."""
    def __init__(self, city_t n, int width):
        """Allocate the lists. The code that fills a list must call `cleared` on it first."""
        self.lists = Lists(<Neighbour*>self.zeros(<Py_ssize_t>n * width, sizeof(Neighbour)), n, width)

    def table(self):
        """Return the lists as a read-only array with the fields `cost` and `node`."""
        rows = np.asarray(self.blocks[0]).view([("cost", "i8"), ("node", "i4")])
        rows.flags.writeable = False
        return rows.reshape(self.lists.n, self.lists.width)

    def priced(self, Space space, Clock clock):
        """Return lists of the same nodes, sorted by their costs in another space."""
        cdef int i, width = self.lists.width
        cdef Candidates other = Candidates(self.lists.n, width)
        cdef Neighbour* row
        cdef city_t a, b
        with nogil:
            for a in range(self.lists.n):
                if a & 0xFFF == 0:
                    clock.tick()
                row = cleared(&other.lists, a)
                for i in range(width):
                    b = neighbours(&self.lists, a)[i].node
                    if b != a:
                        offer(row, i + 1, b, cost(&space.costs, a, b))
        other.nearest = self.nearest
        return other

    def among(self, city_t start, city_t stop):
        """Return the lists of the nodes from `start` to `stop` - 1, with only the candidates in that range.

        The new lists number those nodes from 0.
        """
        cdef int i, width = self.lists.width
        cdef Candidates other = Candidates(stop - start, width)
        cdef Neighbour* row
        cdef Neighbour old
        cdef city_t a
        with nogil:
            for a in range(start, stop):
                row = cleared(&other.lists, a - start)
                for i in range(width):
                    old = neighbours(&self.lists, a)[i]
                    if start <= old.node < stop:
                        offer(row, i + 1, old.node - start, old.cost)
        other.nearest = self.nearest
        return other


cdef struct Closest:
    double squared[MAX_WIDTH]
    city_t node[MAX_WIDTH]


cdef inline void keep(Closest* closest, int size, city_t node, double squared) noexcept nogil:
    """Insert a node into a sorted list of the `size` closest nodes, if it is close enough."""
    cdef int i = size - 1
    if squared >= closest.squared[i]:
        return
    while i and closest.squared[i - 1] > squared:
        closest.squared[i], closest.node[i] = closest.squared[i - 1], closest.node[i - 1]
        i -= 1
    closest.squared[i], closest.node[i] = squared, node


cdef inline int sectors(const double* low, const double* high, const Point* p) noexcept nogil:
    """Return a bit mask of the quadrants around p that the box from `low` to `high` touches.

    Each quadrant includes one half-axis. In three dimensions, four more bits stand for the octants below p.
    """
    cdef double x = p.at[0], y = p.at[1]
    cdef int bits = (
        ((high[0] > x) & (high[1] >= y)) | ((low[0] <= x) & (high[1] > y)) << 1
        | ((low[0] < x) & (low[1] <= y)) << 2 | ((high[0] >= x) & (low[1] < y)) << 3
    )
    return (bits if high[2] >= p.at[2] else 0) | (bits << 4 if low[2] < p.at[2] else 0)


cdef void look_around(Tree tree, city_t a, Closest* overall, int width, Closest* sector,
                      int each) noexcept nogil:
    """Search the k-d tree for the `width` nodes nearest to `a`, and for the `each` nearest per quadrant."""
    cdef const Point* point = tree.space.costs.point
    cdef const Point* p = point + a
    cdef const Box* box
    cdef int stack[2 * MAX_HEIGHT]
    cdef int top = seed_stack(stack, tree.leaves + a // LEAF)
    cdef int i, s, bits, wanted, count = 4 if tree.flat else 8
    cdef city_t b
    cdef double reach
    for i in range(width):
        overall.squared[i] = INFINITY
    for s in range(count):
        for i in range(each):
            sector[s].squared[i] = INFINITY
    while top:
        top -= 1
        i = stack[top]
        box = tree.box + i
        reach = squared_reach(box, p)
        if reach >= overall.squared[width - 1]:
            wanted = 0
            for s in range(count):
                wanted |= (reach < sector[s].squared[each - 1]) << s
            if not wanted or not wanted & sectors(box.low, box.high, p):
                continue
        if i < tree.leaves:
            top = stack_halves(stack, top, tree.box, i, p)
            continue
        for b in range((i - tree.leaves) * LEAF, min((i - tree.leaves + 1) * LEAF, tree.n)):
            if b != a:
                reach = squared_gap(p, point + b)
                keep(overall, width, b, reach)
                bits = sectors(point[b].at, point[b].at, p)
                if bits:
                    s = (bits & 0xAA != 0) | (bits & 0xCC != 0) << 1 | (bits & 0xF0 != 0) << 2
                    keep(sector + s, each, b, reach)


cdef int fill_by_sector(Tree tree, Lists* lists, int per_quadrant, Clock clock, city_t start,
                        city_t stop) except -1 nogil:
    """Fill the lists of the nodes from `start` to `stop` - 1: quadrant neighbours first, then the nearest."""
    cdef const Costs* c = &tree.space.costs
    cdef Closest overall
    cdef Closest sector[8]
    cdef city_t chosen[MAX_WIDTH]
    cdef bint to_hub = c.hub >= 0 and (c.fixed == NULL or c.fixed[2 * c.hub + 1] < 0)
    cdef int count = 4 if tree.flat else 8, each = per_quadrant if tree.flat else (per_quadrant + 1) // 2
    cdef int width = lists.width, i, j, s, taken
    cdef Neighbour* row
    cdef city_t a
    for a in range(start, stop):
        if a & 0xFF == 0:
            clock.tick()
        row = cleared(lists, a)
        if a == c.hub:
            continue
        look_around(tree, a, &overall, width, sector, each)
        chosen[0], taken = c.hub, to_hub
        for i in range(each):
            for s in range(count):
                if sector[s].squared[i] < INFINITY and taken < width - NEAREST:
                    if sector[s].squared[i] > overall.squared[NEAREST - 1]:
                        chosen[taken] = sector[s].node[i]
                        taken += 1
        for i in range(width):
            if taken == width or overall.squared[i] == INFINITY:
                break
            for j in range(taken):
                if chosen[j] == overall.node[i]:
                    break
            else:
                chosen[taken] = overall.node[i]
                taken += 1
        for i in range(taken):
            offer(row, i + 1, chosen[i], cost(c, a, chosen[i]))
    return 0


cdef inline double entry(const Costs* c, Py_ssize_t row, city_t b) noexcept nogil:
    """Return the entry of the matrix between a row and the node b, before it is turned into a cost."""
    cdef Py_ssize_t column = <Py_ssize_t>c.point[b].at[0], index = row * c.rows + column
    if row == c.rows or column == c.rows:  # The hub is at distance 0 from every node.
        return 0
    if c.cell == b"i":
        return (<const int32_t*>c.matrix)[index]
    return <double>(<const int64_t*>c.matrix)[index] if c.cell == b"q" else (<const double*>c.matrix)[index]


cdef int fill_by_scan(const Costs* c, Lists* lists, Clock clock, city_t start, city_t stop) except -1 nogil:
    """Fill the lists of the nodes from `start` to `stop` - 1 by scanning their rows of the matrix.

    If a larger entry always means a larger cost, most nodes are ruled out by their entry alone, which is
    faster.
    """
    cdef Neighbour* row
    cdef city_t a, b, i
    cdef cost_t price
    cdef Py_ssize_t own
    # The entry of the list's last node. It is NaN until the list is full, so nothing is ruled out.
    cdef double dearest
    cdef bint rising = not c.shrink
    for a in range(c.n):
        rising &= c.point[a].at[1] == 0 and c.point[a].penalty == 0
    for a in range(start, stop):
        clock.tick()
        row, own, dearest = cleared(lists, a), <Py_ssize_t>c.point[a].at[0], NAN
        for i in range(1, c.n):
            # The scan starts at a, so that ties do not always favour the same nodes.
            b = a + i if a + i < c.n else a + i - c.n
            if rising and entry(c, own, b) >= dearest:
                continue
            price = cost(c, a, b)
            if price < IMPOSSIBLE // 2 and not is_fixed(c, a, b):
                offer(row, lists.width, b, price)
                if rising and row[lists.width - 1].node != a:
                    dearest = entry(c, own, row[lists.width - 1].node)
    return 0


def nearby(Space space, Clock clock, int width, int per_quadrant, each=map):
    """Return candidate lists of `width` nodes: up to `per_quadrant` from each quadrant, then the nearest.

    A matrix has no quadrants, so its lists hold the nearest nodes. `each` is a function like `map`, which may
    use threads.
    """
    cdef city_t n = space.costs.n
    cdef Candidates result = Candidates(n, width)
    cdef Tree tree = Tree(space) if space.geometric else None
    cdef city_t batch = 4096 if space.geometric else 64

    def fill(city_t start):
        with nogil:
            if tree is None:
                fill_by_scan(&space.costs, &result.lists, clock, start, min(start + batch, n))
            else:
                fill_by_sector(tree, &result.lists, per_quadrant, clock, start, min(start + batch, n))

    list(each(fill, range(0, n, batch)))
    # All nodes are at distance 0 from the hub. Its candidates are the most isolated nodes, because an open
    # path most likely ends at one of those.
    if space.costs.hub >= 0:
        for a in np.argsort(-result.table()["cost"][:-1, 2], kind="stable")[:width]:
            offer(neighbours(&result.lists, space.costs.hub), width, a, 0)
    result.nearest = NEAREST if space.geometric else width
    return result


def from_pairs(Space space, const city_t[:, ::1] pairs, int width):
    """Return lists in which each row (a, b) of `pairs` makes b a candidate of a.

    A node with more than `width` candidates keeps the cheapest.
    """
    cdef Candidates result = Candidates(space.costs.n, width)
    cdef Py_ssize_t i
    cdef city_t a, b
    with nogil:
        for a in range(space.costs.n):
            cleared(&result.lists, a)
        for i in range(pairs.shape[0]):
            a, b = pairs[i, 0], pairs[i, 1]
            if not lists_node(neighbours(&result.lists, a), width, b):
                offer(neighbours(&result.lists, a), width, b, cost(&space.costs, a, b))
    return result
