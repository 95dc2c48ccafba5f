"""Run the experiments of docs/benchmarks.md, and save the rows of each in a CSV file.

    python benchmarks/record.py --linkern PATH --lkh PATH --gaeax PATH
    python benchmarks/record.py clusters sizes --against ../other-checkout

All experiments take about two hours on two cores. An experiment whose file exists is skipped, so a stopped
command can be started again. `doc_tables/benchmark_tables.py` turns the files into tables.
"""

import argparse
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import bound
import entered
import loading
import pandas as pd
import parallel
import races
import searches
import small
from measure import ROOT, Row, with_flags

EXPERIMENTS: dict[str, Callable[[argparse.Namespace], Iterable[Row]]] = {
    "small": small.limits,
    "medium": races.medium,
    "optimum": races.optimum,
    "exact": races.exact,
    "clusters": races.clusters,
    "large": races.large,
    "sizes": races.sizes,
    "millions": races.millions,
    "interrupt": parallel.interrupt,
    "asymmetric": races.asymmetric,
    "matrices": races.generated_matrices,
    "descent": races.descent,
    "searches": searches.gaps,
    "preparation": searches.preparation,
    "bound": bound.distances,
    "loading": loading.loads,
    "entered": entered.tables,
}
# Times need no more digits than this. Lengths keep all of theirs.
DIGITS = {"seconds": 4, "reached": 3, "limit": 6, "at": 6, "gap": 5}


def main(given: argparse.Namespace) -> None:
    given.folder.mkdir(parents=True, exist_ok=True)
    for name in given.experiments or EXPERIMENTS:
        path, began = given.folder / f"{name}.csv", time.perf_counter()
        if path.exists():
            print(f"{name}: skipped, because {path} exists")
            continue
        rows = pd.DataFrame(EXPERIMENTS[name](given)).dropna(axis="columns", how="all")
        rows.round(DIGITS).to_csv(path, index=False, float_format="%.12g")
        print(f"{name}: {len(rows)} rows in {(time.perf_counter() - began) / 60:.1f} minutes", flush=True)


def experiment(name: str) -> str:
    if name not in EXPERIMENTS:
        raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(EXPERIMENTS)}")
    return name


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiments", nargs="*", type=experiment, help=f"any of {', '.join(EXPERIMENTS)}")
    parser.add_argument("--folder", type=Path, default=ROOT / "results" / "benchmarks")
    with_flags(parser, seeds=[1, 2, 3], against=None, linkern=None, lkh=None, gaeax=None)
    main(parser.parse_args())
