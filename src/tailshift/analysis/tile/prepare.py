"""Screen a tile's sites, and add the annual means and the decorrelated days."""

from dataclasses import astuple, dataclass, replace
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.tile.overview import Overview
from tailshift.analysis.tile.sites import Site, scheduler_for, sites_in, spread
from tailshift.config.preparation import ScreeningSettings
from tailshift.core.errors import UntestableError
from tailshift.core.persistence import persistence
from tailshift.prepare.annual import annual_means, observed_span
from tailshift.prepare.decorrelate import uncorrelated
from tailshift.prepare.screen import Screening, SiteStatus, screen
from tailshift.records.memory import slope_with_interval
from tailshift.records.size import Size
from tailshift.results.cf import flag_attributes, quantity_attributes


@dataclass(frozen=True)
class _Prepared:
    screening: Screening
    annual_mean: NDArray[np.floating] | float = np.nan
    n_complete_years: int = 0
    persistence: float = np.nan
    mean_trend: float = np.nan
    mean_trend_low: float = np.nan
    mean_trend_high: float = np.nan
    decorrelated: NDArray[np.bool_] | bool = False


def prepare_tile(tile: xr.Dataset, settings: ScreeningSettings) -> xr.Dataset:
    """The tile with everything that `analysis.sites` lists for a prepared one."""
    tile = tile if "left_out" in tile else Overview().applied_to(tile)
    given = sites_in(tile, range(tile.sizes["site"]))
    with scheduler_for(tile):
        sites = spread(partial(_prepare_site, settings=settings), given, name=lambda site: site.key)
    units = tile.attrs["units"]
    added = {}

    def add(name: str, dtype: type, attributes: dict, dims: tuple[str, ...] = ()) -> None:
        array: NDArray = np.empty([tile.sizes[dim] for dim in ("site", *dims)], dtype)
        for row, site in enumerate(sites):
            array[row] = getattr(site.screening if hasattr(site.screening, name) else site, name)
        added[name] = (("site", *dims), array, attributes)

    def per_decade(long_name: str) -> dict:
        # A decade is no unit of UDUNITS.
        return quantity_attributes(long_name, f"{units} (10 year)-1", difference=True)

    add("status", np.int8, flag_attributes("whether the site can be tested", SiteStatus))
    add("n_years", np.int32, quantity_attributes("years with data"))
    add("n_complete_years", np.int32, quantity_attributes("years complete enough for a mean"))
    for name, long_name in {
        "missing_fraction": "share of values missing between the first and the last",
        "tie_fraction": "share of values that equal another year's on the same day",
        "persistence": "lag-1 correlation of the detrended annual means",
    }.items():
        add(name, np.float64, quantity_attributes(long_name))
    add("mean_trend", np.float64, per_decade("trend of the annual means, per decade"))
    add("mean_trend_low", np.float64, per_decade("lower end of the 95% interval of mean_trend"))
    add("mean_trend_high", np.float64, per_decade("upper end of the 95% interval of mean_trend"))
    add("annual_mean", np.float64, quantity_attributes("annual mean", units), ("year",))
    add("decorrelated", bool, quantity_attributes("day is in the decorrelated subset"), ("day",))
    return tile.assign_attrs(settings.model_dump()).assign(added)


def _prepare_site(site: Site, settings: ScreeningSettings) -> _Prepared:
    screening = screen(site.values, min_years=settings.min_years, max_missing=settings.max_missing)
    if site.left_out and screening.status == SiteStatus.OK:
        screening = replace(screening, status=SiteStatus(site.left_out))
    # Working on the site's own years keeps its results independent of the other sites' spans.
    span = observed_span(site.values)
    x = site.values[span]
    means = np.full(len(site.years), np.nan)
    means[span] = annual_means(x, settings.min_year_fraction)
    prepared = _Prepared(screening, means, int(np.isfinite(means).sum()))
    if screening.status != SiteStatus.OK:
        return prepared

    # A slope through a few complete years would pass for the trend of the whole series.
    if prepared.n_complete_years >= max(3, settings.min_years // 2):
        size = Size(*slope_with_interval(means[span])).with_error(site.slope_error(span))
        trend, low, high = (10 * number for number in astuple(size))
        prepared = replace(prepared, mean_trend=trend, mean_trend_low=low, mean_trend_high=high)
        prepared = replace(prepared, persistence=persistence(means[span]))
    kept = np.zeros(x.shape[1], dtype=bool)
    try:
        kept[uncorrelated(x)] = True
    except UntestableError:
        kept[:] = False  # The tests on decorrelated days then report their own status.
    return replace(prepared, decorrelated=kept)
