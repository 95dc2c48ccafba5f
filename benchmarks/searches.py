"""Measure what the choice of search and candidates is worth. `record.py` runs this.

All methods take turns on each instance and seed, so that a change in the machine's speed affects them alike.
"""

import csv
import dataclasses
import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator

import numpy as np
from joblib import Parallel, delayed
from measure import SHARED, Row

import lkpert
from lkpert import Instance
from lkpert.methods.rivals import scatter
from lkpert.study import suite

SEEDS = range(10)
MICROSECONDS = 80  # The budget per city.
STRONG = {"search": "lk3", "candidates": "alpha"}
ASYMMETRIC = [
    *("br17", "ft53", "ft70", "kro124p", "p43", "ry48p", "rbg323", "rbg358", "rbg403", "rbg443"),
    *(f"ftv{n}" for n in (33, 35, 38, 44, 47, 55, 64, 70, 170)),
]


def preparation_seconds(instance: Instance, candidates: int | str) -> float:
    """Return the CPU time for preparing a new copy of the instance with these candidates."""
    copy, began = dataclasses.replace(instance), time.thread_time()
    lkpert.Trial(copy, candidates=candidates)
    return time.thread_time() - began


def symmetric_gaps(instance: Instance, seed: int) -> dict[str, float]:
    limit = MICROSECONDS * 1e-6 * instance.n
    # `solve` prepares its own lists within its limit, so one row charges `scatter` for that too.
    rest = max(limit - preparation_seconds(instance, "alpha"), 1e-6)
    results = {
        "one descent, the paper's search": lkpert.lin_kernighan(instance, seed=seed),
        "one descent, lk3 and alpha": lkpert.lin_kernighan(instance, seed=seed, **STRONG),
        "`scatter`, the paper's search": scatter(instance, seed=seed, time_limit=limit),
        "`scatter`, lk3": scatter(instance, seed=seed, time_limit=limit, search="lk3"),
        "`scatter`, lk3 and alpha": scatter(instance, seed=seed, time_limit=limit, **STRONG),
        "the same, with its preparation charged": scatter(instance, seed=seed, time_limit=rest, **STRONG),
        '`solve(method="chained", threads=1)`': lkpert.solve(
            dataclasses.replace(instance), seed=seed, time_limit=limit, method="chained", threads=1
        ),
    }
    return {name: result.gap for name, result in results.items()}


def asymmetric_gaps(instance: Instance, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore")  # The paper's search warns that it is poor here.
    searches = {"the paper's search": {}, "lk3": {"search": "lk3"}, "lk3 and alpha": STRONG}
    return {
        f"`perturb`, {name}": lkpert.perturb(instance, seed=seed, **x).gap for name, x in searches.items()
    }


def mean_gaps(
    title: str, measure: Callable[..., dict[str, float]], instances: list[Instance]
) -> Iterator[Row]:
    """Yield one row per method and seed, with the mean gap over the instances."""

    def all_seeds(instance: Instance) -> list[dict[str, float]]:
        return [measure(instance, seed) for seed in SEEDS]

    by_instance = Parallel(-1)(map(delayed(all_seeds), instances))
    for method in by_instance[0][0]:
        for seed in SEEDS:
            gap = np.mean([runs[seed][method] for runs in by_instance])
            yield {"instances": title, "method": method, "seed": seed, "gap": gap}


def gaps(_: Namespace) -> Iterator[Row]:
    """Run the methods on two sets of symmetric instances, and on TSPLIB's asymmetric ones."""
    optima = csv.DictReader((SHARED / "exact" / "optima.csv").read_text().splitlines())
    exact = [lkpert.load(SHARED / "exact" / f"{x['name']}.tsp.gz", optimum=int(x["optimum"])) for x in optima]
    yield from mean_gaps("TSPLIB's 30", symmetric_gaps, [*map(lkpert.load, suite("tsplib:500-6000"))])
    yield from mean_gaps("24 of 2,000 cities", symmetric_gaps, exact)
    yield from mean_gaps("TSPLIB's 19 asymmetric", asymmetric_gaps, [*map(lkpert.load, ASYMMETRIC)])


def preparation(given: Namespace) -> Iterator[Row]:
    """Time the preparation of an instance with each kind of candidate list, once per seed."""
    for instance in map(lkpert.load, ["nrw1379", "usa13509", "uniform:100000"]):
        for _ in given.seeds:
            for candidates in (12, "alpha"):
                microseconds = round(1e6 * preparation_seconds(instance, candidates) / instance.n, 2)
                yield {"instance": instance.name, "candidates": candidates, "microseconds": microseconds}
