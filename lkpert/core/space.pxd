"""Integer costs between nodes, for every distance rule."""
from libc.math cimport asin, fabs, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t

from .base cimport IMPOSSIBLE, UNBREAKABLE, Owner, city_t, cost_t, fraction, scramble, within


cpdef enum Shape:
    EUCLIDEAN
    MANHATTAN
    CHEBYSHEV
    ATT
    SPHERE  # points are unit vectors, and the distance is their angle
    MATRIX  # a point is (row, side, 0); side is 0, or in an asymmetric matrix -1 (way in) or 1 (way out)


cdef struct Point:
    double at[3]
    cost_t penalty  # added to the cost of each of its edges, which leaves the best tour the best


cdef struct Costs:
    # An edge costs unit * floor(scale * distance + bias), or the ceiling if round_up.
    city_t n
    Shape shape
    bint plain  # Euclidean with no hub: the case that is inlined
    bint round_up
    double scale, bias
    cost_t unit
    Point* point
    city_t* fixed  # two partners a node, or -1; NULL if no edge is fixed
    city_t hub  # the node at no distance from any other that closes an open path, or -1
    const void* matrix
    char cell  # the matrix's type: b"i", b"q" or b"d"
    Py_ssize_t rows
    double ceiling  # larger entries are cut to this, which no good tour reaches
    cost_t forbidden  # the cost of an infinite entry
    double noise  # the amplitude of seeded noise on matrix entries
    uint64_t noise_seed


cdef class Space(Owner):
    cdef Costs costs
    cdef object matrix
    cdef Space blank(self, city_t n)


cdef inline cost_t rounded(const Costs* c, double distance) noexcept nogil:
    cdef double scaled = distance * c.scale + c.bias
    cdef cost_t whole = <cost_t>scaled
    if c.round_up:
        whole += whole < scaled
    return whole * c.unit


cdef inline cost_t matrix_cost(const Costs* c, const Point* p, const Point* q) noexcept nogil:
    cdef Py_ssize_t row, column, index
    cdef double value
    if p.at[1] * q.at[1] > 0:
        return IMPOSSIBLE
    if p.at[1] < q.at[1] or (p.at[1] == q.at[1] and p.at[0] > q.at[0]):
        p, q = q, p
    row, column = <Py_ssize_t>p.at[0], <Py_ssize_t>q.at[0]
    if row == column or row == c.rows or column == c.rows:  # one row past the end is the hub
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
    value = min(value, c.ceiling)
    if c.noise:  # from 0 to 2 * noise: shifting every edge alike changes no tour's rank
        value += 2 * c.noise * fraction(scramble(c.noise_seed + index * 0x9E3779B97F4A7C15ULL))
    return rounded(c, value)


cdef inline cost_t general_cost(const Costs* c, city_t a, city_t b) noexcept nogil:
    cdef const Point* p = c.point + a
    cdef const Point* q = c.point + b
    if c.shape == MATRIX:
        return matrix_cost(c, p, q)
    if a == c.hub or b == c.hub:
        return 0
    cdef double dx = fabs(p.at[0] - q.at[0]), dy = fabs(p.at[1] - q.at[1]), dz = fabs(p.at[2] - q.at[2])
    cdef double squared = dx * dx + dy * dy + dz * dz
    if c.shape == EUCLIDEAN:
        return rounded(c, sqrt(squared))
    if c.shape == SPHERE:
        return rounded(c, 2 * asin(min(1.0, sqrt(squared) / 2)))
    if c.shape == ATT:
        return rounded(c, sqrt(squared / 10))
    return rounded(c, dx + dy + dz if c.shape == MANHATTAN else max(dx, dy, dz))


cdef inline double squared_gap(const Point* p, const Point* q) noexcept nogil:
    cdef double dx = p.at[0] - q.at[0], dy = p.at[1] - q.at[1], dz = p.at[2] - q.at[2]
    return dx * dx + dy * dy + dz * dz


cdef inline cost_t cost(const Costs* c, city_t a, city_t b) noexcept nogil:
    cdef const Point* p = c.point + within(a, c.n)
    cdef const Point* q = c.point + within(b, c.n)
    if c.plain:
        return rounded(c, sqrt(squared_gap(p, q))) + p.penalty + q.penalty
    return general_cost(c, a, b) + p.penalty + q.penalty


cdef inline bint is_fixed(const Costs* c, city_t a, city_t b) noexcept nogil:
    return c.fixed != NULL and (c.fixed[2 * within(a, c.n)] == b or c.fixed[2 * a + 1] == b)


cdef inline cost_t saving(const Costs* c, city_t a, city_t b) noexcept nogil:
    """What breaking a tour's edge gains."""
    return UNBREAKABLE if is_fixed(c, a, b) else cost(c, a, b)
