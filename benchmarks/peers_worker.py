"""One run of a Python solver, for peers_run.py.

lkpert's time covers reading the file and all preparation. The others take a matrix, whose making is
not counted. Imports are timed apart.
"""

import importlib
import json
import re
import sys
import time
from pathlib import Path


def peak_megabytes() -> int | None:
    status = Path("/proc/self/status")  # getrusage would include the parent's memory
    found = re.search(r"VmHWM:\s+(\d+)", status.read_text()) if status.exists() else None
    return round(int(found[1]) * 1024 / 1e6) if found else None


def main(solver: str, path: str, limit: str, seed: str, threads: str, tour_path: str) -> None:
    began = time.perf_counter()
    import numpy as np

    import lkpert

    peer = importlib.import_module(solver.replace("-", "_")) if solver in ("fast-tsp", "elkai") else None
    imported = started = time.perf_counter()
    instance, stopped_by = lkpert.load(path), None
    if peer is None:
        left = max(float(limit) - (time.perf_counter() - started), 1e-3)
        result = lkpert.solve(instance, method=solver, time_limit=left, seed=int(seed), threads=int(threads))
        seconds = time.perf_counter() - started
        tour, length, stopped_by = result.tour, result.length, result.stopped_by
    else:
        matrix = instance.matrix
        if matrix is None:
            distance = lkpert.instance.METRICS[instance.metric].distance
            matrix = np.array([distance(city[None], instance.coords) for city in instance.coords])
        rows = (matrix * ~np.eye(instance.n, dtype=bool)).astype(int).tolist()
        started = time.perf_counter()
        if solver == "fast-tsp":
            tour = peer.find_tour(rows, float(limit))
        else:
            tour = peer.DistanceMatrix(rows).solve_tsp(runs=1)[:-1]
        seconds = time.perf_counter() - started
        length = instance.length(tour)
    np.save(tour_path, tour)
    facts = {"length": length, "seconds": seconds, "stopped_by": stopped_by, "megabytes": peak_megabytes()}
    print(json.dumps({**facts, "import_seconds": round(imported - began, 3)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
