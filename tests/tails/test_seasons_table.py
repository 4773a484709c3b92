import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.seasons import weather, with_gaps, with_seasons

from tailshift.core.errors import InputError
from tailshift.tails import exceedance_table, find_seasons
from tailshift.tails.seasons.table import binomial_pvalue

# Table 5 of Dupuis, Sun and Wang (2015): three cities by four quantiles, with their marks.
PAPER = """
482 250 61* 5 475 244 59* 5 489 288** 69** 11**
467 241 61* 8 478 254 54 6 476 232 44 5
422 193* 37 5 427 193* 38 7 428 189** 30* 2
454 229 24** 1 445 222 32 1 432 204 40 1
"""


@given(st.integers(1, 20_000), st.floats(0.0005, 0.5), st.floats(-12, 12))
def test_pvalue_is_scipys(trials, rate, distance):
    count = int(np.clip(trials * rate + distance * np.sqrt(trials * rate), 0, trials))
    expected = stats.binomtest(count, trials, rate).pvalue
    assert binomial_pvalue(count, trials, rate) == pytest.approx(expected, rel=1e-6, abs=1e-300)


def test_the_papers_marks():
    cells = np.array([row.split() for row in PAPER.strip().splitlines()])
    counts = np.char.rstrip(cells, "*").astype(int)
    differing = []
    for (season, column), count in np.ndenumerate(counts):
        trials = 50 * (90, 92, 92, 91)[season]
        pvalue = binomial_pvalue(count, trials, counts[:, column].sum() / 18250)
        if int(pvalue < 0.05) + int(pvalue < 0.01) != cells[season, column].count("*"):
            differing.append(count)
    assert differing == [32]


@pytest.mark.parametrize(
    ("n_days", "march", "december"), [(365, 59, 334), (360, 60, 330), (12, 2, 11)]
)
def test_counts_by_calendar_season(n_days, march, december):
    z = with_gaps(np.random.default_rng(1).normal(size=(50, n_days)), 0.1)
    z[:15, :march] = np.nan
    table = exceedance_table(z)
    winter = np.hstack([z[:, :march], z[:, december:]])
    np.testing.assert_allclose(table.thresholds, np.nanquantile(z, [0.9, 0.95, 0.99, 0.999]))
    assert table.counts[0].tolist() == [(winter > u).sum() for u in table.thresholds]
    assert table.n_valid[0] == np.isfinite(winter).sum()
    np.testing.assert_allclose(table.expected.sum(axis=0), table.counts.sum(axis=0))
    assert table.pvalue.min() > 0.005


def test_lower_tail_and_estimated_seasons():
    z = with_seasons(2, [120, 240])
    seasons = find_seasons(z, tail="lower", rng=0, n_resamples=99)
    table = exceedance_table(z, seasons=seasons.labels, quantiles=0.99, tail="lower")
    assert table.thresholds == pytest.approx([np.quantile(z, 0.01)])
    assert table.counts[1, 0] > 2 * table.expected[1, 0]
    assert (table.pvalue < 1e-20).all()


def test_zeros_and_missing_seasons_give_no_false_marks():
    z = np.maximum(np.random.default_rng(3).normal(size=(50, 365)) - 2, 0)
    z[:, 59:151] = np.nan
    table = exceedance_table(z)
    assert np.isnan(table.pvalue[1]).all()
    assert np.nanmin(table.pvalue) > 0.01
    assert np.isnan(exceedance_table(z, tail="lower").pvalue).all()


@pytest.mark.parametrize(
    "options",
    [{"seasons": [0, 1]}, {"seasons": np.full(365, -1)}, {"quantiles": [95]}, {"quantiles": []}],
)
def test_bad_options(options):
    with pytest.raises(InputError, match=r"seasons|quantile"):
        exceedance_table(weather(0, 5), **options)


def test_unknown_calendar():
    with pytest.raises(InputError, match="seasons"):
        exceedance_table(weather(0, 5, 52))
