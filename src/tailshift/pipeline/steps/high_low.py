"""Compare record highs with record lows."""

from tailshift.analysis.network.high_low import with_chance
from tailshift.analysis.statistics.high_low import high_low_ratio
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.results.folder import open_result
from tailshift.results.layout import list_sites


def high_low(job: Job) -> None:
    joined, layouts = {}, {}
    for side in ("highs", "lows"):
        cube = job.input[f"cube_of_{side}"]
        layouts[side] = store.load_layout(cube)
        sites = list_sites(layouts[side]).coords
        joined[side] = store.join_stage(job.input[side], cube).assign_coords(sites)
    results = high_low_ratio(joined["highs"], joined["lows"])
    highs, lows = (list(map(open_result, job.input[f"values_of_{side}"])) for side in joined)
    results = with_chance(results, joined["highs"], highs, lows, job.settings["seed"])
    results = results.assign_attrs(highs=job.wildcards["dataset"], lows=job.settings["lows"])
    title = "Record highs to record lows"
    store.write_result(results, layouts["highs"], job.output["result"], title)
