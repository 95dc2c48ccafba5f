"""Each rival does what its source describes, with the paper's LK."""

import math
from collections import Counter
from copy import deepcopy

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import lkpert
from lkpert import InputError, Instance, Trial
from lkpert.methods.rivals import RIVALS

RANDOM = np.random.default_rng(0)
CITIES = RANDOM.uniform(0, 1000, (400, 2))
INSTANCE = Instance.from_coords(CITIES)
each_rival = pytest.mark.parametrize("rival", RIVALS.values(), ids=RIVALS)


@pytest.fixture
def descents(monkeypatch):
    """Run a rival, and return each descent as (the tour given, the keywords, the tour found)."""
    calls, descend = [], Trial.descend

    def watched(trial, tour, **keywords):
        calls.append((tour.copy(), deepcopy(keywords), descend(trial, tour, **keywords)))
        return calls[-1][2]

    def run(name, work=300_000, **settings):
        monkeypatch.setattr(Trial, "descend", watched)
        RIVALS[name](INSTANCE, seed=0, work=work, **settings)
        return calls

    return run


def shortest(calls):
    return min(INSTANCE.length(found) for _, keywords, found in calls if "offsets" not in keywords)


@each_rival
def test_a_rival_improves_lks_tour_within_its_budget_and_repeats(rival):
    plain, (result, again) = lkpert.lin_kernighan(INSTANCE, seed=0), (rival(INSTANCE, seed=0) for _ in "12")
    assert result.history["length"][0] == pytest.approx(plain.length) and result.length < plain.length
    assert result.stopped_by == "work" and 0 <= result.work - result.params["work"] < 3 * plain.work
    assert np.array_equal(result.tour, again.tour)
    assert rival(INSTANCE, time_limit=0.01).stopped_by == "time_limit"


@each_rival
def test_every_kind_of_problem_ends_with_a_tour(rival, edges_of):
    for instance in (
        *(Instance.from_coords(CITIES[:n]) for n in (1, 2, 3, 4, 5)),
        Instance.from_coords([[5, 5]] * 20),
        Instance.from_coords(np.tile(CITIES[:15], (2, 1))),
        Instance.from_coords(CITIES[:30] / 20, metric="haversine", fixed_edges=[(3, 4), (4, 5)]),
        Instance.from_matrix(squareform(pdist(CITIES[:30]))),
        Instance.from_matrix(RANDOM.integers(1, 100, (30, 30))),
        Instance.from_matrix(np.where(RANDOM.random((30, 30)) < 0.3, np.inf, RANDOM.random((30, 30)))),
        Instance.from_coords(np.vstack([CITIES[:30], 1e15 + CITIES[:3]])),
    ):
        result = rival(instance, seed=0, work=100 * instance.n)
        assert instance.length(result.tour) == result.length <= lkpert.lin_kernighan(instance, seed=0).length
        assert set(map(tuple, instance.fixed_edges.tolist())) <= edges_of(result.tour)


def test_restarts_begin_from_unrelated_tours(descents, edges_of):
    first, second = (edges_of(given) for given, _, _ in descents("restarts")[:2])
    assert len(first & second) < 15


def test_a_kick_is_a_double_bridge_on_the_best_tour(descents, edges_of):
    calls, sizes = descents("kicks", reach=50), []
    for i, (given, keywords, _) in list(enumerate(calls))[1:60]:
        best = min((found for _, _, found in calls[:i]), key=INSTANCE.length)
        broken = edges_of(best) - edges_of(given)
        assert broken <= {tuple(sorted(edge)) for edge in np.reshape(keywords["around"], (4, 2))}
        assert ((np.roll(np.argsort(best)[given], -1) - np.argsort(best)[given]) % 400 == 1).sum() == 396
        sizes.append(len(broken))
    assert np.median(sizes) == 4


def test_a_batch_of_kicks_is_made_on_the_best_tour_and_merged(descents, edges_of):
    calls = descents("kicks-merge", share=0.01)
    assert 12 < len(edges_of(calls[0][2]) - edges_of(calls[1][0])) <= 16  # four double bridges
    assert RIVALS["kicks-merge"](INSTANCE, seed=0, work=300_000).length < shortest(calls[:1])


def test_merged_restarts_see_the_same_tours_and_end_shorter():
    plain, merged = (RIVALS["restarts"](INSTANCE, seed=0, work=300_000, merge=x) for x in (False, True))
    assert merged.work == plain.work and merged.length < plain.length


def test_each_return_repairs_the_same_kicks_from_another_order_of_cities(descents):
    (one, first, _), (other, second, _), (following, _, _) = descents("kicks-merge", returns=2)[1:4]
    assert np.array_equal(one, other) and not np.array_equal(one, following)
    assert sorted(first["around"]) == sorted(second["around"]) and list(first["around"]) != list(
        second["around"]
    )


