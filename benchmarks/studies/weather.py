"""The test bed: real weather with its change taken out, and the changes that studies put in.

Each of the 40 Spanish stations loses a cubic in time, with a first harmonic over the year. Its
years are then shuffled. That keeps the real skew, spells and seasonal cycle, and in a network the
real dependence between stations. Where the stations are absent, a synthetic network stands in.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

SHARED = Path(__file__).resolve().parents[3] / "shared"
YEARS, DAYS = 64, 365
MONTHS = np.repeat(np.arange(1, 13), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
SUMMER = np.isin(MONTHS, (6, 7, 8))
_FILES = {"tasmax": "Tx_mat.csv", "tasmin": "Tn_mat.csv"}
_ANGLE = 2 * np.pi * (np.arange(DAYS) + 0.5) / DAYS


@dataclass(frozen=True)
class Bed:
    """Values are `cycle + anomalies`, in degC. NaN marks the real gaps."""

    name: str
    cycle: np.ndarray  # (station, day)
    anomalies: np.ndarray  # (station, year, day)

    def station(self, rng, years=YEARS):
        """The cycle and the anomalies of a random station, with its years in a random order."""
        station = rng.integers(len(self.cycle))
        return self.cycle[station], self.anomalies[station, rng.permutation(YEARS)[:years]]

    def network(self, rng, years=YEARS):
        """The same for all stations, in one order of the years."""
        return self.cycle[:, None], self.anomalies[:, rng.permutation(YEARS)[:years]]

    def draw(self, rng, mean=0.0, reshape=None, years=YEARS):
        """A station's rounded values, with `mean` added and its anomalies put through `reshape`."""
        cycle, anomalies = self.station(rng, years)
        return (cycle + mean + (reshape(anomalies, rng) if reshape else anomalies)).round(1)


def observed(variable="tasmax"):
    """Ids and values (station, year, day) for 1960-2023, or None where they are absent."""
    path = SHARED / "data/ecad_table" / _FILES[variable]
    if not path.exists():
        return None
    table = pd.read_csv(path, index_col="Date")
    return list(table), table.to_numpy().T.reshape(table.shape[1], -1, DAYS) / 10


@cache
def bed(variable="tasmax"):
    real = observed(variable)
    if real is None:
        return stand_in(variable)
    return Bed("40 Spanish stations", *map(np.array, zip(*map(_split, real[1]), strict=True)))


def stand_in(variable="tasmax", n_stations=40):
    """Skewed by season, persistent over days and weeks, and shared between stations."""
    rng, size = np.random.default_rng(0), (n_stations + 1, YEARS * DAYS)
    fast, slow = (
        lfilter([np.sqrt(1 - r**2)], [1, -r], rng.normal(size=size)) for r in (0.65, 0.97)
    )
    z = np.sqrt(0.9) * fast + np.sqrt(0.1) * slow
    z = (np.sqrt(0.6) * z[:1] + np.sqrt(0.4) * z[1:]).reshape(n_stations, YEARS, DAYS)
    # Summer days have a short hot tail and winter nights a long cold one.
    bend = -0.05 + (0.04 if variable == "tasmax" else -0.04) * np.cos(_ANGLE)
    anomalies = (3.2 + 0.3 * np.sin(_ANGLE)) * (z + bend * (z**2 - 1))
    cycle = (21 if variable == "tasmax" else 10) - 9 * np.cos(_ANGLE - 0.35)
    return Bed("synthetic stand-in", np.tile(cycle, (n_stations, 1)), anomalies)


def _split(x):
    time = np.linspace(-1, 1, x.size).reshape(x.shape)
    waves = [np.ones(DAYS), *(f(k * _ANGLE) for k in (1, 2, 3) for f in (np.cos, np.sin))]
    terms = [wave + 0 * time for wave in waves]
    terms += [wave * time**power for wave in waves[:3] for power in (1, 2, 3)]
    design, known = np.stack(terms, axis=-1), ~np.isnan(x)
    fitted = design @ np.linalg.lstsq(design[known], x[known], rcond=None)[0]
    return fitted.mean(axis=0), x - fitted


def mean_changes(years=YEARS):
    """Ordinary ways for the mean alone to change, each as degC by (year, day)."""
    year = np.arange(years)[:, None] + np.zeros(DAYS)
    time = year / (years - 1)
    # Summer fades in and out: a mean that jumped on 1 June would be no ordinary change.
    summer = np.maximum(np.cos(_ANGLE - 2 * np.pi * 196 / DAYS), 0)
    return {
        "none": 0 * time,
        "linear": 2 * time,
        "ramp": 2.3 * np.maximum(year - 14, 0) / (years - 15),
        "step": 1.5 * (year >= years // 2),
        "quadratic": 2.5 * time**2,
        "summer only": 3 * time * summer,
    }


def _late(anomalies, changed):
    return np.where(np.arange(len(anomalies))[:, None] >= len(anomalies) // 2, changed, anomalies)


def wider(anomalies, rng, factor=1.1):
    """The SD grows by 10% halfway."""
    return _late(anomalies, factor * anomalies)


def heavier_tail(anomalies, rng, factor=1.5, days=SUMMER):
    """Halfway, the excesses over the 0.9 quantile of these days grow by half."""
    excess = np.maximum(anomalies - np.nanquantile(anomalies[:, days], 0.9), 0)
    return _late(anomalies, anomalies + (factor - 1) * excess * days)


def heat_waves(anomalies, rng, size=6.0, length=15, first_year=36):
    """Two waves each summer, half a sine with a peak of `size`. The summer's mean is unchanged."""
    changed, summer = anomalies.copy(), np.flatnonzero(SUMMER)
    shape = size * np.sin(np.pi * (np.arange(length) + 0.5) / length)
    for year in changed[first_year:]:
        for half in np.array_split(summer, 2):
            start = rng.integers(half[0], half[-1] - length + 2)
            year[start : start + length] += shape
        year[summer] -= 2 * shape.sum() / len(summer)
    return changed


def longer_spells(anomalies, rng, smoothing=0.2):
    """Halfway, each month's own values come in longer spells: lag 1 goes from 0.68 to 0.74.

    A smoothing of 0.35 takes it to 0.78.
    """
    smooth = lfilter([1], [1, -smoothing], np.nan_to_num(anomalies).ravel())
    smooth = np.where(np.isnan(anomalies), np.nan, smooth.reshape(anomalies.shape))
    changed = np.empty_like(anomalies)
    for month in range(1, 13):
        days = month == MONTHS
        ranks = smooth[:, days].argsort(axis=1).argsort(axis=1)
        changed[:, days] = np.take_along_axis(np.sort(anomalies[:, days], axis=1), ranks, axis=1)
    return _late(anomalies, changed)


def following(anomalies, process):
    """The years (the last axis but one), reordered so that their means have the process's ranks."""
    means = np.nanmean(np.moveaxis(anomalies, -2, 0).reshape(len(process), -1), axis=1)
    return anomalies[..., means.argsort()[process.argsort().argsort()], :]


def long_memory(rng, hurst, years=YEARS):
    """Fractional Gaussian noise of variance 1."""
    lag = np.abs(np.subtract.outer(np.arange(years), np.arange(years)))
    covariance = ((lag + 1) ** (2 * hurst) + np.abs(lag - 1) ** (2 * hurst)) / 2 - lag ** (
        2 * hurst
    )
    return np.linalg.cholesky(covariance) @ rng.normal(size=years)
