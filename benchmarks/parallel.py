"""Measure what a second thread gains in `solve` and in `solve_many`, and how soon Ctrl-C stops the threads.

    python benchmarks/parallel.py

The command prints the gains as Markdown. `record.py` runs the experiment on Ctrl-C.
"""

import argparse
import contextlib
import signal
import time
import warnings
from collections.abc import Iterator

import numpy as np
from measure import BEST, Row, heading, in_fresh_process, row, spread, with_flags
from solvers import Problem, ours

import lkpert

# Each batch gives the cities, the problems and the kicks. It takes one thread about a second.
BATCHES = (50, 500, 100), (50, 80, 1000), (50, 60, None), (200, 40, 500), (200, 12, None), (500, 24, 500)


def threads(given: argparse.Namespace) -> None:
    """Give one thread the limit and two threads half, and compare when each reached the worse result."""
    heading(["instance"], ["limit, s", "times as soon with two threads"])
    for problem in (Problem(name, BEST, for_peers=False) for name in given.instances):
        for limit in given.seconds:
            gains = []
            for seed in given.seeds:
                one, two = (ours(problem, time_limit=limit / n, threads=n, seed=seed) for n in (1, 2))
                goal = max(one.length, two.length)
                gains.append(one.reached(goal) / two.reached(goal))
            row(problem.name, f"{limit:g}", spread(gains, 2))


def batches(given: argparse.Namespace) -> None:
    """Time `solve_many` on one thread and on two."""
    heading([], ["cities", "problems", "kicks", "one thread, s", "two, s", "speed-up"])
    for n, count, kicks in BATCHES:
        batch, seconds = np.random.default_rng(n).random((count, n, 2)), np.empty((len(given.seeds), 2))
        lkpert.solve(batch[0], iterations=1)
        for s, more in np.ndindex(seconds.shape):
            began = time.perf_counter()
            lkpert.solve_many(batch, threads=1 + more, seed=given.seeds[s], iterations=kicks)
            seconds[s, more] = time.perf_counter() - began
        one, two = seconds.T
        row(n, count, kicks or "default", *(spread(x.tolist(), 2) for x in (one, two, one / two)))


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


def interrupt(given: argparse.Namespace) -> Iterator[Row]:
    """Press Ctrl-C at several moments of a run on ten million cities that plans for 300 s."""
    for after in (5, 20, 40):
        for seed in given.seeds:
            stopped, returned = in_fresh_process(delay, "uniform:10000000", 300, after, seed)
            yield {"at": after, "seed": seed, "stopped": round(stopped, 3), "seconds": returned}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    arguments = with_flags(parser, instances=["pla85900"], seconds=[20], seeds=[1, 2, 3]).parse_args()
    threads(arguments)
    batches(arguments)
