"""Compute the report's tables about many instances. In their tests, an instance is one observation."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import pandas as pd
from marked import markdown
from plan import LONG, QUESTIONS, SHORT, Side
from records import Records

from lkpert.frames.inference import (
    BEST_OF,
    MARGIN,
    judged,
    mean_difference,
    pooled_difference,
    wins_ties_losses,
)
from lkpert.study.article import halves
from lkpert.study.paper.claims.verdicts import COMPARISONS, STATEMENTS
from lkpert.study.reporting.cells import fixed

SEARCH_NAMES = {"paper": "the paper's", "strong": "strong"}
BUDGETS = {"short": f"{SHORT} µs", "long": f"{LONG} µs", "generated": f"{SHORT} µs, generated"}
# The notebook has these names for the two schedules of δ that claim 6 compares.
CLAIM_NAMES = {"steady": "perturb-steady", "shrinking": "perturb"}
# The kinds follow the letters of TSPLIB's names, and the comments in its files.
KINDS = {
    "rattled grids (rat)": ["rat"],
    "towns (nrw, fnl)": ["nrw", "fnl"],
    "drilling (d, pcb, u)": ["d", "pcb", "u"],
    "drilling, in dense clusters (fl, p)": ["fl", "p"],
    "pr, vm": ["pr", "vm"],
    "rl": ["rl"],
}
CONTROL = "restarts with the merge"
GAIN = "gain [95% interval]"


def rows_of(records: Records, experiment: str, search: str = "paper") -> pd.DataFrame:
    trials = records.suite
    return trials[(trials["experiment"] == experiment) & (trials["search"] == search)]


def gaps(records: Records, side: Side, measure: str = "mean") -> pd.Series:
    """Return the mean gap on each instance, or with `measure="min"` the best gap."""
    trials = rows_of(records, side.experiment, side.search)
    return trials[trials["method"] == side.method].groupby("instance")["gap"].agg(measure)


def tested(
    pairs: Sequence[tuple[pd.Series, pd.Series]], verdicts: tuple[str, str] = ("better", "worse")
) -> pd.DataFrame:
    """Test each pair of a method's gaps and its baseline's gaps. The tests are corrected together."""
    rows = [
        {"ours": ours.mean(), "theirs": theirs.mean(), "margin": MARGIN}
        | wins_ties_losses(theirs - ours)
        | pooled_difference(theirs, ours)._asdict()
        for ours, theirs in pairs
    ]
    return judged(rows, verdicts)


def answers(records: Records, question: str) -> pd.DataFrame:
    """Return the tests of one question of the plan, with the two sides of each in `method` and `baseline`."""
    pairs = QUESTIONS[question]
    tests = tested([(gaps(records, method), gaps(records, baseline)) for method, baseline in pairs])
    return tests.assign(method=[method for method, _ in pairs], baseline=[baseline for _, baseline in pairs])


def interval(test: dict, decimals: int = 2) -> str:
    return "{} [{}, {}]".format(*(fixed(test[name], decimals) for name in ("effect", "low", "high")))


def counts(test: dict) -> str:
    return f"{test['wins']} / {test['losses']}"


def question(name: str, decimals: int, records: Records) -> str:
    """Return the table of one question. A column that is the same in every row is left out."""
    rows = []
    for test in answers(records, name).to_dict("records"):
        method, baseline = test["method"], test["baseline"]
        searches = dict.fromkeys(SEARCH_NAMES[side.search] for side in (method, baseline))
        rows.append(
            {
                "comparison": f"`{method.method}` against "
                + ("itself" if method.method == baseline.method else f"`{baseline.method}`"),
                "budget": BUDGETS.get(method.experiment),
                "search": " against ".join(searches),
                "mean gaps": f"{fixed(test['ours'], decimals)} and {fixed(test['theirs'], decimals)}",
                "won / lost": counts(test),
                GAIN: interval(test, decimals),
                "verdict": test["verdict"],
            }
        )
    table = pd.DataFrame(rows)
    table = table.drop(columns=[x for x in ("budget", "search") if table[x].nunique() <= 1])
    return markdown(list(table), [], table.to_numpy().tolist())


def claims(records: Records) -> str:
    """Return the verdict on each of the paper's claims that compares two methods."""
    seeds = rows_of(records, "suite")["seed"].nunique()
    # Claim 4 is about the best of 20 trials.
    testable = {claim: x for claim, x in COMPARISONS.items() if x[2] == "ave" or seeds == BEST_OF}
    pairs = [
        tuple(
            gaps(
                records, Side("suite", "paper", CLAIM_NAMES.get(x, x)), "mean" if measure == "ave" else "min"
            )
            for x in (better, worse)
        )
        for worse, better, measure in testable.values()
    ]
    tests = tested(pairs, ("supported", "contradicted")).to_dict("records")
    rows = [
        [claim, STATEMENTS[claim], counts(x), interval(x), x["verdict"]]
        for claim, x in zip(testable, tests, strict=True)
    ]
    return markdown(["claim", "statement", "for / against", "effect [95% interval]", "verdict"], [], rows)


