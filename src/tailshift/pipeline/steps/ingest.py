"""Read a dataset once, and write its cube in tiles."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import xarray as xr

from tailshift.analysis.quality import quality_remarks
from tailshift.analysis.tile.ingest import Spool, calendar_period, spool
from tailshift.config.datasets import DatasetSettings
from tailshift.config.synthetic import SyntheticSettings
from tailshift.core import files
from tailshift.pipeline.inputs import as_paths, input_files
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import read_json, write_json
from tailshift.results.writing import file_attributes, write_netcdf
from tailshift.sources import read_members, read_series
from tailshift.sources.series import Series


def ingest(job: Job) -> None:
    dataset, settings = job.wildcards["dataset"], job.settings
    downloaded = {"dataset": settings["dataset"], "retrievals": [], "remarks": []}
    if job.input["download"]:
        downloaded = read_json(job.input["download"])
    source = DatasetSettings.model_validate(downloaded["dataset"])
    years = {
        "period": settings["period"] and tuple(settings["period"]),
        "year_start_month": settings["year_start_month"],
    }
    series = open_dataset(dataset, source, seed=settings["seed"], **years)
    with files.atomic_folder(job.output["cube"]) as folder:
        (parking := folder / "spool").mkdir()
        spooled = spool(series, parking, tile_size=settings["tile_size"], **years)
        spooled.layout.attrs["dataset"] = dataset
        tiles: dict[str, int] = {}
        remarks = quality_remarks(_written(job, spooled, folder, tiles), spooled.masked)
        parking.rmdir()
        write_netcdf(spooled.layout, folder / store.LAYOUT)
        index = {
            "format": series.format,
            "n_sites": series.n_sites,
            "values_per_site": len(spooled.years) * spooled.n_days,
            "tiles": tiles,
            "cautions": spooled.cautions,
            "inputs": [
                {"path": str(file), "bytes": file.stat().st_size, "sha256": files.sha256(file)}
                for file in input_files(source)
            ],
            "downloads": downloaded["retrievals"],
        }
        write_json(folder / store.INDEX, index)
        listed = [asdict(remark) for remark in (*spooled.remarks, *remarks)]
        write_json(folder / store.REMARKS, [*downloaded["remarks"], *listed])


def open_dataset(
    name: str,
    dataset: DatasetSettings,
    *,
    seed: int,
    period: tuple[int, int] | None,
    year_start_month: int,
) -> Series:
    years = calendar_period(period, year_start_month)
    if dataset.source == "synthetic":
        from tailshift.sources.synthetic import synthetic_series

        settings = dataset.synthetic or SyntheticSettings()
        return synthetic_series(settings, seed=seed, name=name, period=years)
    if isinstance(dataset.members, dict):
        members = {member: as_paths(files) for member, files in dataset.members.items()}
        return read_members(members, dataset, period=years)
    return read_series(as_paths(dataset.path), dataset, period=years)


def _written(job: Job, spooled: Spool, folder: Path, sizes: dict[str, int]) -> Iterator[xr.Dataset]:
    """Write each tile, note its size, and pass it on."""
    for number, tile in enumerate(spooled.tiles()):
        name = f"{number:04d}"
        tile.attrs |= file_attributes("A tile of sites, by year and day", spooled.layout)
        write_netcdf(tile, folder / store.TILE.format(tile=name))
        sizes[name] = tile.sizes["site"]
        job.report_progress(0.5 + 0.49 * sum(sizes.values()) / spooled.n_sites)
        yield tile
