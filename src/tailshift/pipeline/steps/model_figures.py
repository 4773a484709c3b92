"""Draw the figures of a dataset's scorecard and of its projections."""

from tailshift.config.report import MapSettings, ReportSettings
from tailshift.core import files
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.report.model_figures import draw_projections, draw_scorecard
from tailshift.report.titles import titled


def model_figures(job: Job) -> None:
    options = MapSettings.model_validate(job.settings["maps"])
    titles = ReportSettings(dataset_titles=job.settings["titles"])
    with files.atomic_folder(job.output["figures"]) as folder:
        if card := job.input["scorecard"]:
            draw_scorecard(titled(store.load_file(card), titles), folder, options)
        if projections := job.input["projections"]:
            draw_projections(titled(store.load_file(projections), titles), folder, options)
