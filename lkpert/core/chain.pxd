"""A Lin-Kernighan chain in the making, laid over a tour that it does not change until it is committed.

Breaking x1 = (t1, t2) leaves a path from t2 to t1. A node's place is its distance along that path, in
keys. A tentative flip only records the range of places that it mirrors, so undoing it costs nothing.

Both tabu rules follow from the tour being left alone. Only links of the tour are broken, so an added
edge never is; no link of the tour is added, so a broken edge never is. While a link is broken its
saving reads UNBREAKABLE.
"""
from libc.stdint cimport int32_t, int64_t, uint32_t

from .base cimport UNBREAKABLE, city_t, cost_t, within
from .candidates cimport Lists
from .space cimport Costs, cost
from .tour cimport Flip, Node, Ring, adjacent, forward, key

cdef enum:
    MAX_DEPTH = 64  # broken edges
    MAX_FLIPS = 2 * MAX_DEPTH


cdef struct Move:
    # x_i is (t[2i - 2], t[2i - 1]); the flips carry the move out.
    cost_t gain
    int edges, flips
    city_t t[2 * MAX_DEPTH]
    Flip flip[MAX_FLIPS]


cdef struct Chain:
    Ring* ring
    const Costs* costs
    Lists lists
    Move move  # gain is G*, and edges and flips count what is tentatively done
    int best_edges, best_flips  # the prefix that gains G*
    Move* least_bad  # the best closure that lengthens the tour, if that is wanted
    uint32_t origin, backwards
    int32_t low[MAX_FLIPS]
    int32_t width[MAX_FLIPS]
    cost_t saved[MAX_DEPTH]
    int64_t work


cdef struct Place:
    int32_t at
    int away  # which link of the node leads away from the path's free end


cdef inline Place place(const Chain* chain, city_t a) noexcept nogil:
    cdef int32_t at = (((key(chain.ring, a) - chain.origin) ^ chain.backwards) - chain.backwards) >> 1
    cdef int i, inside, away = forward(chain.ring, a) ^ (chain.backwards & 1)
    cdef int32_t into
    for i in range(chain.move.flips):
        into = at - chain.low[i]
        inside = -<int>(<uint32_t>into < <uint32_t>chain.width[i])  # all bits or none; a branch is slower
        at += (chain.width[i] - 1 - <uint32_t>into - into) & inside
        away ^= inside
    return Place(at, away & 1)


cdef inline void mirror(Chain* chain, int32_t low, int32_t high, Flip flip) noexcept nogil:
    """Tentatively reverse the places from low up to, and without, high."""
    cdef Py_ssize_t i = within(chain.move.flips, MAX_FLIPS)
    chain.low[i], chain.width[i], chain.move.flip[i] = low, high - low, flip
    chain.move.flips += 1


cdef inline void set_saving(Node* node, city_t a, city_t b, cost_t value) noexcept nogil:
    node[a].saving[node[a].link[1] == b] = value
    node[b].saving[node[b].link[1] == a] = value


cdef inline city_t cut(Chain* chain, city_t a, int side) noexcept nogil:
    """Break a link of `a` as the next x, and return its other end."""
    cdef Py_ssize_t i = within(chain.move.edges, MAX_DEPTH)
    cdef Node* node = chain.ring.node
    cdef city_t b = node[a].link[side]
    chain.move.t[2 * i], chain.move.t[2 * i + 1] = a, b
    chain.saved[i] = node[a].saving[side]
    node[a].saving[side] = UNBREAKABLE
    node[b].saving[node[b].link[1] == a] = UNBREAKABLE
    chain.move.edges += 1
    return b


cdef inline void retreat(Chain* chain, int edges, int flips) noexcept nogil:
    """Take the chain back to so many broken edges and flips."""
    cdef int i
    for i in range(edges, chain.move.edges):
        set_saving(chain.ring.node, chain.move.t[2 * i], chain.move.t[2 * i + 1], chain.saved[i])
    chain.move.edges, chain.move.flips = edges, flips


cdef inline city_t begin(Chain* chain, city_t t1, int side) noexcept nogil:
    """Break x1, and return t2."""
    chain.move.gain = chain.move.edges = chain.move.flips = 0
    cdef city_t t2 = cut(chain, t1, side)
    chain.origin = key(chain.ring, t2)
    chain.backwards = 0 if side == forward(chain.ring, t1) else 0xFFFFFFFFU
    return t2


cdef inline void try_closing(Chain* chain, city_t last, cost_t gain) noexcept nogil:
    """Record the chain so far if joining its free end to t1 gains more than G*."""
    cdef city_t t1 = chain.move.t[0]
    cdef Move* other = chain.least_bad
    cdef int i
    gain -= cost(chain.costs, last, t1)
    if gain > chain.move.gain:
        if not adjacent(chain.ring, t1, last):
            chain.move.gain = gain
            chain.best_edges, chain.best_flips = chain.move.edges, chain.move.flips
    elif other != NULL and other.gain < gain < 0 and not adjacent(chain.ring, t1, last):
        other.gain, other.edges, other.flips = gain, chain.move.edges, chain.move.flips
        for i in range(2 * other.edges):
            other.t[i] = chain.move.t[i]
        for i in range(other.flips):
            other.flip[i] = chain.move.flip[i]
