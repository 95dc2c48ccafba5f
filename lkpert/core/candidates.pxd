"""For each node, the few others that a search may join it to."""
from .base cimport IMPOSSIBLE, Owner, city_t, cost_t, within

cdef enum:
    MAX_WIDTH = 32


cdef packed struct Neighbour:
    cost_t cost
    city_t node


cdef struct Lists:
    # A node has `width` entries, cheapest first. Unused ones name the node itself and cost IMPOSSIBLE.
    Neighbour* entry
    city_t n
    int width


cdef class Candidates(Owner):
    cdef Lists lists
    cdef readonly int nearest  # so many entries led each list, when it was made, with none left out


cdef inline Neighbour* neighbours(const Lists* lists, city_t a) noexcept nogil:
    return lists.entry + within(a, lists.n) * lists.width


cdef inline Neighbour* cleared(Lists* lists, city_t a) noexcept nogil:
    cdef Neighbour* row = neighbours(lists, a)
    cdef int i
    for i in range(lists.width):
        row[i].cost, row[i].node = IMPOSSIBLE, a
    return row


cdef inline void offer(Neighbour* row, int width, city_t node, cost_t price) noexcept nogil:
    """Insert into a sorted row, dropping its last entry. Among equal costs the earlier offer leads."""
    cdef int i = width - 1
    if price >= row[i].cost:
        return
    while i and row[i - 1].cost > price:
        row[i] = row[i - 1]
        i -= 1
    row[i].cost, row[i].node = price, node


cdef inline bint lists_node(const Neighbour* row, int width, city_t node) noexcept nogil:
    cdef int i
    cdef bint found = False
    for i in range(width):
        found |= row[i].node == node
    return found
