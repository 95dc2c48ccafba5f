"""Generate asymmetric matrices. Most kinds follow Cirasella, Johnson, McGeoch and Zhang (2001)."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

import lkpert

SIDE = 1e5


def random(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.integers(1, 10**6, (n, n))


def roads(rng: np.random.Generator, n: int) -> np.ndarray:
    """Each direction is up to a fifth longer than the straight line."""
    points = SIDE * rng.random((n, 2))
    return cdist(points, points) * (1 + 0.2 * rng.random((n, n)))


def crane(rng: np.random.Generator, n: int) -> np.ndarray:
    """The empty drive from where one load is delivered to where the next is picked up."""
    return cdist(*SIDE * rng.random((2, n, 2)))


def hauls(rng: np.random.Generator, n: int) -> np.ndarray:
    """As `crane`, but a load travels only as far as a few neighbours."""
    points = SIDE * rng.random((n, 2))
    return cdist(points + rng.uniform(-2, 2, (n, 2)) * SIDE / n**0.5, points)


def streets(rng: np.random.Generator, n: int) -> np.ndarray:
    """Shortest paths on a grid, where a tenth of the directions are nearly barred."""
    side = int((2 * n) ** 0.5)
    grid = np.arange(side**2).reshape(side, side)
    a, b = np.append(grid[:-1], grid[:, :-1]), np.append(grid[1:], grid[:, 1:])
    lengths = np.tile(rng.uniform(300, 1500, len(a)), 2)
    lengths *= np.where(rng.random(len(lengths)) < 0.1, 10, rng.uniform(1, 1.1, len(lengths)))
    stops = rng.permutation(side**2)[:n]
    return dijkstra(coo_array((lengths, (np.append(a, b), np.append(b, a)))).tocsr(), indices=stops)[:, stops]


def tilted(rng: np.random.Generator, n: int) -> np.ndarray:
    """A drill on a tilted table, with a motor for each axis: up takes four times as long as down."""
    x, y = SIDE * rng.random((2, n))
    rise = y - y[:, None]
    return np.maximum(2 * abs(x - x[:, None]), np.maximum(4 * rise, -rise))


def shop2(rng: np.random.Generator, n: int) -> np.ndarray:
    """How long the second of two machines idles between jobs that may not wait."""
    a, b = SIDE * rng.random((2, n))
    return np.maximum(a[:, None] - b, 0)


def shop50(rng: np.random.Generator, n: int) -> np.ndarray:
    """The delay between the starts of two jobs that pass through 50 machines without waiting."""
    tasks = rng.integers(0, 1000, (n, 50))
    ends = tasks.cumsum(axis=1)
    return np.array([(end - (ends - tasks)).max(axis=1) for end in ends])


def strings(rng: np.random.Generator, n: int) -> np.ndarray:
    """The shortest common superstring: what one string of 20 bits adds after another."""
    words, added = rng.integers(0, 2**20, n), np.full((n, n), 20)
    for overlap in range(1, 20):
        added[(words % 2**overlap)[:, None] == words >> (20 - overlap)] = 20 - overlap
    return added


KINDS = {
    kind.__name__: kind for kind in (random, roads, crane, hauls, streets, tilted, shop2, shop50, strings)
}


def matrix(kind: str, n: int) -> lkpert.Instance:
    """Return the instance of one kind with n cities. Its distances are whole numbers."""
    distances = np.rint(KINDS[kind](np.random.default_rng(1), n)).astype(np.int64)
    return lkpert.Instance.from_matrix(distances, name=kind)
