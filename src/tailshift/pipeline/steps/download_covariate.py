"""Fetch a provider's global mean into the shared cache, as a dataset's covariate."""

from dataclasses import asdict

from tailshift.config.datasets import DownloadSettings
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import write_json
from tailshift.sources.archives.global_means import fetch_global_mean


def download_covariate(job: Job) -> None:
    settings = job.settings
    series, retrievals = fetch_global_mean(
        settings["covariate"],
        DownloadSettings.model_validate(settings["downloads"] | {"offline": settings["offline"]}),
        refresh=settings["refresh"],
    )
    made = {"dataset": job.wildcards["dataset"], "origin": {"downloads": list(retrievals)}}
    write_json(job.output["covariate"], made | {"covariate": asdict(series)})
