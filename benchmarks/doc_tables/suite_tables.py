"""The tables of docs/reproduction.md that come from data/suite.csv. An instance is one observation."""

from collections.abc import Mapping

import pandas as pd
from report_tables import CLAIM_NAMES, KINDS

from lkpert.frames.inference import (
    BEST_OF,
    MARGIN,
    judged,
    mean_difference,
    pooled_difference,
    wins_ties_losses,
)
from lkpert.study import against, stepwise
from lkpert.study.design.methods import BUILT_IN
from lkpert.study.paper.claims.verdicts import COMPARISONS, STATEMENTS
from lkpert.study.reporting.cells import fixed
from lkpert.study.reporting.formats import FormattedTable

Record = Mapping[str, pd.DataFrame]

FORMS = dict.fromkeys(["kicks-merge", "gls", "noising", "smoothing-step"], "our variant")
FORMS |= dict.fromkeys(["regional", "scatter"], "ours")
BUDGETS = {"rivals_short": "80 µs", "rivals_long": "320 µs", "rivals_check": "generated"}
# Outside the paper's own tables, the page calls each method by the name that its commands use.
IDENTIFIERS = {name: name for name in BUILT_IN}
_NAMES = {"alpha": "α", "delta": "δ"}


def _markdown(table: pd.DataFrame) -> str:
    text = FormattedTable(table.fillna(""), IDENTIFIERS).markdown()
    # An interval cannot be taken for a link, so its brackets need no escape.
    return text.replace("\\[", "[").replace("\\]", "]")


