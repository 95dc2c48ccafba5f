"""Branch and bound, for problems so small that a kick has no room."""
from .base cimport city_t, cost_t
from .space cimport Costs, Space, cost, is_fixed

import numpy as np

cdef enum:
    MOST_NODES = 32


cdef struct Walk:
    const Costs* costs
    cost_t price[MOST_NODES][MOST_NODES]
    city_t path[MOST_NODES]
    city_t* best
    cost_t shortest


cdef bint keeps_fixed(const Costs* costs, city_t before, city_t a, city_t after) noexcept nogil:
    if costs.fixed == NULL:
        return True
    cdef int needed = (costs.fixed[2 * a] >= 0) + (costs.fixed[2 * a + 1] >= 0)
    return is_fixed(costs, a, before) + is_fixed(costs, a, after) == needed


cdef void walk_on(Walk* walk, int depth, unsigned visited, cost_t length) noexcept nogil:
    cdef city_t a = walk.path[depth - 1], before = walk.path[max(depth - 2, 0)], b, n = walk.costs.n
    if depth == n:
        length += walk.price[a][0]
        if length < walk.shortest and keeps_fixed(walk.costs, before, a, 0):
            if keeps_fixed(walk.costs, a, 0, walk.path[1]):
                walk.shortest = length
                for b in range(n):
                    walk.best[b] = walk.path[b]
        return
    for b in range(1, n):
        if not visited >> b & 1 and length + walk.price[a][b] < walk.shortest:
            if a == 0 or keeps_fixed(walk.costs, before, a, b):
                walk.path[depth] = b
                walk_on(walk, depth + 1, visited | 1U << b, length + walk.price[a][b])


def shortest_tour(Space space, order):
    """A shortest tour: `order` unless another is shorter."""
    cdef city_t[::1] best = np.array(order)
    cdef Walk walk
    cdef city_t a, b, n = space.costs.n
    if n > MOST_NODES:
        raise ValueError(f"{n} nodes are too many to enumerate")
    walk.costs, walk.best, walk.shortest, walk.path[0] = &space.costs, &best[0], space.length(order), 0
    for a in range(n):
        for b in range(n):
            walk.price[a][b] = cost(&space.costs, a, b)
    if n > 3:
        with nogil:
            walk_on(&walk, 1, 1, 0)
    return np.asarray(best)
