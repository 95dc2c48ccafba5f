"""Memory that Python frees, a clock that stops kernels, and seeded random numbers."""
cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport monotonic
from libc.math cimport INFINITY

import numpy as np

cdef double POLL = 0.05  # seconds between two looks for Ctrl-C, each of which waits for the GIL


class OutOfTime(Exception):
    """A clock ran out or was cancelled. Every tour is still whole."""


cdef class Owner:
    """An object whose C arrays live exactly as long as it does."""

    def __cinit__(self):
        self.blocks = []

    cdef void* zeros(self, Py_ssize_t count, size_t size) except NULL:
        size *= max(count, 1)
        # NumPy gives the GIL away for each block, which only one whose pages are cleared on demand repays.
        cdef unsigned char[::1] block = bytearray(size) if size <= 1 << 17 else np.zeros(size, np.uint8)
        self.blocks.append(block)
        return &block[0]


@cython.final
cdef class Clock:
    """Kernels tick it often. A tick raises OutOfTime, or KeyboardInterrupt after Ctrl-C."""

    def __init__(self, seconds=None):
        self.deadline = INFINITY if seconds is None else monotonic() + seconds
        self.next_poll = monotonic() + POLL

    cdef int tick(self) except -1 nogil:
        cdef double now = monotonic()
        if self.cancelled or now >= self.deadline:
            with gil:
                raise OutOfTime
        if self.outer is not None:
            return self.outer.tick()
        if now >= self.next_poll:
            self.next_poll = now + POLL
            with gil:
                PyErr_CheckSignals()
        return 0

    def sooner(self, double seconds):
        """A clock for one stage, which runs out in so many seconds, or else when this one does."""
        cdef Clock stage = Clock(min(seconds, self.remaining()))
        stage.outer = self
        return stage

    def check(self):
        self.tick()

    def remaining(self):
        return self.deadline - monotonic()


@cython.final
cdef class Random:
    """SplitMix64 (Steele, Lea and Flood 2014): the same stream under any NumPy, on any machine."""

    def __init__(self, uint64_t seed):
        self.state = scramble(seed + 1)

    def spawn(self):
        """An independent generator, for work that another thread may do."""
        return Random(draw(&self.state))

    def integer(self, int32_t n):
        return below(&self.state, n)

    def signed(self, Py_ssize_t rows, Py_ssize_t columns):
        """An array of numbers uniform between -1 and 1."""
        cdef double[::1] values = np.empty(rows * columns)
        cdef Py_ssize_t i
        for i in range(rows * columns):
            values[i] = 2 * fraction(draw(&self.state)) - 1
        return np.asarray(values).reshape(rows, columns)

    def permutation(self, city_t n):
        cdef city_t[::1] order = np.empty(n, np.int32)
        cdef city_t i, j
        with nogil:
            for i in range(n):
                j = below(&self.state, i + 1)
                order[i] = order[j]
                order[j] = i
        return np.asarray(order)
