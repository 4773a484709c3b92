import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize, signal, stats
from support.seasons import (
    AR,
    padded,
    seasonal_mean,
    seasonal_sigma,
    temperatures,
    weather,
    with_gaps,
)

from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome
from tailshift.prepare.autoregression import fit_autoregression, standardised_errors
from tailshift.prepare.residuals import scaled_residuals


def harmonics(time, count):
    waves = [f(2 * np.pi * k * time) for k in range(1, count + 1) for f in (np.cos, np.sin)]
    return np.column_stack([np.ones(time.size), *waves])


def least_squares_mean(x):
    time = np.arange(x.size) / x.shape[1]
    design = np.hstack([harmonics(time, 3), harmonics(time, 1) * time[:, None]])
    valid = ~np.isnan(x.ravel())
    return (design @ np.linalg.lstsq(design[valid], x.ravel()[valid])[0]).reshape(x.shape)


@pytest.mark.parametrize("n_days", [365, 360])
def test_recovers_the_planted_model(n_days):
    innovations = np.random.default_rng(1).normal(size=(60, n_days))
    fit = scaled_residuals(temperatures(innovations))
    assert np.corrcoef(fit.residuals.ravel(), innovations.ravel())[0, 1] > 0.998
    np.testing.assert_allclose(fit.ar, [*AR, *[0] * 7], atol=0.03)
    np.testing.assert_allclose(fit.sigma, seasonal_sigma(n_days), rtol=0.04)
    np.testing.assert_allclose(fit.mean(np.arange(60)), seasonal_mean(60, n_days), atol=0.9)
    assert fit.trend == pytest.approx(0.3, abs=0.1)
    assert np.mean(fit.residuals**2) == pytest.approx(1)


@pytest.mark.parametrize("share", [0, 0.3])
def test_mean_is_the_least_squares_fit(share):
    x = with_gaps(weather(2, 20), share)
    x[:8, :59] = np.nan
    fit = scaled_residuals(x)
    np.testing.assert_allclose(fit.mean(np.arange(20)), least_squares_mean(x), atol=1e-8)


def test_agrees_with_weighted_least_squares_and_a_general_optimiser():
    x = weather(3, 30)
    anomalies = (x - least_squares_mean(x)).ravel()
    lags = linalg.toeplitz(np.append(0, anomalies[:-1]), np.zeros(10))
    basis = harmonics(np.arange(x.size) / 365, 3)
    sigma = np.ones(x.size)
    for _ in range(2):
        errors = anomalies - lags @ np.linalg.lstsq(lags / sigma[:, None], anomalies / sigma)[0]

        def loss(beta, errors=errors):
            return np.mean(basis @ beta + errors**2 * np.exp(-basis @ beta))

        sigma = np.exp(basis @ optimize.minimize(loss, np.zeros(7)).x / 2)
    residuals = scaled_residuals(x).residuals.ravel()
    np.testing.assert_allclose(residuals[10:], (errors / sigma)[10:], atol=0.01)


@given(st.lists(st.booleans(), min_size=60, max_size=60), st.integers(0, 10))
def test_errors_are_those_of_the_joint_normal_law(observed, order):
    series = weather(4, 6).ravel() - seasonal_mean(6, 365).ravel()
    coefficients, covariances = fit_autoregression(series, np.ones(len(series)), order)
    # A long past with the first day's sigma stands for the stationary start.
    sigma = np.append(np.full(300, 2.0), np.linspace(2, 1, 60))
    response = signal.lfilter([1], np.append(1, -coefficients), np.diag(sigma), axis=0)
    rows = response[300:][observed]
    values = np.where(observed, series[:60], np.nan)
    errors = standardised_errors(values, sigma[300:], coefficients, covariances)
    expected = np.linalg.solve(np.linalg.cholesky(rows @ rows.T), values[observed])
    np.testing.assert_allclose(errors[observed], expected, atol=1e-9)
    np.testing.assert_array_equal(np.isnan(errors), np.isnan(values))