def kinds(records: Records) -> str:
    methods = ["lk", "perturb", "sa", "restarts"]
    means = pd.DataFrame({name: gaps(records, Side("suite", "paper", name)) for name in methods})
    letters = means.index.str.rstrip("0123456789")
    parts = {kind: means[letters.isin(own)] for kind, own in KINDS.items()} | {"all": means}
    rows = [[kind, len(x), *(fixed(gap, 2) for gap in x.mean())] for kind, x in parts.items() if len(x)]
    return markdown(["kind"], ["instances", *methods], rows)


def sweep_tests(records: Records) -> pd.DataFrame:
    """Test SA's lead with and without the confirming sweep, and then the difference of the two leads."""
    sa, perturb, short_sa, short_perturb = (
        gaps(records, Side("suite", "paper", name + suffix))
        for suffix in ("", "-unconfirmed")
        for name in ("sa", "perturb")
    )
    pairs = [(sa, perturb), (short_sa, short_perturb), (short_perturb - short_sa, perturb - sa)]
    return tested(pairs, ("above zero", "below zero"))


def sweep(records: Records) -> str:
    titles = ["SA's lead with the sweep", "SA's lead without it", "the first minus the second"]
    tests = sweep_tests(records).to_dict("records")
    rows = [[title, interval(x, 3), x["verdict"]] for title, x in zip(titles, tests, strict=True)]
    return markdown(["", "points [95% interval]", "verdict"], [], rows)


def ablation(records: Records) -> str:
    """Return each step of the ablation, with its gain over the step before it and over the control."""
    trials = rows_of(records, "anatomy")
    steps = [name for name in trials["method"].unique() if name != CONTROL]
    means = {name: gaps(records, Side("anatomy", "paper", name)) for name in [*steps, CONTROL]}
    over_last = tested([(means[b], means[a]) for a, b in pairwise(steps)]).to_dict("records")
    over_control = tested([(means[name], means[CONTROL]) for name in steps]).to_dict("records")
    columns = [None, *over_last, None], [*over_control, None]
    speed = (1e6 * trials["seconds"] / trials["n"]).groupby(trials["method"]).mean()
    rows = [
        [
            name,
            f"{speed[name]:.0f}",
            fixed(means[name].mean(), 2),
            *(f"{interval(x)}, {x['verdict']}" if x else "" for x in tests),
        ]
        for name, *tests in zip(means, *columns, strict=True)
    ]
    return markdown(
        ["change"], ["µs per city", "mean gap", "gain over the row above", "gain over the control"], rows
    )


