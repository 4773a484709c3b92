"""Thinning correlated series, and the checks that show whether that was enough."""

import numpy as np
import pytest
from scipy import stats

from tailshift import prepare
from tailshift.core.errors import InputError, UntestableError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def days():
    rng = np.random.default_rng(1)
    x = np.cumsum(rng.normal(size=(30, 44)), axis=1)
    x = 280 + x[:, 4:] - x[:, :-4]
    x[rng.random(x.shape) < 0.15] = np.nan
    return x


@pytest.mark.parametrize("against", ["adjacent", "all"])
def test_the_fast_pearson_test_is_scipys(days, against):
    kept = prepare.uncorrelated(days, against=against)
    assert 3 < len(kept) < 25
    assert (
        kept.tolist() == prepare.uncorrelated(days, against=against, method=stats.pearsonr).tolist()
    )


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_constant_and_empty_columns_are_never_kept(days, method):
    extra = np.column_stack([np.zeros(30), np.full(30, np.nan), [1, 2] + [np.nan] * 28])
    kept = prepare.uncorrelated(np.hstack([extra, days]), method=method)
    assert (kept - 3).tolist() == prepare.uncorrelated(days, method=method).tolist()


def test_columns_that_barely_overlap_count_as_uncorrelated():
    x = np.tile(np.arange(10.0)[:, None], 2)
    x[6:, 0], x[:4, 1] = np.nan, np.nan
    assert prepare.uncorrelated(x).tolist() == [0, 1]


def test_refusals(days):
    with pytest.raises(UntestableError, match="constant"):
        prepare.uncorrelated(np.ones((30, 5)))
    for options in ({"start": 40}, {"alpha": 5}, {"against": "next"}, {"method": "tau"}):
        with pytest.raises(InputError, match=next(iter(options))):
            prepare.uncorrelated(days, **options)


def pearson(a, b):
    both = ~np.isnan(a + b)
    return tuple(stats.pearsonr(a[both], b[both]))


def test_serial_correlation_against_scipy(days):
    days[:, 0] = 0.1
    result = prepare.serial_correlation(days, lag=2)
    wanted = np.array([pearson(day[2:], day[:-2]) for day in days.T[1:]])
    np.testing.assert_allclose(np.transpose([result.statistic, result.pvalue])[1:], wanted)
    assert np.isnan(result.pvalue[0])
    assert (result.n_tested, result.n_significant) == (39, (wanted[:, 1] < 0.05).sum())


def test_detrending_tells_a_trend_from_persistence(days):
    days += np.arange(30)[:, None]
    assert prepare.serial_correlation(days).fraction_significant == 1
    assert prepare.serial_correlation(days, detrend=True).fraction_significant < 0.15


def test_cross_correlation_against_scipy(days):
    result = prepare.cross_correlation(days)
    assert result.n_tested == 40 * 39 / 2
    for i, j in ((0, 1), (9, 3)):
        assert (result.statistic[i, j], result.pvalue[i, j]) == pytest.approx(
            pearson(*days.T[[i, j]])
        )


def test_neighbours_keep_different_months_even_across_the_date_line():
    rng = np.random.default_rng(1)
    weather = np.repeat(rng.normal(size=(2, 60, 12)), 3, axis=0)
    x = weather + 0.1 * rng.normal(size=weather.shape)
    result = prepare.stagger_months(x, lat=[0, 1, 0, 50, 51, 50], lon=[179, 180, -179, 0, 1, 2])
    for cluster in (result.months[:3], result.months[3:]):
        assert sorted(cluster.ravel()) == list(range(1, 13))
    np.testing.assert_array_equal(result.values[:, 4:8], x[1][:, result.months[1] - 1])
    assert np.nanmax(np.abs(result.correlation.statistic)) < 0.5
