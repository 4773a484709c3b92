"""The search for breaks, on ten times as many stations over ten times the area."""

import time
import tracemalloc

import numpy as np
from breaks_calibration import search


def network(n_stations, rng):
    """64 years of months. Weather is shared over some 500 km, and every fifth station moves."""
    side = np.sqrt(n_stations) / 2
    lat, lon = rng.uniform(-side / 2, side / 2, (2, n_stations))
    phases = np.stack([lat, lon], axis=1) @ rng.normal(0, 0.2, (2, 50))
    x = np.hstack([np.cos(phases), np.sin(phases)]) @ rng.normal(0, 50**-0.5, (100, 768))
    x += rng.normal(0, 0.3, x.shape)
    x[::5] += np.arange(768) >= rng.integers(60, 700, (len(x[::5]), 1))
    return x.reshape(-1, 64, 12).astype(np.float32), {"lat": lat, "lon": lon}


def main(quick):
    rng = np.random.default_rng(0)
    search(network(10, rng)[0])
    print("| Stations | Positions | CPU seconds | Stations flagged, % |\n|---|---|---|---|")
    sizes = (20, 200) if quick else (100, 1000)
    for x, places in (network(n_stations, rng) for n_stations in sizes):
        for given in (places, {}):
            start = time.process_time()
            flagged = float((search(x, **given)["n_breaks"] > 0).mean())
            seconds = time.process_time() - start
            print(
                f"| {len(x)} | {'yes' if given else 'no'} | {seconds:.1f} | {100 * flagged:.0f} |"
            )
    peaks = []
    for x, places in (network(n_stations, rng) for n_stations in (70, 140)):
        tracemalloc.start()
        search(x, **places)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    print(f"\nEach further station takes {np.diff(peaks)[0] / 70 / 1000:.0f} kB.")
