"""What is compared between stations: monthly or annual means, and for rain the log of its total."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from tailshift.core.variables import traits_in
from tailshift.prepare.annual import annual_means


@dataclass(frozen=True)
class Compared:
    values: NDArray[np.float32]
    """Anomalies `(station, year, period)` of the usable stations."""
    is_ratio: bool
    dates: list[str]
    """Of each place in the flattened `(year, period)`: its month, or its year in annual data."""
    times: NDArray[np.float64]
    """The end of each place, on the scale of a year of change: the year 1975 ends at 1975.0."""

    def in_units(self, size: ArrayLike) -> NDArray[np.float64]:
        return 100 * np.expm1(size) if self.is_ratio else np.asarray(size, np.float64)


def compared_series(tiles: Sequence[xr.Dataset]) -> Compared:
    """Reads one tile at a time. A month of rain is too often dry for a ratio, so rain has years."""
    attrs, years, months = tiles[0].attrs, tiles[0]["year"].values, tiles[0]["month"].values
    is_ratio = traits_in(attrs).is_amount
    starts = [0] if is_ratio else np.flatnonzero(np.diff(months, prepend=0)).tolist()
    periods = list(map(slice, starts, [*starts[1:], len(months)]))
    usable = [tile["status"].values == 0 for tile in tiles]
    values = np.empty((sum(map(np.count_nonzero, usable)), len(years), len(periods)), np.float32)
    rows, observed = iter(values), np.zeros(len(months), bool)
    for tile, is_usable in zip(tiles, usable, strict=True):
        whole = tile["values"].values
        for x in (whole[site] for site in np.flatnonzero(is_usable)):
            observed |= ~np.isnan(x).all(axis=0)
            means = np.array(
                [annual_means(x[:, days], attrs["min_year_fraction"]) for days in periods]
            ).T
            if is_ratio:
                means = np.log(np.where(means > 0, means, np.nan))
            counts = np.count_nonzero(~np.isnan(means), axis=0)
            next(rows)[:] = means - np.nansum(means, axis=0) / np.maximum(counts, 1)

    last_months = months[observed][-1:] if is_ratio else months[starts]
    start = int(attrs["year_start_month"])
    dates = [
        f"{year:04d}"
        if attrs["frequency"] == "annual"
        else f"{year - (month >= start > 1):04d}-{month:02d}"
        for year in years.tolist()
        for month in last_months.tolist()
    ]
    times = years[0] - 1 + np.arange(1, len(dates) + 1) / len(periods)
    return Compared(values, is_ratio, dates, times)
