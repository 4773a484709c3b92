"""Draw a dataset's maps and charts."""

from tailshift.config.report import MapSettings
from tailshift.core import files
from tailshift.pipeline.job.entry import Job
from tailshift.report.maps import draw_charts, draw_maps
from tailshift.report.titles import settings_of
from tailshift.results.folder import Results


def maps(job: Job) -> None:
    options = MapSettings.model_validate(job.settings["maps"])
    summary, name = job.input["summary"], job.wildcards["dataset"]
    # A file that an earlier config left beside the rule's inputs must not be drawn.
    inputs = [f"{name}/{path.name}" for path in job.input.values() if path]
    run = Results(summary.parents[1], {"config": job.settings, "results": inputs}, (name,))
    with files.atomic_folder(job.output["maps"]) as folder, run:
        draw_maps(summary, folder, options, run.alpha, settings_of(run))
        draw_charts(run, name, folder, options)
