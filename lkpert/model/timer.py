"""The timer of every trial: CPU time, also where the system counts that in coarse ticks."""

import math
import time
from collections.abc import Callable
from functools import cache
from threading import get_ident

LONGEST_TICK = 0.5  # seconds; a clock that stands still for longer is taken to be stopped


@cache
def _tick(clock: Callable[[], float]) -> float:
    """The smallest step of a clock, as seen. Windows declares 100 ns, and steps by 16 ms."""
    steps, give_up = [math.inf], time.perf_counter() + LONGEST_TICK
    last = clock()
    while len(steps) < 3 and time.perf_counter() < give_up:
        if (now := clock()) > last:
            steps.append(now - last)
            last = now
    return min(steps)


def stopwatch(clock: Callable[[], float] | None = None) -> Callable[[], float]:
    """A function that gives the CPU seconds from now on: this thread's, or one thread's by another `clock`.

    A thread uses no more CPU time than wall time, and no more than one tick above what the clock shows.
    The lower of the two is exact with a fine clock, and with a coarse one unless the machine is busy.
    Another thread cannot read this one's clock, and gets the wall time.
    """
    cpu = clock or time.thread_time
    tick = _tick(cpu)
    owner, cpu_began, wall_began = get_ident(), cpu(), time.perf_counter()

    def seconds() -> float:
        wall = time.perf_counter() - wall_began
        return min(wall, cpu() - cpu_began + tick) if get_ident() == owner else wall

    return seconds
