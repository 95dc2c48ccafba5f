"""Run the notebooks behind the report, renew the records in data/, and rewrite the report's tables.

    python benchmarks/doc_tables/renew.py
    python benchmarks/doc_tables/renew.py --tables-only

Run it on an idle machine. Every finished trial is stored, so a stopped command continues when it is started
again. `plan.py` lists the notebooks and the comparisons.
"""

import argparse
import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import joblib
import pandas as pd
import papermill
import plan
import records
import report_figure
import report_tables
from marked import filled
from paper_tables import best_of_20, published

from lkpert import InputError
from lkpert.io.files import write_text
from lkpert.resources import folder
from lkpert.study import Study, judge_claims
from lkpert.study.execution.machine import signed
from lkpert.study.paper import record
from lkpert.study.paper.claims.run import joined

ROOT = Path(__file__).resolve().parents[2]
PAGES, FIGURE, PREFIX = ("reproduction.md", "reproduction_tables.md"), "answers.png", "report."
# A notebook runs at most this often. Each further run repeats only the trials that met a busy machine.
ATTEMPTS = 4
# The workers spend this share of the time in trials.
IN_TRIALS = 0.9

# It runs a notebook, given its name and its parameters.
Runner = Callable[[str, dict[str, Any]], None]


def with_papermill(notebook: str, parameters: dict[str, Any]) -> None:
    copy = Path(parameters["output_dir"], f"{notebook}.ipynb")
    copy.parent.mkdir(parents=True, exist_ok=True)
    papermill.execute_notebook(
        folder("notebooks") / f"{notebook}.ipynb", copy, parameters, progress_bar=False
    )


def saved_files(step: plan.Step, output_dir: Path) -> Iterator[tuple[str, Path]]:
    """Yield each experiment of a step, and the file in which the notebook saved its trials."""
    saved = Study(step.parameters["instance"], output_dir=output_dir).save.folder
    stem = "_".join([step.notebook, *plan.SEARCHES[step.search].values()])
    if "tune_on" in step.parameters:
        yield f"survey {step.notebook}", saved / f"survey_{stem}_trials.csv"
    if step.notebook == "rivals":
        yield "short", saved / f"{stem}_short_trials.csv"
        yield "long", saved / f"{stem}_long_trials.csv"
        yield "generated", saved.with_name(f"{saved.name}_check") / f"{stem}_check_trials.csv"
    else:
        yield step.notebook, saved / f"{stem}_trials.csv"


def trials_of(step: plan.Step, output_dir: Path, workers: int, run: Runner) -> pd.DataFrame:
    """Run a step until none of its trials is busy. Return them, with their `experiment` and `search`."""
    common = {"output_dir": str(output_dir), "workers": workers}
    # The budget of `anatomy` is a count, so a busy machine does not affect it.
    if step.notebook != "anatomy":
        common["redo_busy"] = True
    for _ in range(ATTEMPTS):
        run(step.notebook, step.parameters | plan.SEARCHES[step.search] | common)
        parts = (
            pd.read_csv(path, low_memory=False).assign(experiment=name)
            for name, path in saved_files(step, output_dir)
        )
        trials = pd.concat(parts, ignore_index=True).assign(search=step.search)
        if not trials["busy"].any():
            return trials
    raise InputError(
        f"some trials of {step.notebook} still met a busy machine; run this again when it is idle"
    )


def papers_rows(step: plan.Step, output_dir: Path) -> pd.DataFrame:
    """Return the record of `table4` and `claims`. Their trials are all stored by now, so none runs again."""
    parameters = dict(step.parameters)
    minutes = parameters.pop("minutes")
    study = Study(**parameters, output_dir=output_dir)
    claims = judge_claims(study, minutes=minutes)
    return record.rows_of(joined([study.compare().assign(roles="table"), claims.trials]), claims)


def renew_records(
    steps: Sequence[plan.Step], output_dir: Path, data: Path, workers: int, run: Runner
) -> None:
    """Run all steps, and only then replace the records in the folder `data`."""
    minutes = [step.cpu_minutes / workers / IN_TRIALS for step in steps]
    print(f"This takes about {sum(minutes):.0f} minutes on {workers} cores, or less if it was begun before.")
    parts = []
    for number, (step, forecast) in enumerate(zip(steps, minutes, strict=True), 1):
        print(
            f"{number} of {len(steps)}: {step.notebook}.ipynb, about {forecast:.0f} min", end="", flush=True
        )
        began = time.perf_counter()
        parts.append(trials_of(step, output_dir, workers, run))
        print(f"; it took {(time.perf_counter() - began) / 60:.1f} min", flush=True)
    trials = pd.concat([part.astype(object) for part in parts], ignore_index=True).infer_objects()
    experiment = trials["experiment"]

    (claims,) = (step for step in steps if step.notebook == "claims")
    rows = papers_rows(claims, output_dir)
    scaling = trials[experiment == "scaling"].assign(roles="scaling").filter([*rows, "megabytes"])
    record.write(data / "trials.csv", pd.concat([rows, scaling.astype(object)], ignore_index=True))
    is_survey, is_papers = (
        experiment.str.startswith("survey "),
        experiment.isin(["table4", "claims", "scaling"]),
    )
    records.write_suite(data / "suite.csv", trials[~is_survey & ~is_papers])
    surveys = trials[is_survey].assign(experiment=experiment.str.removeprefix("survey "))
    records.write_surveys(
        data / "surveys.csv", surveys, list(trials.loc[experiment == "suite", "instance"].unique())
    )
    counts = {"trials": len(trials), "busy": int(trials["busy"].sum()), "workers": workers}
    write_text(
        data / "run.json", json.dumps(signed() | counts | {"probes": records.probes()}, indent=1) + "\n"
    )


def tables_of(kept: records.Records) -> dict[str, str]:
    """Return every table of the report, by its name."""
    tables = published(kept.paper) | {"best_of_20": best_of_20(kept.paper)}
    return tables | {name: table(kept) for name, table in report_tables.TABLES.items()}


def rewrite_pages(data: Path, docs: Path) -> None:
    kept = records.read(data)
    tables = tables_of(kept)
    for page in PAGES:
        write_text(docs / page, filled((docs / page).read_text(encoding="utf-8"), tables, PREFIX))
    report_figure.draw(kept, docs / FIGURE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--tables-only", action="store_true", help="rewrite the tables from the present records"
    )
    parser.add_argument("--workers", type=int, default=joblib.cpu_count())
    parser.add_argument("--output-dir", type=Path, default=ROOT / "results" / "report")
    given = parser.parse_args()
    try:
        if not given.tables_only:
            renew_records(
                plan.STEPS, given.output_dir.resolve(), ROOT / "data", given.workers, with_papermill
            )
        rewrite_pages(ROOT / "data", ROOT / "docs")
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("\nStopped. The finished trials are stored; run the command again to continue.")
    print("The tables are renewed. The tests say which sentences no longer agree with them.")


if __name__ == "__main__":
    main()
