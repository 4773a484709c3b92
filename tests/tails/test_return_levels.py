from dataclasses import dataclass

import numpy as np
import pytest
from scipy import signal, stats

from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome
from tailshift.prepare.residuals import scaled_residuals
from tailshift.tails.change_years.fit import SeasonChange, change_year
from tailshift.tails.gpd import GPDFit
from tailshift.tails.simulated_levels import return_levels


def exact_sample(distribution, shape):
    """Evenly spaced quantiles in random order: a sample with no sampling error."""
    size = np.prod(shape)
    quantiles = distribution.ppf((np.arange(size) + 0.5) / size)
    return np.random.default_rng(0).permutation(quantiles).reshape(shape)


@dataclass
class KnownModel:
    residuals: np.ndarray
    ar: np.ndarray
    sigma: np.ndarray

    def mean(self, row):
        return 20 + 0.01 * np.asarray(row)[..., None] + np.zeros(len(self.sigma))


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.1])
def test_independent_pareto_days_have_their_closed_form(shape):
    law = stats.genpareto(shape)
    levels = return_levels(exact_sample(law, (2000, 30)), rng=1)
    assert levels.daily.mean() == pytest.approx(law.ppf(0.99), rel=0.005)
    assert levels.annual == pytest.approx(law.ppf(0.99 ** (1 / 30)), rel=0.02)
    assert (levels.change, levels.can_change) == (0, False)
    assert levels.exceeded_fraction == pytest.approx(0.01, abs=5e-4)
    assert levels.maximum_bias == pytest.approx(0, abs=0.1)


def test_gaussian_autoregression_has_its_closed_form():
    z = exact_sample(stats.norm, (1001, 30))
    model = KnownModel(z, np.array([0.5, 0.2]), np.full(30, 2.0))
    anomalies = signal.lfilter([2], [1, -0.5, -0.2], z.ravel()).reshape(z.shape)
    levels = return_levels(model.mean(np.arange(1001)) + anomalies, fit=model, rng=2)
    deviation = 2 * np.sqrt(0.8 / (1.2 * (0.8**2 - 0.5**2)))
    expected = np.array([20, 30]) + deviation * stats.norm.ppf(0.99)
    assert levels.daily.mean(axis=1) == pytest.approx(expected, abs=0.05)
    assert levels.daily[:, 0] == pytest.approx(expected, abs=0.15)
    assert levels.change == pytest.approx(10)


def test_only_a_significant_change_alters_its_own_season():
    x = exact_sample(stats.expon, (1000, 30))
    threshold = -np.log(0.05)
    step = {"location": 500, "threshold": threshold, "early": GPDFit(0, 1), "late": GPDFit(0, 2)}
    changes = [
        SeasonChange(25, 5, Outcome.OK, model="scale", **step),
        SeasonChange(5, 25, Outcome.OK, model="none", **step),
    ]
    first, last = return_levels(x, changes=changes, n_years=20_000, rng=3).daily
    np.testing.assert_array_equal(first[5:25], last[5:25])
    assert np.delete(last - first, np.s_[5:25]).mean() == pytest.approx(np.log(5), rel=0.06)


def test_whole_chain_passes_its_checks_and_leaves_unobserved_days_empty():
    rng = np.random.default_rng(4)
    weather = signal.lfilter([1], [1, -0.6], rng.normal(size=60 * 365)).reshape(60, 365)
    x = 15 - 10 * np.cos(np.arange(365) / 58.1) + 0.05 * np.arange(60)[:, None] + 2 * weather
    x[:, :70] = x[:5] = x[30:33] = np.nan
    fit = scaled_residuals(x)
    changes = change_year(fit.residuals, cuts=[59, 200], rng=0)
    levels = return_levels(x, fit=fit, changes=changes, n_years=3000, rng=0)
    assert levels.rows == (5, 59)
    assert np.isnan(levels.daily[:, :70]).all()
    assert np.isfinite(levels.daily[:, 70:]).all()
    assert levels.change == pytest.approx(54 * 0.05, abs=0.4)
    assert levels.exceeded_fraction == pytest.approx(0.01, abs=0.003)
    assert levels.maximum_bias == pytest.approx(0, abs=0.5)


