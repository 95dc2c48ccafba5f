import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lkpert.core.merge import merged


@given(n=st.integers(4, 150), seed=st.integers(0, 10**6), descend=st.booleans())
def test_it_is_a_tour_of_its_parents_edges_and_no_longer_than_either(bench, edges_of, n, seed, descend):
    b = bench(n, seed)
    one, two = (b.descended(s, depth=2) if descend else b.shuffled(s) for s in (seed, seed + 1))
    child = merged(b.space, one, two, b.clock)
    assert sorted(child) == list(range(b.n))
    assert edges_of(child) <= edges_of(one) | edges_of(two)
    assert b.space.length(child) <= min(b.space.length(one), b.space.length(two))


def test_it_takes_the_good_part_of_each(bench, edges_of):
    b = bench(200)
    good = b.descended(0)
    one, two = good.copy(), good.copy()
    one[20:30], two[120:140] = good[20:30][::-1], np.roll(good[120:140], 7)
    assert edges_of(merged(b.space, one, two, b.clock)) == edges_of(good)


def test_it_takes_cycles_that_close_a_tour_only_together(bench, edges_of):
    """Five pieces in reverse order, none of them turned, differ by cycles that each leave subtours."""
    b = bench(200)
    good = b.descended(0)

    def spoilt(start):
        order = good.copy()
        order[start : start + 50] = good[start : start + 50].reshape(5, 10)[::-1].ravel()
        return order

    assert edges_of(merged(b.space, spoilt(20), spoilt(120), b.clock)) == edges_of(good)
