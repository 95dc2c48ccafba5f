"""One method, on one instance, with one seed."""

from __future__ import annotations

import hashlib
import json
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

import lkpert
from lkpert.errors import InputError
from lkpert.instance import Instance
from lkpert.methods.rivals import RIVALS
from lkpert.methods.settings import Settings, prepared
from lkpert.model.scales import default_alpha
from lkpert.study.arms import Arm
from lkpert.study.identity import UNSURE, code_digest, hashed, imported_code, is_plain
from lkpert.study.machine import describe_machine
from lkpert.study.revisions import revision
from lkpert.study.users import UserMethod, run_users
from lkpert.study.warming import compiled_first, refresh

T = TypeVar("T")

_OURS: list[Any] = [lkpert.lin_kernighan, lkpert.perturb, lkpert.anneal, lkpert.solve, *RIVALS.values()]
CALLS = {call.__name__: call for call in _OURS}

# A timed trial is "busy" if it waited for a processor for this share of its wall time, and for longer than
# the few ticks by which a CPU clock can be out.
BUSY_SHARE, BUSY_SECONDS = 0.2, 0.05


# Settings that JSON cannot hold, by the digest that stands for each, so that a winner serves any Study.
HELD: dict[str, Any] = {}


class Digests(dict[tuple[object, ...], tuple[Any, object]]):
    """Takes each digest once for all the arms of a run. It holds the values, to keep their ids."""

    def __call__(self, digest: Callable[..., T], *values: object) -> T:
        key = digest, *map(id, values)
        if key not in self:
            self[key] = digest(*values), values
        return self[key][0]


@dataclass(frozen=True)
class Job:
    """Everything that decides a trial, apart from the instance itself, which travels separately."""

    instance: str
    fingerprint: str
    method: str  # the name in tables
    call: str  # a function of lkpert, or the digest of `function`
    settings: dict[str, Any]
    seed: int
    function: UserMethod | None = None
    isolated: bool = False  # run in a process of its own, to measure memory
    imports: str = ""  # the `imported_code` of the function with its settings
    attempt: int = 0  # above 0 when it is redone, because the machine was busy
    revision: str = ""
    stored_settings: str = "{}"  # as JSON, with a digest for each value that JSON cannot hold

    @classmethod
    def of(cls, arm: Arm, isolated: bool, once: Digests) -> Job:
        """The trial of `arm` with seed 0, named after the code as it is now."""
        call, settings = arm.call, dict(arm.keywords)
        if isinstance(call, partial) and any(call.func is ours for ours in _OURS):
            settings = call.keywords | settings
            call = call.func
        job = cls(arm.instance.name, arm.instance.fingerprint, arm.name, "", settings, 0, isolated=isolated)
        if any(call is ours for ours in _OURS):
            job = replace(job, call=call.__name__)
        else:
            # It may read the instance's optimum too, and any attribute of a module among its settings.
            handed = once(code_digest, arm.instance), once(code_digest, call, *job.own_code)
            job = replace(job, call=f"{once(code_digest, call)} {hashed(handed)}", function=call)
        if job.function or job.own_code:
            job = replace(job, imports=once(imported_code, job.function, *job.own_code))
        plain = {name: x if is_plain(x) else once(code_digest, x) for name, x in settings.items()}
        HELD.update({plain[name]: x for name, x in settings.items() if not is_plain(x)})
        return replace(
            job, revision=once(revision, *job.parts), stored_settings=json.dumps(plain, sort_keys=True)
        )

    def __str__(self) -> str:
        return f"method {self.method!r} on {self.instance} with seed {self.seed}"

    @property
    def timed(self) -> bool:
        return self.settings.get("time_limit") is not None

    @property
    def own_code(self) -> list[Any]:
        """The settings that may hold code."""
        return [value for value in self.settings.values() if not is_plain(value)]

    def with_seed(self, seed: int, budget: dict[str, Any]) -> Job:
        stored = json.dumps(json.loads(self.stored_settings) | budget, sort_keys=True)
        return replace(self, seed=seed, settings=self.settings | budget, stored_settings=stored)

    def basis(self) -> dict[str, Any]:
        """Short digests of what decides the trial, but cannot be read from its settings' columns."""
        stored = json.loads(self.stored_settings)
        digests = {f"{name}'s code": stored[name] for name, x in self.settings.items() if not is_plain(x)}
        digests |= {"cities": self.fingerprint, "code": self.call}
        return {name: digest if digest in CALLS else digest[:6] for name, digest in digests.items()}

    @property
    def parts(self) -> tuple[str, ...]:
        """Those of lkpert that the trial depends on. A user's function may call anything."""
        if self.function:
            return "methods", "solver"
        return ("solver",) if self.call == "solve" else ("methods",)

    @cached_property
    def key(self) -> str:
        parts = [self.fingerprint, self.call, self.stored_settings, self.seed, self.revision, self.isolated]
        return hashlib.sha256(json.dumps([*parts, self.attempt]).encode()).hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class Outcome:
    job: Job
    tour: NDArray[np.int64]
    length: float
    seconds: float
    work: int | None
    stopped_by: str
    history: dict[str, list[float]]
    wall_seconds: float  # with any preparation that this trial had to do
    machine: str
    busy: bool
    numbers: dict[str, float]  # that a user's method passed to `trial.result`
    memory: int | None = None


