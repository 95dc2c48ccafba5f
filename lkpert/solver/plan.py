"""The order of `solve`'s stages. It depends on the problem's kind and size and on the clock, and no more."""

import math
from collections.abc import Collection
from functools import partial
from itertools import chain, cycle

import numpy as np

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
        return _round(run, run.tuning.plain_box, hga.own_size(run))
    _kicks(run)


def _rounds(run: SolverRun) -> None:
    """Ever larger populations, for as long as one fits. The last has all the time that is left.

    A population holds nothing good until it converges, so the small ones give the early tours. Each
    hands its best on to the next.
    """
    tuning = run.tuning
    _kick_whole(run, tuning.first_kicks)
    fewest_whole = min(tuning.first_share * run.affordable(), tuning.most_at_first)
    for box, members in chain(tuning.rounds, cycle(tuning.rounds[-2:])):
        affordable, whole, began = run.affordable(), _is_whole(run, 0, members), run.seconds
        if affordable < tuning.fewest_members:
            return
        last = affordable < members * (tuning.stretch_whole if whole else tuning.stretch_in_windows)
        if whole:
            pays = members >= min(fewest_whole, tuning.rounds[-1][1])
        else:
            pays = box <= tuning.plain_box or _unevenness(run) > (
                tuning.uneven_at_last if last else tuning.uneven
            )
        if not pays:
            continue
        if last:
            _round(run, box, affordable, last=True)
        else:
            if whole and affordable < members * tuning.growth * tuning.stretch_whole:
                members = int(np.clip(tuning.before_last * affordable, members, tuning.rounds[-1][1]))
            _round(run, box, members)
            run.member_seconds = (run.seconds - began) * run.threads / members
            fewest_whole = tuning.growth * members if whole else 0


def _unevenness(run: SolverRun) -> float:
    """The share of the best tour, or of a long stretch of it, that its longest hundredth of edges holds."""
    points, stretch = run.model.points, run.best[:200_000]
    steps = np.diff(points[stretch[stretch < len(points)]], axis=0)
    edges = np.sort(np.hypot.reduce(steps, axis=1))
    return float(edges[-len(edges) // 100 :].sum() / edges.sum())


def _is_whole(run: SolverRun, box: int, members: float) -> bool:
    """Whether a round breeds the tour in one piece."""
    fits = run.space.n <= max(box * run.tuning.widest, members * run.tuning.nodes_a_member)
    return not windows.possible(run) or (fits and not windows.needed(run))


def _round(run: SolverRun, box: int, members: float, last: bool = False) -> None:
    """Breed the whole tour or its windows; then kick, for the long edges that no member had."""
    tuning = run.tuning
    breed = partial(hga.improve, members=members, fitted=last)
    if _is_whole(run, box, members):
        breed(run)
    else:
        share = tuning.last_share if last and not windows.needed(run) else 1
        windows.sweep(run, "windows", breed, box, tuning.rim, share)
    _kick_whole(run, min(tuning.kicks * members, tuning.most_kicks))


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
