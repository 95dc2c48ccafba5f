"""The genetic algorithm: a race with GA-EAX at the same population, and what a second thread gives.

    python benchmarks/population.py race --gaeax PATH
    python benchmarks/population.py generations optimum

Needs Linux; the last two need two idle cores.
"""

import argparse
import math
import tempfile
import time
from pathlib import Path
from statistics import median

from measure import in_fresh_process, verdict
from peers_run import prepare, watch
from peers_worker import peak_megabytes

import lkpert

RACES = (("nrw1379", 30), ("nrw1379", 100), ("fnl4461", 30))
PATIENCE = 600  # seconds for GA-EAX to converge


def solved(name: str, options: dict) -> dict:
    began = time.perf_counter()
    result = lkpert.solve(name, **options)
    seconds, megabytes = time.perf_counter() - began, peak_megabytes()
    history = result.history
    breeding = history.dropna()["seconds"]  # only a population's rows have a diversity
    return {
        "seconds": seconds,
        "MB": megabytes,
        "gap": result.gap,
        "length": result.length,
        "breeding": breeding.max() - breeding.min() if "diversity" in history else math.nan,
    }


def their_first_run(program: Path, path: Path, population: int, seed: int) -> tuple[float, float]:
    """GA-EAX's last length before it restarts, and when it first reported that."""
    with tempfile.TemporaryDirectory() as folder:
        command = [program.absolute(), path, population, 30, 0, PATIENCE, seed]
        curve, _ = watch(command, Path(folder), r"\d+:\s+(\d+)", PATIENCE, writes_at_end=False, until="Run 1")
    return min((length, seconds) for seconds, length in curve)


def race(arguments: argparse.Namespace) -> None:
    """The goal is GA-EAX's median final length. lkpert may restart, and its time runs on if it does."""
    for name, population in RACES:
        problem = prepare(name, Path())
        theirs = [their_first_run(arguments.gaeax, problem.path, population, s) for s in arguments.seeds]
        goal, allowed = map(median, zip(*theirs, strict=True))
        options = {"method": "hga", "population": population, "threads": 1, "target": goal}
        runs = [
            in_fresh_process(solved, name, options | {"time_limit": allowed, "seed": seed})
            for seed in arguments.seeds
        ]
        ours = median(run["seconds"] if run["length"] <= goal else math.inf for run in runs)
        gap = 100 * (goal / problem.instance.optimum - 1)
        figures = f"GA-EAX ends at {gap:.3f}% in {allowed:.2f} s; lkpert is there in {ours:.2f} s"
        verdict(3 * ours <= allowed, f"{name}, population {population}: {figures}")


def generations(arguments: argparse.Namespace) -> None:
    options = {"method": "hga", "population": 40, "iterations": 200}
    gains = []
    for seed in arguments.seeds:
        one, two = (
            in_fresh_process(solved, "usa13509", options | {"threads": count, "seed": seed})["breeding"]
            for count in (1, 2)
        )
        gains.append(one / two)
    each = ", ".join(f"{gain:.2f}" for gain in gains)
    verdict(
        median(gains) >= 1.6, f"usa13509: two threads breed {median(gains):.2f}× the generations ({each})"
    )


def optimum(arguments: argparse.Namespace) -> None:
    """The optimum is passed as `target` only to end a run that has found it."""
    for name in ("nrw1379", "fnl4461", "usa13509"):
        options = {"time_limit": arguments.seconds, "threads": 2, "target": lkpert.load(name).optimum}
        runs = [in_fresh_process(solved, name, options | {"seed": seed}) for seed in arguments.seeds]
        each = ", ".join(f"{run['gap']:.4f}% in {run['seconds']:.1f} s" for run in runs)
        gap, megabytes = median(run["gap"] for run in runs), max(run["MB"] for run in runs)
        verdict(gap <= 0.01 and megabytes < 500, f"{name}, two threads: {each}; at most {megabytes} MB")


if __name__ == "__main__":
    parts = {"race": race, "generations": generations, "optimum": optimum}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--gaeax", type=Path, help="the path of GA-EAX-restart")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--seconds", type=float, default=120, help="the time limit of `optimum`")
    given = parser.parse_args()
    if "race" in given.parts and not given.gaeax:
        parser.error("the race needs --gaeax")
    for part in given.parts:
        parts[part](given)
