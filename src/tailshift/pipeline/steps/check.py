"""Refuse datasets that cannot be compared as the config asks."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from tailshift.config.records import HighLowPair
from tailshift.config.validation import ValidationSettings
from tailshift.core import files
from tailshift.core.errors import InputError
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.results.layout import list_sites


def check(job: Job) -> None:
    """Repeat the checks made before the run, now that downloads and years are known."""
    settings, sites = job.settings, {}
    for name, cube in zip(settings["datasets"], job.input["cubes"], strict=True):
        layout = store.load_layout(cube)
        years = np.arange(layout.attrs["first_year"], layout.attrs["last_year"] + 1)
        sites[name] = list_sites(layout).assign_coords(year=years)
    check_together(
        sites,
        settings["validation"] and ValidationSettings.model_validate(settings["validation"]),
        [HighLowPair.model_validate(pair) for pair in settings["high_low"]],
        settings["stations"],
    )
    files.write_text(job.output["checked"], "")


def check_together(
    sites: Mapping[str, xr.Dataset],
    validation: ValidationSettings | None,
    high_low: list[HighLowPair],
    stations: list[str],
) -> None:
    """Refuse settings that the datasets, each given as its list of sites, cannot satisfy."""
    known = {str(station) for listed in sites.values() for station in listed["station_id"].values}
    if unknown := [station for station in stations if station not in known]:
        raise InputError(
            f"tails.return_levels: no dataset has the station {unknown[0]!r}. "
            f"Use ids such as {', '.join(map(repr, sorted(known)[:3]))}."
        )
    for pair in high_low:
        highs, lows = sites[pair.highs], sites[pair.lows]
        if not np.isin(highs["site_key"].values, lows["site_key"].values).any():
            raise InputError(
                f"high_low: {pair.highs} and {pair.lows} have no site in common. Pair datasets "
                "with the same station ids or the same grid."
            )
    if validation:
        from tailshift.analysis.validation import check_comparable

        for model in validation.models:
            try:
                check_comparable(sites[validation.observed], sites[model], validation)
            except InputError as error:
                raise InputError(f"{model} against {validation.observed}: {error}") from None
