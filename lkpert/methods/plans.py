"""How each of `solve`'s methods spends a budget. A plan sees the size and the clock, and nothing else."""

import math
from collections.abc import Collection

from lkpert.methods import chained
from lkpert.methods.campaign import Campaign
from lkpert.methods.hga import DEFAULT_USES, Breeding

MOST_MEMBERS = 300
MOST_MEMBER_NODES = 2e7  # keeps a population under about 500 MB
LARGEST_TO_BREED = 30_000  # with no budget


def chain(run: Campaign) -> None:
    n = run.space.n
    if run.budget.iterations is not None:
        chained.kick(run, run.budget.iterations)
    else:
        chained.kick(run, math.inf if run.timed else min(5 * n + 500, 100_000 + n // 10))


def _own_size(n: int) -> int:
    """The population when no clock decides."""
    return int(max(min(30 + n // 4, 150, 2e6 / n), 10))


def _seeding_share(n: int) -> float:
    """How much of a population's time goes into making its members, with some to spare."""
    return 0.42


def breed(run: Campaign, size: int | None, uses: Collection[str]) -> None:
    """Evolve one population; under a budget, one after another, as large as will converge in time."""
    n = run.space.n
    largest = int(max(min(MOST_MEMBERS, MOST_MEMBER_NODES / n), 10))
    breeding = Breeding(run, size or max(largest, _own_size(n)), uses)
    while True:
        if size or not run.timed:
            breeding.fill(size or _own_size(n))
        else:
            breeding.fill(largest, _seeding_share(n) * run.clock.remaining())
        breeding.evolve()
        if not run.timed and run.budget.iterations is None:
            return
        breeding.renew()


def auto(run: Campaign) -> None:
    if run.budget.iterations is not None or (not run.timed and run.space.n > LARGEST_TO_BREED):
        chain(run)
    else:
        breed(run, None, DEFAULT_USES)
