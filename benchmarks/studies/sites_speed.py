"""The cost of `tailshift.analyse` a site, by stage, on real data; and two threads against one."""

import importlib.util
import time
import warnings
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import dask
import xarray as xr
from baseline import baseline_seconds
from weather import SHARED

import tailshift
from tailshift.analysis import notebook

# What `analyse` calls for each stage. `run_stage` is given the name of its own.
STAGES = {
    "tiles_of": "folding",
    "prepare_tile": "prepare",
    "run_stage": None,
    "run_levels": "levels",
    "find_breaks": "breaks",
    "network_tests": "network",
    "summarise": "summary",
}


def spanish_stations():
    """Daily maxima of 40 stations for 1960-2023, or None where they are absent."""
    folder = SHARED / "data/ecad_table"
    if not folder.exists():
        return None
    return tailshift.open_series(
        folder / "Tx_mat.csv", variable="tasmax", units="0.1 degC", sites=folder / "stations.csv"
    )


def annual_grid():
    """240 annual means of 37 x 49 cells, from the package iris-sample-data; or None."""
    folders = [SHARED / "data/netcdf/annual_grid"]
    if package := importlib.util.find_spec("iris_sample_data"):
        folders.append(Path(package.origin).parent / "sample_data")
    files = [file for folder in folders for file in folder.glob("A1B_north_america.nc")]
    return tailshift.open_series(files[0]) if files else None


def some_sites(data: xr.DataArray, most: int) -> xr.DataArray:
    """At most so many, spread evenly."""
    dims = [dim for dim in data.dims if dim != "time"]
    step = 1
    while (thinned := data.thin(dict.fromkeys(dims, step))).size > most * data.sizes["time"]:
        step += 1
    return thinned


def seconds_by_stage(data, clock, threads=1):
    seconds = Counter()

    def timed(function, stage):
        def run(*arguments, **options):
            start = clock()
            result = function(*arguments, **options)
            seconds[stage or arguments[0]] += clock() - start
            return result

        return run

    scheduler = "threads" if threads > 1 else "synchronous"
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(scheduler=scheduler, num_workers=threads))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        for name, stage in STAGES.items():
            stack.enter_context(
                mock.patch.object(notebook, name, timed(getattr(notebook, name), stage))
            )
        timed(tailshift.analyse, "**All**")(data, full=True, progress=False)
    return seconds


def by_stage(name, data):
    n_sites = data.size // data.sizes["time"]
    seconds, baseline = seconds_by_stage(data, time.process_time), baseline_seconds()
    print(f"\n### {name}: {n_sites} sites. One baseline is {baseline * 1e3:.3f} ms.\n")
    print("| CPU a site | ms | baselines |\n|---|---|---|")
    for stage, used in seconds.items():
        print(f"| {stage} | {used / n_sites * 1e3:.1f} | {used / n_sites / baseline:.0f} |")


def two_threads(name, tile):
    """By the clock, so the machine must be idle."""
    one, two = (seconds_by_stage(tile, time.perf_counter, threads) for threads in (1, 2))
    print(f"\n### {name}: one tile, by the clock\n")
    print("| | One thread, s | Two threads, s | Times as fast |\n|---|---|---|---|")
    for stage in one:
        print(f"| {stage} | {one[stage]:.2f} | {two[stage]:.2f} | {one[stage] / two[stage]:.2f} |")


def main(quick: bool = False) -> None:
    for name, data, few in (
        ("Spanish stations", spanish_stations(), 10),
        ("The A1B annual grid", annual_grid(), 40),
    ):
        if data is None:
            print(f"\n{name}: the data are not here.")
            continue
        # The first call compiles, or loads what is compiled.
        seconds_by_stage(some_sites(data, 4), time.process_time)
        by_stage(name, some_sites(data, few if quick else 500))
        if not quick:
            two_threads(name, some_sites(data, 64))


if __name__ == "__main__":
    main()
