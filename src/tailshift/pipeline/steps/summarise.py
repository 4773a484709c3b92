"""Join a dataset's tiles into its result files."""

from contextlib import ExitStack
from typing import Any

import pandas as pd
import xarray as xr

from tailshift.analysis import summary as summaries
from tailshift.analysis.quality import source_changes_near
from tailshift.analysis.tile.assemble import join_tiles
from tailshift.core import files
from tailshift.core.slabs import slabs
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import read_json
from tailshift.pipeline.job.schedulers import job_scheduler
from tailshift.results.layout import count_members, list_sites, site_keys
from tailshift.results.shelf import Shelf
from tailshift.results.writing import summary_table, write_csv
from tailshift.sources.dates import iso
from tailshift.sources.series import Remark


def summarise(job: Job) -> None:
    cube = job.input["cube"]
    layout, index = store.load_layout(cube), read_json(cube / store.INDEX)
    with ExitStack() as stack:
        if count_members(layout) > 1 and not job.input.get(
            "pooled"
        ):  # At each place, they are pooled in one fit.
            stack.enter_context(job_scheduler(job, single_pass=False))
        is_large = len(slabs(index["n_sites"])) > 1
        folder = stack.enter_context(files.scratch_folder(cube.parent)) if is_large else None
        _write_results(job, layout, index, Shelf(folder))


def _write_results(job: Job, layout: xr.Dataset, index: dict[str, Any], shelf: Shelf) -> None:
    settings, cube = job.settings, job.input["cube"]
    titles = settings["titles"] | {"summary": summaries.SUMMARY_TITLE}

    def write_stage(stage: str, results: xr.Dataset) -> None:
        store.write_result(results, layout, job.output[stage], titles[stage])

    pooled = list(map(store.load_file, job.input.get("pooled", ())))
    summary = summaries.summarise(
        join_tiles(
            map(summaries.quality_of, store.each_tile(job.input["prepared"])),
            index["n_sites"],
            shelf,
        ),
        lambda stage: store.join_stage(job.input[stage], cube, shelf),
        settings["n_resamples"],
        layout=layout,
        notes=index["cautions"] + index["cautions_by_tail"][settings["tail"]],
        alpha=settings["alpha"],
        breaks=store.load_file(job.input["breaks"]) if settings["breaks"] else None,
        beforehand=xr.concat(pooled, "place").data_vars.variables if pooled else {},
        keep=write_stage,
        shelf=shelf,
    )
    remarks = [Remark(**remark) for remark in read_json(cube / store.REMARKS)]
    remarks += source_changes_near(remarks, summaries.change_years(summary, settings["alpha"]))

    write_stage("summary", summary)
    rows = (
        summary_table(summary.isel(site=sites), list_sites(layout, sites), layout)
        for sites in slabs(index["n_sites"])
    )
    write_csv(rows, job.output["table"])
    write_csv(_quality_table(remarks, layout), job.output["quality"])


def _quality_table(remarks: list[Remark], layout: xr.Dataset) -> pd.DataFrame:
    keys = site_keys(layout, (remark.site for remark in remarks))
    rows = [
        (
            remark.kind,
            "" if remark.site is None else keys[remark.site],
            "" if remark.date is None else iso(remark.date),
            remark.value,
            remark.message,
        )
        for remark in remarks
    ]
    table = pd.DataFrame(rows, columns=["kind", "station_id", "date", "value", "message"])
    return table.astype({"value": float})
