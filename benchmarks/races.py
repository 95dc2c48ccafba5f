"""The experiments in which `solve` runs beside other solvers. `record.py` runs them and saves their rows.

Each run has a fresh process and cores of its own. The solvers take turns on each instance and seed, so that a
change in the machine's speed affects them alike.
"""

import csv
import math
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import boards
import matrices
from measure import BEST, SHARED, Row, checkouts, label, pinned
from solvers import Problem, Run, gaeax, linkern, lkh, ours

import lkpert

# For each instance, these are LKH's candidates and GA-EAX's populations that suit runs of up to 10 s. On
# usa13509 GA-EAX has no tour by then.
MEDIUM = {
    "nrw1379": ("Delaunay", [30, 100]),
    "fl3795": ("POPMUSIC", [30, 100]),
    "fnl4461": ("Delaunay", [30]),
    "usa13509": ("Delaunay", []),
}
# These are all of TSPLIB's instances with coordinates from 1,000 to 7,397 cities.
SOLVABLE = [
    *("dsj1000", "pr1002", "u1060", "vm1084", "pcb1173", "d1291", "rl1304", "rl1323", "nrw1379", "fl1400"),
    *("u1432", "fl1577", "d1655", "vm1748", "u1817", "rl1889", "d2103", "u2152", "u2319", "pr2392"),
    *("pcb3038", "fl3795", "fnl4461", "rl5915", "rl5934", "pla7397"),
]
LARGE = ["bna56769", "ch71009", "pla85900", "C100k.0", "E100k.0", "mona-lisa100K", "sra104815"]
SIZES = [200_000, 500_000, 900_000, 1_100_000, 3_000_000]
DESCENTS = ["nrw1379", "fnl4461", "usa13509", "C10k.0", "C31k.0", "C100k.0"]
# On n uniform cities in an area A, a tour counts as good if it is shorter than GOOD_TOUR × √(nA).
GOOD_TOUR = 0.735
# The seeds of the boards. The solver was tuned on other boards.
BOARDS, SEEDS_ON_BOARDS = (1, 2, 3), range(1, 17)


class Entry(NamedTuple):
    """One solver on one problem, with one time limit.

    The run's length is recorded at each of `moments`, and by default at its limit. The record also says when
    the run first had a tour as short as `goal`.
    """

    problem: Problem
    name: str
    solver: Callable[..., Run]
    limit: float | None
    moments: Sequence[float] = ()
    goal: float | None = None


def race(entries: Sequence[Entry], seeds: Iterable[int], threads: int = 1) -> Iterator[Row]:
    """Run every entry with every seed, and yield one row per run and moment."""
    with pinned(threads) as submit:
        started = [
            (entry, seed, submit(entry.solver, entry.problem, seed=seed, time_limit=entry.limit))
            for seed in seeds
            for entry in entries
        ]
        for (problem, name, _, limit, moments, goal), seed, future in started:
            run = future.result()
            for moment in moments or [limit or math.inf]:
                yield {
                    "instance": problem.name,
                    "cities": problem.instance.n,
                    "reference": problem.reference,
                    "solver": name,
                    "seed": seed,
                    "limit": limit,
                    "at": moment,
                    "length": run.length_at(moment),
                    "reached": None if goal is None else run.reached(goal, moment),
                    "seconds": run.seconds if limit else run.curve[-1][0],
                    "megabytes": round(run.megabytes),
                    "checked": run.checked,
                }


def versions(given: Namespace, **options: Any) -> list[tuple[str, Callable[..., Run]]]:
    """Return the name and the solver of this checkout, and of the checkout given by `--against`."""
    return [(label(folder), partial(ours, folder=folder, **options)) for folder in checkouts(given)]


def peers(
    given: Namespace,
    settings: Sequence[str] = (),
    populations: Sequence[int] = (),
    with_linkern: bool = True,
    **options: Any,
) -> list[tuple[str, Callable[..., Run]]]:
    """Return linkern, LKH with each of `settings`, and GA-EAX with each of `populations`.

    A solver is left out if its path was not given.
    """
    solvers: list[tuple[str, Callable[..., Run]]] = []
    if given.linkern and with_linkern:
        solvers.append(("linkern", partial(linkern, given.linkern, **options)))
    if given.lkh:
        solvers += [(f"LKH, {name}", partial(lkh, given.lkh, name, **options)) for name in settings]
    if given.gaeax:
        solvers += [(f"GA-EAX, {size}", partial(gaeax, given.gaeax, size, **options)) for size in populations]
    return solvers


def at_each_limit(
    problem: Problem, given: Namespace, limits: Sequence[float], others: list[tuple[str, Callable[..., Run]]]
) -> list[Entry]:
    """`solve` plans for its limit, so it runs once for each. Another solver runs once, with the longest."""
    entries = [Entry(problem, *solver, limit) for limit in limits for solver in versions(given, threads=1)]
    return entries + [Entry(problem, *solver, max(limits), limits) for solver in others]


def medium(given: Namespace) -> Iterator[Row]:
    """Run on four instances of 1,000 to 15,000 cities, for 1, 3 and 10 s."""
    for name, (setting, populations) in MEDIUM.items():
        others = peers(given, [setting], populations)
        yield from race(at_each_limit(Problem(name, BEST), given, [1, 3, 10], others), given.seeds)


