"""Integer costs between nodes, for every distance rule."""
from libc.math cimport sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .base cimport UNBREAKABLE, Owner, city_t, cost_t, within

cdef enum:
    BINADES = 2048


cdef struct Level:
    double origin, slope, base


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


cdef struct Extras:
    # What edges cost on top. An edge is numbered a * places + b, which is never 0: a is the lower node, or
    # the row of an asymmetric matrix.
    double* value
    uint64_t* edge  # of each slot of a hash table, or 0; NULL if every edge has the slot of its number
    uint64_t mask


cdef struct Costs:
    # An edge costs unit * floor(scale * distance + bias), or the ceiling if round_up.
    city_t n
    Shape shape
    bint plain  # Euclidean with no hub and no distortion: the case that is inlined
    bint round_up
    double scale, bias
    cost_t unit
    Point* point
    city_t* fixed  # two partners a node, or -1; NULL if no edge is fixed
    city_t hub  # the node at no distance from any other that closes an open path, or -1
    const void* matrix
    char cell  # the matrix's type: b"i", b"q" or b"d"
    Py_ssize_t rows
    const Level* levels  # by binade, an entry v counts as base + slope * (v - origin); or NULL
    double ceiling  # no finite entry counts as more
    cost_t forbidden  # the cost of an infinite entry
    # A distorted space maps each cost through `curve`, adds noise and extras, and multiplies by `shrink`.
    double shrink  # 0 if it is not distorted
    const double* curve  # the value at each of Space.knots(), or NULL
    double noise
    uint64_t noise_seed
    const Extras* extras  # or NULL


cdef class Space(Owner):
    cdef Costs costs
    cdef object matrix
    cdef Space blank(self, city_t n)


cdef inline int binade(double value) noexcept nogil:
    """A number's biased exponent."""
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(double))
    return (bits >> 52) & (BINADES - 1)


cdef inline uint64_t slot_of(const Extras* extras, uint64_t edge) noexcept nogil:
    """The slot that holds an edge, or else the free one that would."""
    if extras.edge == NULL:
        return edge
    cdef uint64_t slot = (edge * 0x9E3779B97F4A7C15ULL >> 32) & extras.mask
    while extras.edge[slot] and extras.edge[slot] != edge:
        slot = (slot + 1) & extras.mask
    return slot


cdef inline cost_t rounded(const Costs* c, double distance) noexcept nogil:
    cdef double scaled = distance * c.scale + c.bias
    cdef cost_t whole = <cost_t>scaled
    if c.round_up:
        whole += whole < scaled
    return whole * c.unit


cdef cost_t general_cost(const Costs* c, city_t a, city_t b) noexcept nogil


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
