"""A hybrid genetic algorithm: LK tours, bred by edge assembly crossover (Nagata and Kobayashi 2013)."""

import math
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from lkpert.core.base import OutOfTime, Random
from lkpert.core.crossover import Breeder
from lkpert.core.greedy import greedy_tour
from lkpert.core.merge import merged
from lkpert.core.population import Population
from lkpert.metrics import Floats
from lkpert.model.displacement import Noise, moved_space, random_offsets
from lkpert.model.pricing import spacing
from lkpert.model.problem import Order
from lkpert.solver.chained import settled
from lkpert.solver.run import Finished, SolverRun

USES = ("seed", "mutate", "renew")  # of the paper's perturbation
DEFAULT_USES = ("seed",)
FEWEST_MEMBERS = 4
CHILDREN = 30  # of each pair, as in Nagata and Kobayashi's
# One member in so many comes from a random tour and the plain lists. It brings in edges that α rejects,
# and ways of joining clusters that small offsets never change.
STRAYS = 6
# A stage has stalled when children replace less than this share of the members. Blocks are the last resort.
SINGLES_STALL, BLOCKS_STALL = 0.15, 0.02
SMOOTHING = 0.25  # the last generation's weight in that share, so that one poor generation ends nothing
NODES_A_STEP = 8  # a crossing looks at so many in about the time of one step of the search
NODES_A_CROSSING = 400  # in `lend`, which then tries most of the AB-cycles of a pair
CLOSING = 0.25  # the part of the time in which a population that has not converged shrinks


class Breeding:
    """A population, and the ways of filling and evolving it."""

    def __init__(
        self, run: SolverRun, capacity: int, uses: Collection[str], children: int = CHILDREN
    ) -> None:
        self.run, self.uses = run, uses
        self.population = Population(run.model.space, capacity)
        self.breeders = [Breeder(self.population, run.plain, children) for _ in range(run.threads)]
        self.sizes = spacing(run.plain, 3, run.best_cost) / run.model.unit / 2  # of each node's offsets

    def _offsets(self, random: Random) -> Floats | Noise:
        return random_offsets(self.run.instance, self.run.model, random, self.sizes)

    def _descend(self, order: Order) -> tuple[Order, int]:
        run = self.run
        return settled(run, run.space, run.lists, order, np.arange(len(order), dtype=np.int32))

    def _newcomer(self, random: Random) -> tuple[Order, int]:
        """LK from the greedy tour of the moved cities, or else from a random tour."""
        run, stray = self.run, random.integer(STRAYS) == 0
        if "seed" in self.uses and not stray and run.assignment and run.assignment.tight:
            return self._descend(run.assignment.variant(random, run.clock))
        if "seed" in self.uses and not stray:
            moved = moved_space(run.model, self._offsets(random))
            return self._descend(greedy_tour(moved, run.plain.priced(moved, run.clock), run.clock))
        order = run.space.with_fixed_edges(random.permutation(run.space.n))
        return (
            settled(run, run.model.space, run.plain, order, order, light=True)
            if stray
            else self._descend(order)
        )

    def _perturbed(self, order: Order, random: Random, share: float) -> tuple[Order, int]:
        """One round of the paper's method."""
        run, offsets, total = self.run, self._offsets(random), 0
        for step in (1, 0.5, 0.25):
            moved = moved_space(run.model, offsets * (share * step))
            order, work = settled(run, moved, run.plain.priced(moved, run.clock), order, order, light=True)
            total += work
        order, work = self._descend(order)
        return order, total + work

    def _admit(self, index: int, order: Order, work: int) -> None:
        self.run.work += work
        self.population.put(index, order)

    def fill(self, size: int, seconds: float = math.inf) -> None:
        """Add members until there are `size`, or until `seconds` have passed and there are a few."""
        run, population = self.run, self.population
        began, had = run.seconds, population.size

        def make(job: tuple[int, Random]) -> tuple[Order, int] | None:
            index, random = job
            if run.clock.remaining() > 0 and (index < FEWEST_MEMBERS or run.seconds - began < seconds):
                with suppress(OutOfTime):
                    return self._newcomer(random)
            return None

        for made in filter(None, run.each(make, [(i, run.random.spawn()) for i in range(had, size)])):
            self._admit(population.size, *made)
        if population.size > had:
            run.descent_seconds = (run.seconds - began) * run.threads / (population.size - had)
        if population.size:
            self.report("population")
        run.clock.check()

    def renew(self) -> None:
        """Spread a converged population out again: perturb every member, or else start afresh."""
        run, population = self.run, self.population
        if "renew" in self.uses:
            jobs = [(population.order(i), run.random.spawn(), 2.0) for i in range(population.size)]
            for i, (order, work) in enumerate(run.each(lambda job: self._perturbed(*job), jobs)):
                self._admit(i, order, work)
        else:
            while population.size:
                population.drop(population.size - 1)

    def _mutate(self) -> None:
        """Perturb one member, which keeps the parts that got shorter."""
        run, index = self.run, self.run.random.integer(self.population.size)
        before = self.population.order(index)
        after, work = self._perturbed(before, run.random.spawn(), 0.5)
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
        mates = np.roll(parents, 1)
        jobs = zip(self.breeders, run.shares(population.size), strict=True)
        work = run.each(lambda job: job[0].breed(parents, mates, job[1], blocks, seed, run.clock), jobs)
        run.work += sum(work) // NODES_A_STEP
        replaced = population.count_children() / population.size
        run.each(population.adopt_children, np.array_split(parents, run.threads))
        if "mutate" in self.uses:
            self._mutate()
        run.step += 1
        self.report("generation")
        return replaced

    def lend(self) -> None:
        """Cross the run's best tour with each member. The members stay as they are.

        Far worse tours still offer other ways of placing the long edges, and a crossing mends the subtours
        that those leave, however far away. The population needs room for one more.
        """
        run, population, donors = self.run, self.population, self.population.size
        population.put(donors, run.best)
        best, work = np.array([donors], dtype=np.int32), 0
        with suppress(OutOfTime):
            for mate in np.tile(np.arange(donors, dtype=np.int32), run.space.n // NODES_A_CROSSING):
                seed = run.random.integer(2**31 - 1)
                work += self.breeders[0].breed(best, mate[None], range(1), False, seed, run.clock)
                if population.count_children():
                    population.adopt_children(best)
        run.work += work // NODES_A_STEP
        run.offer("crossings", population.order(donors))
        population.drop(donors)

    def evolve(self) -> None:
        """Breed with single AB-cycles until that stalls, and then with blocks until that does."""
        run, population = self.run, self.population
        size, closing = population.size, max(CLOSING * run.clock.remaining(), 1e-9)
        for blocks, stalled in ((False, SINGLES_STALL), (True, BLOCKS_STALL)):
            # A better tour from before joins late, when it can no longer crowd out the others' edges.
            if blocks and run.best_cost < population.lengths().min():
                population.put(int(population.lengths().argmax()), run.best)
            rate = 1.0  # of replacement, over the last few generations
            while rate > stalled:
                rate += SMOOTHING * (self.generation(blocks) - rate)
                # A population pays only once it converges, so one that is late sheds its worst members.
                while run.timed and population.size > max(
                    size * run.clock.remaining() / closing, FEWEST_MEMBERS
                ):
                    population.drop(int(population.lengths().argmax()))
        order = run.best
        for i in np.argsort(population.lengths(), kind="stable")[:3]:
            order = merged(run.space, order, population.order(int(i)), run.clock)
        run.offer("merge", order, diversity=population.diversity())
