"""docs/reproduction.md shows what data/trials.csv holds."""

import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
import scipy.stats

from lkpert.study import Study, ablate_hga
from lkpert.study.paper import record

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(BENCHMARKS)
    script = SimpleNamespace(**runpy.run_path(str(BENCHMARKS / "reproduction.py")))


def test_the_page_agrees_with_the_record():
    page, tables = script.PAGE.read_text(encoding="utf-8"), script.tables_of(script.RECORD)
    shown = {name for name, text in script.MARKED.findall(page) if text}
    assert {"table4", "claims", "claims_tests", *tables.keys() & script.BASELINES.keys()} <= shown
    assert page == script.filled(page, tables), "run python benchmarks/reproduction.py"


@pytest.fixture
def run(tmp_path):
    """The command, on a copy of the record and on a page of the given text. It returns the new page."""
    shutil.copy(script.RECORD, tmp_path / "trials.csv")

    def run(text, *arguments, status=0):
        page = tmp_path / "page.md"
        page.write_text(text, encoding="utf-8")
        options = ["--record", tmp_path / "trials.csv", "--page", page, *arguments]
        assert script.main(list(map(str, options))) == status
        return page.read_text(encoding="utf-8")

    return run


def test_a_notebooks_trials_are_added_with_their_settings_apart(run, tmp_path):
    study = Study("uniform:200", trials=3, workers=1, output_dir=tmp_path, reference="best found")
    apart = ("perturb", {"initial": "greedy"})  # so that tours differ even if only the first descent fits
    trials = study.compare([apart, ("sa", {"c": 1e3}), ("sa", {"c": 1e5})], time_limit=0.005)
    study.save.trials("rivals_short", trials)
    study.save.trials("rivals_long", study.compare("perturb,sa", time_limit=0.01))
    study.save.trials("hga", ablate_hga(study, time_limit=0.005))
    files = sorted(study.save.folder.glob("*_trials.csv"))
    before = script.published(record.read(script.RECORD))

    text = "Above.\n<!-- rivals -->\nstale\n<!-- /rivals -->\nBelow.\n"
    page = run(text, "--add", *files, *files)
    above, _, _, head, _, *rows, _, _, _, _, below = page.splitlines()
    assert (above, below) == ("Above.", "Below.")
    names = [name.strip() for name in head.split("|")]
    rows = [dict(zip(names, map(str.strip, row.split("|")), strict=True)) for row in rows]
    assert [row["method"] for row in rows] == ["perturb", "sa (C = 1000)", "sa (C = 100000)", "perturb", "sa"]
    assert {row["trials"] for row in rows} == {"3"}

    added = record.read(tmp_path / "trials.csv")
    gaps = 100 * trials["length"] / added["reference_length"].iloc[-1]
    interval = scipy.stats.ttest_rel(gaps[:3], gaps[6:]).confidence_interval()
    assert rows[2]["95% interval"] == "{:+.3f} to {:+.3f}".format(*interval).replace("-", "−")
    assert script.published(added) == before


def test_what_is_unknown_is_refused_and_the_page_kept(run, capsys):
    text = "<!-- table9 -->\nmine\n<!-- /table9 -->\n"
    assert run(text, status=1) == run(text, "--add", "table4_trials.csv", status=1) == text
    first, second = capsys.readouterr().err.splitlines()
    assert "'table9'" in first
    assert "table4_trials.csv" in second
