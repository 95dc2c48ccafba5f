"""The manual's examples. Those that would take minutes run on a small instance instead of their own."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest
import yaml

from lkpert import cli
from lkpert.study import Study, paper

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
# These install things or start servers. CI itself, the cluster's tests and the browser test do the same.
SETTING_UP = ("make ", "pip install ", "jupyter lab ", "dask ", "LKPERT_BROWSER=1 pytest ")
STOPS = [("name", "x", "y"), ("Depot", 0, 0), ("Ayr", 4, 1), ("Bern", 3, 5), ("Cork", 0, 4), ("Ely", 2, 2)]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def commands(start=""):
    lines = {line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()}
    return sorted({shlex.join(shlex.split(line, comments=True)) for line in lines if line.startswith(start)})


@pytest.fixture(autouse=True)
def folder_with_stops(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    (tmp_path / "stops.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in STOPS))
    (tmp_path / "roads.csv").write_text("from,to,km,minutes\nAyr,Bern,1,4\nBern,Cork,2,5\nCork,Ayr,3,6\n")
    workbook = openpyxl.Workbook()
    for row in STOPS:
        workbook.active.append(row)
    workbook.save(tmp_path / "stops.xlsx")


@pytest.mark.parametrize("page", sorted(page for page in PAGES if blocks(page, "python")))
def test_the_python_examples_run(page, request, monkeypatch):
    if any("tsplib:" in example for example in blocks(page, "python")):
        monkeypatch.setenv("LKPERT_DATA", str(request.getfixturevalue("tsplib")))
    names = {"__name__": "example"}
    for example in blocks(page, "python"):
        exec(example, names)
    assert "lkpert" in names
    for article in blocks(page, "latex"):  # made of the files that the examples have just saved
        if not shutil.which("pdflatex"):
            pytest.skip("the Python ran, but the page's LaTeX needs pdflatex")
        Path("article.tex").write_text(article, encoding="utf-8")
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "article.tex"]
        subprocess.run(command, check=True, capture_output=True, timeout=120)
        assert "Overfull" not in Path("article.log").read_text(errors="replace")


@pytest.mark.parametrize("command", commands("lkpert "))
def test_the_lkpert_commands_run(command, request, monkeypatch):
    if " fetch " in command:
        monkeypatch.setenv("LKPERT_DATA", str(request.getfixturevalue("tsplib")))
    if " verify " in command:
        study = Study("stops.csv", trials=1, workers=1)
        shutil.copy(study.save.archive("main", study.compare("lk")), ".")
    with pytest.raises(SystemExit) as ended:
        cli.main(shlex.split(command)[1:])
    assert ended.value.code == 0


@pytest.mark.parametrize("command", commands("python -m lkpert.study.paper"))
def test_the_paper_commands_run(command):
    assert paper.main([*shlex.split(command)[3:], "--instance", "stops.csv", "--trials", "1"]) == 0


@pytest.mark.parametrize("command", commands("papermill "))
def test_the_papermill_commands_run(command, execute, tmp_path):
    _, notebook, _, *flags = shlex.split(command)
    assert set(flags[::3]) <= {"-p"}
    parameters = dict(zip(flags[1::3], map(yaml.safe_load, flags[2::3]), strict=True))  # numbers, as -p does
    parameters |= {"instance": "stops.csv", "trials": 1}
    if "scheduler" in parameters:
        parameters["scheduler"] = None
    if parameters.get("tune_on") == "half":  # there must be two halves
        parameters |= {"instance": "uniform:20,uniform:21", "survey_trials": 1, "workers": 1}
    execute(Path(notebook).stem, parameters)
    assert list(tmp_path.glob(f"results/*/{Path(notebook).stem}*.csv"))


def test_no_command_is_left_out():
    tested = ("lkpert ", "python -m lkpert.study.paper", "papermill ")
    assert [command for command in commands() if not command.startswith(tested + SETTING_UP)] == []


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_to_files(page):
    folder = ROOT if page == "README.md" else ROOT / "docs"
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[page])
    assert [target for target in targets if not (folder / target).exists()] == []
