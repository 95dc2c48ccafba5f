"""The rival `restarts`: plain LK, run again and again from new random tours."""

from lkpert.methods.rivals.template import rival
from lkpert.methods.trial import Trial


@rival
def restarts(trial: Trial, *, merge: bool = False) -> None:
    """Run LK from one random tour after another and keep the best result, as Lin and Kernighan did.

    Args:
        merge: if True, the best tour takes over the shorter parts of each new tour. This is the control for a
            method that merges, because it gets the same help and moves no city.
    """
    while not trial.spent:
        tour = trial.descend(trial.start())
        trial.record(trial.merge(trial.best, tour) if merge else tour)
