"""The cost of `tailshift.analyse` a site, by stage; and two threads against one."""

import multiprocessing
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from unittest import mock

import dask
import xarray as xr
from baseline import baseline_seconds
from numba.extending import is_jitted
from weather import SHARED
from workflow_runs import annual_maxima

import tailshift
from tailshift import notebook
from tailshift.pipeline.job.process import limit_library_threads

# What `analyse` calls for each stage. `stage_results` is given the name of its own.
STAGES = {
    "tiles_of": "folding and breaks",
    "prepare_tile": "prepare",
    "stage_results": None,
    "network_tests": "network",
    "summary_with_cautions": "summary",
}
# The stages whose sites Dask spreads over threads, as a job of the workflow does with its tile.
TILE_STAGES = ("prepare", "records", "tails", "levels")
ALL = "**All**"


def spanish_stations():
    """Daily maxima of 40 stations for 1960-2023, or None where they are absent."""
    folder = SHARED / "data/ecad_table"
    if not folder.exists():
        return None
    return tailshift.open_series(
        folder / "Tx_mat.csv", variable="tasmax", units="0.1 degC", sites=folder / "stations.csv"
    )


def some_sites(data: xr.DataArray, most: int) -> xr.DataArray:
    """At most so many, spread evenly."""
    dims = [dim for dim in data.dims if dim != "time"]
    step = 1
    while (thinned := data.thin(dict.fromkeys(dims, step))).size > most * data.sizes["time"]:
        step += 1
    return thinned


def seconds_by_stage(data, clock, *, seed, **scheduling):
    """With a new `seed`, the draws that sites share are paid for again."""
    seconds = Counter()

    def timed(function, stage):
        def run(*arguments, **options):
            start = clock()
            result = function(*arguments, **options)
            seconds[stage or arguments[0]] += clock() - start
            return result

        return run

    with ExitStack() as stack:
        stack.enter_context(dask.config.set(scheduling or {"scheduler": "synchronous"}))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        for name, stage in STAGES.items():
            stack.enter_context(
                mock.patch.object(notebook, name, timed(getattr(notebook, name), stage))
            )
        timed(tailshift.analyse, ALL)(data, full=True, progress=False, seed=seed)
    return seconds


def by_stage(name, data):
    """Print the baselines a site, and return them."""
    n_sites = data.size // data.sizes["time"]
    seconds, baseline = seconds_by_stage(data, time.process_time, seed=0), baseline_seconds()
    whole = seconds.pop(ALL)
    seconds = {**seconds, "the rest": whole - seconds.total(), ALL: whole}
    print(f"\n### {name}: {n_sites} sites. One baseline is {baseline * 1e3:.3f} ms.\n")
    print("| CPU a site | ms | baselines |\n|---|---|---|")
    for stage, used in seconds.items():
        print(f"| {stage} | {used / n_sites * 1e3:.1f} | {used / n_sites / baseline:.0f} |")
    return {stage: used / n_sites / baseline for stage, used in seconds.items()}


def by_loop(name, data):
    """The profile: the clock around each compiled loop. All of them must be compiled by now."""
    seconds = Counter()

    def timed(loop):
        def run(*arguments):
            start = time.perf_counter()
            result = loop(*arguments)
            seconds[f"`{loop.__module__}.{loop.__name__}`"] += time.perf_counter() - start
            return result

        return run

    ours = [module for key, module in sys.modules.items() if key.startswith("tailshift.")]
    with ExitStack() as stack:
        for module in ours:
            for key, loop in list(vars(module).items()):
                if is_jitted(loop):
                    stack.enter_context(mock.patch.object(module, key, timed(loop)))
        whole = seconds_by_stage(data, time.perf_counter, seed=6)[ALL]
    rows = dict(seconds.most_common(6))
    rows["all other compiled loops"] = seconds.total() - sum(rows.values())
    rows["NumPy and Python"] = whole - seconds.total()
    print(f"\n### {name}: the profile\n\n| | Share of the time, % |\n|---|---|")
    for label, used in rows.items():
        print(f"| {label} | {100 * used / whole:.0f} |")


def two_threads(name, tile):
    """By the clock, so the machine must be idle. Returns the gain of the tile's own stages."""
    timed = partial(seconds_by_stage, tile, time.perf_counter)
    one, two = timed(seed=1), timed(seed=2, scheduler="threads", num_workers=2)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, context, limit_library_threads) as pool:
        # The first round starts the workers, which a large tile would not notice.
        *_, apart = (timed(seed=n, scheduler="processes", pool=pool, chunksize=1) for n in (4, 5))
    label = f"**The tile: {', '.join(TILE_STAGES)}**"
    for seconds in (one, two, apart):
        seconds[label] = sum(seconds[stage] for stage in TILE_STAGES)
    print(f"\n### {name}: one tile of {tile.size // tile.sizes['time']} sites, by the clock\n")
    print("| | One thread, s | Two threads, times as fast | Two processes |\n|---|---|---|---|")
    for stage in one:
        gains = " | ".join(f"{one[stage] / other[stage]:.2f}" for other in (two, apart))
        print(f"| {stage} | {one[stage]:.2f} | {gains} |")
    return one[label] / two[label]


def main(quick: bool = False) -> None:
    figures = []
    for name, data, few, aim, wanted_gain in (
        ("Spanish stations", spanish_stations(), 10, 100, "at least 1.6"),
        ("Cells with 70 annual maxima", annual_maxima(35, 70), 20, 20, "none"),
    ):
        if data is None:
            print(f"\n{name}: the data are not here.")
            continue
        # The first call compiles, or loads what is compiled.
        seconds_by_stage(some_sites(data, 8), time.process_time, seed=3)
        costs = by_stage(name, some_sites(data, few if quick else 2500))
        by_loop(name, some_sites(data, few if quick else 2500))
        gain = two_threads(name, some_sites(data, few if quick else 500))
        figures.append(f"| {name}: baselines a site | {costs[ALL]:.1f} | at most {aim} |")
        figures.append(
            f"| {name}: a tile on two threads against one | {gain:.2f} | {wanted_gain} |"
        )
    print("\n| Figure | Measured | Aim |\n|---|---|---|", *figures, sep="\n")


if __name__ == "__main__":
    main()
