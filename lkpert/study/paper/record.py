"""The whole study as one CSV, and every published table from that file alone."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from lkpert.errors import InputError
from lkpert.study.paper.claims.generated import optima
from lkpert.study.paper.claims.run import COMPARED, Claims, in_units_of_s, scales_of
from lkpert.study.paper.claims.verdicts import tests_of, verdicts_of, with_role
from lkpert.study.reporting.formats import Table, as_csv
from lkpert.study.reporting.writeup import write_text
from lkpert.study.settings import PAPER_SIZES, paper_figures
from lkpert.study.statistics.inference import MARGIN
from lkpert.study.statistics.summaries import SETTINGS, beside_paper, summary, winners
from lkpert.trials import gap

TABLES = {
    "table1": ["lk"],
    "table2": ["lk", "perturb"],
    "table3": ["lk", "sa"],
    "table4": ["lk", "sa", "perturb"],
}
TITLES = {
    **{name: f"Table {name[-1]}, at the paper's settings" for name in TABLES},
    "survey_perturbation": "The perturbation survey",
    "survey_annealing": "The annealing survey",
    "table4_survey": "Table 4, at the surveys' winners, on fresh seeds",
    "best_settings": "Best settings",
    "claims": "Claims",
    "claims_tests": "Tests of the claims",
    "claims_optima": "The best α and C on generated instances",
}
_OF_A_TRIAL = ["instance", "method", *SETTINGS, "seed", "length", "seconds", "work", "roles"]
_OF_AN_INSTANCE = [
    "n",
    "reference",
    "reference_length",
    "D",
    "s",
]  # only where they differ from the row above
_EVIDENCE = ["claim", "instance", "measure", "trials", "effect", "95% interval", "p_holm", "verdict"]
_MEASURED = ["seconds", "wall_seconds", "megabytes"]  # to three digits
_OPTIONAL = ["time_limit", "wall_seconds", "megabytes", "settings"]  # for experiments beyond the paper's


def rows_of(trials: pd.DataFrame, claims: Claims) -> pd.DataFrame:
    """`trials` are those on the study's instances, with their roles. No table needs the pilot."""
    own = trials[trials["roles"] != "pilot"].merge(claims.scales[["instance", "D", "s"]])
    made = claims.generated.rename(columns={"spacing": "s"}).assign(roles="generated")
    rows = pd.concat([x.astype(object) for x in (own, made)], ignore_index=True)
    return rows[[*_OF_A_TRIAL, *_OF_AN_INSTANCE]]


def _short(value: Any) -> str:
    return "" if pd.isna(value) else str(value).removesuffix(".0" * isinstance(value, float))


def write(path: Path, rows: pd.DataFrame) -> None:
    """A row a trial, with the rows of an instance together."""
    rows = pd.concat(part for _, part in rows.groupby("instance", sort=False))
    rows = rows.reindex(columns=[*_OF_A_TRIAL, *_OF_AN_INSTANCE, *rows.columns.intersection(_OPTIONAL)])
    for name in rows.columns.intersection(_MEASURED):
        rows[name] = [float(f"{value:.3g}") for value in rows[name]]
    cells = rows.reset_index(drop=True).map(_short)
    facts = cells[["instance", *_OF_AN_INSTANCE]]
    cells.loc[(facts == facts.shift()).all(axis=1), _OF_AN_INSTANCE] = ""
    write_text(path, as_csv(cells))


