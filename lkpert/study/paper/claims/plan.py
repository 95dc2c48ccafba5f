"""How many trials each test gets. It is settled from a pilot, before any trial that a test will see."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from lkpert.study.paper.claims.generated import FEWEST_REPLICATES, REPLICATES
from lkpert.study.paper.claims.verdicts import CLAIM_LEVEL, COMPARISONS
from lkpert.study.statistics.inference import BEST_OF, TRIALS_A_FREEDOM, mean_difference, mean_of

POWER = 0.9  # above the 80% that is wanted, since a pilot may understate the spread
MOST_TRIALS = 50_000
_BEST_SPREAD = 1.6  # an estimate of the best of 20 varies this much more than the mean, for normal gaps


@dataclass(frozen=True)
class Pilot:
    """What is known of one instance beforehand. The arms are those of `COMPARISONS`."""

    gaps: Mapping[str, np.ndarray]  # by arm, paired by seed
    costs: Mapping[str, float]  # of a trial, by arm
    twin: str | None  # the schedule that is the arm "perturb" itself, and so costs nothing more
    printed: Mapping[str, Mapping[str, float]]  # the paper's gaps on it, if any, by "ave" or "best" and arm
    margin: float


@dataclass(frozen=True)
class Need:
    """What one test asks for."""

    arms: frozenset[Hashable]  # all that must run for one more observation
    wanted: int
    free: int  # so many run whatever the budget
    fewest: int = 0  # fewer than this are of no use
    shares: int = 1


@dataclass(frozen=True)
class Target:
    """The smallest effect that a test should find, and what its power depends on."""

    effect: float
    spread: float  # of one observation
    threshold: float  # in standard errors, if they were known exactly
    per_freedom: int  # trials to a degree of freedom

    def _lost(self) -> float:
        """The trials that go to estimating the error (Guenther 1981)."""
        return self.per_freedom * self.threshold**2 / 2

    def needed(self) -> int:
        """Never fewer than the paper's, however quiet the pilot; 0 if it could not measure the spread."""
        count = (
            (self.threshold + scipy.special.ndtri(POWER)) * self.spread / self.effect
        ) ** 2 + self._lost()
        return 0 if math.isnan(count) else max(math.ceil(min(count, MOST_TRIALS)), BEST_OF)

    def power(self, trials: int) -> float:
        lead = self.effect * math.sqrt(max(trials - self._lost(), 0)) / max(self.spread, 1e-12)
        return float(scipy.special.ndtr(lead - self.threshold))


def _targets(pilot: Pilot, instances: int) -> Iterator[tuple[str, Target]]:
    """A target for each claim on one instance.

    The effect to find is the margin, or more where the pilot shows that much beyond doubt; but never
    more than the paper's own.
    """
    threshold = -scipy.special.ndtri(CLAIM_LEVEL / 2 / instances)
    for claim, (worse, better, measure) in COMPARISONS.items():
        a, b = pilot.gaps[worse], pilot.gaps[better]
        seen = mean_difference(a, b)
        effect = max(pilot.margin, abs(seen.effect) - seen.error * scipy.special.stdtrit(seen.freedom, 0.975))
        printed = pilot.printed[measure]
        if worse in printed and better in printed:
            effect = min(effect, abs(printed[worse] - printed[better]))
        if measure == "ave":
            yield claim, Target(effect, seen.error * math.sqrt(len(a)), threshold, 1)
        else:  # pairing does little for the tails
            spread = _BEST_SPREAD * math.hypot(mean_of(a).error, mean_of(b).error) * math.sqrt(len(a))
            yield claim, Target(effect, spread, threshold, TRIALS_A_FREEDOM)


def largest(fits: Callable[[float], bool], most: float) -> float:
    """By bisection, the largest number up to `most` that fits; 0 if none does."""
    low, high = 0.0, most
    for _ in range(40):
        low, high = ((low + high) / 2, high) if fits((low + high) / 2) else (low, (low + high) / 2)
    return most if fits(most) else low


def _allot(needs: Sequence[Need], costs: Mapping[Hashable, float], budget: float) -> dict[Hashable, int]:
    """The number of trials of each arm. Every test may spend the same, and leaves what it does not want.

    So cheap tests get all that they ask for. An arm that several tests share is paid for once.
    """
    free = {arm: need.free for need in needs for arm in need.arms}
    prices = [max(math.fsum(costs[arm] for arm in need.arms), 1e-9) for need in needs]

    def counts(share: float) -> dict[Hashable, int]:
        found = dict(free)
        for need, price in zip(needs, prices, strict=True):
            count = int(min(need.wanted, need.free + need.shares * share / price))
            if count >= need.fewest:
                found |= {arm: max(found[arm], count) for arm in need.arms}
        return found

    def fits(share: float) -> bool:
        return math.fsum(costs[arm] * (count - free[arm]) for arm, count in counts(share).items()) <= budget

    return counts(largest(fits, budget))


def plan(
    pilots: Mapping[str, Pilot], replicate_cost: float, free: int, budget: float
) -> tuple[pd.DataFrame, dict[Hashable, int]]:
    """The plan as a table, and the trials for each (instance, arm), with the replicates under "generated".

    Every arm has `free` trials outside the budget.
    """
    costs: dict[Hashable, float] = {"generated": replicate_cost}
    needs = [Need(frozenset(costs), REPLICATES, 0, FEWEST_REPLICATES, shares=4)]  # claims 5, 7, A and B
    tests = []
    runs_as: dict[Hashable, Hashable] = {}
    for name, pilot in pilots.items():
        costs |= {(name, arm): cost for arm, cost in pilot.costs.items()}
        runs_as |= {(name, arm): (name, "perturb" if arm == pilot.twin else arm) for arm in pilot.costs}
        for claim, target in _targets(pilot, len(pilots)):
            pair = [runs_as[name, arm] for arm in COMPARISONS[claim][:2]]
            pacer = [] if claim == "6" else [(name, "perturb")]
            needs.append(Need(frozenset(pair + pacer), target.needed(), free))
            tests.append((claim, name, target, pair))
    counts = _allot(needs, costs, budget)
    rows = [("5, 7", "generated", math.nan, REPLICATES, counts["generated"], math.nan)]
    for claim, name, target, pair in tests:
        count = min(counts[arm] for arm in pair)
        rows.append((claim, name, target.effect, target.needed(), count, target.power(count)))
    rows.sort(key=lambda row: row[0])
    table = pd.DataFrame(rows, columns=["claim", "instance", "to_find", "needed", "trials", "power"])
    return table, counts | {arm: counts[same] for arm, same in runs_as.items()}
