"""The steps that take one tile each. Each imports only its own stage, to start quickly."""

import xarray as xr

from tailshift.pipeline import paths
from tailshift.pipeline.job import read_settings
from tailshift.pipeline.schedulers import job_scheduler
from tailshift.pipeline.store import load_file
from tailshift.results.writing import write_netcdf


def prepare(dataset: str, tile: str) -> None:
    from tailshift.analysis.tile.prepare import prepare_tile
    from tailshift.config.preparation import ScreeningSettings

    screening = ScreeningSettings.model_validate(read_settings("prepare", dataset)["screening"])
    cube = load_file(paths.at(paths.TILE, dataset=dataset, stage="cube", tile=tile))
    with job_scheduler():
        prepared = prepare_tile(cube, screening)
    write_netcdf(prepared, paths.at(paths.PREPARED, dataset=dataset, tile=tile))


def run_record_tests(dataset: str, tile: str) -> None:
    from tailshift.analysis.tile.driver import run_stage
    from tailshift.config.records import RecordSettings

    settings = read_settings("records", dataset)
    records = RecordSettings.model_validate(settings["records"])
    with job_scheduler():
        results = run_stage("records", _prepared(dataset, tile), records, settings["seed"])
    write_netcdf(results, paths.at(paths.RECORD_TILE, dataset=dataset, tile=tile))


def run_tail_tests(dataset: str, tile: str) -> None:
    from tailshift.analysis.tile.driver import run_stage
    from tailshift.config.tails import TailSettings

    settings = read_settings("tails", dataset)
    tails = TailSettings.model_validate(settings["tails"])
    with job_scheduler():
        results = run_stage(
            "tails", _prepared(dataset, tile), tails, settings["seed"], alpha=settings["alpha"]
        )
    write_netcdf(results, paths.at(paths.TAIL_TILE, dataset=dataset, tile=tile))


def _prepared(dataset: str, tile: str) -> xr.Dataset:
    return load_file(paths.at(paths.PREPARED, dataset=dataset, tile=tile))
