"""Fit all members of an ensemble at once, at some of its places."""

from tailshift.analysis.levels.together import at_places, pooled_fits
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import read_json
from tailshift.pipeline.job.schedulers import job_scheduler
from tailshift.pipeline.pools import tiles_of_pool
from tailshift.results.writing import write_netcdf


def pool(job: Job) -> None:
    index = read_json(job.input["cube"] / store.INDEX)
    name, n_members = job.wildcards["tile"], index["n_members"]
    places, firsts = range(*index["pools"][name]), tiles_of_pool(index, name).values()
    tiles = zip(firsts, store.each_tile(job.input["levels"]), strict=True)
    levels = at_places(tiles, places, index["n_sites"] // n_members)
    with job_scheduler(job, single_pass=False):
        write_netcdf(pooled_fits(levels, n_members, places.start), job.output["pooled"])
