import pandas as pd

from lkpert.study import Store, paper


def test_the_whole_paper_runs_after_a_forecast_whose_trials_it_reuses(tmp_path, capsys, computed):
    arguments = ["--instance", "uniform:40", "--trials", "2", "--workers", "1"]
    arguments += ["--output-dir", str(tmp_path), "--record", str(tmp_path / "record.csv")]
    assert paper.main([*arguments, "--estimate"]) == 0
    assert "The whole study takes" in capsys.readouterr().out
    assert len(computed) == 5

    assert paper.main(arguments) == 0
    record = pd.read_csv(tmp_path / "record.csv")
    assert len(record) == len(computed) == len(Store(tmp_path / "trials.sqlite").trials())
    (report,) = tmp_path.glob("*/paper.md")
    assert report.read_text(encoding="utf-8").count("## ") == 10
    assert list(pd.read_csv(report.parent / "table3.csv")["method"]) == ["lk", "sa"]


def test_an_error_is_one_line(tmp_path, capsys):
    assert paper.main(["--trials", "0", "--output-dir", str(tmp_path)]) == 1
    assert capsys.readouterr().err == "error: trials must be a whole number of at least 1, not 0\n"