def optimum(given: Namespace) -> Iterator[Row]:
    """Run on TSPLIB until the optimum is reached, for at most 5 ms per city."""
    for name in SOLVABLE:
        problem = Problem(name, BEST)
        target, limit = problem.reference, 5e-3 * problem.instance.n
        solvers = versions(given, threads=1, target=target)
        solvers += peers(given, ["Delaunay", "POPMUSIC"], [100], target=target)
        yield from race([Entry(problem, *solver, limit, goal=target) for solver in solvers], given.seeds)


def exact(given: Namespace) -> Iterator[Row]:
    """Run on 24 instances of 2,000 cities until the optimum is reached, for at most 15 s."""
    table, entries = SHARED / "exact" / "optima.csv", []
    for line in csv.DictReader(table.read_text().splitlines()):
        problem = Problem(line["name"], table)
        problem.reference = target = int(line["optimum"])
        entries += [Entry(problem, *x, 15, goal=target) for x in versions(given, threads=1, target=target)]
    return race(entries, given.seeds)


def generated(instance: lkpert.Instance) -> Problem:
    """Return a generated instance as a problem, which the solvers read from a file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, instance.name + (".tsp" if instance.symmetric else ".atsp"))
        lkpert.write_instance(path, instance)
        return Problem(str(path), BEST)


def clusters(given: Namespace) -> Iterator[Row]:
    """Run on dense clusters that lie far apart, for 250 µs per city.

    A generated board has no known optimum. Its reference is the shortest tour of any run, which includes
    runs of `solve` and LKH that are twenty times as long.
    """
    problems = [Problem(name, BEST) for name in ("fl1400", "fl1577", "fl3795")]
    problems += [generated(boards.board(kind, seed)) for kind in boards.KINDS for seed in BOARDS]
    for problem in problems:
        limit = 250e-6 * problem.instance.n
        solvers = versions(given, threads=1) + peers(given)
        if problem.reference is None:
            longer = versions(given, threads=1)[:1] + peers(given, ["POPMUSIC"], with_linkern=False)
            yield from race([Entry(problem, f"{name}, longer", x, 20 * limit) for name, x in longer], [0])
        yield from race([Entry(problem, *solver, limit) for solver in solvers], SEEDS_ON_BOARDS)


def on_two_threads(
    given: Namespace, names: Sequence[str], moments: Sequence[float], with_linkern: bool = True
) -> Iterator[Row]:
    """Give `solve` two threads for the last of `moments`, and linkern its one thread for twice as long."""
    problems = [Problem(name, BEST, for_peers=with_linkern) for name in names]
    solvers, limit = versions(given, threads=2), moments[-1]
    yield from race(
        [Entry(x, *solver, limit, moments) for x in problems for solver in solvers], given.seeds, 2
    )
    others = peers(given, with_linkern=with_linkern)
    yield from race([Entry(x, *solver, 2 * limit) for x in problems for solver in others], given.seeds)


def large(given: Namespace) -> Iterator[Row]:
    """Run on seven instances of 50,000 to 105,000 cities, for 30 s."""
    return on_two_threads(given, LARGE, [3, 10, 30])


def millions(given: Namespace) -> Iterator[Row]:
    """Run on a million uniform cities for 20 s, and on ten million for 60 s."""
    yield from on_two_threads(given, ["uniform:1000000"], [3, 10, 20])
    yield from on_two_threads(given, ["uniform:10000000"], [30, 60], with_linkern=False)


def sizes(given: Namespace) -> Iterator[Row]:
    """Run on 200,000 to three million uniform cities with two threads, for 12 and 40 µs per city."""
    problems = [Problem(f"uniform:{n}", BEST, for_peers=False) for n in SIZES]
    # At the short budget the result depends much on the machine's speed, so more seeds are needed.
    for microseconds, seeds in ((12, range(1, 9)), (40, given.seeds)):
        entries = [
            Entry(x, *solver, 1e-6 * microseconds * x.instance.n / 2, goal=GOOD_TOUR * x.reference)
            for x in problems
            if x.reference
            for solver in versions(given, threads=2)
        ]
        yield from race(entries, seeds, threads=2)


def asymmetric(given: Namespace) -> Iterator[Row]:
    """Run on TSPLIB's 19 asymmetric instances, for 1 s."""
    problems = [Problem(str(path), BEST) for path in sorted((SHARED / "tsplib").glob("*.atsp"))]
    others = peers(given, ["asymmetric"], with_linkern=False)
    return race([entry for x in problems for entry in at_each_limit(x, given, [1], others)], given.seeds)


def generated_matrices(given: Namespace) -> Iterator[Row]:
    """Run on nine kinds of asymmetric matrix with 1,000 cities, for 1 and 5 s."""
    problems = [generated(matrices.matrix(kind, 1000)) for kind in matrices.KINDS]
    others = peers(given, ["asymmetric"], with_linkern=False)
    return race([entry for x in problems for entry in at_each_limit(x, given, [1, 5], others)], given.seeds)


def descent(given: Namespace) -> Iterator[Row]:
    """Time one descent of the paper's LK from a random tour, beside one descent of linkern."""
    solvers = versions(given, function="lin_kernighan") + peers(given)
    problems = [Problem(name, BEST) for name in DESCENTS]
    return race([Entry(x, *solver, None) for x in problems for solver in solvers], given.seeds)
