"""CPU time and peak memory of one validation, by the number of members, with tiles on disk."""

import multiprocessing
import tempfile
import time
from pathlib import Path

import dask
import numpy as np
from validation_calibration import tile

from tailshift.analysis.validation import validate
from tailshift.config.validation import ValidationSettings
from tailshift.results.folder import open_result
from tailshift.results.writing import write_netcdf

N_YEARS, SITES_PER_TILE = 64, 100


def write_tiles(folder, n_sites, n_members):
    rng = np.random.default_rng(n_members)
    values = 3 * rng.standard_normal((n_sites * max(n_members, 1), N_YEARS, 365), np.float32)
    members = [f"r{i}" for i in range(n_members)]
    whole = tile(values if members else values.round(1), members=members or None)
    paths = []
    for start in range(0, len(values), SITES_PER_TILE):
        paths.append(folder / f"{n_members}-{start}.nc")
        write_netcdf(whole.isel(site=slice(start, start + SITES_PER_TILE)), paths[-1])
    return paths


def measure(observed, model):
    """In a process of its own, so that the peak is this validation's."""
    settings = ValidationSettings(observed="observed", models=["model"])
    sides = [list(map(open_result, paths)) for paths in (observed, model)]
    with dask.config.set(scheduler="synchronous"):
        one = sides[0][0].isel(site=[0])
        validate([one], [one], settings, 1)
        start = time.process_time()
        validate(*sides, settings, 1)
    status = Path("/proc/self/status").read_text()
    return time.process_time() - start, int(status.split("VmHWM:")[1].split()[0]) / 1024


def main(quick: bool = False) -> None:
    n_sites = 1 if quick else 16
    print(f"{n_sites} sites, {N_YEARS} years of days\n")
    print("| Members | CPU, s | Peak, MB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        observed = write_tiles(Path(folder), n_sites, 0)
        for n_members in (5,) if quick else (1, 5, 50):
            model = write_tiles(Path(folder), n_sites, n_members)
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                seconds, peak = pool.apply(measure, (observed, model))
            print(f"| {n_members} | {seconds:.1f} | {peak:.0f} |", flush=True)
