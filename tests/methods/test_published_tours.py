"""Users have published the numbers of the paper's methods, so each seed keeps its tour and its work.

published_tours.txt is what the released package printed for these cases of .ci/tours.py. Never make it anew.
"""

import runpy
from functools import partial
from pathlib import Path

import pytest

import lkpert

HERE = Path(__file__).parent


@pytest.mark.parametrize("method", [lkpert.lin_kernighan, lkpert.perturb, lkpert.anneal])
def test_each_seed_keeps_its_tour_and_work(method):
    tours = runpy.run_path(str(HERE.parents[1] / ".ci" / "tours.py"))
    published = (HERE / "published_tours.txt").read_text(encoding="utf-8").splitlines()
    lines = [tours["line"](name, run) for name, run in tours["cases"]() if called(run) is method]
    assert len(lines) >= 26 and [line for line in lines if line not in published] == []


def called(run):
    return called(run.func) if isinstance(run, partial) else run
