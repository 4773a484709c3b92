"""Write the cube of a dataset's view, in tiles."""

from dataclasses import asdict

import xarray as xr

from tailshift.analysis.tile.ingest import Spool
from tailshift.analysis.views.cube import make_cube
from tailshift.analysis.views.parking import parked
from tailshift.analysis.views.selection import narrowed
from tailshift.config.datasets import Narrowing
from tailshift.config.views import ViewSettings
from tailshift.core import files
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import read_json, write_json
from tailshift.pipeline.steps.read import open_source
from tailshift.results.layout import count_members
from tailshift.results.writing import file_attributes, write_netcdf


def ingest(job: Job) -> None:
    dataset, settings = job.wildcards["dataset"], job.settings
    if values := job.input["read"]:
        series, origin = parked(values), read_json(values / store.INDEX)
    else:
        series, origin = open_source(dataset, settings["reading"], job.input["download"])
    series = narrowed(series, map(Narrowing.model_validate, settings["narrowings"]))
    sizes: dict[str, int] = {}
    with files.atomic_folder(job.output["cube"]) as folder:

        def write(tile: xr.Dataset, spooled: Spool) -> None:
            name, title = f"{len(sizes):04d}", "A tile of sites, by year and day"
            tile.attrs |= file_attributes(title, spooled.layout) | {"dataset": dataset}
            write_netcdf(tile, folder / store.TILE.format(tile=name))
            sizes[name] = tile.sizes["site"]
            job.report_progress(0.5 + 0.49 * sum(sizes.values()) / spooled.n_sites)

        cube = make_cube(
            series,
            ViewSettings.model_validate(settings["view"]),
            write,
            period=settings["period"] and tuple(settings["period"]),
            year_start_month=settings["year_start_month"],
            tile_size=settings["tile_size"],
            folder=folder,
        )
        write_netcdf(cube.layout.assign_attrs(dataset=dataset), folder / store.LAYOUT)
        index = {
            "n_sites": cube.n_sites,
            "n_members": count_members(cube.layout),
            "values_per_site": cube.values_per_site,
            "tiles": sizes,
            "cautions": cube.cautions,
            "cautions_by_tail": cube.cautions_by_tail,
        }
        write_json(folder / store.INDEX, origin | index)
        write_json(folder / store.REMARKS, [asdict(remark) for remark in cube.remarks])
