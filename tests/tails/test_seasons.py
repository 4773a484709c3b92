"""What all the season methods promise, and the paper's methods against their definitions."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from support.seasons import padded, weather, with_gaps, with_seasons

from tailshift.core.errors import InputError, TailshiftWarning, UntestableError
from tailshift.core.status import Outcome
from tailshift.tails import find_seasons
from tailshift.tails.seasons.cusum import pillow_pvalue
from tailshift.tails.seasons.lrt import limit_pvalue, prefix_likelihoods
from tailshift.tails.seasons.sample import sample_quantiles
from tailshift.tails.seasons.search import METHODS

pytestmark = pytest.mark.filterwarnings("error", "ignore:method .* has no test")
every_method = pytest.mark.parametrize("method", METHODS)
TESTS = ["lrt", "sq", "mq", "kl", "kl_count"]


def assert_near(found, cuts, days=6):
    for cut in cuts:
        assert abs(found.cuts - cut).min() <= days, found.cuts


@every_method
@pytest.mark.parametrize("n_days", [365, 360])
def test_finds_planted_cuts(method, n_days):
    found = find_seasons(with_seasons(2, [120, 240], 60, n_days), method=method, rng=0)
    assert_near(found, [120, 240], 10 if method == "lrt" else 4)
    assert np.diff([0, *found.cuts, n_days]).min() >= 30
    assert len(found.labels) == n_days
    assert np.isnan(found.intervals).all() == (method != "rank_scan")
    assert found.intervals.shape == (len(found.cuts), 2)
    if method in TESTS:
        assert len(found.cuts) == 2
        assert 0 < found.pvalue < 1e-4


@every_method
def test_lower_tail_is_the_upper_tail_of_the_negative(method):
    z = with_seasons(2, [200])
    lower = find_seasons(-z, method=method, tail="lower", rng=0, n_resamples=99)
    upper = find_seasons(z, method=method, rng=0, n_resamples=99)
    assert lower.statistic == upper.statistic
    np.testing.assert_array_equal(lower.cuts, upper.cuts)


@every_method
def test_empty_years_and_days_are_skipped(method):
    z = with_seasons(3, [70], 60, 150)
    spread = np.full((60, 365), np.nan)
    days = np.r_[20:60, 160:270]
    spread[:, days] = z
    plain = find_seasons(z, method=method, rng=0, n_resamples=99)
    found = find_seasons(padded(spread, 2, 3), method=method, rng=0, n_resamples=99)
    assert found.statistic == plain.statistic
    np.testing.assert_array_equal(found.cuts, days[plain.cuts - 1] + 1)
    assert_near(found, [190], 10)


@pytest.mark.parametrize("method", TESTS)
def test_missing_winters_are_no_season(method):
    rng, alarms = np.random.default_rng(4), 0
    for _ in range(60):
        z = rng.normal(size=(24, 365))
        z[:12, :59] = np.nan
        alarms += len(find_seasons(z, method=method).cuts) > 0
    assert alarms <= 8


@every_method
def test_rain_with_a_wet_season(method):
    rng = np.random.default_rng(5)
    wet = np.arange(365) >= 200
    rain = rng.gamma(0.7, np.where(wet, 20, 5), (50, 365))
    rain = np.round(rain * (rng.random(rain.shape) < np.where(wet, 0.5, 0.2)), 1)
    assert_near(find_seasons(rain, method=method, rng=0, n_resamples=99), [200], 10)
    with pytest.raises(UntestableError, match="dry days") as error:
        find_seasons(rain, method=method, tail="lower")
    assert error.value.outcome is Outcome.TOO_FEW_EXCEEDANCES


@pytest.mark.parametrize("method", ["rank_scan", "sq", "mq", "kl_count", "bernoulli"])
def test_a_tail_of_one_value_and_a_season_without_any(method):
    z = np.zeros((40, 365))
    z[:, 250:] = np.random.default_rng(6).random((40, 115)) < 0.04
    found = find_seasons(z, method=method, rng=0, n_resamples=99)
    assert_near(found, [250])


def cusum(daily, z):
    elapsed = np.isfinite(z).sum(axis=0).cumsum()
    return abs(daily.cumsum() - daily.sum() * elapsed / elapsed[-1])[29:335].max()


@pytest.mark.parametrize("share", [0, np.linspace(0, 0.6, 365)])
def test_cumulative_sums_are_the_papers(share):
    z = with_gaps(with_seasons(7, [100]), share)
    n, u = np.isfinite(z).sum(), np.nanquantile(z, 0.95)
    counts, k = (z > u).sum(axis=0), (z > u).sum()
    logs = np.log(np.where(z > u, z / u, 1)).sum(axis=0)
    levels = np.nanquantile(z, np.arange(950, 991, 5) / 1000)
    expected = {
        "sq": cusum(counts, z) / np.sqrt(n * 0.95 * 0.05),
        "mq": max(cusum((z > level).sum(axis=0), z) for level in levels) / np.sqrt(n),
        "kl_count": cusum(counts, z) / np.sqrt(k),
        "kl": cusum(logs, z) / np.sqrt(k) / (np.sqrt(2) * logs.sum() / k),
    }
    for method, statistic in expected.items():
        found = find_seasons(z, method=method)
        assert found.statistic == pytest.approx(statistic, rel=1e-3 if method == "sq" else 1e-9)
        if method != "mq":
            assert found.pvalue == pytest.approx(stats.kstwobign.sf(found.statistic))


def test_critical_values():
    for root, alpha in [(3.554, 0.05), (3.780, 0.025), (3.989, 0.0125)]:
        assert limit_pvalue(root**2, 0.082) == pytest.approx(alpha, rel=0.005)
    for point, segments in [(0.302, 1), (0.326, 2), (0.339, 3)]:
        assert pillow_pvalue(point) == pytest.approx(1 - 0.95 ** (1 / segments), rel=0.1)
    for pvalues in (
        [limit_pvalue(gain, 0.082) for gain in np.arange(0, 40, 0.1)],
        [pillow_pvalue(point) for point in np.arange(0, 1, 0.005)],
    ):
        assert pvalues[0] == 1
        assert (np.diff(pvalues) <= 0).all()


@pytest.mark.parametrize("quantile", [0.8, 0.95])
def test_mq_pvalues_are_uniform_on_any_grid(quantile):
    rng = np.random.default_rng(8)
    pvalues = [
        find_seasons(rng.random((20, 365)), method="mq", quantile=quantile).pvalue
        for _ in range(300)
    ]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def gpd_likelihood(y):
    def loss(parameters):
        shape, scale = parameters
        return -stats.genpareto.logpdf(y, shape, 0, scale).sum() if shape >= -1 else np.inf

    starts = [(0.1, y.mean()), (-0.8, y.max())]
    fits = [optimize.minimize(loss, start, method="Nelder-Mead") for start in starts]
    return max(-len(y) * np.log(y.max()), *(-fit.fun for fit in fits))


@pytest.mark.parametrize("shape", [-1, -0.8, -0.3, 0, 0.3, 1.5])
def test_gpd_likelihoods_agree_with_a_general_optimiser(shape):
    y = stats.genpareto.rvs(shape, scale=3, size=900, random_state=9)
    lengths = np.array([12, 150, 900])
    expected = [gpd_likelihood(y[:k]) for k in lengths]
    np.testing.assert_allclose(prefix_likelihoods(y, lengths), expected, atol=0.03)


def test_lrt_statistic_is_the_gain_at_its_cut():
    z = with_seasons(10, [200])
    found = find_seasons(z, method="lrt")
    u = np.quantile(z, 0.95)
    left, right, whole = (gpd_likelihood(p[p > u] - u) for p in (*np.hsplit(z, found.cuts), z))
    assert found.statistic**2 == pytest.approx(2 * (left + right - whole), abs=0.1)


@pytest.mark.parametrize(
    ("method", "quantiles"), [("bernoulli", [0.95]), ("multinomial", [0.95, 0.98, 0.99])]
)
@pytest.mark.parametrize("cuts", [[], [9], [5, 12]])
def test_class_methods_stop_before_the_first_short_season(method, quantiles, cuts):
    z = with_gaps(with_seasons(11, cuts, 400, 18), np.linspace(0, 0.5, 18))
    limits = [-np.inf, *np.nanquantile(z, quantiles), np.inf]
    counts = np.array([((z > a) & (z <= b)).sum(axis=0) for a, b in pairwise(limits)])

    def likelihood(cuts):
        parts = [part.sum(axis=1) for part in np.hsplit(counts, cuts)]
        return sum(special.xlogy(k, k / k.sum()).sum() for k in parts)

    kept = ()
    while True:
        best = max(combinations(range(1, 18), len(kept) + 1), key=likelihood)
        if np.diff([0, *best, 18]).min() < 4:
            break
        kept = best
    with pytest.warns(TailshiftWarning, match="no test"):
        found = find_seasons(z, method=method, min_days=4)
    assert tuple(found.cuts) == kept
    assert found.statistic == pytest.approx(2 * (likelihood(kept) - likelihood(())))
    assert np.isnan(found.pvalue)


@pytest.mark.parametrize("method", ["sq", "mq"])
@pytest.mark.parametrize(("means", "second"), [([0, 2, 9, 9.2], 90), ([9.2, 9, 2, 0], 270)])
def test_sequential_methods_add_the_cut_that_fits_best(method, means, second, monkeypatch):
    z = np.random.default_rng(12).normal(size=(200, 360)) + np.repeat(means, 90)
    assert_near(find_seasons(z, method=method), [90, 180, 270], 15)
    monkeypatch.setattr("tailshift.tails.seasons.cusum.MAX_CUTS", 2)
    found = find_seasons(z, method=method)
    np.testing.assert_allclose(found.cuts, sorted([180, second]), atol=3)
    assert found.capped


@given(
    st.lists(st.integers(-5, 5), min_size=1, max_size=50),
    st.lists(st.floats(0.5, 0.999), min_size=1, max_size=3),
)
def test_quantiles_are_numpys(values, levels):
    found = sample_quantiles(np.array(values, float), levels)
    np.testing.assert_allclose(found, np.quantile(values, levels), atol=1e-5)


@every_method
@pytest.mark.parametrize(
    ("z", "outcome"),
    [
        (weather(0, 40, 12), Outcome.NOT_APPLICABLE),
        (weather(0, 4), Outcome.TOO_SHORT),
        (np.full((30, 365), np.nan), Outcome.TOO_SHORT),
        (np.where(np.arange(365) < 45, weather(0), np.nan), Outcome.TOO_MANY_GAPS),
        (np.ones((30, 365)), Outcome.CONSTANT),
        (np.eye(20, 365), Outcome.TOO_FEW_EXCEEDANCES),
    ],
)
def test_untestable_series_are_named(method, z, outcome):
    with pytest.raises(UntestableError) as error:
        find_seasons(z, method=method)
    assert error.value.outcome is outcome


def test_kl_refuses_a_threshold_that_is_not_positive_in_any_part():
    z = with_seasons(13, [180])
    for shifted in (z - 10, z - 2):
        with pytest.raises(UntestableError, match="kl_count") as error:
            find_seasons(shifted, method="kl")
        assert error.value.outcome is Outcome.THRESHOLD_NOT_POSITIVE
    assert np.quantile(z - 2, 0.95) > 0


def test_lrt_allows_for_fine_rounding_and_refuses_coarse():
    rng = np.random.default_rng(15)
    rounded = (np.round(rng.exponential(2, (30, 365))) for _ in range(80))
    assert sum(find_seasons(z, method="lrt", quantile=0.9).pvalue <= 0.05 for z in rounded) <= 9
    with pytest.raises(UntestableError, match="distinct") as error:
        find_seasons(np.round(rng.normal(0, 2, (50, 365))), method="lrt")
    assert error.value.outcome is Outcome.TOO_FEW_EXCEEDANCES


def test_lrt_needs_extremes_on_both_sides():
    z = with_seasons(14, [])
    z[:, :25] += 10
    with pytest.raises(UntestableError, match="each side") as error:
        find_seasons(z, method="lrt")
    assert error.value.outcome is Outcome.TOO_FEW_EXCEEDANCES


@pytest.mark.parametrize(
    "options",
    [
        {"method": "cusum"},
        {"method": ["sq"]},
        {"quantile": 95},
        {"quantile": 0.05},
        {"quantile": np.nan},
        {"n_resamples": 0},
        {"n_resamples": 99.5},
        {"rng": "seed"},
        {"tail": "both"},
        {"alpha": 5},
        {"min_days": 0},
        {"stop_after": 0},
        {"family": "circle"},
        {"family": "ring", "method": "sq"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        find_seasons(weather(0, 10), **options)


@pytest.mark.parametrize("z", [np.zeros(365), np.full((9, 365), np.inf), [["warm"]]])
def test_bad_arrays(z):
    with pytest.raises(InputError, match=r"^z "):
        find_seasons(z)


def test_too_few_rotations_to_reject_warn():
    with pytest.warns(TailshiftWarning, match="no cut can be found"):
        find_seasons(weather(0, 10), n_resamples=9)
