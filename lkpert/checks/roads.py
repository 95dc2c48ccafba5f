"""A network of roads: the shortest ways between its stops, and the nodes along them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from lkpert.checks.arrays import checked_matrix, narrowest
from lkpert.checks.edges import Edges, check_room
from lkpert.checks.labels import find_cities
from lkpert.errors import InputError, quoted

_ROUNDING = 1.000001  # a way may be this much longer when its roads are added up from the other end
_CELLS = 1 << 20  # distances from stops to nodes that are held at a time


class Roads:
    """The network, and which of its nodes are stops. Where the nodes have no labels, they count from 0."""

    def __init__(self, edges: Edges, cities: Iterable[Any] | None) -> None:
        self.edges = edges.shortest()
        self.labels = range(edges.n) if edges.labels is None else edges.labels
        self.stops = (
            list(range(edges.n)) if cities is None else find_cities(self.labels, [*cities], "the stop")
        )
        if not self.stops:
            raise InputError("there are no stops; name at least one in cities=")
        if (visits := np.bincount(self.stops)).max() > 1:
            raise InputError(f"cities= names {quoted(self.labels[int(visits.argmax())])} twice; keep one")

    def distances(self) -> NDArray[Any]:
        """From each stop to each other, in whole numbers if the roads are."""
        graph, n = self._graph(), len(self.stops)
        check_room(n)
        self._check_reach(graph)
        matrix, rows = np.empty((n, n)), max(1, _CELLS // self.edges.n)
        for row in range(0, n, rows):
            matrix[row : row + rows] = dijkstra(graph, indices=self.stops[row : row + rows])[:, self.stops]
        if (graph != graph.T).nnz == 0:  # there and back, the same fractions were added in another order
            for i in range(n):
                matrix[i, :i] = matrix[:i, i]
        dtype = narrowest(np.append(graph.data, matrix.max()))
        return checked_matrix(matrix.astype(dtype, copy=False), copy=False)

    def route(self, order: Sequence[int], distances: NDArray[Any]) -> Iterator[Any]:
        """The label of every node on the way, from the first of these stops to the last."""
        graph = self._graph()
        yield self.labels[self.stops[order[0]]]
        for a, b in pairwise(order):
            start, node, limit = self.stops[a], self.stops[b], distances[a, b] * _ROUNDING
            _, previous = dijkstra(graph, indices=start, return_predecessors=True, limit=limit)
            leg = []
            while node != start:
                leg.append(self.labels[node])
                node = previous[node]
            yield from reversed(leg)

    def _graph(self) -> Any:
        """To SciPy a stored 0 is a road of no length, and a stored inf would still connect its ends."""
        n, _, starts, ends, weights, _ = self.edges
        passable = weights < np.inf
        cells = starts[passable].astype(np.int32), ends[passable].astype(np.int32)  # as csgraph needs them
        return csr_array((weights[passable], cells), (n, n), np.float64)

    def _check_reach(self, graph: Any) -> None:
        """Name a stop outside the largest group of stops that can all reach each other."""
        groups = connected_components(graph, connection="strong")[1][self.stops]
        main = np.bincount(groups)[groups].argmax()
        if not len(strays := np.flatnonzero(groups != groups[main])):
            return
        start, end = self.stops[main], self.stops[strays[0]]
        if end in breadth_first_order(graph, start, return_predecessors=False):
            start, end = end, start
        raise InputError(
            f"no road leads from {quoted(self.labels[start])} to {quoted(self.labels[end])}; add one, "
            f"or leave {quoted(self.labels[self.stops[strays[0]]])} out of cities= "
            f"({len(strays):,} of the {len(self.stops):,} stops are cut off from the rest)"
        )
