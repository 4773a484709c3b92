"""Join a dataset's tiles into its result files."""

import pandas as pd
import xarray as xr

from tailshift.analysis import summary as summaries
from tailshift.analysis.quality import source_changes_near
from tailshift.analysis.tile.assemble import join_tiles
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import read_json
from tailshift.results.layout import list_sites
from tailshift.results.writing import summary_table, write_csv
from tailshift.sources.dates import iso
from tailshift.sources.series import Remark


def summarise(job: Job) -> None:
    settings, cube = job.settings, job.input["cube"]
    layout, index = store.load_layout(cube), read_json(cube / store.INDEX)
    titles = settings["titles"] | {"summary": summaries.SUMMARY_TITLE}

    def write_stage(stage: str, results: xr.Dataset) -> None:
        store.write_result(results, layout, job.output[stage], titles[stage])

    summary = summaries.summarise(
        join_tiles(
            map(summaries.quality_of, store.each_tile(job.input["prepared"])), index["n_sites"]
        ),
        lambda stage: store.join_stage(job.input[stage], cube),
        settings["n_resamples"],
        layout=layout,
        notes=index["cautions"] + index["cautions_by_tail"][settings["tail"]],
        alpha=settings["alpha"],
        breaks=store.load_file(job.input["breaks"]) if settings["breaks"] else None,
        keep=write_stage,
    )
    remarks = [Remark(**remark) for remark in read_json(cube / store.REMARKS)]
    remarks += source_changes_near(remarks, summaries.change_years(summary, settings["alpha"]))

    sites = list_sites(layout)
    write_stage("summary", summary)
    write_csv(summary_table(summary, sites, layout), job.output["table"])
    write_csv(_quality_table(remarks, sites), job.output["quality"])


def _quality_table(remarks: list[Remark], sites: xr.Dataset) -> pd.DataFrame:
    keys = sites["site_key"].values
    rows = [
        (
            remark.kind,
            "" if remark.site is None else str(keys[remark.site]),
            "" if remark.date is None else iso(remark.date),
            remark.value,
            remark.message,
        )
        for remark in remarks
    ]
    table = pd.DataFrame(rows, columns=["kind", "station_id", "date", "value", "message"])
    return table.astype({"value": float})
