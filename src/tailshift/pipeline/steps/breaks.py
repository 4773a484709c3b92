"""Compare each station with its neighbours."""

from tailshift.analysis.breaks.stage import BREAKS_TITLE, find_breaks
from tailshift.analysis.breaks.table import break_table
from tailshift.config.breaks import BreakSettings
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.results.folder import open_result
from tailshift.results.layout import list_sites
from tailshift.results.writing import write_csv, write_netcdf


def breaks(job: Job) -> None:
    settings = BreakSettings.model_validate(job.settings["breaks"])
    tiles = list(map(open_result, job.input["prepared"]))
    results = find_breaks(tiles, settings, job.settings["alpha"])
    layout = store.load_layout(job.input["cube"])
    write_netcdf(results, job.output["by_site"])
    store.write_result(results, layout, job.output["result"], BREAKS_TITLE)
    write_csv(break_table(results, list_sites(layout)), job.output["table"])
