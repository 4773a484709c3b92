"""`tailshift analyse` on one station, against the time that its libraries take to import."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from workflow_runs import COMMAND

IMPORTS = [sys.executable, "-c", "import xarray, numba, scipy.stats, matplotlib.pyplot, netCDF4"]


def main(quick: bool = False) -> None:
    dates = pd.date_range("1951-01-01", "2020-12-31", name="date")
    cycle = 15 - 9 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25)
    values = cycle + np.random.default_rng(0).normal(0, 3, len(dates))
    with tempfile.TemporaryDirectory() as scratch:
        station = Path(scratch, "station.csv")
        pd.DataFrame({"tasmax": values.round(1)}, dates).to_csv(station)

        def analyse(**variables):
            options = ["--variable", "tasmax", "--units", "degC"]
            out = tempfile.mkdtemp(dir=scratch)
            return _seconds([COMMAND, "analyse", station, *options, "--out", out], **variables)

        analyse()  # Compiles.
        rounds = [
            (_seconds(IMPORTS), analyse(), _seconds(IMPORTS), analyse(TAILSHIFT_PLAIN_JOBS="1"))
            for _ in range(1 if quick else 5)
        ]
    before, forked, after, plain = np.median(rounds, axis=0)
    imports = (before + after) / 2
    print("| | Wall, s | Ratio | CPU, s | Ratio |\n|---|---:|---:|---:|---:|")
    for name, cost in {"The imports": imports, "One station": forked, "Plain jobs": plain}.items():
        cells = (f"{s:.1f} | {ratio:.1f}" for s, ratio in zip(cost, cost / imports, strict=True))
        print(f"| {name} | {' | '.join(cells)} |")


def _seconds(command, **variables):
    """Wall and CPU time."""

    def clocks():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), usage.ru_utime + usage.ru_stime])

    start = clocks()
    finished = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    if finished.returncode:
        sys.exit(finished.stderr)
    return clocks() - start
