"""Other ways of going on from LK's tour, each written on the public `Trial` and so with the same LK.

Sizes are in units of s, the mean distance to the nearest neighbour.
The defaults come from surveys as in notebooks/rivals.ipynb, except smoothing's: its paper's.
"""

import math
from functools import partial
from random import Random

import numpy as np

from lkpert.methods.rival import rival
from lkpert.methods.trial import Trial
from lkpert.metrics import Floats


@rival
def restarts(trial: Trial) -> None:
    """LK from one random tour after another, as Lin and Kernighan used it."""
    while not trial.spent:
        trial.record(trial.descend(trial.start()))


@rival
def kicks(trial: Trial, *, reach: int = 300) -> None:
    """Double-bridge kicks (Martin, Otto and Felten 1992), each repaired by LK and kept unless it loses.

    The four cuts fall among the `reach` cities nearest to a random one, and LK starts from their ends only.
    """
    reach = Trial.whole("reach", reach, 4)
    random, n = Random(trial.seed), trial.instance.n
    fixed = {frozenset(edge) for edge in trial.instance.fixed_edges.tolist()}
    tour, places, place = trial.best, np.arange(n), np.argsort(trial.best)
    while not trial.spent:
        near = trial.near(random.randrange(n), reach)
        cuts = sorted(place[near[i]] + 1 for i in random.sample(range(len(near)), min(n, 4)))
        ends = [(tour[cut - 1], tour[cut % n]) for cut in cuts]
        kicked = tour
        if n >= 4 and fixed.isdisjoint(map(frozenset, ends)):
            a, b, c, d = cuts
            kicked = np.concatenate([tour[:a], tour[c:d], tour[b:c], tour[a:b], tour[d:]])
        repaired = trial.descend(kicked, around=ends)
        if trial.record(repaired) and not np.array_equal(repaired, tour):
            tour, place[repaired] = repaired, places


@rival
def noising(trial: Trial, *, size: float = 0.3, steps: int = 5) -> None:
    """The noising method (Charon and Hudry): descents with new noise on every distance, less each time.

    The noise falls evenly from ±`size` towards 0 in `steps` descents. As in their variants, a true descent
    follows each, and the search returns to the best tour at intervals: here, when the noise starts again.
    Adapted: their descent is 2-opt, and their noise falls once over the whole run.
    """
    size, steps = Trial.positive("size", size), Trial.whole("steps", steps, 1)
    left = 0
    while not trial.spent:
        if not left:
            tour, left = trial.best, steps
        tour, left = trial.descend(tour, offsets=trial.noise(size * trial.s * left / steps)), left - 1
        if not trial.spent:
            tour = trial.descend(tour)
            trial.record(tour)


def _smoothed(distances: Floats, centre: float, power: int) -> Floats:
    away = (distances - centre) / (max(distances.max(), centre) or 1)
    return np.sign(away) * math.prod([np.abs(away)] * power)


@rival
def smoothing(trial: Trial, *, power: int = 5, centre: float | None = None, restart: bool = True) -> None:
    """Search-space smoothing (Gu and Huang 1994): descents on distances that are drawn towards their mean.

    A distance d counts as D ± |d - D|^α, for α = `power`, …, 2, 1 in turn, from a random tour.
    Adapted: the descent is LK, and the series repeats. With `restart=False` it repeats from the last tour,
    and a `centre` takes the place of D, near which the edges of a large tour are all treated alike.
    """
    power = Trial.whole("power", power, 2, 10)
    centre = None if centre is None else Trial.positive("centre", centre)
    tour, middle = trial.best, trial.D if centre is None else centre * trial.s
    while not trial.spent:
        tour = trial.start() if restart else tour
        for alpha in range(power, 1, -1):
            tour = trial.descend(tour, warp=partial(_smoothed, centre=middle, power=alpha))
            if trial.spent:
                break
        else:
            tour = trial.descend(tour)
            trial.record(tour)


@rival
def moved_cities(trial: Trial, *, size: float = 0.15, local: bool = True) -> None:
    """Perturb the instance rather than the tour (Codenotti, Manzini, Margara and Resta 1996).

    From the best tour, LK runs on the moved cities and then at once on the true ones, with no steps between.
    Adapted: the descent is LK, and the offsets are those of `Trial.offsets`, within ±`size`.
    """
    size = Trial.positive("size", size)
    while not trial.spent:
        tour = trial.descend(trial.best, offsets=trial.offsets(size * trial.s, local=local))
        if not trial.spent:
            trial.record(trial.descend(tour))


@rival
def regional(
    trial: Trial,
    *,
    region: int = 80,
    size: float = 5.0,
    beta: float = 0.5,
    steps: int = 1,
    merge: bool = True,
) -> None:
    """Our regional perturbation: the paper's round on a few cities, kept unless it loses.

    The `region` cities nearest to a random one move within ±`size` times their own neighbour's distance.
    LK runs from them `steps` times, with the offsets scaled by β after each, and then on the true cities.
    With `merge`, the best tour takes the shorter parts of the outcome even if the whole is longer.
    A matrix has no cities to move, so all of its distances get noise, and only the search is regional.
    """
    region, steps = Trial.whole("region", region, 1), Trial.whole("steps", steps, 1, 100)
    size, beta = Trial.positive("size", size), Trial.positive("beta", beta, below=1)
    random, best = Random(trial.seed), trial.best
    while not trial.spent:
        tour, cities = best, trial.near(random.randrange(trial.instance.n), region)
        moving = None if trial.instance.coords is None else cities
        offsets = trial.offsets(size * trial.s, local=True, cities=moving)
        for _ in range(steps):
            tour, offsets = trial.descend(tour, offsets=offsets, around=cities), offsets * beta
        tour = trial.descend(tour, around=cities)
        tour = trial.merge(best, tour) if merge else tour
        if trial.record(tour):
            best = tour


RIVALS = {
    method.__name__.replace("_", "-"): method
    for method in (restarts, kicks, noising, smoothing, moved_cities, regional)
}
