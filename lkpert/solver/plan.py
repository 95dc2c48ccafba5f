"""The order of `solve`'s stages. It depends on the problem's kind and size and on the clock, and no more."""

import math
from collections.abc import Collection
from functools import partial

from lkpert.solver import chained, exact, hga, small, start, symmetry, windows
from lkpert.solver.nearness import strengthen, within_share
from lkpert.solver.run import SolverRun


def follow(run: SolverRun, population: int | None = None, uses: Collection[str] = ()) -> None:
    """Each stage starts from the best tour so far. Any of them may end the run, by raising."""
    auto, first = run.method == "auto", run.first_tour()
    if run.model.places <= exact.MOST_PLACES:
        exact.finish(run)
    run.offer("start", first)
    if auto:
        small.lead(run)  # a small problem may have no time for what follows
    start.construct(run)  # candidates, and a greedy tour or a patched assignment
    start.descend(run)  # by the 1973 search, and then by a stronger one
    if run.method == "hga":
        return hga.populations(run, population, uses)
    if auto and run.timed:
        if symmetry.suits(run):
            symmetry.lead(run, follow)
        _rounds(run)
    elif auto and run.budget.iterations is None:
        return _round(run, min(hga.own_size(run), hga.largest_size(run)))
    _kicks(run)


def _rounds(run: SolverRun) -> None:
    """Ever larger populations, for as long as one fits. The last has all the time that is left.

    A population holds nothing good until it converges, so the small ones give the early tours. Each
    hands its best on to the next.
    """
    tuning, (least, most) = run.tuning, run.tuning.first_members
    _kick_whole(run, tuning.first_kicks)
    members = min(max(tuning.first_share * run.affordable(), least), most)
    while (affordable := run.affordable()) >= tuning.fewest_members:
        began = run.seconds
        growth = tuning.growth_in_windows if _in_windows(run, members) else tuning.growth
        if affordable < (1 + growth) * members:
            _round(run, affordable, last=True)
        else:
            _round(run, members)
            run.member_seconds = (run.seconds - began) * run.threads / members
            members = min(growth * members, hga.largest_size(run))


def _in_windows(run: SolverRun, members: float) -> bool:
    most = min(members * run.tuning.nodes_a_member, run.tuning.largest_whole - 1)
    return windows.possible(run) and run.space.n > most


def _round(run: SolverRun, members: float, last: bool = False) -> None:
    """Breed the whole tour or its windows; then kick, for the long edges that no member had."""
    tuning = run.tuning
    breed = partial(hga.improve, members=members, fitted=last)
    if _in_windows(run, members):
        share = tuning.last_share if last and not windows.needed(run) else 1
        windows.sweep(run, "windows", breed, members * tuning.box_a_member, tuning.rim, share)
    else:
        breed(run)
    _kick_whole(run, tuning.kicks * members)


def _kick_whole(run: SolverRun, a_node: float) -> None:
    """A long edge often moves only together with another far away, which no window sees."""
    if not windows.needed(run):
        chained.kick(run, math.ceil(a_node * run.space.n))
    run.check_steps()


def _kicks(run: SolverRun) -> None:
    """Kick until the budget is used, or with none, a few times for each node."""
    n, tuning = run.space.n, run.tuning
    unlimited = not run.timed and run.budget.iterations is None
    kicks = min(5 * n + 500, 100_000 + n // 10) if unlimited else run.steps_left
    if not (windows.needed(run) or (windows.possible(run) and run.threads > chained.MOST_COPIES)):
        strengthen(run, within_share(run, tuning.last_ascent))
        return chained.kick(run, kicks)
    last_step = run.step + kicks
    while True:  # even with no kicks, each window gets a strong descent
        steps = min(tuning.kicks_a_sweep * n, last_step - run.step)
        windows.sweep(run, "kicks", chained.improve, tuning.plain_box, 1, steps=steps)
        if run.step >= last_step:
            return
