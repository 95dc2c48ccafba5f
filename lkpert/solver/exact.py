"""The shortest tour of a few places, by dynamic programming (Bellman 1962; Held and Karp 1962).

It adds the caller's own distances as Python integers, so no rounding can hide a shorter tour.
"""

import math
from itertools import product

import numpy as np

from lkpert.instance import Instance, distances_between
from lkpert.model.problem import Model, Order
from lkpert.solver.run import Finished, SolverRun

MOST_PLACES = 10  # with the hub of an open path


def _whole(distances: list[float]) -> list[int]:
    """The distances over one denominator. A forbidden one outweighs all others together."""
    ratios = [(d if d < math.inf else 0).as_integer_ratio() for d in distances]
    denominator = max(below for _, below in ratios)
    costs = [above * (denominator // below) for above, below in ratios]
    never = sum(costs) + 1
    return [cost if d < math.inf else never for cost, d in zip(costs, distances, strict=True)]


def _cheapest_cycle(costs: list[list[int]]) -> tuple[int, ...]:
    places = range(1, len(costs))
    paths: dict[tuple[int, int], tuple[int, tuple[int, ...]]] = {(0, 0): (0, (0,))}  # by set and last place
    for _ in places:
        longer: dict[tuple[int, int], tuple[int, tuple[int, ...]]] = {}
        for (visited, last), (cost, path) in paths.items():
            for place in places:
                if not visited >> place & 1:
                    key, total = (visited | 1 << place, place), cost + costs[last][place]
                    if key not in longer or total < longer[key][0]:
                        longer[key] = total, (*path, place)
        paths = longer
    return min((cost + costs[path[-1]][0], path) for cost, path in paths.values())[1]


def finish(run: SolverRun) -> None:
    """End the run with the shortest tour."""
    order, proved = _shortest_tour(run.instance, run.model)
    run.offer("exact", order)
    raise Finished("optimal" if proved else "converged")


def _shortest_tour(instance: Instance, model: Model) -> tuple[Order, bool]:
    """The best tour that takes the cities of a spot together, and whether no other tour can be shorter."""
    _, cities, visits = np.unique(model.node_of, return_index=True, return_counts=True)
    k = len(cities)
    distances = distances_between(instance, np.repeat(cities, k), np.tile(cities, k)).reshape(k, k)
    if instance.matrix is not None:
        np.fill_diagonal(distances, 0)
    flat = _whole(np.pad(distances, (0, model.places - k)).ravel().tolist())
    costs = [flat[i : i + model.places] for i in range(0, len(flat), model.places)]
    # Under a rounded rule, a second visit to a spot can be a short cut.
    proved = not instance.integer or all(
        costs[a][x] + costs[x][b] >= costs[a][b] + costs[x][x]
        for x, a, b in product(np.flatnonzero(visits > 1), range(k), range(k))
    )
    reward = 2 * sum(flat) + 1
    for a, b in np.append(model.node_of, model.places - 1)[model.fixed].tolist():
        costs[a][b] -= reward
        costs[b][a] -= 0 if model.directed else reward
    return model.nodes_of(np.array(_cheapest_cycle(costs), dtype=np.int32)), proved
