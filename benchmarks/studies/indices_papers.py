"""The ETCCDI indices at Sydney against climdex.pcic, and the edges of the base period."""

import numpy as np
import pandas as pd
import weather
import xarray as xr

import tailshift
from tailshift.config.views import INDICES


def sydney(quick):
    file = weather.SHARED / "data/climpact/sydney_observatory_hill_1936-2015.txt"
    if not file.exists():
        print("Sydney's series and climdex's results are absent.")
        return
    path = weather.SHARED / "reference/indices/sydney_climdex_annual.csv"
    reference = pd.read_csv(path, index_col="year")
    print("| Index | Years alike, of 80 | Largest difference | The same, outside 1961-1990 |")
    print("|---|---|---|---|")
    for name, index in INDICES.items():
        if name not in reference or (quick and index.has_base):
            continue
        data = tailshift.open_series(file, variable=index.variable)
        found = tailshift.fold(data, index=name).squeeze().to_series().reindex(reference.index)
        alike = np.isclose(found, reference[name], atol=0.01, equal_nan=True)
        error = (found - reference[name]).abs()
        outside = error.drop(range(1961, 1991))
        print(f"| {name} | {alike.sum()} | {error.max():.2f} | {outside.max():.2f} |", flush=True)


def edges(quick):
    cycle, anomalies = weather.bed().network(np.random.default_rng(1))
    values = (cycle + anomalies)[: 2 if quick else 12].round(1)
    time = xr.date_range("1944-01-01", periods=weather.YEARS * weather.DAYS, calendar="noleap")
    coords = {"station": [f"S{i}" for i in range(len(values))], "time": time}
    # Each station's own order of the years, so that they do not all share the warm ones.
    rng = np.random.default_rng(2)
    shuffled = np.array([x[rng.permutation(weather.YEARS)].ravel() for x in values])
    data = xr.DataArray(shuffled, coords, name="tasmax", attrs={"units": "degC"})
    index = tailshift.fold(data, index="tx90p").squeeze("day")
    inside = index["year"].isin(range(1961, 1991))
    within, beyond = (index.sel(year=years).mean("year") for years in (inside, ~inside))
    error = float((within - beyond).std()) / np.sqrt(len(values))
    print(
        f"\ntx90p on the test bed: {within.mean():.1f}% within the base period of 30 years and "
        f"{beyond.mean():.1f}% beyond it; the difference has a standard error of {error:.1f}."
    )


def main(quick):
    edges(quick)
    sydney(quick)
