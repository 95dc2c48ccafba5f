"""The paper's proposal: Lin-Kernighan with the cities moved, and brought back in steps."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from lkpert.methods.trial import Trial
from lkpert.result import Result, Stage


def perturb(
    problem: Any,
    *,
    alpha: float | None = None,
    beta: float = 0.5,
    gamma: int = 5,
    delta: float = 0.825,
    time_limit: float | None = None,
    work: int | None = None,
    seed: int | None = None,
    initial: str | ArrayLike = "random",
    merge: bool = False,
    local: bool = False,
    search: str = "lk",
    confirm: bool = True,
    progress: bool = False,
    callback: Callable[[Stage], object] | None = None,
) -> Result:
    """Escape local optima by perturbing the cities (Yoshihara, Teraoka, Kuroda, Yamamori and Aikawa).

    Args:
        problem: an `Instance`, anything that `load` takes, or coordinates.
        alpha: offsets are uniform within ±αD, where D is the mean distance between cities.
            The default makes that a quarter of the mean distance to the nearest neighbour.
        beta: the share of the offsets that each step back leaves, between 0 and 1.
        gamma: the number of rounds.
        delta: what α is multiplied by after each round, above 0 and up to 1.
        time_limit, work: with a budget, the γ rounds start again from α until it is spent. The run then
            ends with the descent that is under way, and a round that is not complete counts for nothing.
        seed: drawn and recorded if None.
        initial: "random", "greedy", or a tour.
        merge: let the best tour take the shorter parts of each round's tour (not in the paper).
            The rounds stay the same, so the answer is never longer than without it.
        local: size each offset by the city's own nearest neighbour (not in the paper).
        search: "lk", or "2opt" for the paper's forerunner (Kuroda et al. 2008).
        confirm: False leaves out LK's last, confirming sweeps while the cities are moved (not in the paper).
        progress: show a bar.
        callback: called with a `Stage` after each descent.

    Returns:
        A `Result` with the best tour that stood on the true cities. Its history has a row for each round.

    >>> plain = lkpert.lin_kernighan("uniform:300", seed=0)
    >>> lkpert.perturb("uniform:300", seed=0).length < plain.length
    True
    """
    if alpha is not None:
        alpha = Trial.positive("alpha", alpha, most=1000)
    beta = Trial.positive("beta", beta, below=1)
    gamma = Trial.whole("gamma", gamma, 1)
    delta = Trial.positive("delta", delta, most=1)
    repeats = time_limit is not None or work is not None
    with Trial(
        problem,
        name="perturb",
        seed=seed,
        time_limit=time_limit,
        work=work,
        initial=initial,
        search=search,
        progress=progress,
        callback=callback,
    ) as trial:
        alpha = alpha or trial.default_alpha
        tour = trial.descend(trial.start())  # step 1
        trial.record(tour, "descent")
        i = 0
        while not trial.spent and (repeats or i < gamma):
            if i % gamma == 0:
                size = alpha * trial.D
            offsets = trial.offsets(size, local=local)
            # Steps 2 and 3
            for share, stage in ((1, "moved"), (beta, "returning"), (beta * beta, "returning")):
                tour = trial.descend(tour, offsets=offsets * share, confirm=confirm, stage=stage)
                if trial.spent:
                    break
            else:
                tour = trial.descend(tour)  # step 4
                i, size = i + 1, size * delta
                kept = trial.merge(trial.best, tour) if merge else tour
                trial.record(kept, "restored", done=None if repeats else i / gamma)
        variant = {"merge": merge, "local": local, "search": search, "confirm": confirm}
        return trial.result("gamma", alpha=alpha, beta=beta, gamma=gamma, delta=delta, **variant)
