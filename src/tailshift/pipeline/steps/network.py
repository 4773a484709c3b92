"""Run the tests that pool a dataset's sites."""

from tailshift.analysis.breaks.leaving_out import without_large_breaks
from tailshift.analysis.network.pooled import network_tests
from tailshift.config.validation import NetworkSettings
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.schedulers import job_scheduler
from tailshift.results.folder import open_result


def network(job: Job) -> None:
    regions = NetworkSettings.model_validate(job.settings["network"])
    tiles = list(map(open_result, job.input["prepared"]))
    if job.settings["leave_out"]:
        tiles = without_large_breaks(tiles, store.load_file(job.input["breaks"]))
    with job_scheduler(job, single_pass=False):
        results = network_tests(tiles, regions, job.settings["seed"])
    layout = store.load_layout(job.input["cube"])
    store.write_result(results, layout, job.output["result"], "Network-wide record tests")
