"""A partition merge (after Tinós, Whitley and Ochoa 2020): one tour takes the other's shorter parts.

The parts are AB-cycles. One is taken if it loses nothing and leaves a tour, by itself or with a
neighbouring one. Taking those that gain nothing lets a search drift across plateaus.
"""
cimport cython
from libc.stdint cimport int32_t, uint64_t

from .base cimport Clock, Owner, city_t, cost_t
from .cycles cimport Cycles, Pair
from .pieces cimport Pieces, add_cycle, connect, cut_at, room_for_pieces
from .space cimport Space, cost
from .tour cimport Flip, Ring, Tour, flip, forward, key, next_of

import numpy as np

from .cycles import links_of

cdef enum:
    PARTNERS = 48  # cycles on either side, in spatial order, that one is tried with


@cython.final
cdef class Merger(Owner):
    cdef Tour tour
    cdef Cycles cycles
    cdef Pieces pieces

    def __init__(self, Tour tour, Cycles cycles):
        self.tour, self.cycles = tour, cycles
        self.pieces = room_for_pieces(self, cycles.start[cycles.count])

    cdef bint exchange(self, int32_t cycle, int32_t partner) noexcept nogil:
        """Take a cycle, and its partner unless that is the same one, if the result is a tour."""
        cdef Ring* ring = &self.tour.ring
        cdef Pieces* pieces = &self.pieces
        cdef int32_t i, tail, at, met = 1
        pieces.ends = 0
        add_cycle(pieces, self.cycles, cycle)
        if partner != cycle:
            add_cycle(pieces, self.cycles, partner)
        for i in range(pieces.ends // 2):
            tail = 2 * i + (next_of(ring, pieces.end[2 * i]) != pieces.end[2 * i + 1])
            pieces.cut[i] = cut_at(key(ring, pieces.end[tail]), tail)
        connect(pieces)
        at = pieces.across[pieces.joined[0]]
        while at:
            at, met = pieces.across[pieces.joined[at]], met + 1
        if 2 * met == pieces.ends:
            self.rearrange(0, met)
        return 2 * met == pieces.ends

    cdef void rearrange(self, int32_t at, int32_t count) noexcept nogil:
        """Flip one piece after another into its place behind end `at`."""
        cdef Ring* ring = &self.tour.ring
        cdef const Pieces* pieces = &self.pieces
        cdef city_t here = pieces.end[at], onward = pieces.end[at ^ 1], entry, leave, before, after
        cdef int backwards, entry_first
        while count > 1:
            entry = pieces.end[pieces.joined[at]]
            at, count = pieces.across[pieces.joined[at]], count - 1
            leave, backwards = pieces.end[at], next_of(ring, here) != onward
            entry_first = key(ring, entry) - key(ring, here) < key(ring, leave) - key(ring, here)
            if entry != leave and entry_first != backwards:
                before, after = beside(ring, entry, backwards ^ 1), beside(ring, leave, backwards)
                if onward == entry:
                    here, onward = leave, after
                    continue
                flip(ring, Flip(before, entry, leave, after))
            else:
                after = beside(ring, entry, backwards)
            flip(ring, Flip(here, onward, entry, after))
            here, onward = leave, beside(ring, leave, next_of(ring, here) != entry)


cdef inline city_t beside(const Ring* ring, city_t a, int backwards) noexcept nogil:
    return ring.node[a].link[forward(ring, a) ^ backwards]


cdef Tour take_parts(Space space, order, const city_t[:, ::1] ours, const city_t[:, ::1] theirs, Clock clock):
    cdef Cycles cycles = Cycles(space.costs.n)
    cdef uint64_t state = 0
    with nogil:
        cycles.trace(<const Pair*>&ours[0, 0], <const Pair*>&theirs[0, 0], -1, &state, False)
    cdef Merger merger = Merger(Tour(space, order), cycles)
    cdef cost_t[::1] gain = np.zeros(cycles.count, np.int64)
    cdef unsigned char[::1] taken = np.zeros(cycles.count, np.uint8)
    cdef int32_t c, d, i, k, first, size, attempt, reach
    cdef cost_t price
    with nogil:
        for c in range(cycles.count):
            first, size = cycles.start[c], cycles.start[c + 1] - cycles.start[c]
            for i in range(size):
                price = cost(&space.costs, cycles.node[first + i], cycles.node[first + (i + 1) % size])
                gain[c] += -price if i & 1 else price
    losses = -np.asarray(gain)
    cdef Py_ssize_t[::1] gaining = np.argsort(losses, kind="stable")[:(losses <= 0).sum()]
    with nogil:
        for attempt in range(4):  # a cycle that is taken may make room for one that was not
            reach = PARTNERS if attempt == 2 else 0
            for i in range(gaining.shape[0]):
                clock.tick()
                c = gaining[i]
                for k in range(2 * reach + 1):
                    d = c + ((k + 1) // 2 if k & 1 else -(k // 2))
                    if taken[c]:
                        break
                    if not 0 <= d < cycles.count or taken[d]:
                        continue
                    if d == c or min(gain[c], gain[c] + gain[d]) > 0:
                        taken[c] = taken[d] = merger.exchange(c, d)
    return merger.tour


def merged(Space space, first, second, Clock clock):
    """A tour that is no longer than either."""
    if space.costs.n < 4:
        return first
    a, b = links_of(first), links_of(second)
    cdef Tour one = take_parts(space, first, a, b, clock), other = take_parts(space, second, b, a, clock)
    return (one if one.ring.length <= other.ring.length else other).order()
