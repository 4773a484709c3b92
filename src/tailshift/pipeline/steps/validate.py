"""Compare a model with the observations."""

from tailshift.analysis import validation
from tailshift.analysis.breaks.leaving_out import without_large_breaks
from tailshift.analysis.tile.assemble import add_q_values
from tailshift.config.validation import ValidationSettings
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.schedulers import job_scheduler
from tailshift.results.layout import count_members


def validate(job: Job) -> None:
    name = job.wildcards["dataset"]
    options = ValidationSettings.model_validate(job.settings["validation"])
    observed, model = (list(map(store.open_file, job.input[key])) for key in ("observed", "model"))
    if job.settings["leave_out"]:
        breaks = store.load_file(job.input["breaks"])
        observed = without_large_breaks(observed, breaks, must_leave_some=True)
    with job_scheduler(job, single_pass=False):
        results = validation.validate(observed, model, options, job.settings["seed"])
    layout = store.load_layout(job.input["observed_cube"])
    layout.attrs["synthetic"] |= model[0].attrs["synthetic"]
    results.attrs |= {"model": name, "observed": options.observed}
    results = add_q_values(results, count_members(layout))
    title = f"Extremes of {name} against {options.observed}"
    store.write_result(results, layout, job.output["result"], title)
