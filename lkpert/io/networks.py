"""From edges to an instance: with missing edges forbidden, or with the shortest ways along them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lkpert.checks import checked_coords
from lkpert.checks.edges import Edges
from lkpert.checks.options import Options
from lkpert.checks.roads import Roads
from lkpert.errors import InputError
from lkpert.instance import Instance, matrix_instance


def network_instance(
    edges: Edges, name: str | None, options: Options, nodes: Mapping[Any, Any] | None = None
) -> Instance:
    """`nodes` holds a graph's attributes for each label."""
    if options.directed is False:
        edges = edges._replace(directed=False)
    if not options.roads:
        return matrix_instance(edges.matrix(), edges.labels, name)
    roads = Roads(edges, options.cities)
    labels = [roads.labels[stop] for stop in roads.stops]
    instance = matrix_instance(roads.distances(), labels if edges.labels or options.cities else None, name)
    return replace(instance, roads=roads, display=None if nodes is None else _places(nodes, labels))


def along_roads(instance: Instance, options: Options) -> Instance:
    """A matrix's finite distances as roads, or other stops on the roads that it came from."""
    if instance.matrix is None or len(instance.fixed_edges):
        has = "coordinates, and no roads" if instance.matrix is None else "fixed edges"
        raise InputError(f'metric="shortest_path" does not apply to {instance.name}, which has {has}')
    if instance.roads:
        return network_instance(instance.roads.edges, instance.name, options) if options.cities else instance
    starts, ends = np.nonzero(np.isfinite(instance.matrix))
    edges = Edges(instance.n, instance.labels, starts, ends, instance.matrix[starts, ends], directed=True)
    return network_instance(edges, instance.name, options)


def _places(nodes: Mapping[Any, Any], labels: list[Any]) -> NDArray[np.float64] | None:
    """Where to draw the stops, if the graph says so as OSMnx or networkx do."""
    attributes = (nodes[label] for label in labels)
    try:
        return checked_coords([at.get("pos", (at.get("x"), at.get("y"))) for at in attributes], "euc_2d")
    except InputError:
        return None
