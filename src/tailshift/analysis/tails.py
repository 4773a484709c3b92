"""The tail tests on a tile of sites: seasons, change years, rates and return levels."""

from enum import IntEnum
from functools import partial

import numpy as np
import xarray as xr

from tailshift.analysis.tails_plan import (
    METHODS_WITHOUT_TEST,
    TESTS_OF_THE_INPUT,
    TailPlan,
    plan_tails,
)
from tailshift.analysis.tails_site import site_results
from tailshift.analysis.tails_variables import blank_results, coordinates, variables
from tailshift.analysis.tile.sites import map_sites
from tailshift.config.tails import TailSettings
from tailshift.core.status import Outcome
from tailshift.results.cf import flag_attributes

_DIAGNOSTICS = ("ljung_box", "ljung_box_p", "removed_trend", "removed_lag1", "residual_status")
# The summary's name for a variable of the headline method,
_BY_METHOD = {
    "tail_season_p": "pvalue",
    "tail_season_day": "cut_day",
    "tail_season_day_low": "cut_day_low",
    "tail_season_day_high": "cut_day_high",
    "tail_season_wraps": "wraps",
    "tail_season_status": "status",
    "tail_change_p": "change_pvalue",
    "tail_change_season": "change_season",
    "tail_change_status": "change_status",
}
# and for one of the season in which that method's change is strongest.
_BY_SEASON = {
    "tail_change_year": "season_change_year",
    "tail_change_first_day": "season_first_day",
    "tail_change_last_day": "season_last_day",
    "tail_change_size": "season_change_size",
    "tail_change_model": "season_model",
}


class Stationarity(IntEnum):
    """What the record tests say of a return level that assumes no change."""

    NOT_TESTED = 0
    NO_CHANGE_FOUND = 1
    MISLEADING = 2


def tail_tests(
    tile: xr.Dataset, settings: TailSettings, seed: int, *, alpha: float = 0.05
) -> xr.Dataset:
    """The contents of `tails.nc` for a prepared tile; those named `tail_*` are the summary's.

    At the level `alpha` a site's own p-value decides whether it has seasons, and a model of change.
    """
    plan = plan_tails(tile, settings, seed, alpha)
    unusable = blank_results(plan, Outcome.SITE_NOT_USABLE)
    sites = [site or unusable for site in map_sites(partial(site_results, plan=plan), tile)]
    results = xr.Dataset(
        {
            name: (("site", *v.dims), np.stack([site[name] for site in sites]), v.attributes)
            for name, v in variables(plan).items()
        }
    )
    if plan.input == "residuals":
        for name in set(TESTS_OF_THE_INPUT) & set(results):
            status = results[name].values.T
            status[...] = np.where(status == Outcome.OK, tile["residual_status"].values, status)
    # `day` always stays: its month and day of the month turn the days of the cuts into dates.
    dims = {*results.dims, "day"}
    used = {name: c for name, c in coordinates(plan, tile).items() if c.dims[0] in dims}
    diagnostics = {name: tile.variables[name].copy() for name in _DIAGNOSTICS}
    contents = _headline(results, plan) | dict(results.variables) | diagnostics
    return xr.Dataset(contents, used, _attributes(plan))


def flag_nonstationary(
    tails: xr.Dataset, records: xr.Dataset | None, *, alpha: float = 0.05
) -> xr.Dataset:
    """`tails`, with a flag where the record tests reject a climate that does not change.

    A site is flagged if its record trend, or the records of the tested tail, have a p-value of at
    most `alpha` / 2. Records of residuals cannot clear a site: its trend was removed from them.
    """
    flags = np.full(tails.sizes["site"], Stationarity.NOT_TESTED, dtype=np.int8)
    if records is not None:
        names = ("record_trend_p", f"record_{tails.attrs['tail']}_p")
        smallest = np.fmin(*(records[name].values for name in names))
        if records.attrs.get("records_input") != "residuals":
            flags[smallest > alpha / 2] = Stationarity.NO_CHANGE_FOUND
        flags[smallest <= alpha / 2] = Stationarity.MISLEADING
    long_name = "what the record tests say of a return level that assumes no change"
    return tails.assign(tail_stationarity=("site", flags, flag_attributes(long_name, Stationarity)))


def _headline(results: xr.Dataset, plan: TailPlan) -> dict[object, xr.Variable]:
    chosen = results.isel(method=plan.headline)
    summary: dict[object, xr.Variable] = {
        name: chosen.variables[source].copy() for name, source in _BY_METHOD.items()
    }
    season = chosen["change_season"].values
    tested, sites = ~np.isnan(season), np.arange(len(season))
    index = np.where(tested, season - 1, 0).astype(int)
    for name, source in _BY_SEASON.items():
        values = chosen[source].values[sites, index]
        values[~tested] = np.nan if values.dtype.kind == "f" else 0
        attributes = dict(chosen[source].attrs)
        if name.endswith("_day"):
            attributes["long_name"] += " of the strongest change"
        summary[name] = xr.Variable("site", values, attributes)
    return summary


def _attributes(plan: TailPlan) -> dict[str, object]:
    settings = plan.settings
    cautions = [
        f"The season method {method} has no test, and finds cuts in about half of all series that "
        "have none."
        for method in settings.methods
        if method in METHODS_WITHOUT_TEST and "status" not in plan.skipped
    ]
    if settings.gev == "top_quarter":
        cautions.append("A GEV fitted to the most extreme quarter overstates rare return levels.")
    optional = {
        "tails_skipped": " ".join(dict.fromkeys(plan.skipped.values())),
        "tails_cautions": "\n".join(cautions),
        "tails_return_period": settings.return_period if settings.return_levels else None,
    }
    return {
        "tail": settings.tail,
        "tails_input": plan.input,
        "tails_method": settings.methods[plan.headline],
        "tails_seasons": settings.seasons,
        "tails_alpha": plan.alpha,
        **{key: value for key, value in optional.items() if value},
    }
