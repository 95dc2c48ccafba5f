"""A job is one method, on one instance, with one seed. Its key names the trial in the store."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import lkpert
from lkpert.methods.rivals import RIVALS
from lkpert.study.arms import Arm
from lkpert.study.identity import code_digest, hashed, imported_code, is_plain
from lkpert.study.revisions import revision
from lkpert.study.users import UserMethod

T = TypeVar("T")

_OURS: list[Any] = [lkpert.lin_kernighan, lkpert.perturb, lkpert.anneal, lkpert.solve, *RIVALS.values()]
CALLS = {call.__name__: call for call in _OURS}

# Settings that JSON cannot hold, by the digest that stands for each, so that a winner serves any Study.
HELD: dict[str, Any] = {}


def is_ours(call: object) -> bool:
    """Whether it is one of lkpert's own methods, which a store knows by name."""
    return any(call is ours for ours in _OURS)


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
        if isinstance(call, partial) and is_ours(call.func):
            settings = call.keywords | settings
            call = call.func
        job = cls(arm.instance.name, arm.instance.fingerprint, arm.name, "", settings, 0, isolated=isolated)
        if is_ours(call):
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
