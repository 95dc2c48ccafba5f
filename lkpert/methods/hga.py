"""A hybrid genetic algorithm: LK tours, bred by edge assembly crossover (Nagata and Kobayashi 2013)."""

import math
from collections.abc import Collection

import numpy as np

from lkpert.core.base import Random
from lkpert.core.crossover import Breeder
from lkpert.core.greedy import greedy_tour
from lkpert.core.merge import merged
from lkpert.core.population import Population
from lkpert.methods.campaign import Campaign, Finished
from lkpert.methods.chained import searcher
from lkpert.methods.displacement import Displacement
from lkpert.methods.model import Order
from lkpert.methods.pricing import spacing

USES = ("seed", "mutate", "renew")  # of the paper's perturbation
DEFAULT_USES = ("seed",)
CHILDREN = 30
FEWEST_MEMBERS = 4


class Breeding:
    """A population, and the ways of filling and evolving it."""

    def __init__(self, run: Campaign, capacity: int, uses: Collection[str]) -> None:
        self.run, self.uses = run, uses
        self.population = Population(run.model.space, capacity)
        self.breeders = [Breeder(self.population, run.plain) for _ in range(run.threads)]
        for b in self.breeders:
            b.slack = 0.3
            b.limit = CHILDREN
        self.sizes = spacing(run.plain, 3, run.best_cost) / run.model.unit
        self.basic = 5 if run.model.directed else 4

    def _offsets(self, random: Random) -> Displacement:
        return Displacement(self.run.instance, self.run.model, random, 1.0 * self.sizes)

    def _descend(self, order: Order, random: Random) -> tuple[Order, int]:
        search = searcher(self.run.space, self.run.lists, order, self.basic)
        search.settle(
            random.permutation(len(order)) if 1 else np.arange(len(order), dtype=np.int32), self.run.clock
        )
        return search.tour.order(), search.work

    def _newcomer(self, random: Random) -> tuple[Order, int]:
        """LK from the greedy tour of the moved cities, or else from a random tour."""
        run = self.run
        if "seed" not in self.uses:
            return self._descend(run.space.with_fixed_edges(random.permutation(run.space.n)), random)
        moved = self._offsets(random).space(1)
        return self._descend(greedy_tour(moved, run.plain.priced(moved, run.clock), run.clock), random)

    def _perturbed(self, order: Order, random: Random, share: float) -> tuple[Order, int]:
        """One round of the paper's method."""
        run, offsets, work = self.run, self._offsets(random), 0
        for step in (1, 0.5, 0.25):
            moved = offsets.space(share * step)
            search = searcher(
                moved, run.plain.priced(moved, run.clock), order, 3 if run.model.directed else 2
            )
            search.settle(order, run.clock)
            order, work = search.tour.order(), work + search.work
        order, last = self._descend(order, random)
        return order, work + last

    def _admit(self, index: int, order: Order, work: int) -> None:
        self.run.work += work
        self.population.put(index, order)

    def fill(self, size: int, seconds: float = math.inf) -> None:
        """Add members until there are `size`, or until `seconds` have passed and there are a few."""
        run, population, until = self.run, self.population, self.run.seconds + seconds
        while population.size < size and (run.seconds < until or population.size < FEWEST_MEMBERS):
            randoms = [run.random.spawn() for _ in range(min(run.threads, size - population.size))]
            for order, work in run.each(self._newcomer, randoms):
                self._admit(population.size, order, work)
        self.report("population")

    def renew(self) -> None:
        """Spread a converged population out again: perturb every member, or else start afresh."""
        run, population = self.run, self.population
        if "renew" in self.uses:
            jobs = [(population.order(i), run.random.spawn(), 1.0) for i in range(population.size)]
            for i, (order, work) in enumerate(run.each(lambda job: self._perturbed(*job), jobs)):
                self._admit(i, order, work)
        else:
            while population.size:
                population.drop(population.size - 1)

    def _mutate(self) -> None:
        """Perturb one member, which keeps the parts that got shorter."""
        run, index = self.run, self.run.random.integer(self.population.size)
        before = self.population.order(index)
        after, work = self._perturbed(before, run.random.spawn(), 0.25)
        self._admit(index, merged(run.space, before, after, run.clock), work)

    def report(self, name: str) -> None:
        lengths = self.population.lengths()
        better = lengths.min() < self.run.best_cost
        order = self.population.order(int(lengths.argmin())) if better else self.run.best
        self.run.offer(name, order, diversity=self.population.diversity())

    def generation(self, blocks: bool) -> float:
        """Cross each member with the next in a random order. Return the share that a child replaced."""
        run, population = self.run, self.population
        if run.step == run.budget.iterations:
            raise Finished("iterations")
        parents, seed = run.random.permutation(population.size), run.random.integer(2**31 - 1)
        shares = np.array_split(parents, run.threads)
        mates = np.array_split(np.roll(parents, 1), run.threads)
        run.work += sum(
            run.each(
                lambda i: (
                    self.breeders[i].breed(shares[i], mates[i], CHILDREN, blocks, seed << 31, run.clock) or 0
                ),
                range(run.threads),
            )
        )
        replaced = population.count_children() / population.size
        run.each(population.adopt_children, shares)
        if "mutate" in self.uses:
            self._mutate()
        run.step += 1
        self.report("generation")
        return replaced

    def evolve(self) -> None:
        """Breed with single AB-cycles until that stalls, and then with blocks until that does."""
        run, population = self.run, self.population
        size, allowed = population.size, run.clock.remaining()
        for blocks, least in ((False, 0.15), (True, 0.02)):
            rate = 1.0
            while rate > least:
                rate += 0.25 * (self.generation(blocks) - rate)
                # A population pays only once it converges, so one that is late sheds its worst members.
                while run.timed and population.size > max(
                    size * run.clock.remaining() / (0.25 * allowed), FEWEST_MEMBERS
                ):
                    population.drop(int(population.lengths().argmax()))
        order = run.best
        for i in np.argsort(population.lengths(), kind="stable")[:3]:
            order = merged(run.space, order, population.order(int(i)), run.clock)
        run.offer("merge", order, diversity=population.diversity())
