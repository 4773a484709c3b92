"""Result files: CF NetCDF, and the summary as a table."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailshift._version import __version__
from tailshift.core.files import atomic
from tailshift.prepare.screen import SiteStatus
from tailshift.results.layout import site_sizes

FORMAT_VERSION = 1


def file_attributes(title: str, layout: xr.Dataset) -> dict[str, Any]:
    """The global attributes of every result file. No time stamp, so that reruns are identical."""
    described = layout.attrs
    kept = ["dataset", "variable", "frequency", "calendar", "year_start_month", "synthetic"]
    kept += ["first_year", "last_year", "site_dims"]
    kept += ["view", "view_methods", "season", "window", "area_mean", "annual_kind"]
    return {
        "title": title + (" (synthetic data)" if described["synthetic"] else ""),
        "tailshift_format": FORMAT_VERSION,
        "variable_units": described["units"],
        **{key: described[key] for key in kept if key in described},
    }


def write_netcdf(dataset: xr.Dataset, path: Path, *, compress: bool = False) -> None:
    """Write CF-1.11, whole or not at all."""
    dataset = dataset.copy()
    dataset.attrs = {
        "Conventions": "CF-1.11",
        "source": f"tailshift {__version__}",
        "history": f"Written by tailshift {__version__}; provenance.json describes the run.",
    } | {key: _storable(value) for key, value in dataset.attrs.items()}
    for name, variable in dataset.variables.items():
        encoding = {k: v for k, v in variable.encoding.items() if k == "grid_mapping"}
        if variable.dtype.kind in "UO":
            encoding["dtype"] = str
        elif name in dataset.dims:
            encoding["_FillValue"] = None
        elif compress and variable.size > 1000:
            encoding |= {"zlib": True, "complevel": 1}
        if variable.dtype == np.int64 and np.all(np.abs(variable.values) < 2**31):
            encoding["dtype"] = np.int32
        variable.encoding = encoding
    with atomic(path) as scratch:
        dataset.to_netcdf(scratch, engine="netcdf4")


def _storable(value: Any) -> Any:
    return np.int32(value) if isinstance(value, int) and abs(value) < 2**31 else value


def summary_table(summary: xr.Dataset, sites: xr.Dataset, layout: xr.Dataset) -> pd.DataFrame:
    """A row for each site and a column for each cut, from the summary on `site`."""
    labels = ["member_id"] if "member" in site_sizes(layout) else []
    if layout.attrs["gridded"]:
        labels += ["lat", "lon"]
    else:
        labels += ["station_id", "station_name", "lat", "lon", "elevation"]
    columns: dict[str, Any] = {name: sites[name].values for name in labels}
    for name, variable in summary.data_vars.items():
        values = variable.transpose("site", ...).values
        if values.ndim == 1:
            columns[str(name)] = values
        else:
            columns |= {f"{name}_{cut}": column for cut, column in enumerate(values.T, start=1)}
        if name == "status":
            columns["status_meaning"] = [SiteStatus(code).name.lower() for code in values]
    if layout.attrs["synthetic"]:
        columns["data"] = "synthetic"
    return pd.DataFrame(columns)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 text in which no spreadsheet finds a formula."""
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    inert = table.assign(**{name: table[name].map(_inert) for name in text})
    with atomic(path) as scratch:
        inert.to_csv(scratch, index=False, float_format="%.10g", lineterminator="\n")


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r", "\n")  # A bare carriage return would start a new row, unquoted.
    is_formula = re.match(r"\s*[=+\-@]|[\t\n]", cell) and not re.fullmatch(r"-?[\d.]+", cell)
    return f"'{cell}" if is_formula else cell
