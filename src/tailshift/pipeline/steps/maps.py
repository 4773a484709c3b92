"""Draw a dataset's maps."""

from tailshift.config.report import MapSettings
from tailshift.core import files
from tailshift.pipeline.job.entry import Job
from tailshift.report.maps import draw_maps


def maps(job: Job) -> None:
    options = MapSettings.model_validate(job.settings["maps"])
    with files.atomic_folder(job.output["maps"]) as folder:
        draw_maps(job.input["summary"], folder, options, job.settings["alpha"])
