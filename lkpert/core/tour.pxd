"""A two-level list (Fredman et al. 1995): a flip costs about the square root of n."""
from libc.stdint cimport int32_t, uint32_t

from .base cimport Owner, city_t, cost_t, within
from .space cimport Costs, Space


cdef struct Node:
    city_t link[2]  # its two neighbours; link[1] is the next unless its segment is reversed
    int32_t segment
    uint32_t offset
    cost_t saving[2]  # the gain from breaking each link, or UNBREAKABLE


cdef struct Segment:
    uint32_t base
    uint32_t reversed  # no bits or all bits
    uint32_t first, last  # the keys of its end nodes, in tour order
    int32_t rank


cdef struct Ring:
    # A node's key is base + (offset ^ reversed). Keys rise along the tour, modulo 2**32, in steps of
    # at least `step`, so a difference of keys orders nodes and roughly counts those between them.
    city_t n
    Node* node
    Segment* segment
    int32_t* by_rank
    int32_t segments
    uint32_t step
    uint32_t short_span  # a flip of fewer keys is done node by node
    cost_t length
    const Costs* costs


cdef struct Flip:
    # Reverse the path first..last, which lies between `before` and `after`, in either direction.
    city_t before, first, last, after


cdef class Tour(Owner):
    cdef Ring ring
    cdef readonly Space space


cdef void flip(Ring* ring, Flip move) noexcept nogil


cdef inline int forward(const Ring* ring, city_t a) noexcept nogil:
    """Which link of `a` leads to the next node."""
    return 1 & ~ring.segment[ring.node[within(a, ring.n)].segment].reversed


cdef inline city_t next_of(const Ring* ring, city_t a) noexcept nogil:
    return ring.node[a].link[forward(ring, a)]


cdef inline city_t previous_of(const Ring* ring, city_t a) noexcept nogil:
    return ring.node[a].link[1 ^ forward(ring, a)]


cdef inline uint32_t key(const Ring* ring, city_t a) noexcept nogil:
    cdef const Node* node = ring.node + within(a, ring.n)
    cdef const Segment* segment = ring.segment + within(node.segment, ring.segments)
    return segment.base + (node.offset ^ segment.reversed)


cdef inline bint adjacent(const Ring* ring, city_t a, city_t b) noexcept nogil:
    return (ring.node[within(a, ring.n)].link[0] == b) | (ring.node[a].link[1] == b)
