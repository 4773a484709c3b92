"""Draw the figures of model validation."""

from tailshift.analysis.many_models.scorecard import scorecard
from tailshift.config.report import MapSettings, ReportSettings
from tailshift.core import files
from tailshift.pipeline.job.entry import Job
from tailshift.report.maps import draw_validation
from tailshift.report.model_figures import draw_scorecard
from tailshift.report.titles import titled
from tailshift.results.folder import open_result


def validation_maps(job: Job) -> None:
    options = MapSettings.model_validate(job.settings["maps"])
    titles = ReportSettings(dataset_titles=job.settings["titles"])
    results = dict(zip(job.settings["models"], job.input["results"], strict=True))
    with files.atomic_folder(job.output["maps"]) as folder:
        draw_validation(results, folder, options, job.settings["alpha"], titles)
        validations = {
            titles.dataset_title(name): open_result(path) for name, path in results.items()
        }
        draw_scorecard(titled(scorecard(validations), titles), folder, options)
