"""Describe a large dataset and take its files' checksums, once for all the jobs that read it."""

from tailshift.config.datasets import DatasetSettings
from tailshift.core import files
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import write_json
from tailshift.pipeline.steps.read import open_share, origin_of
from tailshift.results.layout import describe_layout
from tailshift.results.writing import write_netcdf
from tailshift.sources.sharing import ALONE


def survey(job: Job) -> None:
    series = open_share(job, ALONE)
    source = DatasetSettings.model_validate(job.settings["reading"]["dataset"])
    with files.atomic_folder(job.output["survey"]) as folder:
        layout = describe_layout(series, job.settings["year_start_month"])
        write_netcdf(layout, folder / store.LAYOUT)
        write_json(folder / store.INDEX, origin_of(series, source, []))
