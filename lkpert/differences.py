"""The edges in which two walks differ. A walk lists its cities in order; a closed one repeats the first."""

import numpy as np
import scipy  # its parts load on first use
from numpy.typing import NDArray

from lkpert.instance import Instance, distances_between

Cities = NDArray[np.int64]


def _edges(instance: Instance, walk: Cities) -> Cities:
    """A number for each edge, which tells its direction only where that matters."""
    a, b = walk[:-1], walk[1:]
    return np.minimum(a, b) * instance.n + np.maximum(a, b) if instance.symmetric else a * instance.n + b


def only_in(instance: Instance, walk: Cities, other: Cities) -> NDArray[np.bool_]:
    """Which edges of `walk` are not in `other`."""
    return np.isin(_edges(instance, walk), _edges(instance, other), invert=True)


def parts(instance: Instance, old: Cities, new: Cities) -> tuple[Cities, NDArray[np.float64]]:
    """Each city's connected part in the difference of two walks, and what each part gains."""
    broken, added = np.flatnonzero(only_in(instance, old, new)), np.flatnonzero(only_in(instance, new, old))
    a, b = np.append(old[broken], new[added]), np.append(old[broken + 1], new[added + 1])
    cells = a.astype(np.int32), b.astype(np.int32)  # as csgraph needs them
    graph = scipy.sparse.coo_array((np.ones(len(a)), cells), shape=(instance.n, instance.n))
    count, part = scipy.sparse.csgraph.connected_components(graph, directed=False)
    signs = np.repeat([1, -1], [len(broken), len(added)])
    return part, np.bincount(part[a], signs * distances_between(instance, a, b), count).astype(float)
