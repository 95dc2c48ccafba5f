"""The solver's hybrid genetic algorithm, which breeds LK tours by edge assembly crossover (EAX).

The crossover is that of Nagata and Kobayashi (2013). A member is one tour of the population, and the
incumbent is the best tour of the run so far. `plan.py` calls `populations` for the method "hga", and
`improve` for each round of the method "auto".
"""

import math
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from lkpert.core.base import OutOfTime, Random
from lkpert.core.candidates import nearby
from lkpert.core.cycles import links_of
from lkpert.core.greedy import greedy_tour
from lkpert.core.merge import merged, splice
from lkpert.core.solver.crossover import Breeder
from lkpert.core.solver.kicks import Kicker
from lkpert.core.solver.population import Population
from lkpert.core.tour import Tour
from lkpert.metrics import Floats
from lkpert.model.costs import spacing
from lkpert.model.displacement import Noise, moved_space, random_offsets
from lkpert.model.long_edges import search_among
from lkpert.model.problem import Order
from lkpert.solver.chained import searcher
from lkpert.solver.nearness import LISTS, strengthen
from lkpert.solver.run import SolverRun

# The perturbation, from the paper by Yoshihara and others, moves the cities by random offsets and then back.
# Three steps can use it: "seed" builds the first members, "mutate" changes one member per generation, and
# "renew" diversifies a population that has converged.
USES = ("seed", "mutate", "renew")
DEFAULT_USES = ("seed",)
# However short the time is, a population is not cut below this many members.
FEWEST_MEMBERS = 4
# A population whose size the solver chooses has room for at least this many members.
SMALLEST_CAPACITY = 10
# This limit on members × nodes keeps a population under about 300 MB.
MOST_MEMBER_NODES = 1.2e7
# Without a time limit, a population has a base size plus one member for every few nodes. Its size and the
# product members × nodes are both limited, so that it converges within seconds.
BASE_MEMBERS, NODES_PER_EXTRA_MEMBER = 30, 4
MOST_DEFAULT_MEMBERS, MOST_DEFAULT_MEMBER_NODES = 150, 2e6
# A phase of breeding has stalled when children replace less than this share of the members per generation.
# The first phase exchanges single AB-cycles, and the second exchanges blocks of AB-cycles. The second phase
# has the lower limit, because no other phase follows it.
SINGLES_STALL, BLOCKS_STALL = 0.15, 0.02
# The share is a moving average with this weight on the latest generation, so one poor generation does not end
# a phase.
SMOOTHING = 0.25
# Work is counted in steps of the LK search. A crossover examines this many nodes in the time of one step.
NODES_PER_STEP = 8
# The perturbation moves a city by up to half the distance to its k-th nearest neighbour, k = OFFSET_RANK.
OFFSET_RANK = 3
# A round of perturbation scales the offsets by these factors in turn, so the cities move back gradually.
RETURN_STEPS = (1, 0.5, 0.25, 0)
# Renewal uses larger offsets, to leave the converged tour. Mutation uses smaller ones, to stay close to it.
RENEWAL_SCALE, MUTATION_SCALE = 2.0, 0.5
# If the cities lie in clusters that are far apart, each new member first gets its clusters in order. That
# step may change this many of the member's longest edges for each jump (an edge between clusters).
OPEN_EDGES_PER_JUMP = 6
# When breeding ends, this many of the shortest members are merged into the best tour.
MERGED_MEMBERS = 3

# A new tour, and the work that it took to build.
Made = tuple[Order, int]


def default_size(run: SolverRun) -> int:
    """Return the size of the population for a run without a time limit."""
    n = run.space.n
    size = min(
        BASE_MEMBERS + n // NODES_PER_EXTRA_MEMBER, MOST_DEFAULT_MEMBERS, MOST_DEFAULT_MEMBER_NODES / n
    )
    return int(max(size, SMALLEST_CAPACITY))


def largest_size(run: SolverRun) -> int:
    """Return the largest population that the tuning and the limit on memory allow."""
    return int(max(min(run.tuning.most_members, MOST_MEMBER_NODES / run.space.n), SMALLEST_CAPACITY))


def improve(run: SolverRun, members: float, fit_to_time: bool) -> None:
    """Breed one population of at most `members` tours.

    If `fit_to_time` is true, the population instead has the largest size that can still converge in the
    remaining time.
    """
    if not run.ascended:
        # The run is a window of a larger tour, and has no candidate lists yet.
        run.plain = nearby(run.space, run.clock, *LISTS)
    strengthen(run, run.tuning.ascent_a_member * members)
    size = largest_size(run) if fit_to_time else min(int(members), largest_size(run))
    breeding = Breeding(run, size, None)
    breeding.fill(size, fit_to_time=True)
    breeding.evolve()


