"""Table 4 by the user's own command: its nine rows against the paper's, its wall time and its memory.

    python benchmarks/table4.py

Each instance runs under papermill on an empty store. The exit status is 1 if a target is missed.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil

ROOT = Path(__file__).resolve().parents[1]
MOST_SECONDS, MOST_MEGABYTES = 180, 1000  # for usa13509 on two cores


def resident(process: psutil.Process) -> int:
    total = 0
    with contextlib.suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                total += member.memory_info().rss
    return total


def run_notebook(instance: str, folder: Path, trials: int, workers: int) -> tuple[float, float]:
    """Wall seconds, and the peak megabytes of papermill, its kernel and any workers together."""
    command = [sys.executable, "-m", "papermill", ROOT / "notebooks" / "table4.ipynb", folder / "out.ipynb"]
    for name, value in {
        "instance": instance,
        "trials": trials,
        "workers": workers,
        "output_dir": folder,
    }.items():
        command += ["-p", name, str(value)]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, cwd=ROOT) as process:
        while process.poll() is None:
            peak = max(peak, resident(process))
            time.sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - started, peak / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    paper = pd.read_csv(ROOT / "data" / "paper.csv").set_index(["instance", "method"])
    names = list(paper.index.unique("instance"))
    parser.add_argument("--instances", nargs="+", choices=names, default=names)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()

    tables, costs = [], {}
    for name in options.instances:
        with tempfile.TemporaryDirectory() as folder:
            costs[name] = run_notebook(name, Path(folder), options.trials, options.workers)
            tables.append(pd.read_csv(Path(folder, name, "table4.csv")))
    table = pd.concat(tables).set_index(["instance", "method"])

    print("\n| instance | method | average | gap % | paper's average | paper's gap % | seconds | met |")
    print("|---|---|--:|--:|--:|--:|--:|---|")
    met = []
    for (name, method), row in table.iterrows():
        theirs = paper.loc[name, method]
        met.append(row["ave"] <= theirs["ave"] and (method == "lk" or row["ave"] < table["ave"][name, "lk"]))
        print(
            f"| {name} | {method} | {row['ave']:.0f} | {row['ave_gap']:.2f} | {theirs['ave']:.0f} "
            f"| {100 * (theirs['ave'] / theirs['optimum'] - 1):.2f} | {row['seconds']:.3f} "
            f"| {'yes' if met[-1] else 'NO'} |"
        )
    print("\nA row is met if its average is at most the paper's and, for sa and perturb, below our lk's.\n")
    for name, (seconds, megabytes) in costs.items():
        line = f"{name}: {seconds:.1f} s, {megabytes:.0f} MB in all processes"
        if name == "usa13509":
            met.append(seconds <= MOST_SECONDS and megabytes < MOST_MEGABYTES)
            line += f" (at most {MOST_SECONDS} s and {MOST_MEGABYTES} MB: {'yes' if met[-1] else 'NO'})"
        print(line)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
