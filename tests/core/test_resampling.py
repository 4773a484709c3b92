import numpy as np
import pytest
from scipy import stats

from tailshift.core.resampling import fill_drawn, resampled_pvalue, sequential_pvalues


@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
def test_ties_lost_to_rounding_count_in_any_unit(unit):
    null = unit * np.array([0.3, 0.2999, -1, 2])
    assert resampled_pvalue(unit * (0.1 + 0.2), null) == 3 / 5


def test_without_resamples_nothing_is_significant():
    assert resampled_pvalue(3.0, np.empty(0)) == 1


def test_each_statistic_stops_at_its_own_exceedances():
    null = np.random.default_rng(1).random(999)
    draws = iter(null)
    observed = [0.5, 0.9, 0.995]
    pvalues, used = sequential_pvalues(observed, lambda n: np.fromiter(draws, float, n), 999, 20)
    stops = [np.flatnonzero(null >= value)[19] + 1 for value in observed[:2]]
    assert pvalues == [20 / stops[0], 20 / stops[1], (1 + (null >= 0.995).sum()) / 1000]
    assert used == 999


def test_draws_from_a_pool_are_even_independent_and_the_same_in_any_batches():
    pool, key = np.arange(7.0), np.uint64(2**63 + 5)
    drawn, later = np.empty(100_000), np.empty(100)
    fill_drawn(pool, key, 0, drawn)
    fill_drawn(pool, key, 64, later)
    assert later.tolist() == drawn[64:164].tolist()
    # Neighbours come from one word, and a series' next year lies eight draws on.
    for lag in (1, 8):
        first, second = drawn.astype(int).reshape(-1, 2, lag).swapaxes(0, 1)
        assert stats.chisquare(np.bincount((7 * first + second).ravel())).pvalue > 0.001
