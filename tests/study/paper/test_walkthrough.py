import numpy as np

from lkpert.study import district, example_move, example_round


def edges(pairs):
    return {frozenset(pair) for pair in pairs}


def test_a_district_is_a_disc_of_cities(cities):
    part = district(cities, 14)
    away = np.linalg.norm(cities.coords[:, None] - part.coords, axis=2)
    discs = [{tuple(point) for point in cities.coords[np.argsort(column)[:14]]} for column in away.T]
    assert {tuple(point) for point in part.coords} in discs


def test_the_example_is_an_improving_exchange_four_edges_deep(cities):
    part = district(cities, 14)
    tour, t = example_move(part)
    before = edges(zip(tour, np.roll(tour, 1), strict=True))
    broken = edges(zip(t[::2], t[1::2], strict=True))
    added = edges(zip(t[1::2], t[2::2] + t[:1], strict=True))
    assert len(broken) == 4
    assert broken <= before

    def total(pairs):
        return sum(np.linalg.norm(part.coords[a] - part.coords[b]) for a, b in pairs)

    assert total(added) < total(broken)


def test_the_example_round_ends_on_the_true_cities(cities):
    stages = example_round(cities)
    offsets = [np.abs(stage.coords - cities.coords).max() for stage in stages]
    assert offsets[1] > 0
    assert np.allclose(offsets, offsets[1] * np.array([0, 1, 0.5, 0.25, 0]))
