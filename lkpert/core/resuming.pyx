"""What lets a search go on from one call to the next, at about a nanosecond a city and no more search."""
cimport cython
from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memset

from .base cimport Clock, Owner, city_t
from .pieces cimport sort_keys
from .search cimport Search
from .tour cimport Flip, Ring, adjacent, flip, forward

import numpy as np

cdef object ndarray = np.ndarray
cdef object empty = np.empty
cdef object INT32 = np.dtype(np.int32)
cdef object INT64 = np.dtype(np.int64)


cdef void* data_of(array) except? NULL:
    """Where the numbers of a contiguous array begin, at a fraction of a typed view's cost."""
    cdef Py_buffer buffer
    PyObject_GetBuffer(array, &buffer, PyBUF_SIMPLE)
    cdef void* data = buffer.buf
    PyBuffer_Release(&buffer)
    return data


cdef const int64_t* cities_of(tour, Py_ssize_t n) except? NULL:
    """The numbers of a plain array of n cities; NULL for anything else, which needs checking first."""
    if type(tour) is not ndarray or tour.dtype != INT64 or tour.shape != (n,):
        return NULL
    flags = tour.flags
    return <const int64_t*>data_of(tour) if flags.c_contiguous and flags.aligned else NULL


def same(tour, known):
    """Whether `tour` is a plain array with the numbers of `known`, which must be one."""
    cdef Py_ssize_t n = len(known)
    cdef const int64_t* cities = cities_of(tour, n)
    return cities != NULL and memcmp(cities, data_of(known), n * sizeof(int64_t)) == 0


def nodes_at(cities, node_of):
    """The nodes of a plain list of cities, sooner than NumPy would read it; None for anything else."""
    if type(cities) is not list:
        return None
    nodes = empty(len(cities), INT32)
    cdef city_t* found = <city_t*>data_of(nodes)
    cdef const city_t* node = <const city_t*>data_of(node_of)
    cdef Py_ssize_t i, n = len(node_of)
    for i, city in enumerate(<list>cities):
        if type(city) is not int or not 0 <= city < n:
            return None
        found[i] = node[<Py_ssize_t>city]
    return nodes


