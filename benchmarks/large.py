"""The chained solver on large instances.

    python benchmarks/large.py million --linkern PATH
    python benchmarks/large.py ten-million threads limits

Needs Linux and two idle cores.
"""

import argparse
import math
import re
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from measure import in_fresh_process, verdict
from peers_worker import peak_megabytes

import lkpert

SOURCES = {"pla85900": 10, "uniform:1000000": 30}  # for `threads`, with the seconds of one thread


def chained(source: str, limit: float, threads: int, seed: int) -> dict:
    began = time.perf_counter()
    result = lkpert.solve(source, method="chained", time_limit=limit, threads=threads, seed=seed)
    seconds, megabytes = time.perf_counter() - began, peak_megabytes()
    coords = result.instance.coords
    scale = math.sqrt(len(coords) * np.ptp(coords[:, 0]) * np.ptp(coords[:, 1]))
    curve = result.history[["seconds", "length"]].to_numpy()
    return {"seconds": seconds, "MB": megabytes, "length": result.length, "scale": scale, "curve": curve}


def linkern(program: str, path: Path, seed: int) -> float:
    command = [program, "-s", str(seed), "-R", "1000000000", "-t", "60", str(path)]
    return int(re.findall(r"Final Cycle: (\d+)", subprocess.check_output(command, text=True))[0])


def million(arguments: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, coords = Path(folder, "million.tsp"), np.random.default_rng(0).integers(10**7, size=(10**6, 2))
        header = "NAME: million\nTYPE: TSP\nDIMENSION: 1000000\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION"
        np.savetxt(path, np.column_stack([np.arange(1, 10**6 + 1), coords]), "%d", header=header, comments="")
        peer = [linkern(arguments.linkern, path, seed) for seed in arguments.seeds]
        for seed, theirs in zip(arguments.seeds, peer, strict=True):
            run = in_fresh_process(chained, str(path), 40, 2, seed)
            verdict(
                run["length"] < theirs and run["MB"] <= 600,
                f"a million, seed {seed}: length / √(nA) {run['length'] / run['scale']:.5f} in "
                f"{run['seconds']:.1f} s and {run['MB']} MB; linkern -t 60 {theirs / run['scale']:.5f}",
            )


def ten_million(arguments: argparse.Namespace) -> None:
    run = in_fresh_process(chained, "uniform:10000000", arguments.ten_million_seconds, 2, 1)
    figures = f"{run['length'] / run['scale']:.5f} in {run['seconds']:.0f} s and {run['MB']} MB"
    verdict(run["MB"] < 6000, f"ten million: length / √(nA) {figures}")


def threads(arguments: argparse.Namespace) -> None:
    """The gap is the worse of the two runs' last; the time is when each first reached it."""
    for source in arguments.sources:
        limit = SOURCES[source]
        gains = []
        for seed in arguments.seeds:
            curves = [
                in_fresh_process(chained, source, limit / count, count, seed)["curve"] for count in (1, 2)
            ]
            goal = max(curve[-1, 1] for curve in curves)
            one, two = (curve[curve[:, 1] <= goal][0, 0] for curve in curves)
            gains.append(one / two)
        each = ", ".join(f"{gain:.2f}" for gain in gains)
        verdict(median(gains) >= 1.6, f"{source}: two threads are {median(gains):.2f}× as soon ({each})")


def limits(_: argparse.Namespace) -> None:
    for source, limit in (("nrw1379", 0.2), ("usa13509", 0.5), ("pla85900", 1), ("uniform:1000000", 4)):
        for method in ("chained", "auto", "hga"):
            began = time.perf_counter()
            lkpert.solve(source, method=method, time_limit=limit, seed=1)
            late = time.perf_counter() - began - limit
            verdict(late <= max(0.05 * limit, 0.1), f"{source}, {method}, {limit} s: {late:+.3f} s")


if __name__ == "__main__":
    parts = {"million": million, "ten-million": ten_million, "threads": threads, "limits": limits}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--linkern", help="the path of Concorde's linkern")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--sources", nargs="+", choices=SOURCES, default=list(SOURCES))
    parser.add_argument("--ten-million-seconds", type=float, default=100)
    given = parser.parse_args()
    if "million" in given.parts and not given.linkern:
        parser.error("million needs --linkern")
    for part in given.parts:
        parts[part](given)
