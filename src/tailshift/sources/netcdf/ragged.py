"""CF's ragged and incomplete station layouts, brought onto one time axis in memory."""

import numpy as np
import xarray as xr

from tailshift.core.errors import InputError
from tailshift.sources.dates import DAY, day_number
from tailshift.sources.netcdf.decoding import attribute, numbers
from tailshift.sources.netcdf.limits import MAX_DIMENSION, check_dimensions
from tailshift.sources.netcdf.opening import load
from tailshift.sources.netcdf.times import calendar_of, seconds_of

_MOST_VALUES = 500_000_000


def on_one_time_axis(dataset: xr.Dataset, label: str) -> xr.Dataset:
    """The dataset as (station, time) arrays, if each of its stations has times of its own."""
    if "timeseries" not in str(dataset.attrs.get("featureType", "timeseries")).lower():
        return dataset
    found = _stations_of_samples(dataset, label)
    if found is None:
        return dataset
    time_name, station_dim, stations = found
    time = dataset.variables[time_name]
    stamps = load(time, label) if time.dtype.kind in "MO" else numbers(time, label).values
    used = (stamps == stamps) & (stations >= 0) & (stations < dataset.sizes[station_dim])
    kept = {
        key: value for key, value in time.attrs.items() if key in ("units", "calendar", "bounds")
    }
    if (days := _days_of_daily_reports(dataset, time_name, stations, used, label)) is not None:
        stamps = days
        kept = {"units": "days since 2000-01-01 12:00", "calendar": calendar_of(time, label)}
    axis, first, steps = np.unique(stamps[used], return_index=True, return_inverse=True)
    shape = (dataset.sizes[station_dim], len(axis))
    if shape[0] * shape[1] > _MOST_VALUES:
        raise InputError(
            f"{label}: its ragged arrays would make {shape[0]:,} stations by {shape[1]:,} times, "
            f"beyond the limit of {_MOST_VALUES:,} values. Split it into files of fewer stations."
        )
    if len(np.unique(stations[used] * len(axis) + steps)) < used.sum():
        raise InputError(f"{label}: a station has several values at one time. Keep one of them.")
    variables = {"time": xr.Variable("time", axis, kept)}
    for name, variable in dataset.variables.items():
        if name == attribute(time, "bounds"):
            edges = load(variable, label)[used][first]
            variables[str(name)] = xr.Variable(("time", "two_ends"), edges, variable.attrs)
        elif name == time_name or "instance_dimension" in variable.attrs:
            continue
        elif variable.dims == time.dims and variable.dtype.kind in "iuf":
            has_fill = "_FillValue" in variable.attrs
            dtype = variable.dtype if has_fill else np.result_type(variable.dtype, np.float32)
            values = np.full(shape, variable.attrs.get("_FillValue", np.nan), dtype)
            values[stations[used], steps] = load(variable, label)[used]
            variables[str(name)] = xr.Variable((station_dim, "time"), values, variable.attrs)
        elif set(variable.dims) & set(time.dims) <= {station_dim}:
            variables[str(name)] = variable
    return xr.Dataset(variables, attrs=dataset.attrs)


def _days_of_daily_reports(
    dataset: xr.Dataset, name: str, stations: np.ndarray, used: np.ndarray, label: str
) -> np.ndarray | None:
    """Each sample's day since 2000, if stations report once a day but not all at one hour."""
    time = dataset.variables[name]
    if not used.any():
        return None
    seconds = seconds_of(time, time, name, label)
    bounds = dataset.variables.get(attribute(time, "bounds"))
    if bounds is not None and bounds.shape == (*time.shape, 2):
        edges = seconds_of(bounds, time, name, label)
        seconds = np.where(seconds == edges.max(axis=-1), edges.mean(axis=-1), seconds)
    days = seconds // DAY - day_number(2000, 1, 1, calendar_of(time, label))
    has_hours = len(np.unique(seconds[used] % DAY)) > 1
    n_reports = len(np.unique(stations[used] * (np.ptp(days[used]) + 1) + days[used]))
    return days if has_hours and n_reports == used.sum() else None


def _stations_of_samples(dataset: xr.Dataset, label: str) -> tuple[str, str, np.ndarray] | None:
    """The time variable, the stations' dimension, and the station of each time."""
    times = {
        variable.dims: str(name)
        for name, variable in dataset.variables.items()
        if str(name).lower() == "time" or attribute(variable, "standard_name") == "time"
    }
    for variable in dataset.variables.values():
        samples = attribute(variable, "sample_dimension")
        if (samples,) in times:
            counts = load(variable, label).astype(int).clip(0, dataset.sizes[samples])
            ends = np.cumsum(counts)
            stations = np.searchsorted(ends, np.arange(dataset.sizes[samples]), side="right")
            return times[samples,], str(variable.dims[0]), stations
        instances = attribute(variable, "instance_dimension")
        if instances in dataset.sizes and variable.dims in times:
            stations = np.nan_to_num(load(variable, label), nan=-1).astype(int)
            return times[variable.dims], instances, stations
    for dims, name in times.items():
        is_forecast = any(len(other) == 1 for other in times)
        if len(dims) == 2 and not is_forecast:
            check_dimensions(
                {" by ".join(map(str, dims)): dataset[name].size}, MAX_DIMENSION, label
            )
            return name, str(dims[0]), np.indices(dataset.variables[name].shape)[0]
    return None
