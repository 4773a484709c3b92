"""The record tests at every site of a prepared tile."""

from functools import partial

import numpy as np
import xarray as xr

from tailshift.analysis.records_output import empty_results, with_summary
from tailshift.analysis.records_site import Plan, SiteInput, analyse_site
from tailshift.analysis.tile.sites import Site, spread
from tailshift.config.records import RecordSettings

_UNITS_WITH_A_FLOOR = ("mm", "kg m-2")


def record_tests(tile: xr.Dataset, settings: RecordSettings, seed: int) -> xr.Dataset:
    """The tile's part of records.nc; records_output.py lists the variables."""
    results = empty_results(tile, settings)
    arrays = {str(name): variable.values for name, variable in results.data_vars.items()}
    usable = tile["status"].values == 0
    if settings.input == "residuals":
        outcomes = tile["residual_status"].values
        for name in (name for name in arrays if name.endswith("status")):
            arrays[name].T[..., usable] = outcomes[usable]
        usable &= outcomes == 0

    plan = Plan(
        settings,
        seed,
        min_year_fraction=float(tile.attrs["min_year_fraction"]),
        # The rule of the mean trend: a season or an aggregate may lack half of the years.
        min_years=max(4, int(tile.attrs["min_years"]) // 2),
        has_floor=tile.attrs["variable"] == "pr" or tile.units.startswith(_UNITS_WITH_A_FLOOR),
    )
    rows = np.flatnonzero(usable)
    found = spread(
        partial(analyse_site, plan=plan),
        _inputs(tile, rows.tolist(), settings.input == "residuals"),
        name=lambda given: given.site.key,
    )
    for row, entries in zip(rows, found, strict=True):
        for name, values in entries.items():
            for index, value in values:
                arrays[name][row, ...][index] = value
    return with_summary(results)


def _inputs(tile: xr.Dataset, rows: list[int], with_residuals: bool) -> list[SiteInput]:
    names = ["values", "decorrelated", *(["residuals"] if with_residuals else [])]
    data = {name: tile[name].values for name in names}
    keys, ids = tile["site_key"].values, tile["station_id"].values
    years, months = tile["year"].values, tile["month"].values
    persistence, annual_means = tile["persistence"].values, tile["annual_mean"].values
    return [
        SiteInput(
            Site(str(keys[i]), str(ids[i]), years, months, **{n: a[i] for n, a in data.items()}),
            float(persistence[i]),
            annual_means[i],
        )
        for i in rows
    ]
