import numpy as np
import pytest
from scipy import stats

from tailshift.core.errors import InputError, UntestableError
from tailshift.records import mann_kendall, pettitt, sen_slope


@pytest.fixture
def series():
    rng = np.random.default_rng(1)
    x = np.round(rng.normal(size=45) + 0.02 * np.arange(45), 1)
    x[[0, 7, 8, 30]] = np.nan
    return x


def test_sen_slope_is_per_unit_of_real_time():
    result = sen_slope([0, 1, 10, 11], [2000, 2001, 2010, 2011])
    assert (result.slope, result.intercept) == (1, -2000)


def test_sen_slope_against_scipy(series):
    years, kept = np.arange(1950, 1995), ~np.isnan(series)
    ours, theirs = (
        sen_slope(series, years),
        stats.theilslopes(series[kept], years[kept], method="joint"),
    )
    assert (ours.slope, ours.intercept, *ours.interval) == pytest.approx(tuple(theirs))


def test_mann_kendall_against_scipy(series):
    values = series[~np.isnan(series)]
    ours, theirs = mann_kendall(series), stats.kendalltau(range(len(values)), values)
    assert ours.tau == pytest.approx(theirs.statistic)
    assert 2 * stats.norm.sf(ours.score / np.sqrt(ours.variance)) == pytest.approx(theirs.pvalue)
    assert ours.pvalue == pytest.approx(
        2 * stats.norm.sf((ours.score - 1) / np.sqrt(ours.variance))
    )
    assert mann_kendall(-series, alternative="less").pvalue == pytest.approx(ours.pvalue / 2)


def test_pettitt_against_its_definition(series):
    u = [abs(np.nansum(np.sign(series[:t, None] - series[t:]))) for t in range(1, 45)]
    result = pettitt(series)
    assert (result.statistic, result.location) == (max(u), np.argmax(u) + 1)
    assert result.pvalue == pytest.approx(2 * np.exp(-6 * max(u) ** 2 / (41**3 + 41**2)))


def test_gaps_do_not_move_a_step():
    x = np.random.default_rng(1).normal(size=60) + 8 * (np.arange(60) >= 30)
    x[[3, 11, 20]] = np.nan
    assert pettitt(x).location == 30


@pytest.mark.parametrize("function", [sen_slope, mann_kendall, pettitt])
def test_refusals(function):
    for x in ([np.nan] * 5, [np.nan, 1, np.nan]):
        with pytest.raises(UntestableError, match="too short"):
            function(x)
    with pytest.raises(InputError, match="2 series"):
        function(np.arange(20).reshape(10, 2))


def test_time_must_increase():
    with pytest.raises(InputError, match="time must increase"):
        sen_slope([1, 2, 3], [2000, 2000, 2001])
