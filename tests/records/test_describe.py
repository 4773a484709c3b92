import numpy as np
import pytest
from scipy import stats

from tailshift import records
from tailshift.core.errors import InputError


def test_five_years_of_one_day():
    x = [10, 12, 11, 13, 9]
    assert records.record_indicators(x).tolist() == [True, True, False, True, False]
    np.testing.assert_allclose(records.expected_records(x), [1, 1 / 2, 1 / 3, 1 / 4, 1 / 5])


def test_gaps_are_skipped():
    x = np.array([[np.nan, 2, np.nan, 3, 1], [5, 4, np.nan, 6, 7], [np.nan] * 5]).T
    assert records.record_counts(x).tolist() == [1, 1, 0, 2, 1]
    np.testing.assert_allclose(records.expected_records(x), [1, 1.5, 0, 5 / 6, 7 / 12])
    np.testing.assert_allclose(records.record_probabilities(x), [1, 0.5, np.nan, 1, 0.5])
    np.testing.assert_allclose(records.mean_records(x), [0.5, 1, 1, 2, 2.5])


@pytest.mark.parametrize("top", [1, 2, 5, 40])
@pytest.mark.parametrize("weak", [False, True])
def test_top_ranks_against_counting(top, weak):
    rng = np.random.default_rng(top)
    x = np.where(rng.random(30) < 0.2, np.nan, rng.integers(12, size=30))
    ahead = [np.sum(x[:t] > x[t] if weak else x[:t] >= x[t]) for t in range(30)]
    wanted = (np.array(ahead) < top) & ~np.isnan(x)
    np.testing.assert_array_equal(records.record_indicators(x, top=top, weak=weak), wanted)


def test_expected_top_ranks():
    x = records.null_series(8, 20_000, rng=1)
    expected = records.expected_records(x, top=3)
    np.testing.assert_allclose(records.record_counts(x, top=3), expected, rtol=0.03)


def test_backward_records_keep_their_own_rows_and_labels():
    found = records.list_records([5, 7, 3, 6, 19, 2, 4], labels=list("abcdefg"))["BU"]
    assert (found.rows.tolist(), found.values.tolist()) == ([6, 4], [4, 19])
    assert found.labels.tolist() == ["g", "e"]


def test_nothing_to_describe():
    with pytest.raises(InputError, match="only gaps"):
        records.record_counts([np.nan, np.nan])


def test_poisson_binomial_far_tails():
    law, binomial, k = records.PoissonBinomial([0.01], 500), stats.binom(500, 0.01), [0, 5, 150]
    np.testing.assert_allclose(law.sf(k), binomial.sf(k), rtol=1e-10)
    assert law.logpmf(500) == pytest.approx(500 * np.log(0.01))
    assert law.logsf(499) == pytest.approx(500 * np.log(0.01))
    assert np.isnan(law.cdf(np.nan))
    with pytest.raises(InputError, match="from 0 to 1"):
        records.PoissonBinomial([0.5, 1.5])


def test_null_series_takes_a_distribution():
    x = records.null_series(200, 10, draw=np.random.default_rng(1).exponential)
    assert x.shape == (200, 10) and stats.kstest(x.ravel(), "expon").pvalue > 0.01
