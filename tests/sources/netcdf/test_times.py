import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.netcdf import dates_of, flat, gathered, grid, kinds, read, write

from tailshift.config.reading import ReaderSettings
from tailshift.core.errors import InputError
from tailshift.sources.netcdf import series_from_dataset

CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


def with_time(values, units, calendar="standard", bounds=None):
    data = grid(len(values))
    data["time"] = xr.Variable("time", values, {"units": units, "calendar": calendar})
    if bounds is not None:
        data["time"].attrs["bounds"] = "time_bnds"
        data["time_bnds"] = (("time", "nv"), bounds)
    return data


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("start", ["0001-01-01", "1581-06-01", "1899-01-01", "2298-01-01"])
def test_dates_agree_with_cftime(tmp_path, calendar, start):
    data = grid(1100, calendar=calendar, start=start)
    series = read(write(tmp_path, data))
    assert series.calendar == calendar
    np.testing.assert_array_equal(gathered(series)[0], dates_of(data["time"]))


@pytest.mark.parametrize(
    ("calendar", "february"), [("360_day", [28, 29, 30]), ("noleap", [28]), ("standard", [28, 29])]
)
def test_no_day_is_invented_or_lost(tmp_path, calendar, february):
    dates = gathered(read(write(tmp_path, grid(1080, calendar=calendar))))[0]
    assert list(dates[(dates >= 20000228) & (dates < 20000301)] % 100) == february


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("use_cftime", [True, False])
def test_decoded_and_dask_backed_data_read_like_the_file(tmp_path, calendar, use_cftime):
    data = grid(400, calendar=calendar)
    coder = xr.coders.CFDatetimeCoder(use_cftime=use_cftime or None)
    decoded = xr.decode_cf(data, decode_times=coder).chunk(time=90, lat=2)
    dates, values = gathered(series_from_dataset(decoded, ReaderSettings()))
    np.testing.assert_array_equal(dates, dates_of(data["time"]))
    np.testing.assert_array_equal(values, flat(data["tasmax"]))


@pytest.mark.parametrize(
    ("values", "units", "calendar", "frequency", "expected"),
    [
        ([0.5, 1.5, 2.5], "months since 1960-11-01", "360", "monthly", [19601101, 19610101]),
        ([0, 1, 2], "years since 1850-7-1", "standard", "annual", [18500101, 18520101]),
        ([20000228.5, 20000229.5], "day as %Y%m%d.%f", "", "daily", [20000228, 20000229]),
        ([1999, 2000], "", "", "annual", [19990101, 20000101]),
        ([1850.042, 1850.125], "year A.D.", "", "monthly", [18500101, 18500201]),
        ([17067072, 17067096], "hours since 1-1-1 00:00:0.0", "", "daily", [19480101, 19480102]),
        ([0, 24], "hours since 2000-01-01T00:00:00+10:00", "", "daily", [20000101, 20000102]),
        ([0, 1], "days since 0000-01-01", "365_day", "daily", [101, 102]),
        ([0.9999999999, 2], "Days since 2000-1-1", "Gregorian", "daily", [20000102, 20000103]),
        ([2, 1, 0], "days since 2000-01-01", "", "daily", [20000101, 20000103]),
    ],
)
def test_spellings_of_time(tmp_path, values, units, calendar, frequency, expected):
    series = read(write(tmp_path, with_time(values, units, calendar)))
    dates = gathered(series)[0]
    assert (series.frequency, [dates[0], dates[-1]]) == (frequency, expected)


def test_a_stamp_at_the_end_of_its_bounds_dates_the_step_before_it(tmp_path):
    edges = np.array([0, 31, 59, 90])
    bounds = np.column_stack([edges[:-1], edges[1:]])
    series = read(write(tmp_path, with_time(edges[1:], "days since 2000-1-1", "noleap", bounds)))
    assert list(gathered(series)[0]) == [20000101, 20000201, 20000301]
    assert kinds(series) == ["time_stamps"]


def test_the_initial_state_of_cesm_is_no_day(tmp_path):
    data = with_time([0, 1, 2], "days since 2000-01-01", "noleap", [[0, 0], [0, 1], [1, 2]])
    dates, values = gathered(read(write(tmp_path, data)))
    assert list(dates) == [20000101, 20000102]
    np.testing.assert_array_equal(values, flat(data["tasmax"])[1:])


def test_unwritten_steps_and_absent_days_stay_gaps(tmp_path):
    data = with_time([0, 1, 2, 9.969209968386869e36, 200], "days since 2000-01-01")
    dates, values = gathered(read(write(tmp_path, data)))
    assert list(dates) == [20000101, 20000102, 20000103, 20000719]
    np.testing.assert_array_equal(values, flat(data["tasmax"])[[0, 1, 2, 4]])


def test_files_of_one_step_show_their_frequency_together(tmp_path):
    data = grid(4)
    series = read(write(tmp_path, *(data.isel(time=i) for i in range(4))))
    assert series.frequency == "daily"
    np.testing.assert_array_equal(gathered(series)[1], flat(data["tasmax"]))


def test_annual_means_of_a_notebook():
    days = pd.date_range("2000", "2004-12-31")
    daily = xr.DataArray(days.year - 1990.0, {"time": days}, name="tas")
    annual = daily.groupby("time.year").mean().to_dataset()
    dates, values = gathered(series_from_dataset(annual, ReaderSettings(units="degC")))
    np.testing.assert_array_equal(values[:, 0], dates // 10000 - 1990)


def test_period(tmp_path):
    data = grid(1200, calendar="360_day")
    paths = write(tmp_path, data)
    dates, values = gathered(read(paths, period=(2001, 2001)))
    assert (dates[0], dates[-1]) == (20010101, 20011230)
    np.testing.assert_array_equal(values, flat(data["tasmax"])[360:720])
    with pytest.raises(InputError, match=r"no data in the period.*2000-01-01 to 2003-04-30"):
        read(paths, period=(1950, 1960))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (grid(step=0.25), "sub-daily .a step of 6 h.*`daily`"),
        (grid(step=0.5), "sub-daily"),
        (grid(step=5), "time step is 5 days"),
        (grid(step=91), "time step is 91 days"),
        (grid(1), "single time step"),
        (grid(calendar="martian"), "calendar 'martian'"),
        (with_time([0, 1, 2], ""), "cannot be dated"),
        (with_time([0, 1, 2], "days since 01/02/2000"), "cannot be dated"),
        (with_time([0, 1, 2], "days since 01-02-2000"), "cannot be dated"),
        (with_time([0, 1, 2], "days since 2000-02-31"), "cannot be dated"),
        (with_time([0, 1, 1e30], "days since 2000-01-01"), "cannot be dated"),
        (with_time(np.arange(90) / 30, "months since 2000-01-01"), "repeats 87 dates"),
    ],
)
def test_times_that_would_be_misread_are_refused(tmp_path, data, message):
    with pytest.raises(InputError, match=f"file0.nc.*{message}"):
        read(write(tmp_path, data))
