"""The seconds that `solve` takes to reach a proven optimum, which it is given as `target`, as Markdown.

    python benchmarks/optimum.py

Each run has one thread and a core of its own. A run that misses counts as its whole limit.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

from measure import ROOT, SHARED, heading, pinned, row, spread, with_flags
from solvers import Problem, ours


def main(given: argparse.Namespace) -> None:
    kinds = defaultdict(list)
    heading(["instances"], ["runs", "optimal", "seconds"])
    with pinned(1) as submit:
        for line in csv.DictReader(given.optima.read_text().splitlines()):
            problem, optimum = Problem(line["name"], given.optima, scored=False), int(line["optimum"])
            for seed in given.seeds:
                options = {"target": optimum, "time_limit": given.limit, "threads": 1, "seed": seed}
                future = submit(ours, problem, folder=given.against, **options)
                kinds[line["name"].rstrip("0123456789")].append((future, optimum))
        kinds["all"] = [pair for pairs in kinds.values() for pair in pairs]
        for kind, pairs in kinds.items():
            found = sum(future.result().length <= optimum for future, optimum in pairs)
            row(kind, len(pairs), found, spread([future.result().seconds for future, _ in pairs], 1))


if __name__ == "__main__":
    parser = with_flags(argparse.ArgumentParser(description=__doc__), seeds=[1, 2, 3], against=ROOT)
    parser.add_argument("--limit", type=float, default=15, help="in seconds")
    parser.add_argument(
        "--optima",
        type=Path,
        default=SHARED / "exact" / "optima.csv",
        help="a CSV file of name and optimum, beside NAME.tsp.gz",
    )
    main(parser.parse_args())
