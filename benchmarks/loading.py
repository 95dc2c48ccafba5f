"""Time and memory to load a file, by format and size. Both should grow linearly.

    python benchmarks/loading.py [--rows 100000 1000000 10000000]

Each file is written to a temporary folder and loaded in a fresh process, which checks what it read.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from peers_worker import peak_megabytes

import lkpert

# The header, and the form of a row.
FORMATS = {
    "TSPLIB": ("DIMENSION : {n}\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n", "{0} {1:.3f} {2:.3f}\n"),
    "x y": ("", "{1:.3f} {2:.3f}\n"),
    "CSV with ids": ("id,x,y\n", "{0},{1:.3f},{2:.3f}\n"),
    "names, decimal commas": ("name;x;y\n", "Stop {0};{1:.3f};{2:.3f}\n"),
}
BLOCK = 100_000


def cities(n: int) -> np.ndarray:
    return np.random.default_rng(n).integers(0, 10**9, (n, 2)) / 1000


def write(path: Path, kind: str, n: int) -> None:
    header, row = FORMATS[kind]
    coords = cities(n)
    with path.open("w") as file:
        file.write(header.format(n=n))
        for start in range(0, n, BLOCK):
            points = enumerate(coords[start : start + BLOCK].tolist(), start + 1)
            text = "".join(row.format(i, x, y) for i, (x, y) in points)
            file.write(text.replace(".", ",") if ";" in row else text)


def measure(path: Path, n: int) -> None:
    before, began = peak_megabytes(), time.perf_counter()
    instance = lkpert.load(path)
    seconds, after = time.perf_counter() - began, peak_megabytes()
    if not np.array_equal(instance.coords, cities(n)):
        sys.exit(f"{path} was misread")
    print(json.dumps([seconds, after - before if before else float("nan")]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", nargs="+", type=int, default=[100_000, 1_000_000, 10_000_000])
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(arguments.measure, arguments.rows[0])
        return
    print("| format | rows | file, MB | seconds | µs a row | peak MB | bytes a row |\n" + "| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "cities"
        for kind in FORMATS:
            for n in arguments.rows:
                write(path, kind, n)
                command = [sys.executable, __file__, "--measure", str(path), "--rows", str(n)]
                seconds, megabytes = json.loads(subprocess.check_output(command))
                print(
                    f"| {kind} | {n:,} | {path.stat().st_size / 1e6:.0f} | {seconds:.2f} "
                    f"| {seconds * 1e6 / n:.2f} | {megabytes:.0f} | {megabytes * 1e6 / n:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
