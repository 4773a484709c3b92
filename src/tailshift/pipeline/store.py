"""Reading what earlier steps wrote, and writing a dataset's results."""

from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from tailshift.analysis.tile.assemble import join_tiles
from tailshift.pipeline import paths
from tailshift.pipeline.job import read_json
from tailshift.results.layout import restore_layout
from tailshift.results.writing import file_attributes, write_netcdf


def open_file(path: Path) -> xr.Dataset:
    """Open lazily. Values are not cached, so a list of tiles costs no memory."""
    return xr.open_dataset(
        path, engine="netcdf4", cache=False, decode_times=False, decode_timedelta=False
    )


def load_file(path: Path) -> xr.Dataset:
    with open_file(path) as dataset:
        return dataset.load()


def cube_index(dataset: str) -> dict:
    return read_json(paths.at(paths.CUBE_INDEX, dataset=dataset))


def load_layout(dataset: str) -> xr.Dataset:
    layout = load_file(paths.at(paths.LAYOUT, dataset=dataset)).drop_encoding()
    for key in ("Conventions", "source", "history"):
        del layout.attrs[key]
    return layout.set_coords(list(layout.data_vars))


def tile_files(dataset: str, stage: str) -> list[Path]:
    tiles = cube_index(dataset)["tiles"]
    return [paths.at(paths.TILE, dataset=dataset, stage=stage, tile=tile) for tile in tiles]


def open_tiles(dataset: str, stage: str) -> list[xr.Dataset]:
    return [open_file(file) for file in tile_files(dataset, stage)]


def each_tile(dataset: str, stage: str) -> Iterator[xr.Dataset]:
    for file in tile_files(dataset, stage):
        with open_file(file) as tile:
            yield tile


def join_stage(dataset: str, stage: str) -> xr.Dataset:
    """A test stage's results at all sites."""
    return join_tiles(each_tile(dataset, stage), cube_index(dataset)["n_sites"])


def write_result(results: xr.Dataset, layout: xr.Dataset, path: Path, title: str) -> None:
    """Write a result file, on the dataset's own stations or grid if it has results by site."""
    if "site" in results.dims:
        results = restore_layout(results, layout)
    write_netcdf(
        results.assign_attrs(file_attributes(title, layout) | results.attrs), path, compress=True
    )
