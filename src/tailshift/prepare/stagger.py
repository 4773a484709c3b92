"""Benestad's (2004) thinning of a monthly network: neighbours keep different months."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Floats, as_floats, check_count
from tailshift.core.errors import InputError
from tailshift.prepare.correlation import CorrelationCheck, cross_correlation


@dataclass(frozen=True, eq=False)
class StaggeredMonths:
    """A monthly network, thinned.

    Attributes
    ----------
    values
        `(year, series)`, station by station.
    months
        `(station, kept)`, counted from 1.
    correlation
        A `CorrelationCheck` of every pair of the kept series, to show whether the thinning was
        enough.
    """

    values: Floats
    months: NDArray[np.intp]
    correlation: CorrelationCheck


def stagger_months(
    x: ArrayLike, *, lat: ArrayLike, lon: ArrayLike, step: int = 3
) -> StaggeredMonths:
    """Keep every `step`-th month of `x` (station, year, 12), starting differently at neighbours.

    Stations with the closest neighbours choose first. Each takes the set of months whose nearest
    holder is farthest away. Benestad (2004), table 3, made the same kind of choice by eye.

    Parameters
    ----------
    x
        Monthly values `(station, year, 12)`, with NaN for gaps.
    lat, lon
        Each station's position, in degrees.
    step
        1, 2, 3, 4, 6 or 12.

    Returns
    -------
    StaggeredMonths
        The kept series, their months and the correlation that is left.
    """
    values, north, east = as_floats(x), as_floats(lat, "lat"), as_floats(lon, "lon")
    if values.ndim != 3 or values.shape[2] != 12:
        raise InputError(f"x has shape {values.shape}. Pass monthly data as (station, year, 12).")
    check_count("step", step)
    if 12 % step:
        raise InputError(f"step={step} does not divide the year. Use 1, 2, 3, 4, 6 or 12.")
    one_each = north.shape == east.shape == (len(values),)
    if not one_each or not (np.abs(north) <= 90).all() or np.isnan(east).any():
        raise InputError(f"lat and lon must give degrees for each of the {len(values)} stations.")

    north, east = np.radians(north), np.radians(east)
    points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    distance = 1 - points.T @ points  # ordered like the distance on the sphere
    np.fill_diagonal(distance, np.inf)
    first_month = np.full(len(values), -1)
    for station in np.argsort(distance.min(axis=1), kind="stable"):
        nearest = [distance[station, first_month == m].min(initial=np.inf) for m in range(step)]
        first_month[station] = np.argmax(nearest)
    months = first_month[:, None] + np.arange(0, 12, step)
    kept = np.hstack([station[:, own] for station, own in zip(values, months, strict=True)])
    return StaggeredMonths(kept, months + 1, cross_correlation(kept))
