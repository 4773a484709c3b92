"""Each run's annual global mean temperature, from a series of it or from whole globes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from tailshift.core.errors import InputError
from tailshift.core.runs import run_name
from tailshift.results.layout import describe_layout, list_sites
from tailshift.sources.covariates import Covariate
from tailshift.sources.series import Series

_STEPS_A_YEAR = {"daily": 360, "monthly": 12, "annual": 1}
# A global grid of 10 degrees has its outer rows at 85.
_LEAST_LATITUDE, _WIDEST_GAP = 80.0, 30.0
ByRun = dict[str, dict[int, float]]


def annual_global_means(series: Series, model: str | None = None) -> ByRun:
    """Of whole years, in one pass. `model` names the runs of a series of one of many models."""
    sites = list_sites(describe_layout(series, 1))
    _check(sites, sites.attrs)
    names, run_of = np.unique(sites["member_id"].values, return_inverse=True)
    area = sites["area"].values
    shares = area / np.bincount(run_of, area)[run_of]
    sums: dict[int, np.ndarray] = {}
    for block in series.blocks():
        own = slice(block.first_site, block.first_site + block.values.shape[1])
        years = block.dates // 10000
        for year in np.unique(years).tolist():
            values = block.values[years == year].astype(np.float64)
            parts = np.nansum(values, axis=0), np.isfinite(values).sum(axis=0)
            totals = sums.setdefault(year, np.zeros((2, len(names))))
            totals += [np.bincount(run_of[own], shares[own] * p, len(names)) for p in parts]
    whole = _STEPS_A_YEAR[series.frequency] * 0.99
    return {
        run_name(model, str(name)) if model else str(name): {
            year: float(total[run] / count[run])
            for year, (total, count) in sums.items()
            if count[run] >= whole
        }
        for run, name in enumerate(names)
    }


def prepared_global_means(tiles: Iterable[xr.Dataset]) -> ByRun:
    """The same from a dataset of the run."""
    sums: dict[str, np.ndarray] = {}
    places = []
    for tile in tiles:
        places.append(
            xr.Dataset({n: ("site", tile[n].values) for n in ("lat", "lon", "member_id")})
        )
        attributes, years = tile.attrs, tile["year"].values.tolist()
        columns = (tile[name].values for name in ("member_id", "area", "annual_mean"))
        for run, area, means in zip(*columns, strict=True):
            sums[str(run)] = sums.get(str(run), 0) + area * np.r_[means, 1]
    if attributes.get("season") or attributes.get("annual_kind", "mean") != "mean":
        raise InputError("global_mean names a view of a season or an index. Name annual means.")
    _check(xr.concat(places, "site"), attributes)
    return {
        run: dict(zip(years, (s[:-1] / s[-1]).tolist(), strict=True)) for run, s in sums.items()
    }


def as_covariate(means: ByRun) -> Covariate:
    years = [year for own in means.values() for year in own]
    if not years:
        raise InputError("global_mean has no whole year. Check its files.")
    span = range(min(years), max(years) + 1)
    values = {run: [own.get(year, np.nan) for year in span] for run, own in means.items()}
    return Covariate("the global mean", span.start, values)


def _check(sites: xr.Dataset, attributes: Mapping[str, Any]) -> None:
    if attributes["units"] not in ("degC", "K"):
        raise InputError(
            f"global_mean is in {attributes['units']}, and must be a temperature. Check its "
            "`variable` and `units`."
        )
    n_places = sites.sizes["site"] // len(set(sites["member_id"].values))
    if n_places == 1:
        return
    lat, lon = sites["lat"].values, np.unique(sites["lon"].values % 360)
    is_globe = (
        attributes["gridded"]
        and min(-np.nanmin(lat), np.nanmax(lat)) >= _LEAST_LATITUDE
        and np.diff(np.r_[lon, lon[0] + 360]).max() <= _WIDEST_GAP
    )
    if not is_globe:
        raise InputError(
            f"global_mean has {n_places:,} sites, which do not cover the globe. Give one series "
            "for each run, or a global grid. If a table's columns are runs, set `columns_are`."
        )
