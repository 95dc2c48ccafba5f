"""Measure the time and memory from a file with one instance on each line to a table of entered tours.

`record.py` runs this. Each run has a fresh process. The seconds include importing lkpert.study, and the peak
is that of the whole process. Two methods are entered, so that the paired test has something to compare.
"""

import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Row, in_fresh_process, peak_megabytes

CITIES = 100


def cities(count: int) -> np.ndarray:
    return np.random.default_rng(count).random((count, CITIES, 2))


def strip_tours(points: np.ndarray, strips: int) -> np.ndarray:
    """Return a tour of each instance that runs up and down through vertical strips."""
    strip = (points[..., 0] * strips).astype(int)
    return np.argsort(2 * strip + np.where(strip % 2, 1 - points[..., 1], points[..., 1]), axis=1)


def write(path: Path, count: int) -> None:
    points = cities(count)
    with path.open("w") as file:
        for coords, tour in zip(points, (strip_tours(points, 6) + 1).tolist(), strict=True):
            print(*coords.ravel().tolist(), "output", *tour, tour[0], file=file)


def to_table(path: Path, count: int) -> tuple[float, float]:
    """Return the seconds from the file to the saved tables, and the peak megabytes."""
    points = cities(count)
    tours = {"four": strip_tours(points, 4), "eight": strip_tours(points, 8)}
    began = time.perf_counter()

    import pandas as pd

    from lkpert.study import Study, against, overview, suite, summary

    study = Study(suite(path), trials=1, output_dir=path.parent / "results")
    named = {name: dict(zip(study.instances, own, strict=True)) for name, own in tours.items()}
    trials = pd.concat([study.enter(name, own, seconds=0.35) for name, own in named.items()])
    table = summary(trials)
    against(trials, "four")
    study.save.table("overview", overview(trials))
    study.save.table("summary", table)
    seconds = time.perf_counter() - began

    visited = np.take_along_axis(points, tours["four"][..., None], axis=1)
    lengths = np.linalg.norm(visited - np.roll(visited, 1, axis=1), axis=2).sum(axis=1)
    if not np.allclose(table.loc[table["method"] == "four", "ave"], lengths):
        sys.exit("the table has wrong lengths")
    return seconds, peak_megabytes()


def tables(given: Namespace) -> Iterator[Row]:
    """Yield one row per number of instances and run."""
    for count in (1000, 10_000):
        for _ in given.seeds:
            with tempfile.TemporaryDirectory() as scratch:
                path = Path(scratch) / "test_set.txt"
                write(path, count)
                seconds, megabytes = in_fresh_process(to_table, path, count)
            yield {"instances": count, "seconds": seconds, "megabytes": round(megabytes)}
