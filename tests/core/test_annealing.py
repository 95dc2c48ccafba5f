import numpy as np
import pytest

from lkpert.core.annealing import sweep
from lkpert.core.base import Random


@pytest.mark.parametrize("kt", [30, 150])
def test_the_acceptance_rate_follows_the_formula(bench, kt):
    b, log, random = bench(500), [], Random(0)
    search = b.search(b.descended(0))
    for _ in range(40):
        sweep(search, random.permutation(b.n), 1 / (kt * b.model.unit), random, log)
    loss, taken = np.array(log, dtype=float).T
    assert (loss > 0).all() and search.tour.length == b.space.length(search.tour.order())
    chance = 2 / (1 + np.exp(np.minimum(loss / b.model.unit / kt, 700)))
    for band in np.array_split(np.argsort(loss), 4):
        spread = np.sqrt((chance[band] * (1 - chance[band])).sum())
        assert abs(taken[band].sum() - chance[band].sum()) < 4 * spread + 1
    assert 500 < taken.sum() < len(taken) - 500