def read(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The rows that `write` was given, each with its gap."""
    rows = pd.read_csv(path, dtype={"instance": str}, keep_default_na=False, na_values=[""], low_memory=False)
    if missing := [name for name in (*_OF_A_TRIAL, *_OF_AN_INSTANCE) if name not in rows]:
        raise InputError(f"{path} has no column {missing[0]!r}; write it anew with --record")
    rows[_OF_AN_INSTANCE] = rows.groupby(rows["n"].notna().cumsum())[_OF_AN_INSTANCE].transform("first")
    return rows.assign(n=rows["n"].astype(int), gap=gap(rows["length"], rows["reference_length"]))


def papers_instances(trials: pd.DataFrame) -> list[str]:
    facts = trials[trials["instance"].map(PAPER_SIZES) == trials["n"]][["instance", "reference_length"]]
    optima = dict(paper_figures()[["instance", "reference_length"]].to_numpy())
    return [name for name, length in facts.drop_duplicates().to_numpy() if optima[name] == length]


def best_settings(scales: pd.DataFrame, shared: list[str]) -> pd.DataFrame:
    """Our winners, and on the `shared` instances the paper's below them."""
    printed = paper_figures().groupby("instance")[["alpha", "delta", "c"]].first()
    rows = []
    for ours in scales.to_dict("records"):
        rows.append({**ours, "source": "lkpert"})
        if ours["instance"] in shared:
            rows.append({**ours, "source": "paper", **dict(printed.loc[ours["instance"]])})
    return in_units_of_s(pd.DataFrame(rows))[["instance", "source", *scales.columns[1:]]]


def published(rows: pd.DataFrame) -> dict[str, str]:
    """Every table of the paper's study as Markdown, by name, from the rows that `read` returns."""
    trials = rows.drop(columns=_OPTIONAL, errors="ignore")
    usual, survey, compared = (_in_order(with_role(trials, x)) for x in ("table", "survey", "compared"))
    generated = with_role(trials, "generated").rename(columns={"s": "spacing"})
    shared, tests = papers_instances(usual), tests_of(trials, generated, MARGIN)
    tables = {
        **{name: beside_paper(summary(usual[usual["method"].isin(x)]), shared) for name, x in TABLES.items()},
        "table4_survey": summary(compared[compared["seed"].isin(usual["seed"])]),
        "best_settings": best_settings(scales_of(usual.drop_duplicates("instance"), survey), shared),
        "claims": verdicts_of(tests),
        "claims_tests": with_intervals(tests)[_EVIDENCE],
        "claims_optima": optima(generated),
    }
    texts = {name: Table(table).markdown() for name, table in tables.items() if len(table)}
    texts["survey_perturbation"] = _survey(survey[survey["method"] == "perturb"], ["alpha", "delta"], shared)
    texts["survey_annealing"] = _survey(survey[survey["method"] == "sa"], ["c"], shared)
    return {name: texts[name] for name in TITLES if name in texts}


def with_intervals(tests: pd.DataFrame) -> pd.DataFrame:
    """Each effect, and its interval in one cell, to a thousandth."""

    def text(value: float) -> str:
        return "" if pd.isna(value) else f"{value:+.3f}".replace("-", "−")

    spans = [
        f"{text(a)} to {text(b)}" * bool(text(a)) for a, b in zip(tests["low"], tests["high"], strict=True)
    ]
    effect = "effect" if "effect" in tests else "gain"
    return tests.assign(**{effect: [text(value) for value in tests[effect]], "95% interval": spans})


def _in_order(trials: pd.DataFrame) -> pd.DataFrame:
    """By instance, and then with the methods in the paper's order."""
    place = pd.factorize(trials["instance"])[0] * len(COMPARED) + trials["method"].map(COMPARED.index)
    return trials.loc[place.sort_values(kind="stable").index]


def _survey(trials: pd.DataFrame, settings: list[str], shared: list[str]) -> str:
    """Mean gaps, with a row for each value of the first setting and a column for each δ."""
    cells, keys = summary(trials), ["instance", *settings]
    printed = paper_figures()[paper_figures()["instance"].isin(shared)]
    ours, theirs = (
        cells.set_index(keys).index.isin(x.set_index(keys).index) for x in (winners(trials), printed)
    )
    cells["gap"] = [
        (f"«{value:.2f}»" if best else f"{value:.2f}") + " †" * int(papers)
        for value, best, papers in zip(cells["ave_gap"], ours, theirs, strict=True)
    ]
    cells["heading"] = [f"δ = {x:g}" for x in cells["delta"]] if "delta" in settings else "mean gap"
    wide = cells.pivot(index=["instance", "trials", settings[0]], columns="heading", values="gap")
    wide = wide.rename_axis(columns=None).loc[list(cells["instance"].unique())].reset_index()
    note = "Mean gap in percent. Our best is bold" + ", and the paper's is marked †" * bool(shared)
    return re.sub(r"«([-\w.]+)»", r"**\1**", Table(wide).markdown()) + f"\n{note}.\n"