@pytest.mark.parametrize("length", [1, 3, 20])
def test_days_after_a_gap_are_not_inflated(length):
    x = weather(5, 100)
    phase = np.arange(x.size).reshape(x.shape) % 37
    x[phase < length] = np.nan
    z = scaled_residuals(x).residuals
    np.testing.assert_array_equal(np.isnan(z), np.isnan(x))
    for day in (length, length + 1):
        assert z[phase == day].std() == pytest.approx(1, abs=0.06)


def test_a_hole_of_years_stays_a_hole():
    x = weather(6)
    whole = scaled_residuals(x).residuals
    x[10:25] = np.nan
    z = scaled_residuals(x).residuals
    assert np.isnan(z[10:25]).all()
    np.testing.assert_allclose(z[26:], whole[26:], atol=0.25)


def test_empty_years_at_the_ends_change_no_bit():
    x = with_gaps(weather(7, 20), 0.05)
    plain, shifted = scaled_residuals(x), scaled_residuals(padded(x, 3, 8))
    np.testing.assert_array_equal(shifted.residuals, padded(plain.residuals, 3, 8))
    np.testing.assert_array_equal(shifted.mean(3 + np.arange(20)), plain.mean(np.arange(20)))
    for name in {field.name for field in dataclasses.fields(plain)} - {"residuals", "first_row"}:
        np.testing.assert_array_equal(getattr(shifted, name), getattr(plain, name))


def test_memory_layout_changes_no_bit():
    x = with_gaps(weather(8, 20), 0.05)
    expected = scaled_residuals(x).residuals
    for offset in range(1, 8):
        moved = np.empty(x.size + offset)[offset:].reshape(x.shape)
        moved[:] = x
        np.testing.assert_array_equal(scaled_residuals(moved).residuals, expected)
    np.testing.assert_array_equal(scaled_residuals(np.asfortranarray(x)).residuals, expected)
    masked = np.ma.array(np.nan_to_num(x, nan=-999), mask=np.isnan(x))
    np.testing.assert_array_equal(scaled_residuals(masked).residuals, expected)


def test_units_do_not_matter():
    x = weather(9, 20)
    celsius, fahrenheit = scaled_residuals(x), scaled_residuals(1.8 * x + 32)
    np.testing.assert_allclose(fahrenheit.residuals, celsius.residuals, atol=1e-6)
    np.testing.assert_allclose(scaled_residuals(x * 1e-9).residuals, celsius.residuals, atol=1e-6)
    assert fahrenheit.trend == pytest.approx(1.8 * celsius.trend)


@pytest.mark.parametrize(
    "days", [np.r_[151:243], np.r_[0:59, 334:365], np.r_[0:31], np.r_[0:31, 181:212], np.r_[200]]
)
def test_part_of_the_year(days):
    x = np.full((60, 365), np.nan)
    x[:, days] = weather(10, 60)[:, days]
    fit = scaled_residuals(x)
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(fit.mean(30))), days)
    np.testing.assert_allclose(fit.mean(30)[days], seasonal_mean(60, 365)[30, days], atol=1.5)
    assert np.isfinite(fit.sigma).all()
    assert np.nanmean(fit.residuals**2) == pytest.approx(1)
    if len(days) > 1:
        np.testing.assert_allclose(fit.sigma[days], seasonal_sigma(365)[days], rtol=0.15)


@pytest.mark.parametrize("first_day", [0, 100])
def test_a_sharp_turn_of_the_mean_is_removed_too(first_day):
    day = np.arange(365)
    monsoon = 8 * (day / 365 - 0.5 * np.tanh((day - 165) / 10))
    x = np.where(day >= first_day, weather(16, 70), np.nan)
    assert scaled_residuals(x).mean_harmonics == 3
    fit = scaled_residuals(x + monsoon)
    assert fit.mean_harmonics == 10
    assert np.nanmax(abs(fit.mean(35) - seasonal_mean(70, 365)[35] - monsoon)) < 1.2


