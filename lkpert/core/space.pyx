"""The class `Space`: the nodes of a problem, the rule that gives each edge its cost, and the fixed edges.

The common case, plain Euclidean distance, is inlined in space.pxd. This file has all other rules. A problem
that asks for an open path has a dummy node, the *hub*, which is at distance 0 from all others.
"""
cimport cython
from libc.math cimport asin, fabs
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

from .base cimport IMPOSSIBLE, fraction, scramble

import numpy as np

cdef enum:
    KNOT_BITS = 6  # A curve of distorted costs has 2**6 knots for each doubling of the cost.


cdef inline cost_t distorted(const Costs* c, cost_t price, uint64_t edge) noexcept nogil:
    """Apply the space's curve, edge penalties and noise to the cost `price` of an edge."""
    if not c.shrink:
        return price
    cdef double value = price, above = price + 1
    cdef uint64_t bits
    cdef const double* knot
    if c.curve != NULL:  # The exponent and the leading bits of a double give the index of the knot below it.
        memcpy(&bits, &above, sizeof(double))
        knot = c.curve + ((bits >> (52 - KNOT_BITS)) - (1023 << KNOT_BITS))
        value = knot[0] + (knot[1] - knot[0]) * fraction(bits << (12 + KNOT_BITS))
    if c.extras != NULL:
        value += c.extras.value[slot_of(c.extras, edge)]
    # Noise within ±size is shifted to lie between 0 and 2 * size, so that no cost is negative. Adding the
    # same amount to every edge does not change which tour is shortest.
    value += 2 * c.noise * fraction(scramble(c.noise_seed + edge * 0x9E3779B97F4A7C15ULL))
    return <cost_t>(value * c.shrink)


cdef inline cost_t matrix_cost(const Costs* c, const Point* p, const Point* q) noexcept nogil:
    """Return the cost between two nodes of a matrix."""
    cdef Py_ssize_t row, column, index
    cdef double value
    cdef const Level* level
    # In an asymmetric matrix no edge joins two entry nodes, or two exit nodes.
    if p.at[1] * q.at[1] > 0:
        return IMPOSSIBLE
    if p.at[1] < q.at[1] or (p.at[1] == q.at[1] and p.at[0] > q.at[0]):
        p, q = q, p
    row, column = <Py_ssize_t>p.at[0], <Py_ssize_t>q.at[0]
    if row == column or row == c.rows or column == c.rows:  # The row number c.rows stands for the hub.
        return 0
    index = within(row, c.rows) * c.rows + within(column, c.rows)
    if c.cell == b"i":
        value = (<const int32_t*>c.matrix)[index]
    elif c.cell == b"q":
        value = <double>(<const int64_t*>c.matrix)[index]
    else:
        value = (<const double*>c.matrix)[index]
        if value > 1e308:
            return c.forbidden
    if c.levels != NULL:
        level = c.levels + binade(value)
        value = level.base + level.slope * (value - level.origin)
    return distorted(c, rounded(c, min(value, c.ceiling)), index)


cdef cost_t general_cost(const Costs* c, city_t a, city_t b) noexcept nogil:
    """Return the cost of the edge (a, b) under any rule, without node penalties."""
    cdef const Point* p = c.point + a
    cdef const Point* q = c.point + b
    if c.shape == MATRIX:
        return matrix_cost(c, p, q)
    if a == c.hub or b == c.hub:
        return 0
    cdef double dx = fabs(p.at[0] - q.at[0]), dy = fabs(p.at[1] - q.at[1]), dz = fabs(p.at[2] - q.at[2])
    cdef double distance, squared = dx * dx + dy * dy + dz * dz
    if c.shape == EUCLIDEAN:
        distance = sqrt(squared)
    elif c.shape == SPHERE:
        distance = 2 * asin(min(1.0, sqrt(squared) / 2))
    elif c.shape == ATT:
        distance = sqrt(squared / 10)
    else:
        distance = dx + dy + dz if c.shape == MANHATTAN else max(dx, dy, dz)
    return distorted(c, rounded(c, distance), <uint64_t>min(a, b) * c.n + max(a, b))