def _gaps(trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each instance and seed, and a column a method."""
    return trials.pivot(index=["instance", "seed"], columns="method", values="gap")


def _means(trials: pd.DataFrame, column: str = "gap") -> pd.Series:
    return trials.groupby("method", sort=False)[column].mean()


def _decimals(values: pd.Series, decimals: int = 2) -> pd.Series:
    return values.map(lambda x: fixed(x, decimals))


def _intervals(tests: pd.DataFrame, effect: str = "gain", decimals: int = 2) -> pd.Series:
    numbers = tests[[effect, "low", "high"]].map(lambda x: fixed(x, decimals))
    return numbers[effect] + " [" + numbers["low"] + ", " + numbers["high"] + "]"


def _counts(tests: pd.DataFrame) -> pd.Series:
    return tests["wins"].astype(str) + "/" + tests["ties"].astype(str) + "/" + tests["losses"].astype(str)


def _setting(trials: pd.DataFrame, keyword: str) -> str:
    """The one value that all these trials have for a keyword."""
    (text,) = trials["setting"].unique()
    return dict(pair.split("=") for pair in text.split()).get(keyword, "")


def claims(record: Record) -> str:
    gaps, rows = _gaps(record["suite"]), []
    for claim, (*methods, measure) in COMPARISONS.items():
        worse, better = (CLAIM_NAMES.get(method, method) for method in methods)
        seeds = gaps[[worse, better]].dropna().groupby("instance")
        if measure == "best" and seeds.size().min() < BEST_OF:
            # The claim is about the best of 20 trials, and the suite has fewer of these methods.
            continue
        pair = seeds.min() if measure == "best" else seeds.mean()
        row = {"claim": claim, "statement": STATEMENTS[claim], "margin": MARGIN}
        row |= wins_ties_losses(pair[worse] - pair[better])
        rows.append(row | pooled_difference(pair[worse], pair[better])._asdict())
    tests = judged(rows, ("supported", "contradicted"))
    columns = {"for/tied/against": _counts(tests), "effect [95% CI]": _intervals(tests, "effect")}
    return _markdown(tests[["claim", "statement"]].assign(**columns, verdict=tests["verdict"]))


def kinds(record: Record) -> str:
    gaps = _gaps(record["suite"])[["lk", "perturb", "sa"]].groupby("instance").mean()
    letters, rows = gaps.index.str.rstrip("0123456789"), {}
    for kind, families in (KINDS | {"all": letters}).items():
        own = gaps[letters.isin(families)]
        closed = 100 * (1 - own["perturb"] / own["lk"])
        rows[kind] = {"instances": len(own), **_decimals(own.mean())}
        rows[kind]["% of LK's gap that perturbation closes"] = f"{closed.min():.0f} to {closed.max():.0f}"
    return _markdown(pd.DataFrame.from_dict(rows, "index").rename_axis("kind"))


def sweep(record: Record) -> str:
    """On one instance a seed is one observation."""
    places = dict(list(record["sweep"].groupby("instance", sort=False))) | {"all 30": record["suite"]}
    rows = []
    for place, trials in places.items():
        for case, suffix in (("with", ""), ("without", "-unconfirmed")):
            perturb, sa = (trials[trials["method"] == f"{name}{suffix}"] for name in ("perturb", "sa"))
            unit = "seed" if place in set(trials["instance"]) else "instance"
            theirs, ours = (x.groupby(unit)["gap"].mean() for x in (perturb, sa))
            row = {"instance": place, "equal": "steps" if unit == "seed" else "time", "sweep": case}
            row |= {"αD/s": _setting(perturb, "size")}
            row |= {"C/s": _setting(sa, "heat"), "steps a city": f"{perturb.eval('work / n').mean():.0f}"}
            row |= {"perturb": fixed(theirs.mean(), 2), "sa": fixed(ours.mean(), 2)}
            difference = mean_difference if unit == "seed" else pooled_difference
            rows.append(row | {"margin": MARGIN} | difference(theirs, ours)._asdict())
    tests = judged(rows, ("SA", "perturbation"))
    lead = {"SA's lead [95% CI]": _intervals(tests, "effect", 3), "ahead": tests["verdict"]}
    return _markdown(tests.loc[:, :"sa"].assign(**lead))


def ablation(record: Record) -> str:
    trials = record["anatomy"]
    tests = stepwise(trials).set_index("method")
    sizes = {name: _setting(own, "size") for name, own in trials.groupby("method")}
    for name, survey in record["survey_anatomy"].groupby("method"):
        tried = [float(_setting(own, "size")) for _, own in survey.groupby("setting")]
        if float(sizes[name]) in (min(tried), max(tried)):
            sizes[name] += " (grid's end)"
    columns = {
        "size/s": sizes,
        "µs a city": _decimals(1e6 * _means(trials.eval("pace = seconds / n"), "pace"), 0),
        "mean gap": _decimals(_means(trials)),
        "gain over the row above [95% CI]": _intervals(tests),
        "verdict": tests["verdict"],
    }
    return _markdown(pd.DataFrame(columns, pd.Index(trials["method"].unique(), name="change")))


def rivals(record: Record) -> str:
    """Mean gaps, the best first, with a mark where the method is shown to differ from scatter."""
    short = record["rivals_short"]
    table = pd.DataFrame(index=_means(short).sort_values().index)
    table["form"] = [FORMS.get(name, "published") for name in table.index]
    settings = short.groupby("method")["setting"].agg(lambda x: ", ".join(x.unique()))
    table["setting"] = settings.str.replace(" ", ", ").str.replace("=", " ").replace(_NAMES, regex=True)
    speed = _means(short.eval("speed = work / seconds"), "speed")
    table["steps a second, %"] = _decimals(100 * speed / speed["perturb"], 0)
    for experiment, title in BUDGETS.items():
        table[title] = _decimals(_means(record[experiment]), 3)
    return _markdown(table)


def duels(record: Record) -> str:
    """Scatter's gain over the others of the long budget. The tests of a column are corrected together."""
    names, columns = record["rivals_long"]["method"].unique(), {}
    for experiment, title in BUDGETS.items():
        trials = record[experiment]
        tests = against(trials[trials["method"].isin(names)], "scatter", pooled=True).set_index("method")
        turned = tests.assign(gain=-tests["gain"], low=-tests["high"], high=-tests["low"])
        verdicts = tests["verdict"].replace({"better": "worse", "worse": "better"})
        columns[title] = _intervals(turned, decimals=3) + " " + verdicts
    return _markdown(pd.DataFrame(columns).rename_axis("scatter against"))


# Each table, with the experiment that it cannot do without
TABLES = {
    "suite_claims": (claims, "suite"),
    "suite_kinds": (kinds, "suite"),
    "sweep": (sweep, "sweep"),
    "ablation": (ablation, "anatomy"),
    "rivals": (rivals, "rivals_check"),
    "duels": (duels, "rivals_check"),
}
