"""The share of the best tour's edges, against brute force and sets of edges."""

from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest

from lkpert import InputError, Instance


def shuffled(instance, seed):
    return np.random.default_rng(seed).permutation(instance.n)


@pytest.mark.parametrize("edge", [frozenset, tuple])
def test_the_share_of_the_optimums_edges(make_study, computed, edge):
    matrix = np.random.default_rng(0).integers(1, 10**6, (7, 7))
    instance = Instance.from_matrix(matrix + matrix.T if edge is frozenset else matrix)
    best = min(([0, *rest] for rest in permutations(range(1, 7))), key=instance.length)

    def edges(tour):
        return {edge(pair) for pair in pairwise([*tour, tour[0]])}

    study = make_study(instance, trials=4, reference="best found")
    runs = study.compare(shuffled)
    table = study.anatomy(runs)
    shares = [100 * len(edges(shuffled(instance, seed)) & edges(best)) / 7 for seed in range(4)]
    assert list(table["reference_edges"]) == pytest.approx(shares)
    assert list(table["gap"]) == pytest.approx(list(100 * (runs["length"] / instance.length(best) - 1)))
    assert table["reference_optimal"].all()
    assert edges(study.store.tour(table["reference_key"][0])) == edges(best)
    assert study.anatomy(table)[table.columns].equals(table)
    assert [job.call for job in computed].count("solve") == 1


def test_no_search_runs_if_the_store_has_the_best_known_length(make_study, cities, computed):
    known = replace(cities, optimum=cities.length(shuffled(cities, 0)), optimum_proven=False)
    study = make_study(known, trials=1)
    (row,) = study.anatomy(study.compare(shuffled)).itertuples()
    assert (row.reference_edges, row.reference_optimal, len(computed)) == (100, False, 1)
    with pytest.raises(InputError, match="no instance 'cities'"):
        make_study("uniform:9").anatomy(study.compare(shuffled))
