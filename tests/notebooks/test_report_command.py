"""The command that renews the report, run through all its notebooks on a few tiny instances."""

import importlib
from pathlib import Path

import pandas as pd
import pytest
import scipy.stats

from lkpert import InputError
from lkpert.study.article import halves

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[2] / "benchmarks" / "doc_tables")
    plan, records, renew, report_tables = map(
        importlib.import_module, ["plan", "records", "renew", "report_tables"]
    )

FOUR = ["uniform:60:1", "clustered:60:2", "uniform:70:3", "clustered:70:4"]
SHORT_PAIRS = plan.QUESTIONS["kicks"] + plan.QUESTIONS["ingredients"]


def tiny(step):
    """The same step, with few cities and few seeds."""
    smaller = {
        "instance": FOUR,
        "trials": 2,
        "survey_trials": 1,
        "minutes": 0,
        "check_on": "uniform:50,uniform:51",
    }
    if step.notebook in ("table4", "claims", "scaling"):
        smaller["instance"] = "uniform:40" if step.notebook == "scaling" else "uniform:30"
    if step.notebook == "rivals":
        smaller["methods"] = sorted({side.method for pairs in SHORT_PAIRS for side in pairs})
    kept = {name: x for name, x in smaller.items() if name in step.parameters or name == "trials"}
    return step._replace(parameters=step.parameters | kept)


def test_the_command_gives_every_table_and_tunes_each_half_on_the_other(execute, tmp_path, capsys):
    steps = {(step.notebook, step.search): tiny(step) for step in plan.STEPS}
    renew.renew_records(list(steps.values()), tmp_path / "results", tmp_path, 1, execute)
    assert capsys.readouterr().out.startswith("This takes about ")
    kept = records.read(tmp_path)
    tables = renew.tables_of(kept)
    for page in renew.PAGES:
        (tmp_path / page).write_text(
            "Above.\n<!-- report.question_kicks -->old<!-- /report.question_kicks -->\n"
        )
    renew.rewrite_pages(tmp_path, tmp_path)
    assert tables["question_kicks"] in (tmp_path / renew.PAGES[0]).read_text(encoding="utf-8")
    assert (tmp_path / renew.FIGURE).exists() and kept.run["busy"] == 0

    # The settings on each half are the winners on the other half.
    surveys, other = kept.surveys, dict.fromkeys(halves(FOUR)[0], 2) | dict.fromkeys(halves(FOUR)[1], 1)
    judged = kept.suite.query("experiment in ('short', 'long') and search == 'paper' and method == 'scatter'")
    cells = surveys.query("experiment == 'rivals' and search == 'paper' and method == 'scatter'")
    for instance, setting in zip(judged["instance"], judged["setting"], strict=True):
        means = cells[cells["half"] == other[instance]].set_index("setting")["gap"]
        assert len(means) == 12 and means[setting] == pytest.approx(means.min(), abs=1e-7)

    # A test of the report is SciPy's paired t test on the notebook's own trials.
    (saved,) = (
        path for path in tmp_path.glob("results/*/suite_trials.csv") if pd.read_csv(path)["n"].nunique() > 1
    )
    means = pd.read_csv(saved).groupby(["method", "instance"])["length"].mean()
    reference = kept.suite.groupby("instance")["reference_length"].first()[FOUR]
    lk, perturb = (100 * means[name][FOUR] / reference for name in ("lk", "perturb"))
    first = report_tables.answers(kept, "paper").iloc[0]
    assert first["effect"] == pytest.approx((lk - perturb).mean(), abs=1e-8)
    if (lk - perturb).std() > 1e-9:
        assert first["high"] == pytest.approx(scipy.stats.ttest_rel(lk, perturb).confidence_interval().high)


def test_busy_trials_are_repeated_and_never_recorded(tmp_path):
    step, calls = plan.Step("hga", {"instance": "uniform:30"}, 1), []
    ((_, path),) = renew.saved_files(step, tmp_path)
    path.parent.mkdir(parents=True, exist_ok=True)

    def busy_until(last):
        def run(_, parameters):
            calls.append(parameters["redo_busy"])
            pd.DataFrame({"busy": [len(calls) < last]}).to_csv(path)

        return run

    assert not renew.trials_of(step, tmp_path, 1, busy_until(2))["busy"].any() and calls == [True, True]
    with pytest.raises(InputError, match="busy machine"):
        renew.trials_of(step, tmp_path, 1, busy_until(100))


def test_the_plan_takes_less_than_two_hours_on_two_cores():
    assert sum(step.cpu_minutes for step in plan.STEPS) / 2 / renew.IN_TRIALS < 120
