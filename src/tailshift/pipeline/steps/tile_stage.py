"""Run one of the tile stages on a prepared tile."""

from typing import Any

import xarray as xr

from tailshift.analysis.tile.driver import run_stage
from tailshift.config.run import AnalysisSettings
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.schedulers import job_scheduler
from tailshift.results.writing import write_netcdf


def tile_stage(job: Job) -> None:
    prepared = store.load_file(job.input["prepared"])
    with job_scheduler(job):
        results = stage_results(job.settings["stage"], prepared, job.settings)
    write_netcdf(results, job.output["results"])


def stage_results(stage: str, prepared: xr.Dataset, settings: dict[str, Any]) -> xr.Dataset:
    block = getattr(AnalysisSettings.model_validate({stage: settings[stage]}), stage)
    # A stage that does not declare `alpha` gets None, and fails if it reads it.
    alpha: Any = settings.get("alpha")
    return run_stage(stage, prepared, block, settings["seed"], alpha)
