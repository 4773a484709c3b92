"""Null moments and null laws against every ordering of short series, with and without gaps."""

from fractions import Fraction
from itertools import permutations, product
from math import comb

import numpy as np
import pytest

from tailshift import records
from tailshift.records.classical import moments
from tailshift.records.classical.common_null import common_counts
from tailshift.records.classical.nulls import as_resampling, replicates
from tailshift.records.classical.sample import as_sample, shared_records

pytestmark = pytest.mark.filterwarnings("ignore::tailshift.core.errors.TailshiftWarning")

SIGNS = {
    "d": (1, -1, 0, 0),
    "D": (1, -1, -1, 1),
    "s": (1, 1, 0, 0),
    "S": (1, 1, -1, -1),
    "U": (1, 0, -1, 0),
    "L": (0, -1, 0, 1),
    "W": (1, 0, 0, 1),
}
PATTERNS = ["xxxx", "xxxxxx", "xxxxxxx", "x.xx..xxx", "xx.xxx.x"]


def orderings(pattern):
    """Every order of distinct values in the places marked x, one order a row."""
    places = [i for i, mark in enumerate(pattern) if mark == "x"]
    orders = list(permutations(range(len(places))))
    series = np.full((len(orders), len(pattern)), np.nan)
    series[:, places] = orders
    return series


def four_types(series):
    """Indicators (order, type, time), straight from the definition."""

    def upper(v):
        beaten = [(v[:, :t] >= v[:, [t]]).any(axis=1) for t in range(v.shape[1])]
        return ~np.transpose(beaten) & ~np.isnan(v)

    return np.stack([upper(v) for v in (series, -series, series[:, ::-1], -series[:, ::-1])], 1)


def uneven(t):
    return 1 + t + np.sin(3 * t)


@pytest.mark.parametrize(("pattern", "statistic"), list(product(PATTERNS, SIGNS)))
def test_foster_moments_are_those_of_all_orderings(pattern, statistic):
    series = orderings(pattern)
    totals = four_types(series) @ uneven(np.arange(1, len(pattern) + 1)) @ SIGNS[statistic]
    result = records.foster_test(series[5], statistic=statistic, weights=uneven)
    assert result.observed == pytest.approx(totals[5])
    assert result.mean == pytest.approx(totals.mean(), abs=1e-11)
    assert result.variance == pytest.approx(totals.var(), rel=1e-11)


def test_covariances_add_over_series_with_different_gaps():
    patterns = ["..xxxxx", "xxxxxxx", "xxx.x..", ".x.xxxx", "...x...", "x.x.xxx"]
    w = uneven(np.arange(1, 8))
    wanted = sum(np.cov((four_types(orderings(p)) @ w).T, bias=True) for p in patterns)
    observed = np.array([[mark == "x" for mark in pattern] for pattern in patterns]).T
    np.testing.assert_allclose(moments.covariance(observed, w), wanted, atol=1e-11)


@pytest.mark.parametrize(
    ("t", "r"), [(300, 1), (300, 299), (150, 75), (151, 76), (200, 190), (3, 2)]
)
def test_the_recurrence_keeps_its_precision_in_long_series(t, r):
    n = 300
    exact = sum(Fraction(comb(q, t), q * (q - r)) for q in range(t, n + 1)) / comb(n, t)
    assert moments._joint_chance(n)[r - 1, t - 1] == pytest.approx(float(exact), rel=1e-12)


@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_exact_count_test_with_gaps(alternative):
    series = orderings("x.xx..xxx")
    counts = four_types(series)[:, 0].sum(axis=1)
    for count in range(1, 7):
        x = series[np.argmax(counts == count)]
        wanted = np.mean(counts >= count if alternative == "greater" else counts <= count)
        result = records.count_test(x, distribution="exact", alternative=alternative)
        assert (result.statistic, result.pvalue) == pytest.approx((count, wanted))


