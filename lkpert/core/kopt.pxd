"""A deeper basic move for the chain: the best sequential exchange of up to five edges (Helsgaun 2000).

Both x are tried at every level, and only the whole exchange has to close a tour. The first exchange that
gains ends the search. If none does, the one with the largest open gain is made and the chain goes on.
patterns.py explains the codes.
"""
from libc.stdint cimport int32_t, int64_t

from .base cimport city_t, cost_t, within
from .candidates cimport Neighbour, neighbours
from .chain cimport Chain, Place, cut, mirror, place, retreat, try_closing
from .space cimport cost
from .tour cimport Flip, Node, adjacent

cdef enum:
    CUTS = 4  # the most edges that a basic move breaks besides its first
    CODES = 384
    COSTLY = 30  # the work of a basic move above which the next one is smaller


cdef struct Pattern:
    bint closes
    bint hopeful  # whether some longer exchange, of no more than the basic move's size, closes
    int flips
    unsigned char first[2 * CUTS]
    unsigned char last[2 * CUTS]


cdef struct Exchange:
    cost_t gain  # before closing
    int cuts, code
    city_t odd[CUTS]
    int side[CUTS]
    int32_t border[CUTS]  # the first place beyond each cut


cdef struct Deep:
    int cuts  # of a full basic move; 0 selects the 1973 search
    int allowed  # cuts for the basic move under way
    Pattern* pattern  # CODES for each number of cuts
    Exchange now, best


cdef inline bint explore(Chain* chain, Deep* deep, int level, int code, city_t last,
                         cost_t gain) noexcept nogil:
    """Try every next y and x. Return True, with the exchange in deep.best, once one gains."""
    cdef const Node* node = chain.ring.node
    cdef const Neighbour* row = neighbours(&chain.lists, last)
    cdef const Pattern* patterns = deep.pattern + level * CODES
    cdef city_t odd, even, t1 = chain.move.t[0]
    cdef cost_t running, opened
    cdef int i, j, side, away, rank, longer
    cdef bint gains, full = level + 1 >= CUTS or level + 1 == deep.allowed
    cdef Place at
    chain.work += 1
    for i in range(chain.lists.width):
        running, odd = gain - row[i].cost, row[i].node
        if running <= 0:
            break
        if adjacent(chain.ring, last, odd):
            continue
        at, rank = place(chain, odd), 0
        for j in range(level):
            rank += deep.now.border[j] <= at.at
        for away in range(2):
            side, longer = at.away ^ away ^ 1, code * (2 * level + 2) + 2 * rank + away
            opened, even = running + node[odd].saving[side], node[odd].link[side]
            if (opened <= 0) | (not patterns[within(longer, CODES)].hopeful):
                continue
            deep.now.odd[level], deep.now.side[level], deep.now.border[level] = odd, side, at.at + away
            if patterns[longer].closes:
                gains = opened > cost(chain.costs, even, t1) and even != t1
                if gains or (full and opened > deep.best.gain):
                    if not adjacent(chain.ring, t1, even):
                        deep.best = deep.now
                        deep.best.gain, deep.best.cuts, deep.best.code = opened, level + 1, longer
                        if gains:
                            return True
            if not full:
                cut(chain, odd, side)
                gains = explore(chain, deep, level + 1, longer, even, opened)
                retreat(chain, chain.move.edges - 1, chain.move.flips)
                if gains:
                    return True
    return False


cdef inline city_t perform(Chain* chain, const Deep* deep, city_t last) noexcept nogil:
    """Add deep.best to the chain, and return the path's new free end."""
    cdef const Exchange* exchange = &deep.best
    cdef const Pattern* pattern = deep.pattern + (exchange.cuts - 1) * CODES + exchange.code
    cdef city_t ends[2 * CUTS + 2]  # t1, then both ends of each piece in path order
    cdef int32_t border[CUTS + 1]
    cdef int32_t low, high
    cdef int i, j, f, rank
    cdef city_t odd
    cdef bint away
    ends[0], ends[1], border[0] = chain.move.t[0], last, 0
    for i in range(exchange.cuts):
        odd, rank = exchange.odd[i], 1
        away = place(chain, odd).away == exchange.side[i]
        last = cut(chain, odd, exchange.side[i])
        for j in range(exchange.cuts):
            rank += exchange.border[j] < exchange.border[i]
        ends[2 * rank + 1 - away], ends[2 * rank + away], border[rank] = odd, last, exchange.border[i]
    for f in range(pattern.flips):
        i, j = pattern.first[f], pattern.last[f] + 1
        low, high = border[i], border[j]
        mirror(chain, low, high, Flip(ends[2 * i], ends[2 * i + 1], ends[2 * j], ends[2 * j + 1]))
        for rank in range(j - i):
            ends[2 * i + 1 + rank], ends[2 * j - rank] = ends[2 * j - rank], ends[2 * i + 1 + rank]
        while i < j - 1:
            i, j = i + 1, j - 1
            border[i], border[j] = high - border[j] + low, high - border[i] + low
    return last


cdef inline bint deepen(Chain* chain, Deep* deep, int depth, city_t last, cost_t gain) noexcept nogil:
    """Chain basic moves until one gains, none is left or `depth` edges are broken.

    A large open gain prunes nothing, as at a gap between clusters, so a costly move shrinks the next.
    """
    cdef int64_t work
    deep.allowed = deep.cuts
    while chain.move.edges + deep.cuts <= depth:
        deep.best.gain, work = 0, chain.work
        explore(chain, deep, 0, 0, last, gain)
        work = chain.work - work
        if work > COSTLY:
            deep.allowed = max(deep.allowed - 1, 2)
        elif 6 * work < COSTLY:
            deep.allowed = min(deep.allowed + 1, deep.cuts)
        if deep.best.gain == 0:
            break
        last, gain = perform(chain, deep, last), deep.best.gain
        try_closing(chain, last, gain)
        if chain.move.gain > 0:
            return True
    return False
