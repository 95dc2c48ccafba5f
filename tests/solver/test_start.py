"""The start of a large tour, box by box, and the order in which members visit far clusters."""

import _thread
import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import lkpert
from lkpert.core.base import Clock
from lkpert.core.candidates import nearby
from lkpert.core.kdtree import spatial_order
from lkpert.model.problem import Model
from lkpert.solver import hga, run, start, windows
from lkpert.solver.tuning import Tuning

IN_BOXES = Tuning(smallest_box=32, plain_box=1024, largest_descent=200, largest_whole=200)


def stages(coords, **options):
    seen = []
    lkpert.solve(coords, seed=0, callback=seen.append, **options)
    return seen


def clusters(count, size, seed=0):
    """Small dense squares that lie far apart."""
    rng = np.random.default_rng(seed)
    square = np.indices((size, size)).reshape(2, -1).T
    return np.concatenate([square + corner for corner in rng.uniform(0, 2000, (count, 2))])


@pytest.mark.parametrize("threads", [1, 3])
def test_the_first_tour_from_boxes_is_nearly_as_short_as_a_descent_of_the_whole(threads):
    coords = np.random.default_rng(0).random((8000, 2))
    seen = stages(coords, iterations=0, threads=threads, tuning=IN_BOXES)
    assert [stage.name for stage in seen[:2]] == ["start", "descent"]
    assert seen[1].length < 1.025 * lkpert.lin_kernighan(coords, seed=0).length


@pytest.mark.parametrize("n", [11, 12, 13, 17, 33])
@pytest.mark.parametrize("closed", [True, False])
def test_the_smallest_boxes_still_give_a_tour(n, closed):
    tuning = Tuning(smallest_box=1, plain_box=1, largest_descent=1, largest_whole=1)
    coords = np.random.default_rng(n).random((n, 2))
    result = lkpert.solve(coords, iterations=5, closed=closed, threads=2, seed=0, tuning=tuning)
    assert sorted(result.tour) == list(range(n))


def test_ctrl_c_keeps_the_boxes_that_are_done(monkeypatch):
    path_through, calls = start._path_through, itertools.count()

    def press_at_the_fifth(run, box):
        if next(calls) == 4:
            _thread.interrupt_main()
        return path_through(run, box)

    monkeypatch.setattr(start, "_path_through", press_at_the_fifth)
    with pytest.warns(UserWarning, match="interrupted"):
        first, last = stages("uniform:8000", time_limit=1e6, threads=1, tuning=IN_BOXES)
    assert last.length < 0.9 * first.length


@pytest.mark.parametrize("uneven", [False, True])
def test_only_uneven_cities_get_a_second_start_and_kicks_at_their_long_edges(monkeypatch, uneven):
    coords = clusters(40, 7) if uneven else np.random.default_rng(0).random((2000, 2))
    greedy, sweep, calls = start._greedy, windows.sweep, []
    monkeypatch.setattr(start, "_greedy", lambda run: calls.append("greedy") or greedy(run))

    def noted_sweep(*arguments, among=None, **options):
        if among is not None:
            calls.append("long edges")
        sweep(*arguments, among=among, **options)

    monkeypatch.setattr(windows, "sweep", noted_sweep)
    tuning = Tuning(smallest_box=32, plain_box=512, largest_descent=200, largest_whole=200, most_members=10)
    lkpert.solve(coords, seed=0, threads=1, tuning=tuning)
    assert calls == ["greedy", "long edges"] * uneven


def test_duplicates_do_not_take_a_problem_of_200_000_cities_off_the_path_of_windows():
    assert max(Tuning().largest_descent, Tuning().largest_whole) <= 0.75 * 200_000


def test_the_lists_of_a_range_are_the_whole_lists_without_the_other_nodes():
    space = Model(lkpert.load("uniform:300"), Clock()).space
    lists = nearby(space, Clock(), 8, 2)
    part = lists.among(64, 192).table()
    for node, (whole, kept) in enumerate(zip(lists.table()[64:192], part, strict=True)):
        expected = [(cost, other - 64) for cost, other in whole.tolist() if 64 <= other < 192]
        assert [entry for entry in kept.tolist() if entry[1] != node] == expected


def test_a_coarse_spatial_order_has_rectangles_that_do_not_overlap():
    points = np.random.default_rng(0).random((1024, 2))
    groups = points[spatial_order(points, Clock(), 64)].reshape(16, 64, 2)
    for one, other in itertools.combinations(groups, 2):
        assert (one.max(axis=0) < other.min(axis=0)).any() or (other.max(axis=0) < one.min(axis=0)).any()


def test_members_on_far_clusters_are_shorter_when_their_long_edges_are_reconnected(monkeypatch):
    new_member, costs = hga.Breeding._new_member, []

    def noted(breeding, random):
        order, work = new_member(breeding, random)
        costs.append(breeding.run.length(order))
        return order, work

    monkeypatch.setattr(hga.Breeding, "_new_member", noted)
    best = lkpert.solve(clusters(25, 7), seed=0, threads=1).length
    with_step, costs[:] = np.mean(costs) / best - 1, []
    monkeypatch.setattr(run, "FEWEST_JUMPS", np.inf)
    lkpert.solve(clusters(25, 7), seed=0, threads=1)
    assert with_step < 0.5 * (np.mean(costs) / best - 1)


@pytest.mark.parametrize("far_apart", [False, True])
def test_with_little_time_only_far_clusters_are_bred_before_any_kick(monkeypatch, far_apart):
    coords, names = clusters(25, 7) if far_apart else np.random.default_rng(0).random((1225, 2)), []
    monkeypatch.setattr(run.SolverRun, "affordable", lambda _: 4)

    def watch(stage):
        names.append(stage.name)
        if stage.name in ("kicks", "population"):
            raise KeyboardInterrupt

    with pytest.warns(UserWarning, match="interrupted"):
        lkpert.solve(
            coords, time_limit=1e6, threads=1, seed=0, callback=watch, tuning=Tuning(most_members=10)
        )
    assert names[-1] == ("population" if far_apart else "kicks")


@pytest.mark.parametrize("matrix", [False, True])
@pytest.mark.parametrize("ends", [{}, {"closed": False}, {"closed": False, "start": 3, "end": 200}])
def test_reconnecting_keeps_fixed_edges_and_the_ends_of_a_path(monkeypatch, edges_of, matrix, ends):
    coords, fixed, reconnect, calls = clusters(12, 6), [(0, 100), (100, 300)], hga.Breeding._reconnect, []
    monkeypatch.setattr(hga.Breeding, "_reconnect", lambda *given: calls.append(1) or reconnect(*given))
    instance = lkpert.Instance.from_coords(coords, fixed_edges=fixed)
    if matrix:
        instance = lkpert.Instance.from_matrix(cdist(coords, coords), fixed_edges=fixed)
    result = lkpert.solve(instance, method="hga", population=6, seed=0, threads=2, **ends)
    assert calls and set(fixed) <= edges_of(result.tour)
    assert result.length == instance.length(result.tour, closed=not ends)
    assert "end" not in ends or (result.tour[0], result.tour[-1]) == (3, 200)
