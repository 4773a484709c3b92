"""A generated network of daily maximum temperatures with known changes: the demo's data."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.config.synthetic import SyntheticSettings
from tailshift.core.errors import InputError
from tailshift.core.seeds import stream
from tailshift.sources.series import Block, Series

_LAST_YEAR = 5000
DEFAULT_PERIOD = (1951, 2020)

# (latitude, longitude, kind), all inland in Europe. Any first few hold a mix of kinds.
# fmt: off
_PLACES = (
    (40.4, -3.7, "drift"), (50.0, 8.3, "unchanged"), (59.4, 15.2, "seasonal_tail"),
    (47.5, 19.1, "spread"), (52.5, -1.9, "tail_change"), (47.1, 2.4, "unchanged"),
    (43.1, 12.4, "drift"), (52.2, 21.0, "unchanged"), (44.4, 2.6, "drift"),
    (54.7, 25.3, "seasonal_tail"), (48.3, 14.3, "no_data"), (45.8, 24.1, "spread"),
    (52.4, 13.1, "unchanged"), (53.3, -7.9, "too_short"), (49.3, 4.0, "tail_change"),
    (37.9, -4.8, "drift"), (42.7, 23.3, "too_many_gaps"), (50.1, 14.4, "unchanged"),
    (52.4, 9.7, "unchanged"), (56.2, 9.4, "constant"), (41.7, -0.9, "drift"),
    (61.5, 23.8, "seasonal_tail"), (48.1, 11.6, "unchanged"), (44.0, 20.9, "spread"),
    (51.4, 5.5, "tail_change"), (50.1, 19.9, "unchanged"), (45.2, 9.2, "drift"),
    (53.9, 27.6, "unchanged"), (38.9, -7.0, "drift"), (60.8, 11.1, "seasonal_tail"),
    (46.9, 7.4, "unchanged"), (47.2, 27.6, "spread"), (52.4, 16.9, "unchanged"),
    (42.6, -5.6, "drift"), (54.2, -1.8, "tail_change"), (49.8, 24.0, "unchanged"),
    (45.8, 4.8, "drift"), (57.4, 14.3, "unchanged"), (58.4, 26.7, "seasonal_tail"),
    (45.8, 16.0, "unchanged"), (39.0, -1.9, "drift"), (48.0, 0.2, "tail_change"),
    (51.0, 11.0, "unchanged"), (44.4, 26.1, "spread"), (49.2, 16.6, "unchanged"),
    (40.5, -7.3, "drift"), (49.2, 28.5, "unchanged"), (62.6, 27.1, "seasonal_tail"),
    (48.6, 7.7, "unchanged"), (43.5, 0.6, "drift"), (52.1, 23.7, "unchanged"),
    (48.7, 21.3, "spread"), (56.5, 25.9, "unchanged"), (41.1, 15.1, "drift"),
    (51.1, 17.0, "unchanged"), (43.9, 18.4, "unchanged"), (41.0, 21.3, "drift"),
    (45.8, 1.3, "unchanged"), (61.0, 14.5, "unchanged"), (50.4, 30.5, "unchanged"),
)
# fmt: on
UNUSABLE_KINDS = ("no_data", "too_short", "too_many_gaps", "constant")

_CALENDARS = {"observations": "standard", "faithful_model": "noleap", "unfaithful_model": "360_day"}
_BIASES = {"observations": 0.0, "faithful_model": 1.5, "unfaithful_model": -1.0}
_TAIL_SEASON = (151, 243)
_N_WAVES = 12
_SHARED_VARIANCE = 0.6
_SLOW_VARIANCE = 0.06
_STATIONS_PER_BLOCK = 200


@dataclass(frozen=True)
class Planted:
    """The truth about one station.

    `kind` is `unchanged`, `drift`, `spread`, `seasonal_tail`, `tail_change` or one of
    `UNUSABLE_KINDS`. `year` is the last year before a drift, a widening or a tail change, and
    `cuts` are the last days before and of a season with a heavier upper tail.
    """

    station_id: str
    lat: float
    lon: float
    kind: str
    year: int | None
    cuts: tuple[int, ...]
    missing_winters: bool


def planted(settings: SyntheticSettings, period: tuple[int, int] | None = None) -> list[Planted]:
    """What `synthetic_series` plants at each station. It does not depend on the seed."""
    first, last = period or DEFAULT_PERIOD
    is_observed = settings.kind == "observations"
    stations = []
    for index in range(settings.n_stations):
        lat, lon, kind = _PLACES[index % len(_PLACES)]
        if index >= len(_PLACES):
            north, east = stream(0, "synthetic place", index).uniform(-0.4, 0.4, 2)
            lat, lon = round(lat + north, 3), round(lon + east, 3)
        if settings.kind == "unfaithful_model" or (kind in UNUSABLE_KINDS and not is_observed):
            kind = "unchanged"
        shares = {"drift": 0.4 + 0.05 * (index % 5), "spread": 0.3, "tail_change": 0.55}
        stations.append(
            Planted(
                station_id=f"SYN{index + 1:03d}",
                lat=lat,
                lon=lon,
                kind=kind,
                year=first + int(shares[kind] * (last - first)) if kind in shares else None,
                cuts=_TAIL_SEASON if kind == "seasonal_tail" else (),
                missing_winters=is_observed and index % 5 == 2 and kind not in UNUSABLE_KINDS,
            )
        )
    return stations


def synthetic_series(
    settings: SyntheticSettings, *, seed: int, name: str, period: tuple[int, int] | None
) -> Series:
    """The network over `period`. Datasets with different names have independent weather."""
    if period and not 1 <= period[0] <= period[1] <= _LAST_YEAR:
        raise InputError(f"period: the limit for synthetic data is the years 1 to {_LAST_YEAR:,}.")
    stations = planted(settings, period)
    layout = xr.Dataset(
        coords={
            "station_id": ("station", [station.station_id for station in stations]),
            "station_name": ("station", [f"Synthetic {i + 1}" for i in range(len(stations))]),
            "lat": ("station", [station.lat for station in stations]),
            "lon": ("station", [station.lon for station in stations]),
            "elevation": ("station", np.full(len(stations), np.nan)),
        }
    )
    if settings.n_members > 1:
        members = [f"r{number + 1}" for number in range(settings.n_members)]
        layout = layout.assign_coords(member_id=("member", members))
    return Series(
        format="synthetic",
        variable="tasmax",
        units="degC",
        frequency="daily",
        calendar=_CALENDARS[settings.kind],
        layout=layout,
        dims=("member", "station") if settings.n_members > 1 else ("station",),
        blocks=partial(_blocks, settings, stations, period or DEFAULT_PERIOD, seed, name),
        synthetic=True,
    )


@dataclass(frozen=True)
class _Days:
    """Every day of the period; `phase` and `progress` run from 0 to 1 over a year and over all."""

    dates: NDArray[np.int64]
    year: NDArray[np.int64]
    month: NDArray[np.int64]
    phase: NDArray[np.float32]
    progress: NDArray[np.float32]


def _days(period: tuple[int, int], calendar: str) -> _Days:
    dates, phases = [], []
    for year in range(period[0], period[1] + 1):
        is_leap = calendar == "standard" and year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
        lengths = [31, 28 + is_leap, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
        lengths = [30] * 12 if calendar == "360_day" else lengths
        dates += [10000 * year + 100 * m + np.arange(1, n + 1) for m, n in enumerate(lengths, 1)]
        phases.append((np.arange(sum(lengths), dtype=np.float32) + 0.5) / sum(lengths))
    date = np.concatenate(dates)
    progress = np.linspace(0, 1, date.size, dtype=np.float32)
    return _Days(date, date // 10000, date // 100 % 100, np.concatenate(phases), progress)


def _blocks(
    settings: SyntheticSettings,
    stations: list[Planted],
    period: tuple[int, int],
    seed: int,
    name: str,
) -> Iterator[Block]:
    days = _days(period, _CALENDARS[settings.kind])
    n_days = days.dates.size
    for member in range(settings.n_members):
        shared = stream(seed, "synthetic", name, member)
        waves = shared.standard_normal((2 * _N_WAVES, 2, n_days), dtype=np.float32)
        for start in range(0, len(stations), _STATIONS_PER_BLOCK):
            columns = []
            for station in stations[start : start + _STATIONS_PER_BLOCK]:
                rng = stream(seed, "synthetic", name, member, station.station_id)
                fast, slow = _shocks(station, waves, rng)
                if settings.kind == "unfaithful_model":
                    fast = _bend_upper_tail(fast, -0.4)
                values = _temperatures(station, days, fast, slow) + _BIASES[settings.kind]
                if settings.kind == "observations":
                    values = _as_observed(values, station, days, rng)
                columns.append(values)
            block = np.stack(columns, axis=1, dtype=np.float32)
            yield Block(member * len(stations) + start, days.dates, block)


def _shocks(station: Planted, waves: NDArray[np.float32], rng: np.random.Generator) -> NDArray:
    """Two white series of variance 1. Waves across the map correlate them between neighbours."""
    rank = np.arange(_N_WAVES)
    direction, radians_per_degree = 2.4 * rank, 0.05 + 0.025 * rank
    along = station.lat * np.sin(direction) + 0.65 * station.lon * np.cos(direction)
    angle = radians_per_degree * along
    loadings = np.concatenate([np.cos(angle), np.sin(angle)]) * np.sqrt(_SHARED_VARIANCE / _N_WAVES)
    shocks = rng.standard_normal(waves.shape[1:], dtype=np.float32) * (1 - _SHARED_VARIANCE) ** 0.5
    # A matrix product would round differently from one processor to the next.
    for loading, wave in zip(loadings.astype(np.float32), waves, strict=True):
        shocks += loading * wave
    return shocks


def _temperatures(station: Planted, days: _Days, fast: NDArray, slow: NDArray) -> NDArray:
    elapsed = np.zeros(days.year.size)
    if station.year is not None:
        elapsed = np.maximum(days.year - station.year, 0) / max(days.year[-1] - station.year, 1)
    if station.kind == "seasonal_tail":
        in_season = (365 * days.phase > station.cuts[0]) & (365 * days.phase < station.cuts[1])
        fast = np.where(in_season, _bend_upper_tail(fast, 1.5), fast)
    if station.kind == "tail_change":
        fast = np.where(elapsed > 0, _bend_upper_tail(fast, 1.0), fast)
    weather = (1 - _SLOW_VARIANCE) ** 0.5 * _persist(fast, 0.7)
    weather += _SLOW_VARIANCE**0.5 * _persist(slow, 0.985)
    if station.kind == "spread":
        weather = weather * (1 + 0.4 * elapsed)
    if station.kind == "drift":
        weather = weather + 0.9 * elapsed
    summer = np.cos(2 * np.pi * (days.phase - 0.55))
    climate = 21 - 0.65 * (station.lat - 40) + (9.5 + 0.12 * station.lon) * summer
    return climate + (3.4 + 0.02 * station.lon - 0.3 * summer) * weather


def _bend_upper_tail(shocks: NDArray, stretch: float) -> NDArray:
    """Stretch what lies above 1.5, keeping the mean 0 and the variance 1 of normal shocks."""
    mean_excess, mean_square_excess, covariance = 0.029307, 0.022847, 0.066807
    variance = 1 + 2 * stretch * covariance + stretch**2 * (mean_square_excess - mean_excess**2)
    return (shocks + stretch * (np.maximum(shocks - 1.5, 0) - mean_excess)) / variance**0.5


def _persist(shocks: NDArray, correlation: float) -> NDArray:
    """An AR(1) series of variance 1. Each pass doubles the number of lags summed."""
    series = shocks * (1 - correlation**2) ** 0.5
    lag = 1
    while lag < series.size and correlation**lag > 1e-4:
        series[lag:] += correlation**lag * series[:-lag]
        lag *= 2
    return series


def _as_observed(
    values: NDArray, station: Planted, days: _Days, rng: np.random.Generator
) -> NDArray:
    """Round the values and take some away, as a real station would."""
    step = 0.5 if rng.random() < 0.15 else 0.1
    values = np.round(values / step) * step
    missing = rng.random(values.size) < 0.003
    for start in rng.integers(values.size, size=rng.integers(6)):
        missing[start : start + rng.integers(10, 120)] = True
    if station.missing_winters:
        missing |= (days.progress < 0.3) & np.isin(days.month, (12, 1, 2))
    if station.kind == "no_data":
        missing[:] = True
    if station.kind == "too_short":
        missing |= days.year <= days.year[-1] - 8
    if station.kind == "too_many_gaps":
        missing |= rng.random(values.size) < 0.7
    if station.kind == "constant":
        values = np.full(values.size, 10.0)
    return np.where(missing, np.nan, values)
