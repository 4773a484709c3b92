import numpy as np
import pytest
from scipy.signal import lfilter

from tailshift.core.errors import UntestableError
from tailshift.prepare import scaled_anomalies
from tailshift.prepare.anomalies import levelled_anomalies

ANGLE, YEARS = 2 * np.pi * np.arange(365) / 365, np.arange(60)[:, None]


def test_planted_weather_comes_back_with_its_persistence():
    shocks = np.random.default_rng(0).normal(size=60 * 365)
    weather = lfilter([0.8], [1, -0.6], shocks).reshape(60, 365)
    mean = 15 - 10 * np.cos(ANGLE) + (YEARS / 30) ** 3 * (1 - np.cos(ANGLE))
    x = mean + (3 + np.cos(ANGLE)) * weather
    x[:2] = x[10, :50] = np.nan
    error = scaled_anomalies(x) - weather
    assert np.array_equal(np.isnan(error), np.isnan(x))
    assert np.nanstd(error) < 0.1


def test_levelled_anomalies_lose_a_step():
    x = np.random.default_rng(1).normal(size=(60, 365))
    stepped = x + (YEARS > 20) * (3 + np.sin(ANGLE))
    np.testing.assert_allclose(levelled_anomalies(stepped), levelled_anomalies(x), atol=1e-5)


def test_too_few_years_are_refused():
    with pytest.raises(UntestableError, match="4 years"):
        scaled_anomalies(np.random.default_rng(2).normal(size=(4, 365)))