@cython.final
cdef class Resumed(Owner):
    """A search that is kept between descents, together with its tour as it was last written out.

    A small step leaves most of a tour in long pieces. So the next tour is reached by a few flips, and the
    answer is copied together from the last. `city_of` names each node, and `node_of` is its inverse.
    """

    cdef readonly Search search
    cdef readonly object order, cities  # the written tour by node and by name; replaced, and never edited
    cdef const int64_t[::1] city_of
    cdef const city_t[::1] node_of
    cdef city_t* place  # of each node in the written tour
    cdef city_t most  # pieces; a tour of more is built anew sooner than it is flipped together
    cdef city_t* last  # for each piece, the place in the next tour at which it ends
    cdef uint64_t* span  # for each piece, its first place in the written tour above its length

    def __init__(self, Search search, const city_t[::1] order, city_of, node_of):
        cdef city_t i, n = order.shape[0]
        self.search, self.city_of, self.node_of = search, city_of, node_of
        self.order, self.cities = np.asarray(order), city_of.take(order)
        self.most = 0 if search.tour.ring.costs.fixed != NULL else 32 + n // 64  # a flip may cut a fixed edge
        self.place = <city_t*>self.zeros(n, sizeof(city_t))
        self.last = <city_t*>self.zeros(self.most, sizeof(city_t))
        self.span = <uint64_t*>self.zeros(self.most, sizeof(uint64_t))
        search.touched = <unsigned char*>search.zeros(n, 1)
        for i in range(n):
            self.place[order[i]] = i

    def follow(self, tour):
        """Flip the search's tour into this one, if it is made of a few pieces of the written one."""
        cdef const int64_t* cities = cities_of(tour, self.city_of.shape[0])
        cdef city_t piece, pieces = self.cut(cities) if cities != NULL else 0
        for piece in range(1, pieces):
            self.join(cities, self.last[piece - 1], self.last[piece])
        return pieces > 0

    cdef city_t cut(self, const int64_t* cities):
        """Count the pieces, and note their ends; 0 if there are too many, or they are not a whole tour."""
        cdef const int64_t* written = <const int64_t*>data_of(self.cities)
        cdef Py_ssize_t i = 0, at, step, length, room, pieces = 0, n = self.city_of.shape[0]
        while i < n:
            if pieces == self.most or not 0 <= cities[i] < self.node_of.shape[0]:
                return 0
            at = self.place[self.node_of[cities[i]]]
            step = 1 if i + 1 < n and at + 1 < n and cities[i + 1] == written[at + 1] else -1
            length, room = 0, min(n - i, n - at if step > 0 else at + 1)
            while length < room and cities[i + length] == written[at + step * length]:
                length += 1
            i += length
            self.last[pieces] = i - 1
            self.span[pieces] = <uint64_t>(at if step > 0 else at + 1 - length) << 32 | <uint64_t>length
            pieces += 1
        sort_keys(self.span, pieces)
        at = 0
        for i in range(pieces):
            if <Py_ssize_t>(self.span[i] >> 32) != at:
                return 0
            at += <city_t>self.span[i]
        return pieces

    cdef void join(self, const int64_t* cities, city_t i, city_t j) noexcept:
        """Put the piece cities[i + 1..j] behind cities[..i], which are in order already."""
        cdef Ring* ring = &self.search.tour.ring
        cdef city_t a = self.node_of[cities[i]], b = self.node_of[cities[i + 1]]
        cdef city_t end = self.node_of[cities[j]]
        if adjacent(ring, a, b):
            return
        cdef city_t onward = other_link(ring, a, self.node_of[cities[i - 1 if i else ring.n - 1]])
        cdef int backwards = ring.node[a].link[forward(ring, a)] != onward
        cdef city_t after = ring.node[b].link[forward(ring, b) ^ backwards]
        if b != end and after == self.node_of[cities[i + 2]]:  # the piece leads away from a, so turn it round
            after = ring.node[end].link[forward(ring, end) ^ backwards]
            self.reverse(Flip(ring.node[b].link[forward(ring, b) ^ backwards ^ 1], b, end, after))
        self.reverse(Flip(a, onward, b, after))

    cdef void reverse(self, Flip move) noexcept:
        cdef unsigned char* touched = self.search.touched
        touched[move.before] = touched[move.first] = touched[move.last] = touched[move.after] = True
        flip(&self.search.tour.ring, move)

    def settle(self, nodes, Clock clock, bint confirm):
        """Search from these nodes and perhaps until all have failed, write the tour, and return the work."""
        before = self.search.work
        self.search.settle(nodes, clock)
        if confirm:
            self.search.sweep_until_stuck(clock)
        self.write()
        return self.search.work - before

    cdef write(self):
        """From city 0 towards its lower neighbour. Between touched nodes the old tour still holds."""
        cdef const Ring* ring = &self.search.tour.ring
        cdef Py_ssize_t at, step, count = 0, n = ring.n
        order, cities = empty(n, INT32), empty(n, INT64)
        cdef city_t* by_node = <city_t*>data_of(order)
        cdef int64_t* by_name = <int64_t*>data_of(cities)
        cdef const city_t* old = <const city_t*>data_of(self.order)
        cdef const int64_t* city_of = &self.city_of[0]
        cdef unsigned char* touched = self.search.touched
        cdef city_t* place = self.place
        cdef city_t a = self.node_of[0]
        cdef city_t behind = ring.node[a].link[city_of[ring.node[a].link[1]] > city_of[ring.node[a].link[0]]]
        touched[a] = touched[old[0]] = touched[old[n - 1]] = True
        while count < n:
            at = place[a]
            step = 0 if n < 3 else heading(old, n, at, other_link(ring, a, behind))
            while step and not touched[old[at + step]]:
                by_node[count], by_name[count], place[a] = a, city_of[a], count
                behind, count, at = a, count + 1, at + step
                a = old[at]
            by_node[count], by_name[count], place[a] = a, city_of[a], count
            a, behind, count = other_link(ring, a, behind), a, count + 1
        memset(touched, 0, n)
        self.order, self.cities = order, cities


cdef inline city_t other_link(const Ring* ring, city_t a, city_t b) noexcept nogil:
    return ring.node[a].link[ring.node[a].link[0] == b]


cdef inline int heading(const city_t* order, Py_ssize_t n, Py_ssize_t at, city_t onward) noexcept nogil:
    """1 if `onward` follows this place of an order, -1 if it comes just before, and otherwise 0."""
    if at + 1 < n and order[at + 1] == onward:
        return 1
    return -1 if at and order[at - 1] == onward else 0
