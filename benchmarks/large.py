"""`solve` on large instances, as Markdown: its tours, what a second thread gains, and Ctrl-C.

    python benchmarks/large.py tours --one-run --linkern PATH
    python benchmarks/large.py tours --instances uniform:1000000 --seconds 120
    python benchmarks/large.py threads
    python benchmarks/large.py interrupt

A tour's figure is its gap in percent, or on uniform cities its length / √(nA).
"""

import argparse
import contextlib
import signal
import time
import warnings

from measure import BEST, heading, in_fresh_process, row, spread, with_flags
from peers import race, with_race_flags
from solvers import Problem, ours

import lkpert

LARGE = ["pla85900", "bna56769", "ch71009", "C100k.0", "E100k.0", "mona-lisa100K", "sra104815"]


def tours(given: argparse.Namespace) -> None:
    race(given, costs=True)


def threads(given: argparse.Namespace) -> None:
    """One thread has the limit and two have half. The gain compares when each reached the worse end."""
    problems = [Problem(name, given.best, for_peers=False) for name in given.instances]
    heading(["instance"], ["limit, s", "one thread", "two, in half the time", "times as soon"])
    for problem in problems:
        for limit in given.seconds:
            ends, gains = ([], []), []
            for seed in given.seeds:
                one, two = runs = [ours(problem, time_limit=limit / n, threads=n, seed=seed) for n in (1, 2)]
                goal = max(one.length, two.length)
                gains.append(one.reached(goal) / two.reached(goal))
                for scores, run in zip(ends, runs, strict=True):
                    scores.append(problem.score(run.length))
            cells = (spread(scores, problem.digits) for scores in ends)
            row(problem.name, f"{limit:g}", *cells, spread(gains, 2))


def delay(source: str, limit: float, after: float, seed: int) -> tuple[float, float]:
    """Seconds from a signal with Ctrl-C's handler until `solve` warns, and until it is left.

    The system's timer needs no GIL.
    """
    warned = []
    warnings.showwarning = lambda *_: warned.append(time.perf_counter())
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    due = time.perf_counter() + after
    signal.setitimer(signal.ITIMER_REAL, after)
    with contextlib.suppress(KeyboardInterrupt):  # before the first tour there is nothing to return
        if (reason := lkpert.solve(source, time_limit=limit, threads=2, seed=seed).stopped_by) != "interrupt":
            raise RuntimeError(f"the run was stopped by {reason!r}, not by the signal")
    left = time.perf_counter()
    return (warned[-1] if warned else left) - due, left - due


def interrupt(given: argparse.Namespace) -> None:
    problems = [Problem(name, given.best, for_peers=False) for name in given.instances]
    heading(["instance"], ["Ctrl-C after, s", "stopped in, s", "returned in, s"])
    for problem in problems:
        for after in given.seconds:
            delays = [in_fresh_process(delay, problem.source, given.limit, after, s) for s in given.seeds]
            row(problem.name, f"{after:g}", *(spread(x, 2) for x in zip(*delays, strict=True)))


if __name__ == "__main__":
    parser = with_flags(argparse.ArgumentParser(description=__doc__))
    parts = parser.add_subparsers(required=True)

    part = with_race_flags(parts.add_parser("tours"), instances=LARGE, seconds=[3, 10, 30])
    part.add_argument("--threads", type=int, default=2, help="lkpert's; linkern has one")
    part.set_defaults(run=tours, lkh=None, gaeax=None)

    part = with_flags(
        parts.add_parser("threads"), instances=LARGE[:1], seconds=[20], seeds=[1, 2, 3], best=BEST
    )
    part.set_defaults(run=threads)

    part = parts.add_parser("interrupt", description="Here --seconds are the moments of the signal.")
    with_flags(part, instances=["uniform:10000000"], seconds=[1, 5, 20], seeds=[1], best=BEST)
    part.add_argument("--limit", type=float, default=300, help="the seconds that the run plans for")
    part.set_defaults(run=interrupt)

    arguments = parser.parse_args()
    arguments.run(arguments)
