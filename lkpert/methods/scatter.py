"""Our form of the paper's idea: move a few cities far, at many scales, and keep the parts that gained."""

import math

import numpy as np

from lkpert.methods.rival import generator, mean_edge, rival
from lkpert.methods.trial import Trial


@rival
def scatter(trial: Trial, *, share: float = 0.02, least: float = 1.0, most: float = 16.0) -> None:
    """Move a few cities far, let LK follow them there and back, and merge the outcome into the best tour.

    Each round moves a `share` of the cities, each by `least` to `most` mean edges, log-uniformly.
    A matrix has no cities to move, so the tour's edges at the chosen ones count as that much longer.
    """
    random, n, edge = generator(trial), trial.instance.n, mean_edge(trial, trial.best)
    count = math.ceil(Trial.positive("share", share, most=1) * n)
    low, high = math.log(Trial.positive("least", least)), math.log(Trial.positive("most", most))
    while not trial.spent:
        best, places = trial.best, random.randint(n, size=count)
        cities, sizes = best[places], edge * np.exp(random.uniform(low, high, count))
        if trial.instance.coords is None:
            longer = dict(zip(zip(best[places - 1], cities, strict=True), sizes, strict=True))
            moved = trial.descend(best, penalties=longer, around=cities)
        else:
            offsets = np.asarray(trial.offsets(1, cities=cities))
            offsets[cities] *= sizes[:, None]
            moved = trial.descend(best, offsets=offsets, around=cities)
        back = trial.descend(moved, around=np.append(cities, trial.changed(best, moved)))
        trial.record(trial.merge(best, back))
