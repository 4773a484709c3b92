import numpy as np
import pytest
from scipy.signal import lfilter

from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.prepare.level import without_yearly_level


def weather(years, days, seed=0):
    noise = np.random.default_rng(seed).normal(size=years * days)
    return lfilter([1], [1, -0.85], noise).reshape(years, days)


def waves(days):
    angles = 2 * np.pi * np.arange(days) / days
    return np.stack([np.ones(days), np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("days", [365, 360, 12])
def test_full_years_lose_their_least_squares_fit(days):
    x = weather(20, days)
    anomalies = x - x.mean(axis=0)
    fitted = np.linalg.lstsq(waves(days).T, anomalies.T)[0].T @ waves(days)
    np.testing.assert_allclose(without_yearly_level(x), anomalies - fitted, atol=1e-9)


@pytest.mark.parametrize("days", [365, 360, 12])
def test_no_change_of_the_level_or_the_cycle_moves_it_with_gaps(days):
    rng, x = np.random.default_rng(1), weather(30, days)
    x[rng.random(x.shape) < 0.05] = np.nan
    x[:12, : days // 4] = np.nan
    change = (rng.normal(size=(30, 3)) + np.arange(30)[:, None]) @ waves(days)
    moved = without_yearly_level(x + change + 10 * rng.normal(size=days))
    np.testing.assert_allclose(moved, without_yearly_level(x), atol=1e-3)
    assert np.array_equal(np.isnan(moved), np.isnan(x))


@pytest.mark.parametrize(("days", "missing"), [(365, 160), (12, 4)])
def test_years_with_long_gaps_keep_the_variance_of_the_others(days, missing):
    full = weather(1500, days)
    x = full.copy()
    x[:900, :missing] = np.nan
    spreads = [without_yearly_level(a)[:900, missing:].std() for a in (x, full)]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.02)


@pytest.mark.parametrize("season", [np.r_[151:243], np.r_[:59, 334:365]])
def test_a_season_loses_its_mean_and_keeps_its_bend(season):
    x = np.full((20, 365), np.nan)
    x[:, season] = weather(20, len(season))
    left = without_yearly_level(x + np.arange(20)[:, None] ** 2)
    np.testing.assert_allclose(left, without_yearly_level(x), atol=1e-9)
    np.testing.assert_allclose(left[:, season].mean(axis=1), 0, atol=1e-9)
    assert np.abs(left[:, season] @ waves(365)[1, season]).max() > 1


def test_thin_years_and_constant_days_are_left_out():
    x = weather(10, 365)
    x[2, 100:], x[:, 7] = np.nan, -1.8
    gaps = np.isnan(without_yearly_level(x))
    assert gaps[2].all()
    assert gaps[:, 7].all()
    assert gaps.sum() == 365 + 9


@pytest.mark.parametrize(
    ("x", "outcome"),
    [
        (weather(30, 1), Outcome.NOT_APPLICABLE),
        (np.ones((30, 12)), Outcome.CONSTANT),
        (np.arange(30.0)[:, None] + np.arange(12), Outcome.CONSTANT),
    ],
)
def test_what_has_nothing_left_is_untestable(x, outcome):
    with pytest.raises(UntestableError) as raised:
        without_yearly_level(x)
    assert raised.value.outcome == outcome