def test_shocks_that_shrink_on_hot_days_give_the_true_levels():
    def weather(n_series, seed):
        rng, state, days = np.random.default_rng(seed), np.zeros(n_series), []
        for _ in range(400):
            state = 0.8 * state + (1 - 0.5 * np.tanh(state / 2)) * rng.normal(size=n_series)
            days.append(state)
        return np.array(days[35:]).T

    x, truth = weather(100, 5), weather(3000, 6)
    for tail, sign in (("upper", 1), ("lower", -1)):
        options = {
            "fit": scaled_residuals(x),
            "period": 10,
            "n_years": 1000,
            "rng": 0,
            "tail": tail,
        }
        exact = sign * np.quantile((sign * truth).max(axis=1), 0.9)
        usual, papers = (
            return_levels(x, **options),
            return_levels(x, shocks="independent", **options),
        )
        assert (usual.shocks, usual.passes_check, papers.passes_check) == ("state", True, False)
        assert usual.annual.mean() == pytest.approx(exact, rel=0.05)
        assert papers.annual.mean() > exact + 1.5


def test_shocks_by_state_follow_a_changed_tail():
    z = exact_sample(stats.norm, (100, 365))
    z[50:, 151:243] += np.maximum(z[50:, 151:243] - 1.645, 0)
    x = signal.lfilter([1], [1, -0.6], z.ravel()).reshape(z.shape)
    fit = scaled_residuals(x)
    changes = change_year(fit.residuals, cuts=(151, 243), n_resamples=99, rng=0)
    by_state, independent = (
        np.diff(return_levels(x, fit=fit, changes=changes, n_years=2000, rng=0, shocks=s).daily.T)
        for s in ("state", "independent")
    )
    assert by_state[160:240].mean() == pytest.approx(independent[160:240].mean(), abs=0.1)
    assert by_state[160:240].mean() > 0.3 > 0.15 > abs(by_state[:140].mean())


def test_days_that_barely_persist_keep_the_fitted_tail():
    x = exact_sample(stats.expon, (20, 365))
    assert return_levels(x, fit=scaled_residuals(x), n_years=1000, rng=0).shocks == "independent"


def test_record_check_has_its_closed_form_and_exposes_a_tail_that_is_too_heavy():
    x = exact_sample(stats.expon, (20, 365))
    # The highest value lies half a step from the top, so a sample stays below it at exp(-1/2).
    sound = return_levels(x, n_years=1000, rng=0)
    assert sound.record_probability == pytest.approx(np.exp(-0.5), abs=0.1)
    heavy = {"threshold": 3.0, "early": GPDFit(0.3, 1), "late": GPDFit(0.3, 1)}
    changes = [SeasonChange(0, 365, Outcome.OK, model="shape", location=10, **heavy)]
    assert return_levels(x, changes=changes, n_years=1000, rng=0).record_probability < 0.001


def test_a_dry_season_stays_dry():
    rain = exact_sample(stats.expon, (100, 60))
    rain[:, :30] = 0
    rain[7, 7] = 2
    changes = change_year(rain, cuts=[30], rng=0)
    levels = return_levels(rain, changes=changes, n_years=2000, rng=0)
    assert (levels.daily[:, :30] == 0).all()
    assert (levels.daily[:, 30:] > 3).all()


def test_bad_input_is_named():
    x = exact_sample(stats.expon, (30, 12))
    with pytest.raises(InputError, match="period"):
        return_levels(x, period=100, n_years=500)
    with pytest.raises(InputError, match="shocks"):
        return_levels(x, shocks="paper")
    with pytest.raises(InputError, match="other gaps"):
        return_levels(x[1:], fit=scaled_residuals(x))
    with pytest.raises(InputError, match="do not cover"):
        return_levels(x, changes=[SeasonChange(0, 11, Outcome.OK)])
    with pytest.raises(UntestableError, match="10 excesses"):
        return_levels(x[:10])