class OtherCodeError(InputError):
    """A worker has imported lkpert, or one of the user's modules, as it was at another time."""


def killed(*suspects: Job) -> InputError:
    return InputError(
        f"a worker died while it ran {' or '.join(map(str, suspects))}: the trial crashed, or ran out of "
        "memory. The finished trials are kept; put that right and run again to go on"
    )


@contextmanager
def _never_cut_short() -> Iterator[None]:
    """Raise Ctrl-C again if the method swallowed it, as `solve` does in order to return its best tour."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    heard, quiet = [], ExitStack()

    def listen(number: int, frame: Any) -> None:
        heard.append(number)
        quiet.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "interrupted")  # the study has a line of its own to say
        previous(number, frame)

    signal.signal(signal.SIGINT, listen)
    try:
        with quiet:
            yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if heard:
        raise KeyboardInterrupt


_accepted = {"", UNSURE}  # the revisions and `imports` that this process was found to have


def check_code(job: Job) -> None:
    """In a worker, and only before its first trial, since a method may change its module's variables."""
    if job.revision not in _accepted and job.revision != (loaded := revision(*job.parts)):
        raise OtherCodeError(
            f"a worker has engine revision {loaded}, but the study has {job.revision}; install the same "
            "lkpert on every machine, and after editing it restart the notebook and the workers"
        )
    if job.imports not in _accepted and job.imports != imported_code(job.function, *job.own_code):
        raise OtherCodeError(
            f"a worker cannot run {job}, because it has another version of a module of yours, or lacks a "
            "patch or a variable of the environment. Save and reload the module, give every worker that "
            "file, and restart them; the finished trials are kept"
        )
    _accepted.update((job.revision, job.imports))


_refreshed = [""]  # the `call` of the user's method that this process ran last


def run_trial(instance: Instance, job: Job) -> Outcome:
    """Run `job` on `instance` in this process, and measure it."""
    started = time.perf_counter()
    with _never_cut_short():
        # The instance's one-off preparation counts for no method, and nor does waiting for it.
        if not job.isolated and job.call != "solve" and (job.function or job.timed):
            prepared(instance, Settings())
            default_alpha(instance)
        if job.function is None:
            began, cpu = time.perf_counter(), time.thread_time()
            result = CALLS[job.call](instance, seed=job.seed, **job.settings)
            waited = time.perf_counter() - began - (time.thread_time() - cpu)
            if job.settings.get("threads", 1) != 1:  # this thread only waited for the others
                waited = 0
        else:
            if job.call not in _refreshed:
                refresh((job.function, *job.own_code))
                _refreshed[:] = [job.call]
            try:
                run = partial(run_users, instance, job.method, job.function, job.seed, job.settings)
                result, waited = compiled_first(run)
            except Exception as error:
                vars(error).setdefault("__notes__", []).append(f"This was raised by {job}.")
                raise
    wall_seconds = time.perf_counter() - started
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return Outcome(
        job=job,
        tour=result.tour,
        length=result.length,
        seconds=result.seconds,
        work=None if job.function and not result.work else int(result.work),
        stopped_by=result.stopped_by,
        history={str(column): values.tolist() for column, values in result.history.items()},
        wall_seconds=wall_seconds,
        machine=describe_machine(),
        numbers=dict(result.params) if job.function else {},
        busy=job.timed and waited > max(BUSY_SHARE * wall_seconds, BUSY_SECONDS),
    )