def populations(run: SolverRun, given_size: int | None, uses: Collection[str]) -> None:
    """Breed populations one after another until the budget is used. Without a budget, breed only one.

    Unless the caller has chosen `given_size`, each population has the largest size that can still converge in
    the remaining time.
    """
    size = given_size or (largest_size(run) if run.timed else default_size(run))
    strengthen(run, run.tuning.ascent_a_member * min(size, run.affordable()))
    breeding = Breeding(run, size, uses)
    while True:
        breeding.fill(size, fit_to_time=given_size is None)
        breeding.evolve()
        if not run.timed and run.budget.iterations is None:
            return
        breeding.renew()


class Breeding:
    """A population, with the methods that fill it and breed it.

    `uses` names the steps that perturb the cities (see `USES`). If it is None, the members start
    from greedy tours that take the nodes in random order, which is cheaper.
    """

    def __init__(self, run: SolverRun, capacity: int, uses: Collection[str] | None) -> None:
        self.run, self.uses, self.guide = run, uses or (), links_of(run.best)
        # The extra place is for the incumbent, which joins in `evolve`.
        self.population = Population(run.model.space, capacity + 1)
        self.breeders = [Breeder(self.population, run.plain, run.tuning.children) for _ in range(run.threads)]
        self.penalised = run.plain.priced(run.space, run.clock) if uses is None else None
        self.jumps = run.jumps()
        self.offset_sizes = spacing(run.plain, OFFSET_RANK, run.best_cost) / run.model.unit / 2

    def _offsets(self, random: Random) -> Floats | Noise:
        return random_offsets(self.run.instance, self.run.model, random, self.offset_sizes)

    def _start(self, random: Random, sweep: Order) -> Order:
        """Return the tour from which a new member descends. `sweep` holds the nodes in random order."""
        run = self.run
        if self.penalised is None and "seed" not in self.uses:
            return run.space.with_fixed_edges(random.permutation(run.space.n))
        if run.assignment and run.assignment.tight:
            return run.assignment.variant(random, run.clock)
        if self.penalised is not None:
            return greedy_tour(run.space, self.penalised, run.clock, sweep)
        moved = moved_space(run.model, self._offsets(random))[0]
        return greedy_tour(moved, run.plain.priced(moved, run.clock), run.clock)

    def _new_member(self, random: Random) -> Made:
        """Build a random starting tour, and improve it with LK."""
        run, shuffled = self.run, random.permutation(self.run.space.n)
        # The dummy node that joins the ends of an open path is left out.
        sweep = shuffled[shuffled < len(run.model.points)]
        if random.integer(run.tuning.strays) == 0:
            tour = Tour(run.model.space, greedy_tour(run.model.space, run.plain, run.clock, sweep))
            search = searcher(run, tour, run.plain, light=True)
        else:
            search = searcher(run, Tour(run.space, self._start(random, sweep)), run.lists)
        work = self._reconnect(search.tour, random) if self.jumps else 0
        search.trust(self.guide)
        search.settle(np.arange(run.space.n, dtype=np.int32), run.clock)
        return search.tour.order(), work + search.work

    def _reconnect(self, tour: Tour, random: Random) -> int:
        """Improve the order in which a starting tour visits the clusters. Return the work that it took.

        LK cannot mend that order, and a crossover cannot combine the good parts of two wrong orders. So the
        tour is contracted to its longest edges, and that small problem gets a descent and a few kicks.
        """
        run = self.run
        ends = run.long_ends(tour.order(), OPEN_EDGES_PER_JUMP * self.jumps)
        search, before = search_among(ends, run.model.space, tour, run.clock)
        after = search.tour.order()
        Kicker(search, random, np.zeros(len(ends), np.uint8)).roam(self.jumps, after, 0, run.clock)
        splice(tour, ends, before, after, run.clock)
        return search.work

    def _perturbed(self, order: Order, random: Random, scale: float) -> Made:
        """Improve `order` while the cities are displaced and then moved back. `scale` scales the offsets."""
        run, offsets, work = self.run, self._offsets(random), 0
        for step in RETURN_STEPS:
            if step:
                moved = moved_space(run.model, offsets * (scale * step))[0]
                search = searcher(run, Tour(moved, order), run.plain.priced(moved, run.clock), light=True)
            else:
                search = searcher(run, Tour(run.space, order), run.lists)
            search.settle(order, run.clock)
            order, work = search.tour.order(), work + search.work
        return order, work

    def _admit(self, index: int, order: Order, work: int) -> None:
        """Put a tour at position `index` of the population, and count the work that it took."""
        self.run.work += work
        self.population.put(index, order)

    def fill(self, size: int, fit_to_time: bool) -> None:
        """Add members until there are `size`. With `fit_to_time`, stop early enough to breed them in time."""
        run, population = self.run, self.population
        began, had = run.seconds, population.size
        a, b = run.tuning.breeding
        seconds = run.clock.remaining() / (1 + a + b * math.sqrt(run.space.n)) if fit_to_time else math.inf

        def make(job: tuple[int, Random]) -> Made | None:
            index, random = job
            if run.clock.remaining() > 0 and (index < FEWEST_MEMBERS or run.seconds - began < seconds):
                with suppress(OutOfTime):
                    return self._new_member(random)
            return None

        for made in filter(None, run.each(make, [(i, run.random.spawn()) for i in range(had, size)])):
            self._admit(population.size, *made)
        if population.size:
            self.report("population")
        run.clock.check()

    def renew(self) -> None:
        """Perturb each member of a converged population. If `uses` lacks "renew", remove all members."""
        run, population = self.run, self.population
        if "renew" in self.uses:
            jobs = [(population.order(i), run.random.spawn(), RENEWAL_SCALE) for i in range(population.size)]
            for i, (order, work) in enumerate(run.each(lambda job: self._perturbed(*job), jobs)):
                self._admit(i, order, work)
        else:
            while population.size:
                population.drop(population.size - 1)

    def _mutate(self) -> None:
        """Perturb one random member, and keep the parts of its tour that became shorter."""
        run, index = self.run, self.run.random.integer(self.population.size)
        before = self.population.order(index)
        after, work = self._perturbed(before, run.random.spawn(), MUTATION_SCALE)
        self._admit(index, merged(run.space, before, after, run.clock), work)

    def report(self, name: str) -> None:
        """Record the best tour so far and the population's diversity, as the stage `name`."""
        run, lengths, order = self.run, self.population.lengths(), self.run.best
        if lengths.min() < run.best_cost:
            order = self.population.order(int(lengths.argmin()))
            run.measured = order, int(lengths.min())
        run.offer(name, order, diversity=self.population.diversity())

    def generation(self, blocks: bool) -> float:
        """Cross each member with one other, and return the share of members that a child replaced.

        A child takes a single AB-cycle from the other parent, or a block of AB-cycles if `blocks` is true.
        """
        run, population = self.run, self.population
        run.check_steps()
        parents, seed = run.random.permutation(population.size), run.random.integer(2**31 - 1)
        mates = np.roll(parents, 1)
        if not blocks:
            # The incumbent receives edges but gives none, because its edges would soon replace all others.
            mates[mates == 0] = mates[parents == 0]
        jobs = zip(self.breeders, run.shares(population.size), strict=True)
        work = run.each(lambda job: job[0].breed(parents, mates, job[1], blocks, seed, run.clock), jobs)
        run.work += sum(work) // NODES_PER_STEP
        replaced = population.count_children() / population.size
        run.each(population.adopt_children, np.array_split(parents, run.threads))
        if "mutate" in self.uses:
            self._mutate()
        run.step += 1
        self.report("generation")
        return replaced

    def evolve(self) -> None:
        """Breed with single AB-cycles until progress stalls, and then with blocks until it stalls again.

        The incumbent joins the population as member 0. That member improves long before the other members
        converge.
        """
        run, population, before = self.run, self.population, self.run.best
        population.put(population.size, population.order(0))
        population.put(0, before)
        size, closing = population.size, max(run.tuning.closing * run.clock.remaining(), 1e-9)
        for blocks, stalled in ((False, SINGLES_STALL), (True, BLOCKS_STALL)):
            # This is the moving average of the share of members that children replace.
            rate = 1.0
            while rate > stalled:
                rate += SMOOTHING * (self.generation(blocks) - rate)
                # Good tours appear only at convergence, so the worst members are dropped when time runs
                # short. A smaller population converges sooner.
                kept = size * run.clock.remaining() / closing if run.timed else size
                while population.size > max(kept, FEWEST_MEMBERS):
                    population.drop(1 + int(population.lengths()[1:].argmax()))
        order = run.best
        for i in (0, *np.argsort(population.lengths(), kind="stable")[:MERGED_MEMBERS]):
            order = merged(run.space, order, population.order(int(i)), run.clock)
        run.offer("merge", merged(run.space, order, before, run.clock), diversity=population.diversity())
        population.drop(0)
