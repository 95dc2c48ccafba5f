"""The plan of the report: which notebooks run with which parameters, and which comparisons are tested.

The plan was fixed before its trials ran. A comparison that ends undecided is reported as open; the plan is
not changed to decide it. The grids of the settings are in the notebooks. They were centred by a pilot on
six instances outside the suite.
"""

from typing import Any, NamedTuple

SUITE = "tsplib:500-6000"
# These instances neither tuned any method nor helped to design one.
GENERATED = [f"{kind}:{n}:{n + 1}" for kind in ("uniform", "clustered") for n in range(1000, 3000, 200)]
SEARCHES: dict[str, dict[str, Any]] = {"paper": {}, "strong": {"search": "lk3", "candidates": "alpha"}}
# The two budgets, in µs of CPU time per city. The short one is about what the paper's five rounds take.
SHORT, LONG = 80, 320
# The tests of the paper's claims on its own instances may use this many minutes of CPU time.
CLAIMS_MINUTES = 22


class Step(NamedTuple):
    """One run of a notebook.

    Attributes:
        notebook: the notebook's name.
        parameters: its parameters.
        cpu_minutes: about how long its trials take on one core of the machine in docs/benchmarks.md.
        search: a key of `SEARCHES`.
    """

    notebook: str
    parameters: dict[str, Any]
    cpu_minutes: float
    search: str = "paper"


_CROSS = {"instance": SUITE, "tune_on": "cross", "survey_trials": 2}
_DUEL = ["scatter", "kicks", "kicks-matched"]
_INGREDIENTS = ["perturb", "perturb-merge", "sa", "restarts", "restarts-merge", "kicks-merge"]
_RIVALS = _CROSS | {
    "short": SHORT / 1000,
    "long": LONG / 1000,
    "long_methods": _DUEL,
    "check_on": GENERATED,
    "trials": 8,
}
_SCALING = {"methods": "lk,sa,perturb", "reference": "best found"}
_THOUSANDS = "uniform:1000,uniform:10000,clustered:1000,clustered:10000"

STEPS = [
    Step("table4", {"instance": "paper"}, 2),
    Step("claims", {"instance": "paper", "minutes": CLAIMS_MINUTES}, 27 + CLAIMS_MINUTES),
    # Claim 4 is about the best of 20 trials.
    Step("suite", _CROSS | {"trials": 20}, 25),
    Step("suite", _CROSS | {"trials": 10, "variants": False}, 8, "strong"),
    Step("rivals", _RIVALS | {"methods": "all"}, 35),
    Step("rivals", _RIVALS | {"methods": _INGREDIENTS + _DUEL}, 26, "strong"),
    Step("anatomy", _CROSS | {"trials": 4}, 12),
    Step("scaling", _SCALING | {"instance": _THOUSANDS, "trials": 10}, 3),
    Step("scaling", _SCALING | {"instance": "uniform:100000,clustered:100000", "trials": 4}, 9),
    Step("scaling", _SCALING | {"instance": "uniform:1000000", "trials": 3}, 17),
    Step("hga", {"instance": SUITE, "per_city": True, "time_limit": 250e-6, "trials": 5}, 6),
]


class Side(NamedTuple):
    """The trials of one method in one experiment, on one search."""

    experiment: str
    search: str
    method: str


def _on_both(experiment: str, *pairs: tuple[str, str]) -> list[tuple[Side, Side]]:
    return [
        (Side(experiment, search, method), Side(experiment, search, baseline))
        for method, baseline in pairs
        for search in SEARCHES
    ]


_KICKS = ("scatter", "kicks"), ("scatter", "kicks-matched")
# Each comparison is a method and its baseline. The tests of one question are corrected together.
QUESTIONS: dict[str, list[tuple[Side, Side]]] = {
    "paper": _on_both("suite", ("perturb", "lk"), ("perturb", "sa"), ("perturb", "restarts")),
    "kicks": [*_on_both("short", *_KICKS), *_on_both("long", *_KICKS), *_on_both("generated", *_KICKS)],
    "ingredients": [
        *((Side("short", "strong", x), Side("short", "paper", x)) for x in ("perturb", "scatter")),
        *_on_both(
            "short",
            ("perturb-merge", "perturb"),  # What does the merge add?
            ("scatter", "perturb-merge"),  # What does it add to keep the change local?
            ("perturb-merge", "restarts-merge"),  # What does it add to move the cities at all?
        ),
    ],
    "hga": [
        (Side("hga", "paper", f"hga-{use}"), Side("hga", "paper", "hga-plain"))
        for use in ("seed", "mutate", "renew", "all")
    ],
}
