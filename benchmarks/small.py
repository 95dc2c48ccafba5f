"""Run small problems beside fast-tsp, at equal wall time.

`record.py` runs this. It needs `pip install fast-tsp`.

Both solvers get one thread and the same array of coordinates. The making of fast-tsp's matrix counts against
its limit. In the second set of cells, both solvers get that matrix instead.
"""

import gzip
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from measure import ROOT, SHARED, Row, checkouts, in_fresh_process, label
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

import lkpert

Array = NDArray[Any]

COUNTS = {50: 256, 100: 96, 200: 48, 500: 32}  # The number of problems for each number of cities.
MILLISECONDS = 1, 10, 100
# Each solver gets this many seconds per limit and seed, so a long limit takes only the first few problems.
SECONDS_PER_SEED = 0.6
SAME = 1e-4  # A tour matches the reference if its gap is below this many percent.


def problems(n: int) -> tuple[list[Array], list[Array]]:
    """Uniform cities and a reference tour for each: Concorde's if there is a file, else a population's."""
    path = SHARED / "small" / f"tsp{n}.txt.gz"
    if not path.exists():
        cities = list(np.random.default_rng(n).random((COUNTS[n], n, 2)))
        return cities, [lkpert.solve(each, method="hga", seed=0, threads=1).tour for each in cities]
    with gzip.open(path, "rt") as lines:
        rows = [line.split("output") for line in lines]
    cities = [np.array(coords.split(), float).reshape(-1, 2) for coords, _ in rows]
    return cities, [np.array(tour.split(), int)[:-1] - 1 for _, tour in rows]


def length(cities: Array, tour: Array) -> float:
    assert sorted(tour) == list(range(len(cities)))
    return float(np.hypot(*(cities[tour] - cities[np.roll(tour, 1)]).T).sum())


def matrix_of(cities: Array) -> Array:
    """fast-tsp's distances must fit 16 bits."""
    scaled = cities * (65535 / 1.415)
    return cdist(scaled, scaled).astype(np.uint16)


def ours(problem: Array, limit: float, seed: int) -> Any:
    metric = "matrix" if problem.dtype == np.uint16 else None
    return lkpert.solve(problem, metric=metric, time_limit=limit, seed=seed, threads=1).tour


def peer(problem: Array, limit: float, _: int) -> Any:
    """It takes no seed, so its seeds are plain repeats."""
    import fast_tsp

    began = time.perf_counter()
    matrix = problem if problem.dtype == np.uint16 else matrix_of(problem)
    return fast_tsp.find_tour(matrix, max(limit - (time.perf_counter() - began), 1e-6), max_threads=1)


def timed(
    solver: Callable[..., Any], inputs: list[Array], limit: float, seed: int
) -> list[tuple[Array, float]]:
    """Return the tour and the wall time for each problem. An untimed first call does the imports."""
    solver(inputs[0], 0.05, 0)
    answers = []
    for problem in inputs:
        began = time.perf_counter()
        tour = solver(problem, limit, seed)
        seconds = time.perf_counter() - began
        answers.append((np.array(tour), seconds))
    return answers


def timed_by_name(name: str, *arguments: Any) -> list[tuple[Array, float]]:
    """Call `timed` in a fresh process, to which only the solver's name can be sent."""
    return timed(peer if name == "fast-tsp" else ours, *arguments)


def limits(given: Namespace) -> Iterator[Row]:
    """Yield one row per cell, solver and seed. Its gap is to the shortest tour that is known in this run."""
    folders = {label(folder): folder for folder in checkouts(given)} | {"fast-tsp": ROOT}
    for n in COUNTS:
        cities, tours = problems(n)
        best, runs = np.array([length(*pair) for pair in zip(cities, tours, strict=True)]), {}
        for form, ms, seed, name in product(["coordinates", "matrix"], MILLISECONDS, given.seeds, folders):
            some = cities[: int(1e3 * SECONDS_PER_SEED / ms)]
            inputs = [matrix_of(each) for each in some] if form == "matrix" else some
            answers = in_fresh_process(timed_by_name, name, inputs, ms / 1e3, seed, folder=folders[name])
            lengths = np.array([length(each, tour) for each, (tour, _) in zip(some, answers, strict=True)])
            runs[form, ms, seed, name] = lengths, [seconds for _, seconds in answers]
            best[: len(some)] = np.minimum(best[: len(some)], lengths)
        for (form, ms, seed, name), (lengths, seconds) in runs.items():
            gaps = 100 * (lengths / best[: len(lengths)] - 1)
            cell = {
                "form": form,
                "cities": n,
                "limit": ms,
                "problems": len(gaps),
                "solver": name,
                "seed": seed,
            }
            used = round(1e3 * float(np.median(seconds)), 3)
            yield cell | {"gap": gaps.mean(), "matched": (gaps < SAME).sum(), "milliseconds": used}