def test_each_month_has_a_mean_of_its_own():
    rng = np.random.default_rng(11)
    climate, noise = rng.uniform(0, 100, 12), rng.normal(size=(80, 12))
    fit = scaled_residuals(climate + noise + 0.05 * np.arange(80)[:, None])
    np.testing.assert_allclose(fit.mean(0), climate, atol=0.5)
    assert np.corrcoef(fit.residuals.ravel(), noise.ravel())[0, 1] > 0.97
    assert fit.trend == pytest.approx(0.5, abs=0.05)
    assert len(fit.ar) == 3


def test_annual_trend_uses_the_real_time_axis():
    years = np.arange(150)
    x = 0.02 * years + signal.lfilter([1], [1, -0.5], np.random.default_rng(12).normal(0, 0.3, 150))
    x[20:60] = np.nan
    fit = scaled_residuals(x[:, None])
    assert fit.trend == pytest.approx(10 * np.polyfit(years[x == x], x[x == x], 1)[0])
    assert fit.ar == pytest.approx([0.5], abs=0.15)


def test_a_dry_season_does_not_break_the_fit():
    x = np.random.default_rng(13).gamma(0.3, 10, (30, 365))
    x[:, 100:300] = 0
    fit = scaled_residuals(x)
    assert np.isfinite(fit.residuals).all()
    assert 0 < fit.sigma[200] < 0.05 * fit.sigma[0]


def test_the_model_is_stationary_even_for_a_random_walk():
    x = np.random.default_rng(14).normal(size=20 * 365).cumsum().cumsum().reshape(20, 365)
    assert abs(np.roots(np.append(1, -scaled_residuals(x).ar))).max() < 1


def test_ljung_box_is_the_textbook_statistic():
    fit = scaled_residuals(weather(15, 20))
    z, lags = fit.residuals.ravel() - fit.residuals.mean(), np.arange(1, 21)
    correlations = np.array([z[k:] @ z[:-k] for k in lags]) / (z @ z)
    statistic = z.size * (z.size + 2) * np.sum(correlations**2 / (z.size - lags))
    assert fit.ljung_box == pytest.approx(statistic)
    assert fit.ljung_box_p == pytest.approx(stats.chi2.sf(statistic, 10))


@pytest.mark.parametrize("share", [0, 0.1])
def test_ljung_box_is_uniform_when_the_model_fits_and_small_when_not(share):
    fits = [scaled_residuals(with_gaps(weather(seed, 15), share, seed + 500)) for seed in range(80)]
    assert stats.kstest([fit.ljung_box_p for fit in fits], "uniform").pvalue > 0.01
    echo = signal.lfilter([1, *[0] * 13, 0.2], [1], np.random.default_rng(0).normal(size=7300))
    assert scaled_residuals(with_gaps(echo.reshape(20, 365), share, 1)).ljung_box_p < 1e-6


@pytest.mark.parametrize(
    ("x", "outcome"),
    [
        (np.full((30, 365), np.nan), Outcome.TOO_SHORT),
        (np.empty((0, 365)), Outcome.TOO_SHORT),
        (weather(0, 4), Outcome.TOO_SHORT),
        (weather(0, 9, 1), Outcome.TOO_SHORT),
        (with_gaps(weather(0, 30), 0.997), Outcome.TOO_MANY_GAPS),
        (np.zeros((30, 365)), Outcome.CONSTANT),
        (np.tile(weather(0, 1), (30, 1)), Outcome.CONSTANT),
        (seasonal_mean(30, 365).astype(np.float32), Outcome.CONSTANT),
    ],
)
def test_untestable_series_are_named(x, outcome):
    with pytest.raises(UntestableError) as error:
        scaled_residuals(x)
    assert error.value.outcome is outcome


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.zeros(365), "year, day"),
        (np.zeros((30, 366)), "29 February"),
        (np.full((30, 12), np.inf), "infinite"),
        ([["warm"]], "numbers"),
    ],
)
def test_bad_input(x, message):
    with pytest.raises(InputError, match=message):
        scaled_residuals(x)


def test_the_default_path_does_not_import_scipy_stats():
    code = (
        "import sys, tailshift.prepare.residuals, tailshift.tails;"
        "sys.exit('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
