"""From jobs to their rows in the store: compute what is missing, and say what the user has to know."""

import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import cast

import pandas as pd

from lkpert.instance import Instance
from lkpert.study.cluster import run_on_cluster
from lkpert.study.job import BUSY_SECONDS, Job
from lkpert.study.notebook import progress_bar
from lkpert.study.store import Ledger, Store
from lkpert.study.workers import run_locally

_OVERRUN = 1.25  # times the limit: a run may finish the descent that is under way


@dataclass
class Runner:
    instances: dict[str, Instance]
    store: Store
    workers: int
    scheduler: str | None
    progress: bool
    redo_busy: bool
    _ran: set[str] = field(default_factory=set)  # by this study, which redoes none of its own trials

    def complete(self, jobs: Sequence[Job]) -> pd.DataFrame:
        """Compute the trials that the store lacks, and then read them all from it."""
        stored = Ledger(self.store.path).keys()
        spoilt = Ledger(self.store.path).busy() - self._ran if self.redo_busy else set()
        jobs = [_latest(job, stored, spoilt) for job in jobs]
        missing = {job.key: job for job in jobs if job.key not in stored}
        # Apart, because a user's method is charged for all that its process does meanwhile.
        for users in (False, True):
            if batch := [job for job in missing.values() if users == (job.function is not None)]:
                self._compute(batch)
        self._ran |= missing.keys()
        rows = self.store.trials(job.key for job in jobs)
        names = {"instance": [job.instance for job in jobs], "method": [job.method for job in jobs]}
        return rows.assign(**names, busy=rows["key"].isin(Ledger(self.store.path).busy()))

    def _compute(self, jobs: Sequence[Job]) -> None:
        if self.scheduler and not jobs[0].isolated:
            finished = run_on_cluster(self.instances, jobs, self.scheduler, Ledger(self.store.path).add)
        else:
            finished = run_locally(self.instances, jobs, self.workers, Ledger(self.store.path).add)
        names = list(dict.fromkeys(job.method for job in jobs))
        title = ", ".join(names) if len(names) <= 3 else f"{len(names)} methods"
        with (
            Ledger(self.store.path).receiving(),
            progress_bar(title, len(jobs), self.progress) as bar,
            closing(cast(Generator[None, None, None], finished)),
        ):
            for _ in finished:
                bar.update()

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Answer Ctrl-C with one line."""
        try:
            yield
        except KeyboardInterrupt:
            kept = len(Ledger(self.store.path).keys())
            raise _one_line(
                f"Interrupted. {kept:,} {'trial is' if kept == 1 else 'trials are'} kept in "
                f"{self.store.path}; run it again to go on from there."
            ) from None


def _latest(job: Job, stored: set[str], spoilt: set[str]) -> Job:
    """The job's last stored attempt, or a new one if that is spoilt. Each attempt has a row of its own."""
    while job.key in stored:
        following = replace(job, attempt=job.attempt + 1)
        if following.key not in stored and job.key not in spoilt:
            break
        job = following
    return job


def _one_line(message: str) -> KeyboardInterrupt:
    interrupt = KeyboardInterrupt(message)
    vars(interrupt)["_render_traceback_"] = lambda: [message]  # IPython shows this instead of a traceback
    return interrupt


def warn_of_busy(trials: pd.DataFrame) -> None:
    if busy := int(trials["busy"].sum()):
        warnings.warn(
            f"the machine was busy during {busy} timed trial{'s' * (busy > 1)} of "
            f"{', '.join(trials.loc[trials['busy'], 'method'].unique())}: wall time was well above CPU time. "
            "To redo them, run again with Study(redo_busy=True), on an idle machine or with fewer workers",
            RuntimeWarning,
            stacklevel=4,
        )


def warn_of_overruns(trials: pd.DataFrame, time_limit: float) -> None:
    """Of each method that took clearly longer than its time limit, or than the others' if it has none."""
    limits = trials.reindex(columns=["time_limit"])["time_limit"].astype(float).fillna(time_limit)
    means = trials.groupby(["instance", "method", limits], sort=False)["seconds"].mean().reset_index()
    for row in means[means["seconds"] > _OVERRUN * means["time_limit"] + BUSY_SECONDS].itertuples():
        warnings.warn(
            f"method {row.method!r} took {row.seconds:.3g} s on {row.instance}, where the limit was "
            f"{row.time_limit:g} s. Raise the limit; or, if the method is yours, give it the keyword "
            "time_limit and let all its threads and programs together keep to that",
            RuntimeWarning,
            stacklevel=3,
        )
