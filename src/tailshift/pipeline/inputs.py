"""Opening a dataset of the config, and the checks that need no values."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import xarray as xr

from tailshift.analysis.tile.ingest import calendar_period
from tailshift.config.datasets import DatasetSettings
from tailshift.config.records import HighLowPair
from tailshift.config.run import Config
from tailshift.config.synthetic import SyntheticSettings
from tailshift.config.validation import ValidationSettings
from tailshift.core.errors import InputError
from tailshift.pipeline.plan import Plan, as_paths
from tailshift.results.layout import describe_layout, list_sites
from tailshift.sources import read_members, read_series
from tailshift.sources.series import Series


def open_dataset(
    name: str,
    dataset: DatasetSettings,
    *,
    seed: int,
    period: tuple[int, int] | None,
    year_start_month: int,
) -> Series:
    years = calendar_period(period, year_start_month)
    if dataset.source == "synthetic":
        from tailshift.sources.synthetic import synthetic_series

        settings = dataset.synthetic or SyntheticSettings()
        return synthetic_series(settings, seed=seed, name=name, period=years)
    if isinstance(dataset.members, dict):
        members = {member: as_paths(files) for member, files in dataset.members.items()}
        return read_members(members, dataset, period=years)
    return read_series(as_paths(dataset.path), dataset, period=years)


def check_before_jobs(config: Config, names: list[str]) -> None:
    """Open these local datasets, so that bad input stops the run before any job starts."""
    _check_once(config.model_dump_json(exclude_unset=True), tuple(names))


@lru_cache(maxsize=1)
def _check_once(config_json: str, names: tuple[str, ...]) -> None:
    # The command line checks before it makes the results folder, and the Snakefile asks again.
    config = Config.model_validate_json(config_json)
    plan = Plan(config, cores=1)
    sites = {}
    for name in names:
        try:
            series = open_dataset(
                name,
                config.datasets[name],
                seed=config.seed,
                period=config.period,
                year_start_month=config.year_start_month,
            )
        except InputError as error:
            raise InputError(f"dataset {name}: {error}") from None
        if name in plan.checked_datasets:
            sites[name] = list_sites(describe_layout(series, config.year_start_month))
    if set(sites) == set(plan.checked_datasets):
        check_together(sites, config.validation, config.high_low, plan.named_stations)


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
