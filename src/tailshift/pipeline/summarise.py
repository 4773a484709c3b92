"""Join a dataset's tiles into its result files."""

from functools import partial

import pandas as pd
import xarray as xr

from tailshift.analysis import summary as summaries
from tailshift.analysis.quality import source_changes_near
from tailshift.analysis.tile.assemble import join_tiles
from tailshift.pipeline import paths, store
from tailshift.pipeline.job import read_json, read_settings
from tailshift.results.layout import list_sites
from tailshift.results.writing import summary_table, write_csv
from tailshift.sources.dates import iso
from tailshift.sources.series import Remark

_STAGE_FILES = {
    "records": (paths.RECORDS, "Record tests"),
    "tails": (paths.TAILS, "Tail tests"),
    "summary": (paths.SUMMARY, summaries.SUMMARY_TITLE),
}


def summarise(dataset: str) -> None:
    settings = read_settings("summarise", dataset)
    layout, index = store.load_layout(dataset), store.cube_index(dataset)

    def write_stage(stage: str, results: xr.Dataset) -> None:
        pattern, title = _STAGE_FILES[stage]
        store.write_result(results, layout, paths.at(pattern, dataset=dataset), title)

    summary = summaries.summarise(
        join_tiles(
            map(summaries.quality_of, store.each_tile(dataset, "prepared")), index["n_sites"]
        ),
        partial(store.join_stage, dataset),
        settings["n_resamples"],
        layout=layout,
        notes=index["cautions"],
        alpha=settings["alpha"],
        keep=write_stage,
    )
    remarks = [Remark(**remark) for remark in read_json(paths.at(paths.REMARKS, dataset=dataset))]
    remarks += source_changes_near(remarks, summaries.change_years(summary, settings["alpha"]))

    sites = list_sites(layout)
    write_stage("summary", summary)
    write_csv(summary_table(summary, sites, layout), paths.at(paths.SUMMARY_TABLE, dataset=dataset))
    write_csv(_quality_table(remarks, sites), paths.at(paths.QUALITY, dataset=dataset))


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
