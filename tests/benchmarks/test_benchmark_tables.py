"""docs/benchmarks.md and the README show what data/benchmarks/ holds."""

import importlib
import math
from pathlib import Path

import pandas as pd
import pytest

from lkpert import InputError

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[2] / "benchmarks" / "doc_tables")
    marked, script = map(importlib.import_module, ["marked", "benchmark_tables"])


def test_the_pages_agree_with_the_records_and_show_all_of_them():
    tables, shown = script.tables_of(script.RECORDS), set()
    for path in script.PAGES:
        page = path.read_text(encoding="utf-8")
        assert page == marked.filled(page, tables, script.PREFIX), "run benchmark_tables.py"
        shown |= {name for name, _ in marked.MARKED.findall(page)}
    assert tables and {script.PREFIX + name for name in tables} <= shown


def test_a_median_time_is_given_only_if_most_runs_reached_the_optimum():
    runs = {"most": [1.0, 3.0, math.inf], "few": [0.5, math.inf, math.inf]}
    cells = [script.reached(pd.DataFrame({"reached": times})) for times in runs.values()]
    assert cells == ["2 of 3, 3.0 s", "1 of 3"]


def test_an_instance_without_a_known_length_is_measured_against_its_shortest_tour():
    rows = pd.DataFrame(
        {"instance": list("aabb"), "reference": [100, 100, None, None], "length": [101, 102, 50, 55]}
    )
    assert script.with_gaps(rows)["gap"].tolist() == pytest.approx([1, 2, 0, 10])


def test_only_the_marks_of_one_prefix_are_filled_and_an_unknown_one_is_refused():
    page = "<!-- a.x -->old<!-- /a.x --> <!-- b.x -->kept<!-- /b.x -->"
    assert marked.filled(page, {"x": "new"}, "a.") == page.replace("old", "new")
    with pytest.raises(InputError, match=r"b\.x"):
        marked.filled(page, {}, "b.")
