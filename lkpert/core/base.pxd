"""What every kernel shares: the index and cost types, memory, random numbers and the clock."""
from libc.stdint cimport int32_t, int64_t, uint64_t

ctypedef int32_t city_t
ctypedef int64_t cost_t

cdef extern from "portable.h" nogil:
    Py_ssize_t within "lk_within"(Py_ssize_t index, Py_ssize_t size)
    void prefetch "lk_prefetch"(const void* address)

    # No tour costs more than 2**55, so sums with a few of these neither overflow nor change sign.
    const cost_t IMPOSSIBLE "((int64_t)1 << 58)"  # the cost of an edge that no tour may hold
    const cost_t UNBREAKABLE "(-((int64_t)1 << 60))"  # the gain from breaking an edge that must stay


cdef class Owner:
    cdef list blocks
    cdef char apart[128]  # so that the fields of two threads' workspaces share no cache line
    cdef void* zeros(self, Py_ssize_t count, size_t size) except NULL


cdef class Clock:
    cdef readonly double deadline
    cdef public bint cancelled
    cdef double next_poll
    cdef Clock outer  # the clock that it was made from by `sooner`, or None
    cdef int tick(self) except -1 nogil


cdef class Random:
    cdef uint64_t state


cdef inline city_t root(city_t* parent, city_t a) noexcept nogil:
    """The name of a's set in a union-find forest."""
    while parent[a] != a:
        parent[a] = parent[parent[a]]
        a = parent[a]
    return a


cdef inline uint64_t scramble(uint64_t z) noexcept nogil:
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline uint64_t draw(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    return scramble(state[0])


cdef inline int32_t below(uint64_t* state, int32_t n) noexcept nogil:
    return <int32_t>(((draw(state) >> 32) * <uint64_t>n) >> 32)


cdef inline double fraction(uint64_t bits) noexcept nogil:
    return <double><int64_t>(bits >> 11) / 9007199254740992.0
