import numpy as np
import pytest
from scipy import stats
from support.seasons import padded, weather

from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome
from tailshift.tails import find_seasons, rate_change
from tailshift.tails.rate_changes import METHODS

pytestmark = pytest.mark.filterwarnings("error")
every_method = pytest.mark.parametrize("method", METHODS)


def stepped(seed=1, factor=1.3):
    z = np.random.default_rng(seed).normal(size=(50, 365))
    z[32:] *= factor
    return z


@every_method
def test_finds_a_planted_step(method):
    z = stepped()
    found = rate_change(z, method=method, n_resamples=99, rng=0)
    assert (found.location, found.pvalue, found.n_resamples) == (32, 0.01, 99)
    assert found.rate_before == pytest.approx(np.mean(z[:32] >= found.threshold))
    assert found.rate_after == pytest.approx(np.mean(z[32:] >= found.threshold))
    lower = rate_change(-z, method=method, tail="lower", n_resamples=99, rng=0)
    assert (lower.statistic, lower.threshold) == (found.statistic, -found.threshold)


@pytest.mark.parametrize("method", ["sq", "mq", "kl", "kl_count"])
def test_statistic_is_the_season_scan_of_the_transpose(method):
    z = stepped(2, 1.03)
    turned = find_seasons(z.T, method=method, min_days=10)
    assert rate_change(z, method=method, n_resamples=9).statistic == pytest.approx(turned.statistic)


@pytest.mark.parametrize(
    ("method", "quantiles"), [("bernoulli", [0.95]), ("multinomial", [0.95, 0.98, 0.99])]
)
def test_likelihood_ratio_is_the_largest_g_test(method, quantiles):
    z = stepped(3, 1.03)
    classes = np.digitize(z, np.quantile(z, quantiles))
    tables = [[np.bincount(p.ravel()) for p in np.split(classes, [k])] for k in range(10, 41)]
    g = [stats.chi2_contingency(t, False, "log-likelihood").statistic for t in tables]
    found = rate_change(z, method=method, n_resamples=9)
    assert found.statistic == pytest.approx(max(g))
    assert found.location == 10 + np.argmax(g)


def test_empty_years_move_only_the_location():
    z = stepped(4, 1.02)
    plain = rate_change(z, rng=0)
    holed = rate_change(padded(np.insert(z, [3, 3], np.nan, axis=0), 4, 9), rng=0)
    assert (holed.pvalue, holed.location) == (plain.pvalue, plain.location + 6)


@every_method
def test_missing_the_season_of_the_extremes_is_no_change(method):
    pvalues = []
    for seed in range(60):
        z = weather(seed, 24) - 0.03 * np.arange(24)[:, None]
        z[:8, 150:200] = np.nan
        pvalues.append(rate_change(z, method=method, min_years=5, n_resamples=49, rng=seed).pvalue)
    assert np.mean(np.array(pvalues) <= 0.06) <= 0.15
    assert 0.35 < np.mean(pvalues) < 0.7


def test_stops_early():
    found = rate_change(stepped(5, 1), rng=0, stop_after=10)
    assert found.n_resamples < 200
    assert found.pvalue == 10 / found.n_resamples


def test_monthly_values():
    z = np.random.default_rng(6).normal(size=(100, 12))
    z[60:] += 1
    assert rate_change(z, rng=0).location == pytest.approx(60, abs=4)


@pytest.mark.parametrize(
    ("z", "method", "outcome"),
    [
        (weather(0, 19), "sq", Outcome.TOO_SHORT),
        (weather(0, 60, 1), "sq", Outcome.TOO_FEW_EXCEEDANCES),
        (np.zeros((30, 365)), "sq", Outcome.CONSTANT),
        (stepped() - 5, "kl", Outcome.THRESHOLD_NOT_POSITIVE),
        (
            np.where((np.c_[:25] < 17) & (np.arange(365) > 30), np.nan, weather(0, 25)),
            "bernoulli",
            Outcome.TOO_MANY_GAPS,
        ),
    ],
)
def test_untestable_series_are_named(z, method, outcome):
    with pytest.raises(UntestableError) as error:
        rate_change(z, method=method)
    assert error.value.outcome is outcome


@pytest.mark.parametrize(
    "options", [{"method": "lrt"}, {"quantile": 1}, {"min_years": 0}, {"n_resamples": -1}]
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        rate_change(stepped(), **options)
