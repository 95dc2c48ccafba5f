"""One descent of Lin and Kernighan's search (1973)."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from lkpert.methods.settings import BREADTH, CANDIDATES, DEPTH
from lkpert.methods.trial import Trial
from lkpert.model.logbook import Callback
from lkpert.result import Result


def lin_kernighan(
    problem: Any,
    *,
    seed: int | None = None,
    initial: str | ArrayLike = "random",
    candidates: int = CANDIDATES,
    breadth: Sequence[int] = BREADTH,
    depth: int = DEPTH,
    progress: bool = False,
    callback: Callback | None = None,
) -> Result:
    """Improve a tour until every city in a row has failed as t1.

    Args:
        problem: an `Instance`, anything that `load` takes, or coordinates.
        seed: drawn and recorded if None.
        initial: "random", "greedy", or a tour.
        candidates: how many neighbours of a city may be joined to it.
        breadth: how many y1, y2, … backtracking tries; deeper down it tries one.
            From an x1 that is long for its place, every y1 is tried.
        depth: the most edges that one move exchanges; 2 gives plain 2-opt.
        progress: show a bar.
        callback: called with a `Stage` after the descent.

    Returns:
        A `Result` with the locally optimal tour.

    >>> lkpert.lin_kernighan([(0, 0), (3, 4), (3, 0), (0, 4)]).length
    14.0
    """
    settings: dict[str, Any] = {"candidates": candidates, "breadth": breadth, "depth": depth}
    with Trial(
        problem, name="lk", seed=seed, initial=initial, progress=progress, callback=callback, **settings
    ) as trial:
        trial.record(trial.descend(trial.start()), "descent")
        return trial.result("converged", candidates=candidates, breadth=tuple(breadth), depth=depth)
