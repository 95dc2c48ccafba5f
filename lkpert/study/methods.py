"""The methods that a study knows by name, and how each, or a user's function, becomes a call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from lkpert.errors import InputError
from lkpert.methods.rivals import RIVALS
from lkpert.study.identity import code_digest
from lkpert.study.job import CALLS
from lkpert.study.settings import PERTURBATION, checked, listed
from lkpert.study.users import UserMethod, keywords_of

BUDGETS = {"time_limit", "work", "sweeps", "iterations"}


@dataclass(frozen=True)
class Method:
    name: str
    call: str  # one of CALLS, or the digest of `function`
    takes: tuple[str, ...] = ()  # which of the instance's settings
    fixed: dict[str, Any] = field(default_factory=dict)  # what the name stands for
    timed: bool = False  # runs for as long as perturbation did
    function: UserMethod | None = None
    own: dict[str, Any] = field(default_factory=dict)  # keywords that the user gave it

    def settings(self, chosen: Mapping[str, Any]) -> dict[str, Any]:
        return {name: chosen[name] for name in self.takes} | self.fixed | self.own

    def given(self, keywords: Mapping[str, Any]) -> Method:
        """The same method with these keywords of its own. A budget among them replaces perturbation's."""
        known = keywords_of(self.function or CALLS[self.call])
        names = [name for name, p in list(known.items())[1:] if name != "seed" and p.kind != p.VAR_POSITIONAL]
        takes_any = not known or any(p.kind == p.VAR_KEYWORD for p in known.values())
        own = dict(self.own)
        for name, value in keywords.items():
            if name == "seed":
                raise InputError(f"the study chooses the seeds of {self.name!r}; give Study a seed instead")
            if name not in names and not takes_any:
                raise InputError(
                    f"method {self.name!r} has no keyword {name!r}; it takes {', '.join(names) or 'none'}"
                )
            own[name] = value.item() if isinstance(value, np.generic) else value
            if value is not None and (name in self.takes or name == "time_limit"):
                own[name] = checked(name, value)
        budgeted = any(own.get(name) is not None for name in BUDGETS)
        return replace(self, own=own, timed=self.timed and not budgeted)

    def within(self, time_limit: float | None) -> Method:
        """The same method with this time limit, if it can take one and has none of its own."""
        if time_limit is None or "time_limit" not in keywords_of(self.function or CALLS[self.call]):
            return self
        return self.given({"time_limit": self.own.get("time_limit") or time_limit})


BUILT_IN = {
    method.name: method
    for method in (
        Method("lk", "lin_kernighan"),
        Method("sa", "anneal", ("c",), timed=True),
        Method("perturb", "perturb", PERTURBATION),
        Method("sa-quench", "anneal", ("c",), {"quench": True}, timed=True),
        Method("perturb-merge", "perturb", PERTURBATION, {"merge": True}),
        Method("perturb-local", "perturb", PERTURBATION, {"merge": True, "local": True}),
        Method("perturb-2opt", "perturb", PERTURBATION, {"search": "2opt"}),
        Method("chained", "solve", (), {"method": "chained", "threads": 1}, timed=True),
        Method("hga", "solve", (), {"method": "hga", "threads": 1}, timed=True),
        Method("auto", "solve", (), {"method": "auto", "threads": 1}, timed=True),
        *(Method(name, rival.__name__, timed=True) for name, rival in RIVALS.items()),
    )
}


_BY_FUNCTION = [
    (CALLS[BUILT_IN[name].call], BUILT_IN[name]) for name in ("lk", "sa", "perturb", "auto", *RIVALS)
]


def _method(given: Any) -> Method:
    if isinstance(given, partial) and not given.args:
        return _method(given.func).given(given.keywords)
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], Mapping):
        return _method(given[0]).given(given[1])
    if callable(given):
        for function, method in _BY_FUNCTION:
            if given is function:
                return method
        limit = keywords_of(given).get("time_limit")
        name = getattr(given, "__name__", None) or type(given).__name__
        timed = limit is not None and limit.default is limit.empty
        return Method(name, code_digest(given), timed=timed, function=given)
    if not isinstance(given, str) or given not in BUILT_IN:
        raise InputError(
            f"unknown method {given!r}; choose from {', '.join(BUILT_IN)}, "
            "or pass a function of (instance, seed)"
        )
    return BUILT_IN[given]


def _named(given: object, name: str | None = None) -> Method:
    method = _method(given)
    if name in (None, method.name) and method.function is None:
        return method
    # No table gives a rival's name a meaning, so a user's own `restarts` may keep its name.
    if (name := name or method.name) in BUILT_IN.keys() - RIVALS.keys():
        raise InputError(f"{name!r} is one of lkpert's methods; give yours another name")
    return replace(method, name=name)


def pace_of(arms: Sequence[tuple[str, Method, dict[str, Any]]]) -> dict[str, dict[str, Any]]:
    """By instance, the settings of the perturbation among these arms, where it is clear which that is."""
    pace = {}
    for instance in {name for name, _, _ in arms}:
        plain = [(x.name, kw) for name, x, kw in arms if (name, x.call, x.fixed) == (instance, "perturb", {})]
        found = [kw for name, kw in plain if name == "perturb"] or [kw for _, kw in plain]
        if len(found) == 1:
            pace[instance] = found[0]
    return pace


def resolve_methods(methods: object) -> list[Method]:
    """From a method, a mapping of names to methods, or a list of either."""
    found: list[Method] = []
    for item in [methods] if isinstance(methods, Mapping) else listed(methods):
        if isinstance(item, Mapping):
            found += [_named(method, str(name)) for name, method in item.items()]
        else:
            found += list(BUILT_IN.values()) if item == "all" else [_named(item)]
    if not found:
        raise InputError("methods is empty; name at least one, such as lk")
    for i, a in enumerate(found):
        # One function may come twice if its settings differ: figures and tests label them.
        if any(a.name == b.name and (a.call != b.call or repr(a.own) == repr(b.own)) for b in found[:i]):
            raise InputError(f"two methods are named {a.name!r}; name them with {{'name': method}}")
    return found
