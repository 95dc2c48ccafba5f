import numpy as np
import pytest

from lkpert.core.tour import Tour


@pytest.mark.parametrize("n", [4, 5, 9, 63, 64, 65, 200, 1500])
def test_it_matches_a_plain_list_under_random_flips(bench, edges_of, n):
    b, rng = bench(n), np.random.default_rng(n)
    plain = b.shuffled(1).tolist()
    tour = Tour(b.space, np.array(plain, np.int32))
    for flip in range(1500):
        shift, size = rng.integers(n), rng.integers(1, n if flip % 2 else min(n, 40))
        plain = plain[shift:] + plain[:shift]
        ends = (plain[-1], plain[0], plain[size - 1], plain[size])
        tour.flip(*(ends if rng.random() < 0.5 else ends[::-1]))
        plain[:size] = plain[:size][::-1]
        if n < 300 or flip % 50 == 0:
            order = tour.order()
            assert edges_of(order) == edges_of(plain)
            assert tour.length == b.space.length(order)
            keys = [(tour.key(a) - tour.key(0)) % 2**32 for a in order]
            assert keys == sorted(set(keys))