def test_kicks_can_have_many_reaches_and_evenly_spread_centres(monkeypatch):
    near, places = Trial.near, []
    monkeypatch.setattr(Trial, "near", lambda trial, *place: places.append(place) or near(trial, *place))

    def first_places(**settings):
        places.clear()
        RIVALS["kicks-merge"](INSTANCE, seed=0, work=1_000_000, reach=40, share=0.05, **settings)
        return np.array(places[:400]).T

    (centres, reaches), (even_centres, many_reaches) = first_places(), first_places(spread=4, even=True)
    assert set(reaches) == {40} and 10 <= many_reaches.min() < 13 and 130 < many_reaches.max() <= 160
    # 400 independent draws from 400 cities reach 63% of them.
    assert len(set(centres)) < 0.68 * 400 < 0.72 * 400 < len(set(even_centres))


def test_gls_penalises_the_edge_of_greatest_utility(descents, edges_of):
    calls, counts = descents("gls", work=60_000, weight=0.1, share=0.001, moves=150, merge=False), Counter()
    step = 0.1 * INSTANCE.length(calls[0][2]) / 400
    for given, keywords, _ in calls[1:151]:
        worst = max(edges_of(given), key=lambda edge: math.dist(*CITIES[list(edge)]) / (1 + counts[edge]))
        counts[worst] += 1
        assert tuple(np.ravel(keywords["around"])) == worst
        assert keywords["penalties"] == pytest.approx({edge: step * p for edge, p in counts.items()})
    assert "penalties" not in calls[151][1] and max(counts.values()) > 1


def test_scatter_moves_a_few_cities_of_the_best_tour_far_and_brings_them_back(descents, edges_of):
    calls, sizes = descents("scatter", share=0.03, returns=2), []
    for i in range(1, len(calls) - 3, 3):
        (given, there, moved), *returns = calls[i : i + 3]
        assert INSTANCE.length(given) <= shortest(calls[:i])
        cities = np.flatnonzero(there["offsets"].any(axis=1))
        assert set(cities) == set(there["around"]) and len(cities) <= 12
        sizes += list(np.linalg.norm(there["offsets"][cities], axis=1) * 400 / INSTANCE.length(given))
        changed = {city for edge in edges_of(given) ^ edges_of(moved) for city in edge}
        for start, back, _ in returns:
            assert np.array_equal(start, moved) and "offsets" not in back and changed <= set(back["around"])
    assert np.percentile(sizes, 10) < 2.5 and np.percentile(sizes, 90) > 8


def test_noise_is_new_each_time_and_falls_evenly(descents):
    calls = descents("noising", size=0.3, steps=3)
    noises = [keywords["offsets"] for _, keywords, _ in calls[1:9:2]]
    assert [noise.size / Trial(INSTANCE).s for noise in noises] == pytest.approx([0.3, 0.2, 0.1, 0.3])
    assert len({noise.seed for noise in noises}) == 4 and not any(call[1] for call in calls[2:9:2])
    assert INSTANCE.length(calls[7][0]) == shortest(calls[:7])


def test_smoothing_follows_gu_and_huangs_formula(descents):
    calls, mean = descents("smoothing", power=3), pdist(CITIES).mean()
    distances = np.linspace(0, 1000, 9)
    away = (distances - mean) / 1000
    for (_, keywords, _), alpha in zip(calls[1:3], (3, 2), strict=True):
        assert keywords["warp"](distances) == pytest.approx(np.sign(away) * abs(away) ** alpha, abs=1e-5)
    assert not calls[3][1] and INSTANCE.length(calls[4][0]) > 5 * shortest(calls[:1])


def test_moved_cities_come_back_at_once_and_start_from_the_best_tour(descents):
    calls = descents("moved-cities", size=1)
    assert ["offsets" in keywords for _, keywords, _ in calls[1:9]] == [True, False] * 4
    assert [INSTANCE.length(calls[i][0]) for i in (3, 5, 7)] == [shortest(calls[:i]) for i in (3, 5, 7)]


def test_a_region_moves_alone_and_comes_back_in_steps(descents):
    calls = descents("regional", region=10, size=2, steps=2, beta=0.3, merge=False)
    for i in range(1, 40, 3):
        full, less, none = (keywords for _, keywords, _ in calls[i : i + 3])
        region = np.argsort(np.linalg.norm(CITIES - CITIES[full["around"][0]], axis=1))[:10]
        assert set(np.flatnonzero(full["offsets"].any(axis=1))) == set(region) == set(none["around"])
        assert np.allclose(less["offsets"], 0.3 * full["offsets"]) and "offsets" not in none
        assert INSTANCE.length(calls[i][0]) == shortest(calls[:i])


def test_the_merge_saves_gains_from_a_region_that_lost(descents):
    calls = descents("regional", region=200, size=1)
    assert any(INSTANCE.length(calls[i][0]) < shortest(calls[:i]) for i in range(1, len(calls), 2))


@pytest.mark.parametrize(
    ("name", "keyword"),
    [
        ("kicks", "reach"),
        ("kicks-merge", "share"),
        ("kicks-merge", "spread"),
        ("kicks-merge", "returns"),
        ("gls", "weight"),
        ("scatter", "least"),
        ("noising", "size"),
        ("smoothing", "power"),
        ("regional", "beta"),
        ("restarts", "work"),
    ],
)
def test_a_bad_setting_is_named(name, keyword):
    with pytest.raises(InputError, match=keyword):
        RIVALS[name](CITIES, **{keyword: 0})
