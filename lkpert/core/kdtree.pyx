"""Number points in spatial order, find duplicate points, and build a k-d tree for neighbour searches.

In spatial order, points that are close in space are also close in memory, which makes every search faster.
SciPy's k-d tree is not used because it cannot search by quadrant, remove points or take node penalties into
account. It also breaks ties in an order that we do not control.
"""
cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .base cimport Clock, below, prefetch, scramble

import numpy as np


cdef struct Item:
    double at[3]
    city_t index


cdef int partition(Item* items, city_t count, city_t middle, int axis, double sign, Clock clock,
                   uint64_t* state) except -1 nogil:
    """Reorder the items by quickselect, so that those before `middle` have the smaller sign * at[axis]."""
    cdef city_t low = 0, high = count - 1, i, j
    cdef double pivot
    while low < high:
        if high - low > 4096:
            clock.tick()
        pivot, i, j = sign * items[low + below(state, high - low + 1)].at[axis], low, high
        while i <= j:
            while sign * items[i].at[axis] < pivot:
                i += 1
            while sign * items[j].at[axis] > pivot:
                j -= 1
            if i <= j:
                items[i], items[j] = items[j], items[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j
    return 0


cdef int arrange(Item* items, city_t start, city_t count, city_t leaf, Clock clock,
                 uint64_t* state) except -1 nogil:
    """Sort `count` items from `start` into k-d order, by splitting them along their widest axis."""
    if count <= leaf:
        return 0
    cdef Box box = empty_box()
    cdef city_t i, half = 1
    cdef int axis, widest = 0
    for i in range(start, start + count):
        widen(&box, items[i].at, items[i].at)
    for axis in range(1, 3):
        if box.high[axis] - box.low[axis] > box.high[widest] - box.low[widest]:
            widest = axis
    while 2 * half < count:
        half *= 2
    # Begin with the half that is nearer to the previous point, so that the order is a reasonable tour.
    cdef bint downwards = start and 2 * items[start - 1].at[widest] > box.low[widest] + box.high[widest]
    partition(items + start, count, half, widest, -1 if downwards else 1, clock, state)
    arrange(items, start, half, leaf, clock, state)
    return arrange(items, start + half, count - half, leaf, clock, state)


def spatial_order(const double[:, ::1] points, Clock clock, city_t leaf=1):
    """Return the indices of `points` in the order that `Tree` expects.

    A group of at most `leaf` points is not split further, so a larger `leaf` gives a coarser order sooner.
    """
    cdef city_t i, n = points.shape[0]
    cdef int axis
    cdef Owner memory = Owner()
    cdef Item* items = <Item*>memory.zeros(n, sizeof(Item))
    cdef city_t[::1] order = np.empty(n, np.int32)
    cdef uint64_t state = 0
    with nogil:
        for i in range(n):
            items[i].index = i
            for axis in range(points.shape[1]):
                items[i].at[axis] = points[i, axis]
        arrange(items, 0, n, max(leaf, 1), clock, &state)
        for i in range(n):
            order[i] = items[i].index
    return np.asarray(order)


def first_duplicates(const double[:, ::1] points, Clock clock):
    """Return for each row the index of the first row with the same coordinates, using a hash table."""
    cdef city_t i, j, n = points.shape[0]
    cdef Py_ssize_t slot, mask = (2 << int(n).bit_length()) - 1
    cdef city_t[::1] table = np.zeros(mask + 1, np.int32), first = np.empty(n, np.int32)
    cdef int axis
    with nogil:
        for i in range(n):
            if i & 0xFFFF == 0:
                clock.tick()
            prefetch(&table[location_hash(&points[min(i + 16, n - 1), 0], points.shape[1]) & mask])
            slot = location_hash(&points[i, 0], points.shape[1]) & mask
            while True:
                if not table[slot]:
                    table[slot] = i + 1
                j = table[slot] - 1
                for axis in range(points.shape[1]):
                    if points[i, axis] != points[j, axis]:
                        break
                else:
                    first[i] = j
                    break
                slot = (slot + 1) & mask
    return np.asarray(first)


cdef inline uint64_t location_hash(const double* at, int axes) noexcept nogil:
    cdef uint64_t bits = 0, mixed = 0
    cdef double value
    cdef int axis
    for axis in range(axes):
        value = at[axis] if at[axis] else 0.0  # -0.0 and 0.0 must have the same hash.
        memcpy(&bits, &value, 8)
        mixed = scramble(mixed + bits + 1)
    return mixed


cdef inline Box empty_box() noexcept nogil:
    cdef Box box
    cdef int axis
    for axis in range(3):
        box.low[axis], box.high[axis] = INFINITY, -INFINITY
    return box


cdef inline void widen(Box* box, const double* low, const double* high) noexcept nogil:
    cdef int axis
    for axis in range(3):
        box.low[axis], box.high[axis] = min(box.low[axis], low[axis]), max(box.high[axis], high[axis])


@cython.final
cdef class Tree(Owner):
    """A k-d tree over the nodes of a space.

    It is correct for any numbering of the nodes, but fast only if the numbering is close to `spatial_order`.
    """

    def __init__(self, Space space):
        cdef Point* point = space.costs.point
        cdef city_t a
        cdef int i
        self.space = space
        self.n = space.costs.n - (space.costs.hub >= 0)
        self.leaves = 1 << int((self.n - 1) // LEAF).bit_length()
        self.box = <Box*>self.zeros(2 * self.leaves, sizeof(Box))
        with nogil:
            for i in range(2 * self.leaves):
                self.box[i] = empty_box()
            for a in range(self.n):
                widen(self.box + self.leaves + a // LEAF, point[a].at, point[a].at)
            for i in range(2 * self.leaves - 1, 1, -1):
                widen(self.box + i // 2, self.box[i].low, self.box[i].high)
        self.flat = self.box[1].low[2] == self.box[1].high[2]