def rivals(search: str, records: Records) -> str:
    """Return each method's mean gap at each budget, with the best method first."""
    short = rows_of(records, "short", search)
    speed = (short["work"] / short["seconds"]).groupby(short["method"]).mean()
    used = (1e6 * short["seconds"] / short["n"]).groupby(short["method"]).mean()
    means = [rows_of(records, budget, search).groupby("method")["gap"].mean() for budget in BUDGETS]
    rows = [
        [
            f"`{name}`",
            *(fixed(x[name], 3) if name in x else "" for x in means),
            f"{used[name]:.0f}",
            f"{100 * speed[name] / speed['perturb']:.0f}",
        ]
        for name in means[0].sort_values().index
    ]
    return markdown(["method"], [*BUDGETS.values(), f"µs used of {SHORT}", "steps per second, %"], rows)


def winners(surveys: pd.DataFrame) -> pd.Series:
    """Return the best setting of each experiment, search, method and half."""
    keys = ["experiment", "search", "method", "half"]
    return surveys.loc[surveys.groupby(keys, sort=False)["gap"].idxmin()].set_index(keys)["setting"]


def _keywords(setting: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in setting.split())


def _varied(winner: str, tried: pd.Series) -> str:
    """Return the keywords of `winner` that the survey varied. † marks an end of three values or more."""
    grid, parts = pd.DataFrame(map(_keywords, tried.unique())), []
    for name, value in _keywords(winner).items():
        if (count := grid[name].nunique()) > 1:
            at_end = count > 2 and float(value) in grid[name].astype(float).agg(["min", "max"]).to_numpy()
            parts.append(f"{name} {value}" + " †" * int(at_end))
    return ", ".join(parts)


def settings(records: Records) -> str:
    best, rows = winners(records.surveys), []
    for (experiment, search, method), x in records.surveys.groupby(
        ["experiment", "search", "method"], sort=False
    ):
        won = (_varied(best[experiment, search, method, half], x["setting"]) for half in (1, 2))
        rows.append([experiment, SEARCH_NAMES[search], method, x["setting"].nunique(), *won])
    return markdown(
        ["notebook", "search", "method", "settings tried", "best on half 1", "best on half 2"], [], rows
    )


def two_halves(records: Records) -> str:
    names = list(rows_of(records, "suite")["instance"].unique())
    return markdown(
        ["half", "instances"], [], [[i, ", ".join(half)] for i, half in enumerate(halves(names), 1)]
    )


def scaling_tests(records: Records) -> pd.DataFrame:
    """Test the gains over LK on each large instance. Here a seed is one observation."""
    trials, rows = records.paper[records.paper["roles"] == "scaling"], []
    for instance, part in trials.sort_values(["n", "instance"], kind="stable").groupby(
        "instance", sort=False
    ):
        by_seed, means = part.pivot(index="seed", columns="method", values="gap"), part.groupby("method")
        for method in ("perturb", "sa"):
            used = means[["seconds", "megabytes"]].mean().loc[method].to_dict()
            row = {"instance": instance, "method": method, "margin": MARGIN} | used
            rows.append(row | mean_difference(by_seed["lk"], by_seed[method])._asdict())
    return judged(rows, ("better", "worse"))


def scaling(method: str, records: Records) -> str:
    tests = scaling_tests(records).query("method == @method").to_dict("records")
    rows = [
        [
            x["instance"],
            x["verdict"],
            interval(x),
            x["trials"],
            f"{x['seconds']:.3g}",
            f"{x['megabytes']:.0f}",
        ]
        for x in tests
    ]
    return markdown(["instance", "verdict"], ["gain over LK [95% interval]", "seeds", "seconds", "MB"], rows)


TABLES: dict[str, Callable[[Records], str]] = {
    "question_paper": partial(question, "paper", 2),
    "question_kicks": partial(question, "kicks", 3),
    "question_ingredients": partial(question, "ingredients", 2),
    "question_hga": partial(question, "hga", 3),
    "scaling_perturb": partial(scaling, "perturb"),
    "scaling_sa": partial(scaling, "sa"),
    "suite_claims": claims,
    "suite_kinds": kinds,
    "sweep": sweep,
    "ablation": ablation,
    "rivals_paper": partial(rivals, "paper"),
    "rivals_strong": partial(rivals, "strong"),
    "settings": settings,
    "halves": two_halves,
}
