"""Sweeps of the search that may also take a move that lengthens the tour."""
from libc.math cimport exp

from .base cimport IMPOSSIBLE, Random, city_t, draw, fraction
from .chain cimport Move
from .search cimport Search


def sweep(Search search, const city_t[::1] nodes, double coldness, Random random, list log=None):
    """Try each node as t1. Where nothing gains, propose the least bad closure that the search saw.

    It is taken with probability 2 / (1 + exp(loss * coldness)). `log` gets each (loss, taken).
    """
    cdef Move proposal
    cdef Py_ssize_t i
    cdef bint taken, logging = log is not None
    search.chain.least_bad = &proposal
    try:
        with nogil:
            for i in range(nodes.shape[0]):
                proposal.gain, proposal.edges = -IMPOSSIBLE // 2, 0
                if search.find_either(nodes[i]):
                    search.carry_out(&search.chain.move)
                elif proposal.edges:
                    taken = fraction(draw(&random.state)) * (1 + exp(-proposal.gain * coldness)) < 2
                    if taken:
                        search.carry_out(&proposal)
                    if logging:
                        with gil:
                            log.append((-proposal.gain, taken))
    finally:
        search.chain.least_bad = NULL
