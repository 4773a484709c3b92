"""The demo's data hold what `planted` says they hold."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from tailshift.analysis.tile.ingest import spool
from tailshift.config.preparation import ScreeningSettings
from tailshift.config.synthetic import SyntheticSettings
from tailshift.prepare.screen import screen
from tailshift.sources import synthetic
from tailshift.sources.synthetic import UNUSABLE_KINDS, planted, synthetic_series


def values(seed=1, name="a", period=(2000, 2001), **keys):
    series = synthetic_series(SyntheticSettings(**keys), seed=seed, name=name, period=period)
    assert series.synthetic
    return np.hstack([block.values for block in series.blocks()])


def anomalies(kind, n_stations):
    """(station, year, day), in each day's standard deviations."""
    x = values(period=None, kind=kind, n_stations=n_stations).T.reshape(n_stations, 70, -1)
    return (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)


def test_the_seed_and_the_name_decide_the_weather_and_the_size_does_not(monkeypatch):
    usual = values(n_stations=3)
    assert not np.array_equal(values(n_stations=3, seed=2), usual, equal_nan=True)
    assert not np.array_equal(values(n_stations=3, name="b"), usual, equal_nan=True)
    monkeypatch.setattr(synthetic, "_STATIONS_PER_BLOCK", 2)
    larger = values(n_stations=5, n_members=2)
    np.testing.assert_array_equal(larger[:, :3], usual)
    assert not np.array_equal(larger[:, 5:8], usual, equal_nan=True)


@pytest.mark.parametrize(
    ("kind", "n_days"), [("observations", 731), ("faithful_model", 730), ("unfaithful_model", 720)]
)
def test_each_kind_has_its_calendar_and_only_observations_are_flawed(kind, n_days):
    x = values(kind=kind, n_stations=3)
    assert x.shape == (n_days, 3)
    is_rounded = np.nanmax(abs(x - x.round(1))) < 1e-4
    assert is_rounded == np.isnan(x).any() == (kind == "observations")


def test_each_unusable_station_fails_screening_for_its_own_reason(tmp_path):
    settings, limits = SyntheticSettings(n_stations=20), ScreeningSettings()
    series = synthetic_series(settings, seed=1, name="a", period=None)
    (tile,) = spool(series, tmp_path, period=None, year_start_month=1, tile_size=20).tiles()
    found = [
        screen(x, min_years=limits.min_years, max_missing=limits.max_missing).status.name.lower()
        for x in tile["values"].values
    ]
    assert found == [s.kind if s.kind in UNUSABLE_KINDS else "ok" for s in planted(settings)]
    assert set(found) == {"ok", *UNUSABLE_KINDS}


def test_the_planted_changes_are_there():
    kinds = [station.kind for station in planted(SyntheticSettings(n_stations=5))]
    assert kinds == ["drift", "unchanged", "seasonal_tail", "spread", "tail_change"]
    z = anomalies("faithful_model", 5)
    early, late = z[:, :20].reshape(5, -1), z[:, -10:].reshape(5, -1)
    # Chance moves each difference by about 0.075.
    shifts = late.mean(axis=1) - early.mean(axis=1)
    np.testing.assert_allclose(shifts, [0.76, 0, 0, 0, 0], atol=0.23)
    np.testing.assert_allclose(late.std(axis=1) / early.std(axis=1), [1, 1, 1, 1.36, 1], atol=0.12)
    shocks = z[..., 1:] - 0.7 * z[..., :-1]
    in_summer, in_spring = (stats.skew(shocks[2, :, d : d + 90], None) for d in (151, 30))
    before, after = (stats.skew(shocks[4, years], None) for years in (slice(38), slice(38, None)))
    assert min(in_summer, after) > 0.3
    assert max(abs(in_spring), abs(before)) < 0.1


def test_the_unfaithful_model_has_no_drift_and_a_light_tail():
    (z,) = anomalies("unfaithful_model", 1)
    assert abs(z[-20:].mean() - z[:20].mean()) < 0.15
    assert stats.skew(z[:, 1:] - 0.7 * z[:, :-1], None) < -0.08


def test_near_stations_share_more_weather_than_far_ones():
    correlation = np.corrcoef(anomalies("unfaithful_model", 9).reshape(9, -1))
    assert correlation[5, 8] > 0.4 > 0.2 > correlation[0, 2]


@pytest.mark.parametrize("stretch", [-0.4, 1.5])
def test_bending_the_tail_keeps_the_mean_and_the_variance(stretch):
    bent = synthetic._bend_upper_tail(stats.norm.ppf((np.arange(10**5) + 0.5) / 10**5), stretch)
    assert (bent.mean(), bent.var()) == pytest.approx((0, 1), abs=1e-3)


def test_persistence_is_an_autoregression():
    shocks = np.random.default_rng(0).normal(size=2000)
    expected = lfilter([np.sqrt(1 - 0.985**2)], [1, -0.985], shocks)
    np.testing.assert_allclose(synthetic._persist(shocks, 0.985), expected, atol=1e-3)
