"""The method `scatter`: move a few cities far, and keep only the changes that shorten the tour.

It is our own development of the perturbation method of Yoshihara and others, which moves all cities a little.
"""

import math

import numpy as np

from lkpert.methods.rivals.template import generator, mean_edge, rival, seldom_used
from lkpert.methods.trial import Trial


@rival
def scatter(
    trial: Trial, *, share: float = 0.03, least: float = 2.0, most: float = 16.0, returns: int = 2
) -> None:
    """Move a few cities far, let LK follow them there and back, and merge the result into the best tour.

    Cities that have seldom moved are more likely to be chosen. The size of each offset is drawn
    log-uniformly. Its unit is the geometric mean of the city's longer tour edge and the tour's mean edge.
    A matrix has no cities to move. One tour edge of each chosen city is then penalised by that size.

    Args:
        share: the share of the cities that move in one round.
        least, most: the smallest and the largest size of an offset, in the unit above.
        returns: how many descents follow on the true cities, each with another order of start cities.
    """
    random, n, returns = generator(trial), trial.instance.n, Trial.whole("returns", returns, 1)
    count = math.ceil(Trial.positive("share", share, most=1) * n)
    low, high = math.log(Trial.positive("least", least)), math.log(Trial.positive("most", most))
    edge, moves = mean_edge(trial, trial.best) or 1.0, np.zeros(n)
    while not trial.spent:
        best = trial.best
        places = seldom_used(random, moves[best], count)
        before, cities, after = best[places - 1], best[places], best[(places + 1) % n]
        longer = np.maximum(trial.distances(before, cities), trial.distances(cities, after))
        sizes = np.sqrt(longer) * math.sqrt(edge) * np.exp(random.uniform(low, high, count))
        moves[cities] += 1
        if trial.instance.coords is None:
            penalties = dict(zip(zip(before, cities, strict=True), sizes, strict=True))
            moved = trial.descend(best, penalties=penalties, around=cities)
        else:
            offsets = np.asarray(trial.offsets(1, cities=cities))
            offsets[cities] *= sizes[:, None]
            moved = trial.descend(best, offsets=offsets, around=cities)
        disturbed = np.append(cities, trial.changed(best, moved))
        for _ in range(returns):
            if not trial.spent:
                back = trial.descend(moved, around=random.permutation(disturbed))
                trial.record(trial.merge(trial.best, back))
