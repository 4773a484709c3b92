"""Make a dataset's covariate from a table, or from another dataset."""

from dataclasses import asdict
from pathlib import Path

from tailshift.analysis.levels.stage import covariate_of_dataset
from tailshift.core.files import sha256
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import write_json
from tailshift.sources.covariates import read_covariate


def covariate(job: Job) -> None:
    name = job.settings["covariate"]
    if tiles := job.input["prepared"]:
        series, origin = covariate_of_dataset(name, store.each_tile(tiles)), {"dataset": name}
    else:
        series, size = read_covariate(Path(name)), Path(name).stat().st_size
        origin = {"inputs": [{"path": name, "bytes": size, "sha256": sha256(Path(name))}]}
    made = {"dataset": job.wildcards["dataset"], "origin": origin, "covariate": asdict(series)}
    write_json(job.output["covariate"], made)