@cython.final
cdef class Space(Owner):
    """Nodes and the costs between them. Once it is set up it is never changed, so threads can share it.

    `points` has one row per node, and `hub=True` adds the node that closes an open path. The struct `Costs`
    in space.pxd explains the other arguments.
    """

    def __init__(self, const double[:, ::1] points, Shape shape, double scale=1, cost_t unit=1, *,
                 double bias=0.5, bint round_up=False, bint hub=False):
        cdef Costs* c = &self.costs
        cdef city_t a
        cdef int axis
        c.n, c.shape, c.scale, c.unit = points.shape[0] + hub, shape, scale, unit
        c.bias, c.round_up = 0 if round_up else bias, round_up
        c.hub = c.n - 1 if hub else -1
        c.plain = shape == EUCLIDEAN and not hub
        c.point = <Point*>self.zeros(c.n, sizeof(Point))
        for a in range(points.shape[0]):
            for axis in range(points.shape[1]):
                c.point[a].at[axis] = points[a, axis]

    def set_matrix(self, matrix, const double[:, ::1] levels, double ceiling, cost_t forbidden):
        """Take the distances from `matrix`, which is not copied."""
        cdef Costs* c = &self.costs
        self.matrix = matrix, levels
        c.levels = NULL if levels is None else <const Level*>&levels[0, 0]
        c.matrix = <const void*><size_t>matrix.ctypes.data
        c.cell = b"d" if matrix.dtype.kind == "f" else b"i" if matrix.itemsize == 4 else b"q"
        c.rows, c.ceiling, c.forbidden = len(matrix), ceiling, forbidden

    def fix(self, const city_t[:, ::1] edges):
        """Fix these edges. Together with those already fixed, they must form paths or one whole tour."""
        cdef Costs* c = &self.costs
        cdef Py_ssize_t i
        cdef city_t a, b
        if edges.shape[0] and c.fixed == NULL:
            c.fixed = <city_t*>memset(self.zeros(2 * c.n, sizeof(city_t)), -1, 2 * c.n * sizeof(city_t))
        for i in range(edges.shape[0]):
            a, b = edges[i, 0], edges[i, 1]
            if not is_fixed(c, a, b):
                c.fixed[2 * a + (c.fixed[2 * a] >= 0)] = b
                c.fixed[2 * b + (c.fixed[2 * b] >= 0)] = a

    @property
    def n(self):
        return self.costs.n

    @property
    def geometric(self):
        return self.costs.shape != MATRIX

    cdef Space blank(self, city_t n):
        """Return a space of n nodes with the same rule. The caller still has to set its points."""
        cdef Space other = Space.__new__(Space)
        other.costs, other.matrix = self.costs, self.matrix
        other.costs.n = n
        other.costs.point = <Point*>other.zeros(n, sizeof(Point))
        other.costs.fixed = NULL
        return other

    def penalised(self, const cost_t[::1] penalties):
        """Return a copy with these node penalties. The cost of every tour rises by twice their sum."""
        cdef city_t a, n = self.costs.n
        cdef Space other = self.blank(n)
        other.blocks.append(self)
        other.costs.fixed = self.costs.fixed
        memcpy(other.costs.point, self.costs.point, n * sizeof(Point))
        for a in range(n):
            other.costs.point[a].penalty = penalties[a]
        return other

    def subset(self, const city_t[::1] nodes):
        """Return the space of only these nodes, with no fixed edges. The hub must not be among them."""
        cdef Py_ssize_t i
        cdef Space other = self.blank(nodes.shape[0])
        other.costs.hub, other.costs.plain = -1, self.costs.shape == EUCLIDEAN and not self.costs.shrink
        for i in range(nodes.shape[0]):
            other.costs.point[i] = self.costs.point[nodes[i]]
        return other

    @property
    def longest(self):
        """An upper bound on the cost of any edge that is not forbidden."""
        cdef const Costs* c = &self.costs
        return rounded(c, c.ceiling) if c.shape == MATRIX else (<cost_t>1 << 53) // c.n

    def knots(self):
        """Return the costs at which a curve for `distorted` is given. It is linear between them."""
        doublings, steps = np.divmod(np.arange(55 << KNOT_BITS, dtype=np.int32), 1 << KNOT_BITS)
        return np.minimum(np.ldexp(1 + steps / (1 << KNOT_BITS), doublings) - 1, self.longest)

    def distorted(self, double noise, uint64_t seed, const double[::1] curve=None):
        """Return a copy in which each cost is mapped through `curve`, and then gets noise within ±noise.

        `curve` has a value between 0 and `longest` for each of `knots()`.
        """
        cdef Space other = Space.__new__(Space)
        cdef Costs* c = &other.costs
        cdef double longest = max(self.longest, 1)
        other.costs, other.matrix = self.costs, self.matrix
        other.blocks += [self, curve]
        c.plain, c.noise, c.noise_seed, c.shrink = False, noise, seed, longest / (longest + 2 * noise)
        if curve is not None:
            c.curve = &curve[0]
        return other

    def edge(self, city_t a, city_t b):
        """Return the cost of the edge (a, b)."""
        return cost(&self.costs, a, b)

    def edge_costs(self, const city_t[::1] order):
        """Return the cost of the edge that leads to each node of a closed tour, or 0 if it is fixed."""
        cdef Py_ssize_t i, n = order.shape[0]
        cdef cost_t[::1] costs = np.empty(n, np.int64)
        with nogil:
            for i in range(n):
                costs[i] = max(saving(&self.costs, order[i - 1 if i else n - 1], order[i]), 0)
        return np.asarray(costs)

    def length(self, const city_t[::1] order):
        """Return the cost of a closed tour."""
        cdef Py_ssize_t i, n = order.shape[0]
        cdef cost_t total = 0
        with nogil:
            for i in range(n):
                total += cost(&self.costs, order[i - 1 if i else n - 1], order[i])
        return total

    def with_fixed_edges(self, const city_t[::1] order):
        """Return a tour that follows `order` and contains every fixed edge.

        Each path of fixed edges is placed where the first of its two ends appears in `order`. Under an
        asymmetric matrix, a path always begins at its entry node.
        """
        cdef const Costs* c = &self.costs
        if c.fixed == NULL:
            return np.asarray(order)
        cdef city_t[::1] result = np.empty(c.n, np.int32)
        cdef unsigned char[::1] placed = np.zeros(c.n, np.uint8)
        cdef city_t i, a, count = 0
        # If the fixed edges form a whole tour, no path has an end, and only the second pass places nodes.
        for i in range(2 * c.n):
            a = order[i % c.n]
            if (i < c.n and c.fixed[2 * a + 1] >= 0) or (c.shape == MATRIX and c.point[a].at[1] > 0):
                continue
            while a >= 0 and not placed[a]:
                placed[a] = True
                result[count] = a
                count += 1
                a = c.fixed[2 * a + (c.fixed[2 * a] >= 0 and placed[c.fixed[2 * a]])]
        return np.asarray(result)
