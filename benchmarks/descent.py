"""One LK descent from a random tour: beside linkern, at growing sizes, and on duplicate cities.

    python benchmarks/descent.py [--linkern PATH]

Every run is a fresh process. lkpert's time covers loading and preparing, but not importing. Needs Linux.
"""

import argparse
import re
import subprocess
import time
from statistics import mean, median

import numpy as np
from measure import in_fresh_process, verdict
from peers_worker import peak_megabytes

import lkpert


def descend(source: str, seed: int) -> tuple[float, float, float]:
    """Seconds, length, and the bytes a city by which the process's peak grew."""
    before, began = peak_megabytes() or 0, time.perf_counter()
    result = lkpert.lin_kernighan(source, seed=seed)
    seconds = time.perf_counter() - began
    return seconds, result.length, 1e6 * ((peak_megabytes() or 0) - before) / result.instance.n


def race(linkern: str, folder: str) -> None:
    for name in ("fnl4461", "usa13509", "d18512"):
        path, ours, theirs = f"{folder}/{name}.tsp", [], []
        for seed in range(1, 6):
            ours.append(in_fresh_process(descend, path, seed))
            began = time.perf_counter()
            printed = subprocess.check_output(
                [linkern, "-I", "0", "-R", "0", "-s", str(seed), path], text=True
            )
            theirs.append((time.perf_counter() - began, int(re.findall(r"Final Cycle: (\d+)", printed)[0])))
        optimum = lkpert.load(path).optimum or 1
        mine, its = (median(run[0] for run in runs) for runs in (ours, theirs))
        gap, its_gap = (100 * (mean(run[1] for run in runs) / optimum - 1) for runs in (ours, theirs))
        verdict(
            mine <= 3 * its and gap < its_gap,
            f"{name}: {mine:.3f} s and {gap:.2f}%; linkern {its:.3f} s and {its_gap:.2f}%",
        )


def growth() -> None:
    small, large = (
        [in_fresh_process(descend, f"uniform:{n}", seed) for seed in range(3)] for n in (10_000, 100_000)
    )
    short, long = median(run[0] for run in small), median(run[0] for run in large)
    verdict(long <= 25 * short, f"10,000 cities {short:.2f} s, 100,000 {long:.2f} s: {long / short:.1f}×")
    memory = max(run[2] for run in large)
    verdict(memory < 400, f"{memory:.0f} bytes a city at 100,000")


def duplicates() -> None:
    distinct = np.random.default_rng(0).random((100_000, 2))
    heaped = distinct[np.random.default_rng(1).integers(100, size=100_000)]
    for method, options in ((lkpert.lin_kernighan, {}), (lkpert.solve, {"iterations": 1000, "threads": 1})):
        seconds = []
        for coords in (heaped, distinct):
            began = time.perf_counter()
            method(coords, seed=0, **options)
            seconds.append(time.perf_counter() - began)
        text = (
            f"{method.__name__}: 100,000 cities on 100 spots {seconds[0]:.2f} s, distinct {seconds[1]:.2f} s"
        )
        verdict(seconds[0] <= seconds[1], text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--linkern", help="the path of Concorde's linkern")
    parser.add_argument("--tsplib", default="../shared/tsplib", help="the folder of TSPLIB's files")
    arguments = parser.parse_args()
    if arguments.linkern:
        race(arguments.linkern, arguments.tsplib)
    growth()
    duplicates()
