"""Time and memory of reducing hourly data to days, as the series grows tenfold."""

import multiprocessing
import shutil
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np


def write_grids(folder: Path, n_files: int, n_lat: int, n_lon: int) -> list[Path]:
    """Files of 30 days each, chunked by time step."""
    paths = [folder / f"t2m_{number:03}.nc" for number in range(n_files)]
    axes = {"time": np.arange(720), "lat": np.linspace(30, 60, n_lat), "lon": np.arange(n_lon)}
    with netCDF4.Dataset(paths[0], "w") as file:
        for name, axis in axes.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", (name,))[:] = axis
        file["time"].units = "hours since 2000-01-01"
        variable = file.createVariable("t2m", "f4", tuple(axes), chunksizes=(1, n_lat, n_lon))
        variable.units = "K"
        variable[:] = np.random.default_rng(1).normal(290, 8, variable.shape)
    for number, path in enumerate(paths[1:], 1):
        shutil.copy(paths[0], path)
        with netCDF4.Dataset(path, "a") as file:
            file["time"][:] = 720 * number + np.arange(720)
    return paths


def write_table(folder: Path, n_years: int) -> list[Path]:
    hours = np.datetime64("2000-01-01T00:00") + 60 * np.arange(8760 * n_years)
    values = np.random.default_rng(1).normal(15, 8, len(hours))
    rows = "".join(f"{hour},{value:.1f}\n" for hour, value in zip(hours, values, strict=True))
    (path := folder / f"{n_years}.csv").write_text(f"time,temperature (degC)\n{rows}")
    return [path]


def measure(paths: list[Path], repeats: int) -> tuple[float, float]:
    """The mean CPU seconds of a reading, and the peak of allocated megabytes."""
    from tailshift.config.reading import ReaderSettings
    from tailshift.sources import describe, read_series

    def seconds() -> float:
        start = time.process_time()
        describe(read_series(paths, ReaderSettings(daily="max", day_starts_at=-1)))
        return time.process_time() - start

    tracemalloc.start()
    seconds()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return sum(seconds() for _ in range(repeats)) / repeats, peak / 2**20


def main(quick: bool = False) -> None:
    n_lat, n_lon, n_files, n_years = (5, 5, 1, 1) if quick else (40, 50, 3, 1)
    print("| Hourly data | CPU seconds | Peak allocated (MB) |\n|---|---:|---:|")
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1, context) as pool:
        grids = write_grids(Path(name), 10 * n_files, n_lat, n_lon)
        inputs = {
            f"NetCDF, {n_lat * n_lon:,} cells, {30 * n} days": grids[:n]
            for n in (n_files, 10 * n_files)
        } | {f"CSV, {365 * n:,} days": write_table(Path(name), n) for n in (n_years, 10 * n_years)}
        pool.submit(measure, grids[:1], 1).result()  # the imports
        # Short and long inputs are timed for equally long, so that other work disturbs them alike.
        for (label, paths), repeats in zip(inputs.items(), (10, 1, 10, 1), strict=True):
            seconds, peak = pool.submit(measure, paths, repeats).result()
            print(f"| {label} | {seconds:.2f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
