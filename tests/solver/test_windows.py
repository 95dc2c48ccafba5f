import _thread
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lkpert
from lkpert import Instance
from lkpert.core.base import Clock, Random
from lkpert.core.merge import contracted, splice
from lkpert.core.tour import Tour
from lkpert.model.problem import Model
from lkpert.solver import windows
from lkpert.solver.tuning import Tuning

AS_MILLIONS = Tuning(
    rounds=((64, 6),), smallest_box=32, plain_box=64, largest_descent=200, largest_whole=200, most_members=10
)


@pytest.fixture
def spliced(monkeypatch):
    """The lengths after each splice, at which the tour is checked."""
    lengths = []

    def checked(tour, *arguments):
        before = tour.length
        splice(tour, *arguments)
        order = tour.order()
        assert len(set(order.tolist())) == len(order)
        assert tour.space.length(order) == tour.length <= before
        lengths.append(tour.length)

    monkeypatch.setattr(windows, "splice", checked)
    return lengths


@given(st.integers(0, 10**6), st.integers(20, 150), st.integers(1, 4))
def test_windows_cut_out_at_once_leave_one_tour_however_they_overlap(edges_of, seed, n, count):
    rng, clock = np.random.default_rng(seed), Clock()
    model = Model(Instance.from_coords(rng.random((n, 2)), fixed_edges=[(0, 1), (1, 2)]), clock)
    tour = Tour(model.space, model.space.with_fixed_edges(Random(seed).permutation(n)))
    cut = [rng.choice(n, rng.integers(4, n), replace=False).astype(np.int32) for _ in range(count)]
    for i, (nodes, (before, fixed)) in enumerate([(nodes, contracted(tour, nodes)) for nodes in cut]):
        part, length = model.part("euclidean", nodes, fixed), tour.length
        solved = lkpert.lin_kernighan(
            Instance.from_coords(part.points, fixed_edges=fixed), initial=before, seed=0
        )
        after = solved.tour.astype(np.int32)
        splice(tour, nodes, before, after, clock)
        order = tour.order()
        assert sorted(order) == list(range(n)) and model.space.length(order) == tour.length <= length
        assert {tuple(sorted(edge)) for edge in model.fixed_nodes.tolist()} <= edges_of(order)
        if i == 0:  # with nothing in between, the whole gain arrives
            gain = (part.space.length(before) - part.space.length(after)) / part.unit
            assert (length - tour.length) / model.unit == pytest.approx(gain, abs=1e-9)


def cities(kind):
    rng = np.random.default_rng(0)
    coords = rng.uniform(-80, 80, (600, 3 if kind == "man_3d" else 2))
    if kind == "repeated":
        coords = coords[rng.integers(400, size=600)]
    if kind == "line":
        coords[:, 1] = 0
    metric = kind if kind in ("haversine", "man_3d") else "euclidean"
    return Instance.from_coords(coords, metric=metric, fixed_edges=[(5, 6), (6, 7), (100, 500)])


@pytest.mark.parametrize("kind", ["plane", "haversine", "man_3d", "repeated", "line"])
@pytest.mark.parametrize("ends", [{}, {"closed": False}, {"closed": False, "start": 3, "end": 9}])
@pytest.mark.parametrize("plan", [{}, {"method": "chained", "iterations": 100}])
def test_windows_keep_every_constraint_and_seeds_repeat(spliced, kind, ends, plan):
    instance = cities(kind)
    result, again = (
        lkpert.solve(instance, seed=0, threads=3, tuning=AS_MILLIONS, **ends, **plan) for _ in range(2)
    )
    tour = result.tour.tolist()
    assert spliced and tour == again.tour.tolist()
    assert result.length == instance.length(tour, closed=not ends)
    edges = {frozenset(edge) for edge in pairwise(tour + tour[:1] * (not ends))}
    assert set(map(frozenset, instance.fixed_edges.tolist())) <= edges
    assert "end" not in ends or (tour[0], tour[-1]) == (3, 9)


@pytest.mark.parametrize("method", ["auto", "chained"])
def test_iterations_cap_timed_windows(spliced, method):
    options = {"time_limit": 60, "iterations": 700, "threads": 2, "seed": 0, "tuning": AS_MILLIONS}
    result = lkpert.solve("uniform:600", method=method, **options)
    assert result.stopped_by == "iterations" and result.history.step.max() == 700 and spliced
    assert result.history["length"].is_monotonic_decreasing


@pytest.mark.parametrize("method", ["auto", "chained"])
@pytest.mark.parametrize("limit", [0.003, 0.03, 0.3])
def test_only_the_limit_ends_timed_windows(spliced, method, limit):
    result = lkpert.solve("uniform:600", method=method, time_limit=limit, threads=2, tuning=AS_MILLIONS)
    assert result.stopped_by == "time_limit" and result.length == result.instance.length(result.tour)


def test_ctrl_c_keeps_the_windows_that_are_done(spliced):
    seen = []

    def press(stage):
        seen.append(stage)
        if [stage.name for stage in seen].count("windows") == 2 and stage.name == "windows":
            _thread.interrupt_main()

    with pytest.warns(UserWarning, match="interrupted"):
        result = lkpert.solve(
            "uniform:600", time_limit=60, threads=2, seed=0, callback=press, tuning=AS_MILLIONS
        )
    assert result.stopped_by == "interrupt" and result.length <= min(stage.length for stage in seen)


def test_windows_come_close_to_a_known_optimum(tsplib, spliced):
    tuning = Tuning(nodes_a_member=1, plain_box=1024, most_members=20)
    result = lkpert.solve(tsplib / "fnl4461.tsp", seed=0, threads=2, tuning=tuning)
    assert spliced and result.length < 182566 * 1.002


@pytest.mark.parametrize("threshold", ["largest_descent", "largest_whole"])
def test_the_tour_is_as_good_on_either_side_of_a_threshold(threshold):
    tunings = (
        Tuning(smallest_box=256, plain_box=512, most_members=10, **{threshold: size}) for size in (1999, 2001)
    )
    above, below = (lkpert.solve("uniform:2000", seed=0, threads=1, tuning=tuning) for tuning in tunings)
    assert above.work != below.work and above.length == pytest.approx(below.length, rel=0.004)


@pytest.mark.parametrize(("clusters", "wide"), [(600, False), (12, True)])
def test_only_uneven_cities_are_bred_in_wide_boxes(clusters, wide):
    rng, names = np.random.default_rng(0), []
    coords = 1000 * rng.random((clusters, 2))[np.arange(600) % clusters] + rng.random((600, 2))
    tuning = Tuning(rounds=((600, 6), (64, 6)), nodes_a_member=1, smallest_box=32, plain_box=64)

    def watch(stage):
        names.append(stage.name)
        if stage.name in ("population", "windows"):
            raise KeyboardInterrupt

    with pytest.warns(UserWarning, match="interrupted"):
        lkpert.solve(coords, time_limit=1e6, threads=1, seed=0, tuning=tuning, callback=watch)
    assert ("population" in names) == wide
