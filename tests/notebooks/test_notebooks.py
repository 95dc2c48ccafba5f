"""Every notebook under papermill, from a folder outside the checkout."""

import re
import shutil
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest

from lkpert.resources import folder

SMALL = {"instance": "uniform:60", "trials": 2}
RUNS = {
    "table1": ({"instance": "three.csv", "trials": 2}, "three/table1_tour.pdf"),
    "table2": (
        {"instance": "times.atsp", "trials": 2, "time_limit": 0.01, "reference": "best found"},
        "times/table2.tex",
    ),
    "table3": ({"instance": "stops.csv", "trials": 2, "budget": "work"}, "stops/table3.md"),
    "survey_perturbation": (
        SMALL | {"alpha": "0.01,0.1", "delta": 1, "gamma": "1,2"},
        "*/survey_perturbation_gamma2.svg",
    ),
    "survey_annealing": (SMALL, "*/survey_annealing.png"),
    "convergence": (SMALL | {"methods": "all"}, "*/convergence_steps.pdf"),
    "claims": (SMALL, "*/claims_tests.csv"),
    "method": ({"round_cities": 20, "workers": 1}, "towns1500/method_round.gif"),
    "explore": (SMALL | {"time_limit": 0.1, "trial_seconds": 0.01}, "*/explore_convergence.png"),
    "scaling": (
        {"instance": "uniform:50", "methods": "lk"},
        "*/scaling_gain_uniform.pdf",
    ),
    "rivals": (SMALL | {"survey_trials": 1, "long": 0.1}, "*/rivals_long_effects.png"),
    "suite": (
        {"instance": "uniform:40,uniform:41", "trials": 2, "survey_trials": 1, "search": "lk3", "workers": 1},
        "*/suite_lk3_sweep.csv",
    ),
    "hga": (SMALL | {"time_limit": 0.05}, "*/hga_diversity.png"),
    "anatomy": ({"instance": "times.atsp", "trials": 2}, "times/anatomy_tests.csv"),
}


def outputs(path):
    return [output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", [])]


def write_problems(where):
    rng = np.random.default_rng(0)
    pd.DataFrame(rng.uniform(40, 50, (20, 2)), columns=["lat", "lon"]).to_csv(
        where / "stops.csv", index=False
    )
    (where / "three.csv").write_text("x,y,z\n0,0,0.5\n1,0,0\n0,1,0\n")
    header = "NAME: times\nTYPE: ATSP\nDIMENSION: 20\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    header += "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION"
    np.savetxt(where / "times.atsp", rng.integers(1, 99, (20, 20)), fmt="%d", header=header, comments="")


def test_notebooks_are_clean_and_all_are_run_here():
    paths = sorted(folder("notebooks").glob("*.ipynb"))
    assert {path.stem for path in paths} == {"table4", "benchmark", *RUNS}
    for path in paths:
        notebook = nbformat.read(path, 4)
        nbformat.validate(notebook)
        assert notebook.metadata.kernelspec.name == "python3"
        assert not outputs(path)
        (parameters,) = (
            cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])
        )
        assert all(f"{name} = " in parameters for name in ("instance", "seed", "output_dir"))


@pytest.mark.parametrize("name", RUNS)
def test_notebook_runs(execute, tmp_path, name):
    write_problems(tmp_path)
    parameters, expected = RUNS[name]
    execute(name, parameters)
    assert list((tmp_path / "results").glob(expected))
    shown = outputs(tmp_path / "out.ipynb")
    assert any("image/png" in output.get("data", {}) for output in shown)
    printed = [output.text for output in shown if output.output_type == "stream"]
    expected_warnings = ["the machine was busy"] + ["is asymmetric"] * (
        "atsp" in parameters.get("instance", "")
    )
    warned = [line for text in printed for line in text.splitlines() if not line.startswith(" ")]
    assert [line for line in warned if not any(words in line for words in expected_warnings)] == []


def test_table4_writes_its_table_and_shows_progress_on_the_terminal(tmp_path, environment):
    command = [sys.executable, "-m", "papermill", folder("notebooks") / "table4.ipynb", "out.ipynb"]
    command += ["-r", "trials", "2", "-p", "gamma", "2", "-y", "c: 12e0", "--inject-paths"]
    command += ["-p", "output_dir", "2026_12_21"]
    options = {"capture_output": True, "encoding": "utf-8", "errors": "replace", "timeout": 600}
    finished = subprocess.run(command, cwd=tmp_path, env=environment, check=False, **options)
    assert finished.returncode == 0, finished.stderr
    assert "perturb: 100%" in finished.stderr
    assert "read output_dir as the value 20261221" in finished.stderr
    assert "-r output_dir" in finished.stderr
    written = tmp_path / "20261221" / "towns1500"
    (test,) = pd.read_csv(written / "table4_against_perturb.csv").itertuples()
    assert (test.method, test.baseline) == ("sa", "perturb")
    table = pd.read_csv(written / "table4.csv").set_index("method")
    assert list(table.index) == ["lk", "sa", "perturb"]
    assert (table["gamma"]["perturb"], table["c"]["sa"], set(table["trials"])) == (2, 12, {2})
    assert (table["ave"] <= table["ave"]["lk"]).all()
    assert sum("image/png" in output.get("data", {}) for output in outputs(tmp_path / "out.ipynb")) == 3
    answer = outputs(tmp_path / "out.ipynb")[-1]["data"]["text/plain"]
    assert answer.startswith("Given the same time on towns1500")
    assert f"{table['ave_gap']['sa']:.3f}% for annealing" in answer
    assert f"gain is {table['ave_gap']['perturb'] - table['ave_gap']['sa']:+.3f}" in answer
    ending = " ".join(finished.stderr.rpartition("sa: 100%")[2].split())
    places = [ending.index(text) for text in ("LK + perturbation", answer, f"The files are in {written}")]
    assert places == sorted(places) and ending.count(answer) == 1


