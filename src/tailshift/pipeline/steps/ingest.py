"""Write the cube of a dataset's view, in tiles."""

import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from tailshift.analysis.tile.ingest import Cutting, Spool
from tailshift.analysis.views.cube import Cube, make_cube
from tailshift.analysis.views.parking import parked
from tailshift.analysis.views.selection import narrowed
from tailshift.analysis.views.shares import closing_share, joined_cube
from tailshift.config.datasets import Narrowing
from tailshift.config.views import ViewSettings
from tailshift.core import files
from tailshift.core.runs import has_many_models
from tailshift.pipeline import receipts
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import read_json, write_json
from tailshift.pipeline.pools import pools
from tailshift.pipeline.steps.read import open_share, open_source
from tailshift.results.layout import count_members
from tailshift.results.writing import file_attributes, write_netcdf


def ingest(job: Job) -> None:
    with files.atomic_folder(job.output["cube"]) as folder:
        tiles = TileWriter(job, folder)
        cube, origin = (_from_shares if job.input.get("survey") else _in_one_go)(job, tiles)
        layout = cube.layout.assign_attrs(dataset=job.wildcards["dataset"])
        write_netcdf(layout, folder / store.LAYOUT)
        n_members = count_members(layout)
        is_pooled = n_members > 1 and not has_many_models(layout.attrs)
        index = {
            "n_sites": cube.n_sites,
            "n_members": n_members,
            "values_per_site": cube.values_per_site,
            "tiles": tiles.sizes,
            "pools": pools(cube.n_sites // n_members, job.settings["tile_size"])
            if is_pooled
            else {},
            "cautions": cube.cautions,
            "cautions_by_tail": cube.cautions_by_tail,
        }
        write_json(folder / store.INDEX, origin | index)
        write_json(folder / store.REMARKS, [asdict(remark) for remark in cube.remarks])


def cutting_of(job: Job) -> Cutting:
    period = job.settings["period"] and tuple(job.settings["period"])
    return Cutting(period, job.settings["year_start_month"], job.settings["tile_size"])


@dataclass
class TileWriter:
    """Numbers the tiles in the order in which they come."""

    job: Job
    folder: Path
    sizes: dict[str, int] = field(default_factory=dict)

    def __call__(self, tile: xr.Dataset, spooled: Spool) -> None:
        about = file_attributes("A tile of sites, by year and day", spooled.layout)
        tile.attrs |= about | {"dataset": self.job.wildcards["dataset"]}
        write_netcdf(tile, self._next(tile.sizes["site"]))
        self.job.report_progress(0.5 + 0.49 * sum(self.sizes.values()) / spooled.n_sites)

    def adopt(self, file: Path, n_sites: int) -> None:
        """Take a tile that another job has written."""
        place = self._next(n_sites)
        try:
            place.hardlink_to(file)
        except OSError:
            shutil.copyfile(file, place)

    def _next(self, n_sites: int) -> Path:
        self.sizes[name := f"{len(self.sizes):04d}"] = n_sites
        return self.folder / store.TILE.format(tile=name)


def _in_one_go(job: Job, tiles: TileWriter) -> tuple[Cube, dict[str, Any]]:
    dataset, settings = job.wildcards["dataset"], job.settings
    if values := job.input["read"]:
        series, origin = parked(values), read_json(values / store.INDEX)
    else:
        series, origin = open_source(dataset, settings["reading"], job.input["download"])
    series = narrowed(series, map(Narrowing.model_validate, settings["narrowings"]))
    view = ViewSettings.model_validate(settings["view"])
    return make_cube(series, view, tiles, cutting_of(job), tiles.folder), origin


def _from_shares(job: Job, tiles: TileWriter) -> tuple[Cube, dict[str, Any]]:
    survey, spooled, folded = (job.input[name] for name in ("survey", "spooled", "folded"))
    receipts.check_unchanged(job.folder, survey)
    cube = joined_cube(open_share(job, closing_share(spooled)), cutting_of(job), spooled, folded)
    for share in folded:
        for name, n_sites in read_json(share / store.INDEX).items():
            tiles.adopt(share / store.TILE.format(tile=name), n_sites)
    return cube, read_json(survey / store.INDEX)
