import numpy as np
import pytest

from tailshift.core.resampling import resampled_pvalue, sequential_pvalues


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
