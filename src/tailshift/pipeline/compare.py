"""The steps that look at many sites or several datasets together."""

from pathlib import Path

import numpy as np
import xarray as xr

from tailshift.analysis.tile.assemble import add_q_values
from tailshift.config.records import HighLowPair
from tailshift.config.validation import NetworkSettings, ValidationSettings
from tailshift.core import files
from tailshift.pipeline import paths, store
from tailshift.pipeline.job import read_settings
from tailshift.pipeline.schedulers import job_scheduler
from tailshift.results.layout import count_members, list_sites


def check() -> None:
    """Repeat the checks made before the run, now that downloads and years are known."""
    from tailshift.pipeline.inputs import check_together

    settings = read_settings("check")
    check_together(
        {name: _sites_and_years(name) for name in settings["datasets"]},
        settings["validation"] and ValidationSettings.model_validate(settings["validation"]),
        [HighLowPair.model_validate(pair) for pair in settings["high_low"]],
        settings["stations"],
    )
    files.write_text(Path(paths.CHECKED), "")


def network(dataset: str) -> None:
    from tailshift.analysis.network.pooled import network_tests

    settings = read_settings("network", dataset)
    regions = NetworkSettings.model_validate(settings["network"])
    with job_scheduler(single_pass=False):
        results = network_tests(store.open_tiles(dataset, "prepared"), regions, settings["seed"])
    target = paths.at(paths.NETWORK, dataset=dataset)
    store.write_result(results, store.load_layout(dataset), target, "Network-wide record tests")


def validate(dataset: str) -> None:
    from tailshift.analysis import validation

    settings = read_settings("validate", dataset)
    options = ValidationSettings.model_validate(settings["validation"])
    observed, model = (store.open_tiles(name, "prepared") for name in (options.observed, dataset))
    with job_scheduler(single_pass=False):
        results = validation.validate(observed, model, options, settings["seed"])
    layout = store.load_layout(options.observed)
    layout.attrs["synthetic"] |= model[0].attrs["synthetic"]
    results.attrs |= {"model": dataset, "observed": options.observed}
    target = paths.at(paths.VALIDATION, dataset=dataset)
    title = f"Extremes of {dataset} against {options.observed}"
    store.write_result(add_q_values(results, count_members(layout)), layout, target, title)


def high_low(dataset: str) -> None:
    from tailshift.analysis.statistics.high_low import high_low_ratio

    other = read_settings("high_low", dataset)["lows"]
    highs, lows = (
        store.join_stage(name, "records").assign_coords(list_sites(store.load_layout(name)).coords)
        for name in (dataset, other)
    )
    results = high_low_ratio(highs, lows).assign_attrs(highs=dataset, lows=other)
    target = paths.at(paths.HIGH_LOW, dataset=dataset)
    store.write_result(results, store.load_layout(dataset), target, "Record highs to record lows")


def _sites_and_years(dataset: str) -> xr.Dataset:
    layout = store.load_layout(dataset)
    years = np.arange(layout.attrs["first_year"], layout.attrs["last_year"] + 1)
    return list_sites(layout).assign_coords(year=years)