@pytest.mark.parametrize("record", ["upper", "lower", "d", "s"])
def test_change_process_has_the_variance_of_a_bridge(record):
    """Var B = v(1 - v), where v is the share of the total's variance gathered so far."""
    series = orderings("xx.xx.x")
    signs = {"upper": (1, 0, 0, 0), "lower": (0, 1, 0, 0)}.get(record) or SIGNS[record]
    steps = np.einsum("okt,k->ot", four_types(series), signs) * uneven(np.arange(1, 8))
    share = np.cumsum(steps, axis=1).var(axis=0) / steps.sum(axis=1).var()
    paths = np.array(
        [records.change_point(x, record=record, weights=uneven).process for x in series]
    )
    wanted = np.where(np.isnan(series[0]), np.nan, share * (1 - share))
    np.testing.assert_allclose((paths**2).mean(axis=0), wanted, atol=1e-12)


TESTS = {
    "count": lambda x, **kw: records.count_test(x, weights="linear", continuity=False, **kw),
    "foster": lambda x, **kw: records.foster_test(x, weights="score", **kw),
    "brown": lambda x, **kw: records.brown_test(x, continuity=False, **kw),
    "change d": lambda x, **kw: records.change_point(x, record="d", weights="var", **kw),
    "change s": lambda x, **kw: records.change_point(x, record="s", **kw),
    "chisq": records.chisq_test,
    "lr": lambda x, **kw: records.lr_test(x, probabilities="equal", **kw),
    "global": lambda x, **kw: records.global_test(x, **{"n_resamples": 1} | kw),
}


@pytest.mark.parametrize("name", TESTS)
def test_resampled_pvalues_with_gaps_approach_the_exact_ones(name):
    series, test = orderings("xx.x..xx"), TESTS[name]
    statistics = np.array([test(x).statistic for x in series])
    chosen = np.argsort(statistics)[90]
    exact = np.mean(statistics >= statistics[chosen] - 1e-9)
    for method in ("simulation", "permutation"):
        pvalue = test(series[chosen], resampling=method, n_resamples=20_000, rng=1).pvalue
        assert pvalue == pytest.approx(exact, abs=0.013)


@pytest.mark.parametrize("types", [("FU",), ("FU", "FL"), ("BL", "BU"), ("FU", "BL")])
def test_simulated_counts_have_the_null_moments_under_staggered_gaps(types):
    rng = np.random.default_rng(2)
    x = np.where(rng.random((12, 9)) < 0.3, np.nan, rng.random((12, 9)))
    x[5] = np.nan
    sample, w = as_sample(x, "skip"), uneven(np.arange(1, 13))
    plan = as_resampling("simulation", 20_000, 3, 1)
    drawn = replicates(sample, types, lambda counts: sum(counts[n] @ w for n in types), plan)
    signs = dict.fromkeys(types, 1)
    assert drawn.mean() == pytest.approx(moments.null_mean(sample, signs, w), rel=0.005)
    assert drawn.var() == pytest.approx(moments.null_variance(sample.observed, signs, w), rel=0.04)


def test_shared_ties_keep_the_chance_at_one_over_k():
    every_order = np.array(list(permutations([1.0, 1, 2, 3, 3, 3]))).T
    np.testing.assert_allclose(shared_records(every_order).mean(axis=1), 1 / np.arange(1, 7))


def test_the_common_null_has_the_moments_of_independent_series_with_these_gaps():
    rng = np.random.default_rng(0)
    x = np.where(rng.random((12, 6)) < [0, 0, 0.2, 0.3, 0.4, 0.5], np.nan, rng.normal(size=(12, 6)))
    sample, w = as_sample(x, "skip"), uneven(np.arange(1, 13))
    upper, lower = common_counts(1, sample.forward, 20_000).astype(float)
    for counts in (upper, lower):
        np.testing.assert_allclose(counts.mean(axis=0), sample.forward.expected, atol=0.03)
    expected = moments.covariance(sample.observed, w)[:2, :2]
    np.testing.assert_allclose(np.cov(upper @ w, lower @ w), expected, atol=0.04 * expected.max())
