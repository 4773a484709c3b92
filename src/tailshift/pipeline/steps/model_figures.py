"""Draw the figures of a dataset's scorecard and of its projections."""

from tailshift.config.report import MapSettings
from tailshift.core import files
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.report.model_figures import draw_projections, draw_scorecard


def model_figures(job: Job) -> None:
    options = MapSettings.model_validate(job.settings["maps"])
    with files.atomic_folder(job.output["figures"]) as folder:
        if card := job.input["scorecard"]:
            draw_scorecard(store.load_file(card), folder, options)
        if projections := job.input["projections"]:
            draw_projections(store.load_file(projections), folder, options)
