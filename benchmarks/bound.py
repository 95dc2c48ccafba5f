"""Measure how far `lower_bound` is below the optimum, or below a published Held-Karp bound.

`record.py` runs this. The bound takes no seed, so runs differ only where the clock cuts one short.
"""

import time
from argparse import Namespace
from collections.abc import Iterator

from measure import BEST, Row
from solvers import load, published

import lkpert

LIMITS = {"fl1577": 3, "fl3795": 3, "nrw1379": 3, "fnl4461": 3, "usa13509": 3, "C10k.0": 15}


def distances(given: Namespace) -> Iterator[Row]:
    """Yield one row per instance and run. Its `gap` is the percentage by which the bound is too low."""
    for name, limit in LIMITS.items():
        held_karp = published(BEST, name, "held_karp")
        for _ in given.seeds:
            instance = load(name, BEST)
            reference, began = held_karp or instance.optimum, time.perf_counter()
            assert reference
            bound = lkpert.lower_bound(instance, time_limit=limit)
            yield {
                "instance": name,
                "against": "Held-Karp" if held_karp else "optimum",
                "limit": limit,
                "gap": 100 * (1 - bound / reference),
                "seconds": time.perf_counter() - began,
            }
