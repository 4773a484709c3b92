"""Each station's best-correlated neighbours, found without a table of all pairs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from tailshift.core.sphere import arc_km, unit_vectors

# With two neighbours, a step at one of them is half as large in their mean: too like one's own.
MIN_NEIGHBOURS = 3
MIN_COMMON_YEARS = 10
_CANDIDATES = 60
_CHANCE_SDS = 2.5
# Stations without a position are placed by the leading patterns of a sample of the stations.
_PATTERNS = 16
_SAMPLE = 256


@dataclass(frozen=True)
class Neighbours:
    stations: NDArray[np.intp]
    correlations: NDArray[np.float64]


def choose_neighbours(
    values: NDArray[np.floating],
    lat: NDArray[np.floating],
    lon: NDArray[np.floating],
    *,
    wanted: int,
    min_correlation: float,
    max_km: float,
) -> Iterator[Neighbours]:
    """For each station of the anomalies `(station, year, period)`, its neighbours, the best first.

    What is correlated is the change from one value to the next, which a step hardly touches. After
    the best `wanted`, up to as many again are taken for the times that those leave thinly covered.
    """
    flat = values.reshape(len(values), -1)
    for station, candidates in enumerate(_candidates(flat, unit_vectors(lon, lat), max_km)):
        present = ~np.isnan(flat[station])
        per_year = present.reshape(values.shape[1:]).any(axis=0).sum()
        own, others = flat[station, present], flat[candidates][:, present]
        correlation = _correlations(_changes(own), _changes(others), MIN_COMMON_YEARS * per_year)
        good = np.flatnonzero(correlation >= min_correlation)
        ranked = good[np.argsort(-correlation[good], kind="stable")]
        chosen = ranked[:wanted].tolist()
        cover = (~np.isnan(others[chosen])).sum(axis=0)
        for other in ranked[wanted:]:
            thin = cover < max(wanted // 2, MIN_NEIGHBOURS)
            if len(chosen) == 2 * wanted or thin.sum() < per_year:
                break
            if (thin & ~np.isnan(others[other])).sum() >= per_year:
                chosen.append(other)
                cover += ~np.isnan(others[other])
        yield Neighbours(candidates[chosen], correlation[chosen])


def _candidates(flat: NDArray, places: NDArray, max_km: float) -> Iterator[NDArray[np.intp]]:
    """The nearest stations on the ground, or in their weather for one that has no position."""
    placed = np.isfinite(places).all(axis=1)
    on_ground = np.flatnonzero(placed)
    ground = KDTree(places[placed])
    weather = None if placed.all() else KDTree(_patterns(flat))
    for station in range(len(flat)):
        if placed[station] or weather is None:
            chords, near = ground.query(places[station], _CANDIDATES + 1)
            near = on_ground[near[np.isfinite(chords) & (arc_km(chords) <= max_km)]]
        else:
            # An exact search in so many dimensions could visit every station.
            distances, near = weather.query(weather.data[station], _CANDIDATES + 1, eps=1)
            near = near[np.isfinite(distances)]
        yield near[near != station]


def _patterns(flat: NDArray) -> NDArray[np.float64]:
    """Points that lie close together for stations whose weather goes together."""

    def unit(vector: NDArray) -> NDArray[np.float64]:
        return vector / (np.linalg.norm(vector) or 1)

    def changes(row: NDArray) -> NDArray[np.float64]:
        return unit(np.nan_to_num(_changes(row)))

    sample = np.array([changes(row) for row in flat[:: -(-len(flat) // _SAMPLE)]])
    leading = np.linalg.eigh(sample @ sample.T)[1][:, -_PATTERNS:].T @ sample
    leading = np.array([unit(pattern) for pattern in leading])
    return np.array([unit(leading @ changes(row)) for row in flat])


def _changes(series: NDArray) -> NDArray[np.float64]:
    """Held to five times their mean size, or one wild value would cost all neighbours."""
    changes = np.diff(series).astype(np.float64)
    counts = np.count_nonzero(~np.isnan(changes), axis=-1, keepdims=True)
    reach = 5 * np.nansum(np.abs(changes), axis=-1, keepdims=True) / np.maximum(counts, 1)
    return np.clip(changes, -reach, reach)


def _correlations(own: NDArray, others: NDArray, fewest: int) -> NDArray[np.float64]:
    """Held to five times their mean size, or one wild value would spoil every correlation."""
    known = ~np.isnan(others)
    others, counts = np.where(known, others, 0), known.sum(axis=1)
    scale = np.sqrt((known * own**2).sum(axis=1) * (others**2).sum(axis=1))
    enough = (counts >= fewest) & (scale > 0)
    correlations = (others * own).sum(axis=1) / np.where(enough, scale, np.nan)
    # Between the changes of two unrelated series, a correlation has the variance 1.5 / n.
    return np.where(correlations**2 * counts >= 1.5 * _CHANCE_SDS**2, correlations, np.nan)
