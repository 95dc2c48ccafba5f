"""Measure the time and memory that loading a file takes, for each format. `record.py` runs this.

Each file is written to a temporary folder and loaded in a fresh process, which checks what it read.
"""

import math
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from measure import Row, checkouts, in_fresh_process, label, peak_megabytes

import lkpert

# Each format of cities has a header and a template for a row.
FORMATS = {
    "TSPLIB": ("DIMENSION : {n}\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n", "{0} {1:.3f} {2:.3f}\n"),
    "x y": ("", "{1:.3f} {2:.3f}\n"),
    "CSV with ids": ("id,x,y\n", "{0},{1:.3f},{2:.3f}\n"),
    "names, decimal commas": ("name;x;y\n", "Stop {0};{1:.3f};{2:.3f}\n"),
}
DISTANCES = ["edges", "matrix entries"]
ROWS, REPEATS, BLOCK = 1_000_000, 7, 100_000


def cities(n: int) -> np.ndarray:
    return np.random.default_rng(n).integers(0, 10**9, (n, 2)) / 1000


def write(path: Path, kind: str, n: int) -> None:
    header, form = FORMATS[kind]
    coords = cities(n)
    with path.open("w") as file:
        file.write(header.format(n=n))
        for start in range(0, n, BLOCK):
            points = enumerate(coords[start : start + BLOCK].tolist(), start + 1)
            text = "".join(form.format(i, x, y) for i, (x, y) in points)
            file.write(text.replace(".", ",") if ";" in form else text)


def write_distances(path: Path, kind: str, entries: int) -> None:
    """Write a square matrix with this number of entries, as a matrix or as one edge per entry."""
    side = math.isqrt(entries)
    matrix = cities(entries)[:, 0].reshape(side, side)
    np.fill_diagonal(matrix, 0)
    with path.open("w") as file:
        file.write("from,to,km\n" if kind == "edges" else "".join(f",S{j}" for j in range(side)) + "\n")
        for i, distances in enumerate(matrix.tolist()):
            if kind == "edges":
                file.writelines(f"{i},{j},{distance:.3f}\n" for j, distance in enumerate(distances))
            else:
                file.write(f"S{i}" + "".join(f",{distance:.3f}" for distance in distances) + "\n")


def loaded(path: Path, kind: str, n: int) -> tuple[float, float]:
    """Return the seconds that a load takes, and the megabytes that it adds."""
    before, began = peak_megabytes(), time.perf_counter()
    instance = lkpert.load(path)
    seconds, after = time.perf_counter() - began, peak_megabytes()
    expected = cities(n)[:, 0] if kind in DISTANCES else cities(n)
    found = instance.matrix.ravel()[:n] if kind in DISTANCES else instance.coords
    if kind in DISTANCES:
        expected[:: instance.n + 1] = 0
    if not np.array_equal(found, expected):
        sys.exit(f"{path} was misread")
    return seconds, after - before


def loads(given: Namespace) -> Iterator[Row]:
    """Yield one row per load. The checkouts take turns, so that they meet the same conditions."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "cities"
        for kind in [*FORMATS, *DISTANCES]:
            (write_distances if kind in DISTANCES else write)(path, kind, ROWS)
            for _, folder in product(range(REPEATS), checkouts(given)):
                seconds, megabytes = in_fresh_process(loaded, path, kind, ROWS, folder=folder)
                file = {"format": kind, "file_megabytes": round(path.stat().st_size / 1e6)}
                yield file | {"solver": label(folder), "seconds": seconds, "megabytes": round(megabytes)}
