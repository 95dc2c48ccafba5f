"""The order in which `solve` runs its stages.

The order depends only on the kind and size of the problem and on the budget. After a first tour and a descent
to a local optimum, the solver works in rounds. A round breeds a population of tours (its members) with the
genetic algorithm, and then applies kicks, which are the random changes of iterated Lin-Kernighan. A large
tour is bred in windows, which are small regions that are solved separately. `tuning.py` explains the numbers.
"""

import math
from collections.abc import Collection
from functools import partial
from itertools import chain, cycle

import numpy as np

from lkpert.solver import chained, exact, hga, small, start, symmetry, windows
from lkpert.solver.nearness import strengthen, within_share
from lkpert.solver.run import SolverRun

# Without a budget, "chained" makes BASE_KICKS + KICKS_PER_NODE × n kicks. To keep the run short on a large
# problem, it makes at most LARGE_BASE_KICKS + n / LARGE_NODES_PER_KICK kicks.
BASE_KICKS, KICKS_PER_NODE = 500, 5
LARGE_BASE_KICKS, LARGE_NODES_PER_KICK = 100_000, 10
# A window is a box of nearby nodes plus an overlap, and a sweep solves every window once. In a sweep that
# only kicks, the overlap extends this many steps along the candidate lists.
KICKS_OVERLAP = 1
# A tour that is too large to kick whole is kicked only around its longest edges. LONG_SHARE of the edges
# count as long, and a box holds LONG_BOX of their ends. They get LONG_KICKS_SHARE of the whole tour's kicks.
LONG_SHARE, LONG_BOX, LONG_KICKS_SHARE = 0.01, 4096, 0.5


def follow(run: SolverRun, population: int | None = None, uses: Collection[str] = ()) -> None:
    """Run the stages in order, each starting from the best tour so far.

    Any stage may end the run by raising `Finished` or `OutOfTime`. Only the method "hga" reads `population`
    and `uses`, which are the `population` and `perturbation` arguments of `solve`.
    """
    auto, first = run.method == "auto", run.first_tour()
    if run.model.places <= exact.MOST_PLACES:
        exact.finish(run)
    run.offer("start", first)
    if auto:
        # A small problem with a short time limit uses all of its time here.
        small.solve_first(run)
    start.first_local_optimum(run)
    if run.method == "hga":
        return hga.populations(run, population, uses)
    if auto and run.timed:
        if symmetry.suits(run):
            symmetry.solve_first(run, follow)
        _rounds(run)
    elif auto and run.budget.iterations is None:
        return _round(run, run.tuning.plain_box, hga.default_size(run))
    _kicks(run)


def _rounds(run: SolverRun) -> None:
    """Breed larger and larger populations while time remains, and give the last one all the time left.

    A population holds no good tour until it converges, so the small populations provide the early results.
    Each population passes its best tour on to the next.
    """
    tuning = run.tuning
    fewest, most = tuning.breed_at_once
    if fewest <= run.affordable() < most and run.jumps():
        _round(run, tuning.rounds[0][0], run.affordable(), last=True)
    else:
        _kick_whole(run, tuning.first_kicks)
    largest_population = tuning.rounds[-1][1]
    # A round that breeds the whole tour, rather than windows, is skipped if it has fewer members than this.
    fewest_whole = min(tuning.first_share * run.affordable(), tuning.most_at_first)
    for box, members in chain(tuning.rounds, cycle(tuning.rounds[-2:])):
        affordable, whole, began = run.affordable(), _is_whole(run, 0, members), run.seconds
        if affordable < tuning.fewest_members:
            return
        last = affordable < members * (tuning.stretch_whole if whole else tuning.stretch_in_windows)
        if whole:
            worthwhile = members >= min(fewest_whole, largest_population)
        else:
            needed_unevenness = tuning.uneven_at_last if last else tuning.uneven
            worthwhile = box <= tuning.plain_box or run.unevenness() > needed_unevenness
        if not worthwhile:
            continue
        if last:
            _round(run, box, affordable, last=True)
        else:
            next_is_last = affordable < members * tuning.growth * tuning.stretch_whole
            if whole and next_is_last:
                members = int(np.clip(tuning.before_last * affordable, members, largest_population))
            _round(run, box, members)
            run.member_seconds = (run.seconds - began) * run.threads / members
            fewest_whole = tuning.growth * members if whole else 0


def _is_whole(run: SolverRun, box: int, members: float) -> bool:
    """Return whether a round with this box size and population breeds the whole tour rather than windows."""
    fits = run.space.n <= max(box * run.tuning.widest, members * run.tuning.nodes_a_member)
    return not windows.possible(run) or (fits and not windows.needed(run))


def _round(run: SolverRun, box: int, members: float, last: bool = False) -> None:
    """Breed the whole tour or its windows, and then kick the tour to find long edges that no member had."""
    tuning = run.tuning
    breed = partial(hga.improve, members=members, fit_to_time=last)
    if _is_whole(run, box, members):
        breed(run)
    else:
        kicks_follow = not windows.needed(run) or run.unevenness() > tuning.uneven
        share = tuning.last_share if last and kicks_follow else 1
        windows.sweep(run, "windows", breed, box, tuning.rim, share)
    _kick_whole(run, min(tuning.kicks * members, tuning.most_kicks))


def _kick_whole(run: SolverRun, kicks_per_node: float) -> None:
    """Kick the whole tour. If it is too large for that, kick the surroundings of its longest edges together.

    A long edge can often be replaced only together with another edge far away, and no box contains both.
    """
    tuning, n = run.tuning, run.space.n
    if not windows.needed(run):
        chained.kick(run, math.ceil(kicks_per_node * n))
    elif run.unevenness() > tuning.uneven:
        ends = run.long_ends(run.best, math.ceil(LONG_SHARE * n))
        kicks = LONG_KICKS_SHARE * kicks_per_node * n
        windows.sweep(run, "kicks", chained.improve, LONG_BOX, KICKS_OVERLAP, steps=kicks, among=ends)
    run.check_steps()


def _kicks(run: SolverRun) -> None:
    """Kick until the budget is used. Without a budget, the number of kicks depends on the problem's size."""
    n, tuning = run.space.n, run.tuning
    unlimited = not run.timed and run.budget.iterations is None
    default_kicks = min(BASE_KICKS + KICKS_PER_NODE * n, LARGE_BASE_KICKS + n // LARGE_NODES_PER_KICK)
    kicks = default_kicks if unlimited else run.steps_left
    in_windows = windows.needed(run) or (windows.possible(run) and run.threads > chained.MOST_COPIES)
    if not in_windows:
        strengthen(run, within_share(run, tuning.last_ascent))
        return chained.kick(run, kicks)
    last_step = run.step + kicks
    # At least one sweep is made even if no kicks are left, because it also gives each window a descent.
    while True:
        steps = min(tuning.kicks_a_sweep * n, last_step - run.step)
        windows.sweep(run, "kicks", chained.improve, tuning.plain_box, KICKS_OVERLAP, steps=steps)
        if run.step >= last_step:
            return
