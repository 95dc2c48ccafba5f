"""Gap against wall time: lkpert beside whichever other solvers are present.

    python benchmarks/peers.py --linkern PATH --lkh PATH --gaeax PATH --jobs 2

Each run is appended to a CSV file as it ends, and a second call runs only what that file lacks.
Delete its rows, or pass --redo, to measure a solver again. Needs a Unix.
"""

import argparse
import csv
import os
import queue
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import peers_report
from peers_run import LKPERT, SOLVERS, Problem, Run, available, measure, prepare

from lkpert import InputError

LIMITS = (1, 3, 10, 30, 60)
# The default comparison: each instance's longest limit, and the peers that are worth their time on it.
TABLE = {
    "nrw1379": (10, "linkern lkh lkh-delaunay gaeax-30 gaeax-100 fast-tsp elkai"),
    "fl3795": (30, "linkern lkh-popmusic gaeax-100"),
    "fnl4461": (60, "linkern lkh lkh-delaunay gaeax-30 fast-tsp"),
    "usa13509": (60, "linkern lkh lkh-delaunay lkh-popmusic gaeax-30"),
    "pla85900": (60, "linkern lkh-delaunay lkh-popmusic"),
}
FIELDS = [
    *("instance", "cities", "optimum", "solver", "threads", "seed", "limit"),
    *("length", "seconds", "import_seconds", "megabytes", "check"),
]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("--linkern", type=Path, help="the path of Concorde's linkern")
    add("--lkh", type=Path, help="the path of LKH 3")
    add("--gaeax", type=Path, help="the path of GA-EAX-restart")
    add("--solvers", nargs="+", choices=SOLVERS, metavar="NAME", help=" ".join(SOLVERS))
    add("--instances", nargs="+", default=list(TABLE), help="names or TSPLIB files")
    add("--limits", nargs="+", type=float, help="seconds (default: 1 3 10 30 60; fewer on small instances)")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3])
    add("--threads", type=int, default=1, help="for lkpert; the peers have one")
    add("--jobs", type=int, default=1, help="runs at a time, each pinned to its own cores")
    add("--output", type=Path, default=Path("results/peers.csv"), help="the figure goes beside it")
    add("--redo", action="store_true", help="run again what the file holds; the newer rows count")
    add("--dry-run", action="store_true", help="only say how long it would take")
    add("--report", action="store_true", help="only print and draw what the file holds")
    arguments = parser.parse_args()
    for program in ("linkern", "lkh", "gaeax"):
        path = getattr(arguments, program)
        if path and not (path.is_file() and os.access(path, os.X_OK)):
            parser.error(f"--{program} {path} is not a program")
    for solver in arguments.solvers or ():
        if not available(solver, vars(arguments)):
            parser.error(f"{solver} is not present: give its path, or install it")
    if min(arguments.jobs, arguments.threads) < 1 or arguments.jobs * arguments.threads > len(cores()):
        parser.error(f"--jobs times --threads must be from 1 to the {len(cores())} cores")
    return arguments


def cores() -> list[int]:
    return sorted(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def read_rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return [row for row in csv.DictReader(file) if row["check"]]


def plan(problem: Problem, arguments: argparse.Namespace, done: set[tuple]) -> list[Run]:
    longest, peers = TABLE.get(problem.name, (max(LIMITS), " ".join(s for s in SOLVERS if s not in LKPERT)))
    limits = sorted(arguments.limits or [float(limit) for limit in LIMITS if limit <= longest])
    runs = []
    for solver in arguments.solvers or ["chained", "auto", *peers.split()]:
        if not available(solver, vars(arguments)) or problem.instance.n > SOLVERS[solver].most_cities:
            continue
        threads = arguments.threads if solver in LKPERT else 1
        for seed in arguments.seeds:
            missing = [limit for limit in limits if (problem.name, solver, threads, seed, limit) not in done]
            groups = [missing] if SOLVERS[solver].whole_curve else [[limit] for limit in missing]
            runs += [Run(problem, solver, seed, threads, tuple(group)) for group in groups if group]
    return runs


def execute(runs: list[Run], arguments: argparse.Namespace) -> None:
    free: queue.SimpleQueue[list[int]] = queue.SimpleQueue()
    for job in range(arguments.jobs):
        free.put(cores()[job * arguments.threads : (job + 1) * arguments.threads])

    def pinned(run: Run) -> list[dict]:
        mine = free.get()
        try:
            if hasattr(os, "sched_setaffinity"):
                os.sched_setaffinity(0, mine)  # of this thread, whose children inherit it
            return measure(run, vars(arguments))
        finally:
            free.put(mine)

    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    pool = ThreadPoolExecutor(arguments.jobs)
    with arguments.output.open("a", newline="") as file:
        writer = csv.DictWriter(file, FIELDS, lineterminator="\n")
        if file.tell() == 0:
            writer.writeheader()
        futures = {pool.submit(pinned, run): run for run in runs}
        try:
            for count, future in enumerate(as_completed(futures), 1):
                try:
                    rows = future.result()
                except (RuntimeError, InputError) as error:  # not recorded, so the next call tries again
                    print(f"[{count}/{len(runs)}] {futures[future]}: FAILED: {error}", file=sys.stderr)
                    continue
                writer.writerows(rows)
                file.flush()
                outcome = f"{rows[-1]['length'] or 'no tour'} ({rows[-1]['check']})"
                print(f"[{count}/{len(runs)}] {futures[future]}: {outcome}", file=sys.stderr)
        finally:
            pool.shutdown(cancel_futures=True)


def main() -> None:
    arguments = parse_arguments()
    if not arguments.report:
        done = {
            (row["instance"], row["solver"], int(row["threads"]), int(row["seed"]), float(row["limit"]))
            for row in ([] if arguments.redo else read_rows(arguments.output))
        }
        with tempfile.TemporaryDirectory() as scratch:
            problems = [prepare(name, Path(scratch)) for name in arguments.instances]
            runs = [run for problem in problems for run in plan(problem, arguments, done)]
            runs.sort(key=lambda run: run.seed)  # a comparison that is cut short is whole for its first seeds
            minutes = sum(run.limits[-1] + 0.5 for run in runs) / arguments.jobs / 60
            print(f"{len(runs)} runs, about {minutes:.1f} minutes", file=sys.stderr)
            if arguments.dry_run:
                return
            execute(runs, arguments)
    if read_rows(arguments.output):
        peers_report.report(arguments.output)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(f"peers.py: {error}")
    except KeyboardInterrupt:
        sys.exit("peers.py: interrupted; the same command resumes")
