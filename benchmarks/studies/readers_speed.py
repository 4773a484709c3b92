"""Time and memory of reading GHCN-Daily files, and of the quality report, against their size."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tailshift.analysis.quality import quality_remarks
from tailshift.analysis.tile.from_arrays import make_tile

YEARS = range(1961, 2021)

# A process of its own for each count, so that its peak memory is its own.
READ = """
import json, sys, time
from pathlib import Path
from tailshift.config.reading import ReaderSettings
from tailshift.sources import describe, read_series

paths = sorted(Path(sys.argv[1]).glob("*.dly"))[: int(sys.argv[2])]
start = time.process_time()
series = read_series(paths, ReaderSettings(variable="tasmax"))
opened = time.process_time()
n_valid = describe(series)["n_valid"]
done = time.process_time()
peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
print(json.dumps([opened - start, done - start, peak, n_valid]))
"""


def write_stations(folder: Path, count: int) -> None:
    rng = np.random.default_rng(1)
    lines = [
        f"XX000000000{month.year}{month.month:02d}{element}"
        + "".join(f"{value:5d}  E" for value in rng.integers(0, 300, month.days_in_month))
        + "-9999   " * (31 - month.days_in_month)
        for month in pd.period_range(f"{YEARS[0]}-01", f"{YEARS[-1]}-12", freq="M")
        for element in ("TMAX", "TMIN", "PRCP")
    ]
    text = "\n".join(lines) + "\n"
    for number in range(count):
        station = f"XX{number:09d}"
        (folder / f"{station}.dly").write_text(text.replace("XX000000000", station))


def reading(counts: list[int]) -> None:
    print(f"GHCN-Daily files of {len(YEARS)} years and three elements\n")
    print("| Files | Values | CPU s to open | CPU s in all | ms a file | Peak MB |")
    print("|---:|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        write_stations(Path(folder), max(counts))
        for count in counts:
            command = [sys.executable, "-c", READ, folder, str(count)]
            opening, total, peak, n_valid = json.loads(subprocess.check_output(command))
            print(
                f"| {count:,} | {n_valid:,} | {opening:.2f} | {total:.2f} "
                f"| {1000 * total / count:.1f} | {peak:.0f} |"
            )


def quality(counts: list[int], tile_size: int) -> None:
    print(f"\nThe quality report, on daily series of {len(YEARS)} years\n")
    print("| Sites | CPU s | ms a site |\n|---:|---:|---:|")
    values = np.random.default_rng(2).normal(15, 3, (tile_size, len(YEARS), 365))
    tile = make_tile(values)
    masked = pd.DataFrame(columns=["reason", "site", "date", "value"])
    for count in counts:
        tiles = (
            tile.assign(values=tile["values"] + start / count).assign_coords(
                site=tile["site"] + start
            )
            for start in range(0, count, tile_size)
        )
        start = time.process_time()
        quality_remarks(tiles, masked)
        seconds = time.process_time() - start
        print(f"| {count:,} | {seconds:.1f} | {1000 * seconds / count:.2f} |")


def main(quick: bool = False) -> None:
    reading([5, 20] if quick else [100, 250, 500, 1000])
    quality([100, 200] if quick else [2000, 20000], tile_size=100)


if __name__ == "__main__":
    main()
