"""The paper's comparison: Lin-Kernighan with simulated annealing."""

import math
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from lkpert.methods.trial import Trial
from lkpert.result import Result, Stage

DEFAULT_SWEEPS = 50


def anneal(
    problem: Any,
    *,
    c: float | None = None,
    time_limit: float | None = None,
    sweeps: int | None = None,
    work: int | None = None,
    quench: bool = False,
    seed: int | None = None,
    initial: str | ArrayLike = "random",
    progress: bool = False,
    callback: Callable[[Stage], object] | None = None,
) -> Result:
    """Go on from LK's tour, taking a move that loses ΔE with probability 2 / (1 + exp(ΔE ln(i) / C)).

    Sweep i tries each city as t1; the first descent is sweep 1, and always finishes. The answer is the
    best tour at the end of a sweep. The first budget to run out ends the run; without one, 50 sweeps do.

    Args:
        problem: an `Instance`, anything that `load` takes, or coordinates.
        c: the paper's C, in units of distance. The default is 0.45 mean nearest-neighbour distances.
        time_limit: in seconds of CPU time, without the instance's one-off preparation.
        sweeps: the most sweeps.
        work: the most search steps, as counted in `Result.work`.
        quench: end with a descent from the best tour, beyond the budget (not in the paper).
        seed: drawn and recorded if None.
        initial: "random", "greedy", or a tour.
        progress: show a bar.
        callback: called with a `Stage` after the descent, each sweep and the quench.

    Returns:
        A `Result`, whose history has a row for each whole sweep.

    >>> lkpert.anneal("uniform:100", sweeps=4, seed=0).history["step"].tolist()
    [0, 2, 3, 4]
    """
    if c is not None:
        c = Trial.positive("c", c)
    if sweeps is not None:
        sweeps = Trial.whole("sweeps", sweeps, 1)
    elif time_limit is None and work is None:
        sweeps = DEFAULT_SWEEPS
    with Trial(
        problem,
        name="sa",
        seed=seed,
        time_limit=time_limit,
        work=work,
        initial=initial,
        progress=progress,
        callback=callback,
    ) as trial:
        c, last = c or trial.default_c, sweeps or math.inf
        tour, i = trial.descend(trial.start()), 1
        trial.record(tour, "descent")
        while i < last and not trial.spent and (swept := trial.sweep(tour, c / math.log(i + 1))) is not None:
            tour, i = swept, i + 1
            trial.record(tour, "sweep", step=i, done=i / last)
        if quench:
            trial.record(trial.descend(trial.best), "quench", step=i)
        return trial.result("sweeps", c=c, time_limit=time_limit, sweeps=sweeps, work=work, quench=quench)
