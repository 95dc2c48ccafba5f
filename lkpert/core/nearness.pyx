"""From plain candidate lists to a sparse graph, and from that graph's α-values to better lists."""
from .base cimport IMPOSSIBLE, city_t, cost_t, within
from .candidates cimport Candidates, Neighbour, cleared, lists_node, neighbours, offer
from .space cimport Space, cost, is_fixed

import numpy as np

cdef enum:
    BEST = 5
    FAR = 3  # a candidate is across a gap if it costs so many times the fourth nearest


def sparse_graph(Space space, Candidates candidates, const city_t[:, ::1] links, city_t start, city_t stop):
    """The nodes from `start` to `stop`, then those within two steps of them, and the edges among all these.

    Edges come from the lists and from a tour's `links`. They name positions among the nodes.
    """
    cdef int i, _hop, width = candidates.lists.width
    cdef city_t a, b, k, count = 0, done = 0, n = space.costs.n
    cdef city_t[::1] nodes = np.empty(n, np.int32), local = np.zeros(n, np.int32)  # position + 1
    cdef const Neighbour* row
    cdef Py_ssize_t m = 0
    with nogil:
        for a in range(start, stop):
            nodes[count], local[a] = a, count + 1
            count += 1
        for _hop in range(2):
            for k in range(done, count):
                done += 1
                row = neighbours(&candidates.lists, nodes[k])
                for i in range(width + 2):
                    b = row[i].node if i < width else links[nodes[k], i - width]
                    if not local[b]:
                        nodes[count], local[b] = b, count + 1
                        count += 1
    cdef city_t[:, ::1] ends = np.empty((<Py_ssize_t>count * (width + 2), 2), np.int32)
    with nogil:
        for k in range(count):
            a = nodes[k]
            row = neighbours(&candidates.lists, a)
            for i in range(width + 2):
                b = row[i].node if i < width else links[a, i - width]
                if b == a or not local[b] or a == space.costs.hub or b == space.costs.hub:
                    continue
                if i < width and (links[a, 0] == b or links[a, 1] == b):
                    continue
                if a < b or (i < width and not lists_node(neighbours(&candidates.lists, b), width, a)):
                    ends[m, 0], ends[m, 1] = k, local[b] - 1
                    m += 1
    return np.array(nodes[:count]), np.asarray(ends)[:m]


def keep_best(Candidates result, Space space, Candidates plain, const city_t[:, ::1] links,
              const city_t[::1] nodes, city_t count, const city_t[:, ::1] ends,
              const double[::1] alphas):
    """Fill the lists of the first `count` nodes, which still need to be priced.

    A list holds the BEST edges by α, the tour's edges, the hub, and plain candidates across gaps.
    α alone misses the edges between clusters, and a far candidate costs nothing until a gain reaches it.
    """
    cdef int i, side, taken, width = result.lists.width
    cdef Py_ssize_t e
    cdef city_t a, b, k
    cdef Neighbour* row
    cdef const Neighbour* old
    cdef cost_t merit, reach
    with nogil:
        for k in range(count):
            cleared(&result.lists, nodes[k])
        for e in range(ends.shape[0]):
            for side in range(2):
                if ends[e, side] < count and alphas[e] < IMPOSSIBLE:
                    a, b = nodes[ends[e, side]], nodes[ends[e, side ^ 1]]
                    merit = <cost_t>alphas[e] + cost(&space.costs, a, b) // 256  # ties go to the shorter
                    offer(neighbours(&result.lists, a), BEST, b, merit)
        for k in range(count):
            a = nodes[k]
            row, old, taken = neighbours(&result.lists, a), neighbours(&plain.lists, a), BEST
            reach = FAR * old[within(3, plain.lists.width)].cost
            for i in range(plain.lists.width + 2):
                b = links[a, i] if i < 2 else old[i - 2].node
                if i < 2 or space.costs.hub in (a, b) or old[i - 2].cost > reach:
                    if taken < width and not lists_node(row, width, b) and not is_fixed(&space.costs, a, b):
                        row[taken].node = b
                        taken += 1
