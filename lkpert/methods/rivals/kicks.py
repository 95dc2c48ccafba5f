"""The methods `kicks` and `kicks-merge`, which are two forms of chained Lin-Kernighan.

lkpert's main method leaves a local optimum by moving the cities. For comparison, these methods leave it by a
*kick*, which is a double-bridge move. A kick cuts the tour into four paths A B C D, and joins them again as A
D C B.
"""

import math
from collections.abc import Iterable, Iterator
from random import Random

import numpy as np

from lkpert.methods.rivals.template import generator, rival, seldom_used
from lkpert.methods.trial import Trial
from lkpert.model.problem import Cities

# Finding the cities near a random one takes time. So each such list is used for 1 + reach // 32 kicks.
CITIES_PER_KICK = 32
# The time to make a batch of kicks grows with the square of their number, so that number is limited.
MOST_KICKS = 200


def _fours(trial: Trial, reach: int) -> Iterator[list[int]]:
    """Keep yielding groups of four cities, each drawn from the `reach` cities around a random one."""
    random, n = generator(trial), trial.instance.n
    size, kicks = min(n, 4), 1 + min(reach, n) // CITIES_PER_KICK
    while True:
        near = random.permutation(trial.near(random.randint(n), reach))
        yield from near[: size * kicks].reshape(kicks, size).tolist()


@rival
def kicks(trial: Trial, *, reach: int = 300) -> None:
    """Kick the best tour with a double bridge and repair it with LK (Martin, Otto and Felten 1992).

    The repair starts only from the ends of the four new edges. Its result is kept unless it is longer.

    Args:
        reach: the four cuts of a kick are chosen among this many cities around a random one.
    """
    fours, n = _fours(trial, Trial.whole("reach", reach, 4)), trial.instance.n
    fixed = {frozenset(edge) for edge in trial.instance.fixed_edges.tolist()}
    tour, places, place = trial.best, np.arange(n), np.argsort(trial.best)
    while not trial.spent:
        cuts = sorted(map(place.item, next(fours)))  # Each cut is made before the city at that place.
        ends = [tour.item(cut - side) for cut in cuts for side in (1, 0)]
        breaks_fixed = fixed and any(frozenset(ends[i : i + 2]) in fixed for i in range(0, len(ends), 2))
        kicked = tour
        if n >= 4 and not breaks_fixed:
            a, b, c, d = cuts
            kicked = np.concatenate([tour[:a], tour[c:d], tour[b:c], tour[a:b], tour[d:]])
        repaired = trial.descend(kicked, around=ends)
        if trial.record(repaired) and repaired.tobytes() != tour.tobytes():
            tour, place[repaired] = repaired, places


def _bridged(tour: Cities, fours: list[list[int]]) -> Cities:
    """Return the tour after one double bridge per group in `fours`. The cuts are made before those cities."""
    cuts = np.flatnonzero(np.isin(tour, fours, kind="table")).tolist()
    heads = tour[cuts].tolist()
    piece = {head: tour[start:end] for head, start, end in zip(heads, cuts, [*cuts[1:], None], strict=True)}
    for four in fours:
        a, b, c, d = sorted(map(heads.index, four))
        heads[a:d] = heads[c:d] + heads[b:c] + heads[a:b]
    return np.concatenate([tour[: cuts[0]], *map(piece.__getitem__, heads)])


@rival
def kicks_merge(
    trial: Trial,
    *,
    reach: int = 100,
    share: float = 0.01,
    spread: float = 1.0,
    returns: int = 1,
    even: bool = False,
) -> None:
    """Make many double-bridge kicks at once, repair them together, and merge the result into the best tour.

    This is our own variant of `kicks`. The merge keeps the kicks that gained, and undoes the others. With
    `spread`, `returns` and `even` it gets all the help that `scatter` has, so that the two methods differ
    only in how they disturb the tour.

    Args:
        reach: the four cuts of a kick are chosen among this many cities around a random one.
        share: the number of kicks in one batch, as a share of the number of cities. A batch has at most 200.
        spread: each kick draws its own reach log-uniformly, between `reach / spread` and `reach × spread`.
        returns: how many repairs follow each batch, each with another order of start cities.
        even: if True, a city that has seldom been the centre of a kick is more likely to be chosen.
    """
    random, n, reach = Random(trial.seed), trial.instance.n, Trial.whole("reach", reach, 4)
    count = min(math.ceil(Trial.positive("share", share, most=1) * n), MOST_KICKS)
    spread, returns = Trial.positive("spread", spread, most=1000), Trial.whole("returns", returns, 1)
    pinned = set(trial.instance.fixed_edges.ravel().tolist())
    arrays, uses = generator(trial), np.zeros(n)
    while not trial.spent:
        centres: Iterable[int] = (random.randrange(n) for _ in range(count))
        if even:
            centres = seldom_used(arrays, uses, count).tolist()
            uses[centres] += 1
        reaches = (
            np.clip(min(reach, 2**53) * spread ** arrays.uniform(-1, 1, count), 4, n + 4).astype(int).tolist()
        )
        batch = [
            random.sample(trial.near(*place).tolist(), min(n, 4))
            for place in zip(centres, reaches, strict=True)
        ]
        allowed = [four for four in batch if len(four) == 4 and pinned.isdisjoint(four)]
        best = trial.best
        kicked = _bridged(best, allowed) if allowed else best
        disturbed = np.append(batch, trial.changed(best, kicked))
        for _ in range(returns):
            if not trial.spent:
                repaired = trial.descend(kicked, around=disturbed)
                trial.record(trial.merge(trial.best, repaired))
                disturbed = arrays.permutation(disturbed)
