import itertools
import math
import warnings

import numpy as np
import pytest

from lkpert import InputError, Instance, load, write_instance
from lkpert.metrics import METRICS

TOURS = [[0, *rest] for rest in itertools.permutations(range(1, 5))]
WEIGHTS = np.random.default_rng(0).integers(1, 99, (5, 5))


def points(metric, axes=None):
    return np.random.default_rng(1).uniform(-80, 80, (5, axes or METRICS[metric].columns[0]))


def lengths(instance):
    return np.array([instance.length(tour) for tour in TOURS])


@pytest.mark.parametrize(
    "instance",
    [
        *(Instance.from_coords(points(name), metric=name) for name in METRICS if METRICS[name].integer),
        Instance.from_coords(points("att"), metric="att", labels=[9, 7, 5, 3, 1], fixed_edges=[(3, 1)]),
        Instance.from_matrix(WEIGHTS, fixed_edges=[(3, 1)], name="two\nlines"),
        Instance.from_matrix(WEIGHTS + WEIGHTS.T),
        Instance.from_matrix(WEIGHTS + np.diag([math.inf, math.nan, 0.5, -1, 0])),
    ],
    ids=lambda instance: instance.metric,
)
def test_whole_distances_are_written_exactly(tmp_path, instance):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert write_instance(tmp_path / "a.tsp", instance) == 1
    copy = load(tmp_path / "a.tsp")
    assert lengths(copy).tolist() == lengths(instance).tolist()
    assert copy.fixed_edges.tolist() == instance.fixed_edges.tolist()
    assert ("TYPE : ATSP" in (tmp_path / "a.tsp").read_text()) != instance.symmetric


@pytest.mark.parametrize(
    "instance",
    [
        *(
            Instance.from_coords(points(metric, axes) * size, metric=metric)
            for metric in ("euclidean", "manhattan", "chebyshev")
            for axes, size in ((2, 1e-9), (3, 1e12))
        ),
        Instance.from_coords(points("haversine"), metric="haversine"),
        Instance.from_matrix(WEIGHTS / 700),
    ],
    ids=lambda instance: instance.metric,
)
def test_fractions_are_scaled_aloud(tmp_path, instance):
    with pytest.warns(UserWarning, match="whole"):
        scale = write_instance(tmp_path / "a.tsp", instance)
    copy = load(tmp_path / "a.tsp")
    assert copy.integer and "COMMENT : distances are" in (tmp_path / "a.tsp").read_text()
    assert 1e6 < lengths(copy).max() < 1e8
    assert np.abs(lengths(copy) - lengths(instance) * scale).max() <= 5  # at most 1 an edge


@pytest.mark.parametrize("unit", [1, 0.37])
def test_a_forbidden_edge_is_worse_than_any_tour_without(tmp_path, unit):
    matrix = WEIGHTS * float(unit)
    matrix[0, 1] = matrix[3, 2] = math.inf
    instance = Instance.from_matrix(matrix)
    with pytest.warns(UserWarning, match="forbidden edge costs"):
        scale = write_instance(tmp_path / "a.gz", instance)
    written, allowed = lengths(load(tmp_path / "a.gz")), lengths(instance) < math.inf
    assert written[allowed] == pytest.approx(lengths(instance)[allowed] * scale)
    assert written[allowed].max() < written[~allowed].min() < 2**31


def test_what_other_solvers_cannot_hold_is_not_written_silently(tmp_path):
    with pytest.warns(UserWarning, match="32 bits"):
        write_instance(tmp_path / "a", Instance.from_matrix([[0, 2**60 + 1], [1, 0]]))
    assert load(tmp_path / "a").length([0, 1]) == 2**60 + 2
    with pytest.raises(InputError, match="rounded away"):
        write_instance(tmp_path / "b", Instance.from_matrix(np.where(WEIGHTS > 80, 1e18, WEIGHTS / 7)))
    with pytest.raises(InputError, match="needs an Instance"):
        write_instance(tmp_path / "b", [[0, 0]])
    assert not (tmp_path / "b").exists()


@pytest.mark.parametrize(("longest", "precision"), [(10_737_419, 99), (10**8, 10), (2**30 - 1, 1)])
def test_lkh_is_told_its_precision(tmp_path, longest, precision):
    """LKH refuses a weight above INT_MAX / 2 / PRECISION."""
    for instance in (
        Instance.from_matrix([[0, longest], [1, 0]]),
        Instance.from_coords([[0, 0], [longest, 0]], metric="euc_2d"),
    ):
        with pytest.warns(UserWarning, match=f"LKH needs PRECISION = {precision} "):
            write_instance(tmp_path / "a", instance)
    write_instance(tmp_path / "a", Instance.from_matrix([[0, 10_737_418], [1, 0]]))
    assert "COMMENT" not in (tmp_path / "a").read_text()