def test_an_unknown_parameter_stops_the_notebook(execute, tmp_path):
    with pytest.raises(Exception, match=r"unknown parameter 'trails' \(did you mean 'trials'\?\)"):
        execute("table4", {"trails": 2})
    assert not (tmp_path / "results").exists()


def test_table4_runs_without_perturbation(execute, tmp_path):
    execute("table4", {"instance": "uniform:20", "trials": 1, "methods": "lk,sa", "time_limit": 0.01})
    assert list(pd.read_csv(*tmp_path.glob("results/*/table4.csv"))["time_limit"].fillna(0)) == [0, 0.01]


def test_the_method_notebook_renews_a_file_without_its_prefix_only_if_it_exists(execute, tmp_path):
    (written := tmp_path / "results" / "uniform_30").mkdir(parents=True)
    (written / "figure1.pdf").write_text("old")
    execute("method", {"instance": "uniform:30", "round_cities": 8})
    assert {path.stem for path in written.iterdir() if not path.name.startswith("method_")} == {"figure1"}
    assert (written / "figure1.pdf").read_bytes().startswith(b"%PDF")


def test_an_interrupted_study_says_one_line(kernel, tmp_path):
    cell = (
        "import signal, lkpert.study\n"
        "def method(instance, seed):\n"
        "    return signal.raise_signal(signal.SIGINT) if seed == 2 else range(instance.n)\n"
        f"lkpert.study.Study('uniform:9', workers=1, output_dir={str(tmp_path)!r}).compare(method)"
    )
    client = kernel.blocking_client()
    client.start_channels()
    client.wait_for_ready(timeout=120)
    reply = client.execute_interactive(cell, timeout=120, stop_on_error=False)["content"]
    client.stop_channels()
    store = tmp_path / "trials.sqlite"
    assert reply["traceback"] == [
        f"Interrupted. 2 trials are kept in {store}; run it again to continue from there."
    ]


def test_jupyterlab_and_papermill_share_their_results(execute, tmp_path):
    """JupyterLab starts a kernel in the notebook's folder."""
    (tmp_path / "notebooks").mkdir()
    execute("table1", {"instance": "uniform:20", "trials": 1}, tmp_path / "notebooks")
    assert (tmp_path / "results" / "uniform_20" / "table1.csv").exists()
    assert not (tmp_path / "notebooks" / "results").exists()


def test_the_benchmarks_article_follows_its_budget(execute, tmp_path):
    sizes = ",".join(f"uniform:{n}" for n in range(100, 160, 10))
    parameters = {"instance": sizes, "tune_on": "half", "trials": 2, "survey_trials": 1, "workers": 1}
    written, texts = tmp_path / "results" / "main", []
    for work in (400, 200):
        execute("benchmark", parameters | {"name": "main", "work": work})
        texts.append((written / "text.tex").read_text(encoding="utf-8"))
        runs = pd.read_csv(written / "benchmark_trials.csv")
        assert set(runs["n"]) == {100, 120, 140}
        assert runs.loc[runs["method"] == "mine", ["rounds", "work"]].notna().all(axis=None)
        (gap,) = re.findall(r"BaselineGap}{([\d.]+)}", texts[-1])
        assert float(gap) == pytest.approx(runs.loc[runs["method"] == "perturb", "gap"].mean(), rel=0.005)
        for name in ("text", "benchmark", "benchmark_tests", "benchmark_settings"):
            assert f"{work} search steps per city" in " ".join((written / f"{name}.tex").read_text().split())
    assert set(runs["method"]) >= {"control", "kicks-merge"} and "Spring" in texts[-1]
    assert "'not from this run': []" in outputs(tmp_path / "out.ipynb")[-1]["data"]["text/plain"]
    if not shutil.which("pdflatex"):
        pytest.skip("the notebook ran, but its article needs pdflatex")
    article = (written / "article.tex").read_text(encoding="utf-8")
    kinds = ["[twocolumn]{article}", "{article}"]
    if subprocess.run(["kpsewhich", "IEEEtran.cls"], capture_output=True, check=False).stdout:
        kinds.append("[conference]{IEEEtran}")
    for kind in kinds:
        (written / "copy.tex").write_text(article.replace(kinds[0], kind), encoding="utf-8")
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "copy.tex"]
        for _ in range(2):
            subprocess.run(command, cwd=written, check=True, capture_output=True, timeout=120)
        log = (written / "copy.log").read_text(errors="replace")
        assert not re.findall(r"Overfull.*|Float too large.*|.*undefined.*", log)


def test_table4_on_another_search_has_files_of_its_own(execute, tmp_path):
    execute("table4", {"instance": "uniform:30", "trials": 1, "search": "lk3", "candidates": "alpha"})
    written = tmp_path / "results" / "uniform_30"
    assert all(path.name.startswith("table4_lk3_alpha") for path in written.iterdir())
    assert not list(written.glob("*beside_paper*"))
    assert set(pd.read_csv(written / "table4_lk3_alpha_trials.csv")["search"]) == {"lk3"}
    for path in written.glob("*.md"):
        assert "3-edge moves and α-nearest candidates" in path.read_text(encoding="utf-8")
