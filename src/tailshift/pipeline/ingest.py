"""Read a dataset once, and write its cube in tiles."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import xarray as xr

from tailshift.analysis.quality import quality_remarks
from tailshift.analysis.tile.ingest import Spool, spool
from tailshift.config.datasets import DatasetSettings
from tailshift.core import files
from tailshift.pipeline import paths
from tailshift.pipeline.inputs import open_dataset
from tailshift.pipeline.job import read_json, read_settings, report_progress, write_json
from tailshift.pipeline.plan import input_files
from tailshift.results.writing import file_attributes, write_netcdf


def ingest(dataset: str) -> None:
    settings = read_settings("ingest", dataset)
    source = DatasetSettings.model_validate(settings["dataset"])
    downloaded: dict = {"retrievals": [], "remarks": []}
    if source.source not in ("files", "synthetic"):
        downloaded = read_json(paths.at(paths.DOWNLOAD_INDEX, dataset=dataset))
        source = DatasetSettings.model_validate(downloaded["dataset"])
    years = {
        "period": settings["period"] and tuple(settings["period"]),
        "year_start_month": settings["year_start_month"],
    }
    series = open_dataset(dataset, source, seed=settings["seed"], **years)
    with files.atomic_folder(paths.at(paths.CUBE, dataset=dataset)) as folder:
        (parking := folder / "spool").mkdir()
        spooled = spool(series, parking, tile_size=settings["tile_size"], **years)
        spooled.layout.attrs["dataset"] = dataset
        tiles: dict[str, int] = {}
        remarks = quality_remarks(_written(spooled, folder, tiles), spooled.masked)
        parking.rmdir()
        write_netcdf(spooled.layout, folder / Path(paths.LAYOUT).name)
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
        write_json(folder / Path(paths.CUBE_INDEX).name, index)
        listed = [asdict(remark) for remark in (*spooled.remarks, *remarks)]
        write_json(folder / Path(paths.REMARKS).name, [*downloaded["remarks"], *listed])


def _written(spooled: Spool, folder: Path, sizes: dict[str, int]) -> Iterator[xr.Dataset]:
    """Write each tile, note its size, and pass it on."""
    for number, tile in enumerate(spooled.tiles()):
        name = paths.tile_name(number)
        tile.attrs |= file_attributes("A tile of sites, by year and day", spooled.layout)
        write_netcdf(tile, folder / Path(paths.TILE.format(dataset="", stage="", tile=name)).name)
        sizes[name] = tile.sizes["site"]
        report_progress(0.5 + 0.49 * sum(sizes.values()) / spooled.n_sites)
        yield tile
