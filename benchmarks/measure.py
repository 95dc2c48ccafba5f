"""What the benchmarks of the engine share."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, TypeVar

T = TypeVar("T")


def in_fresh_process(function: Callable[..., T], *arguments: Any) -> T:
    """So that no run finds another's caches warm, or inherits its peak of memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def verdict(met: bool, figures: str) -> None:
    print("met   " if met else "MISSED", figures, flush=True)
