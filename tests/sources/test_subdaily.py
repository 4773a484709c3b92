"""Hourly values and running totals become the days that pandas makes of them."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import netcdf
from support.readers import masked_of, only_values, read, remarks_of, write

from tailshift.core.errors import InputError
from tailshift.sources import describe
from tailshift.sources.netcdf import field

HOURS = pd.date_range("2000-12-20", periods=24 * 24, freq="h")
RNG = np.random.default_rng(5)
WARMTH = RNG.normal(10, 5, (len(HOURS), 70)).round(1)
RAIN = (RNG.exponential(1, WARMTH.shape) * (RNG.random(WARMTH.shape) < 0.3)).round(1)


def hourly(name, values, units, times=HOURS):
    variable = ("time", "lat", "lon"), values.reshape(len(times), 7, -1), {"units": units}
    axes = {"time": times, "lat": np.arange(7.0), "lon": np.arange(values.shape[1] / 7)}
    return xr.Dataset({name: variable}, axes)


def by_pandas(values, statistic, start=0, at_end=False, least=24):
    days = (HOURS - pd.Timedelta(hours=start, seconds=int(at_end))).strftime("%Y%m%d").astype(int)
    groups = pd.DataFrame(values).groupby(days)
    return groups.agg(statistic).where(groups.count() >= least).dropna(how="all")


def assert_days(series, expected, **tolerance):
    found = pd.DataFrame(index=expected.index, columns=expected.columns, dtype=float)
    for block in series.blocks():
        for date, row in zip(block.dates, block.values, strict=True):
            if (sites := np.flatnonzero(~np.isnan(row))).size:
                assert found.loc[date, block.first_site + sites].isna().all()
                found.loc[date, block.first_site + sites] = row[sites]
    np.testing.assert_allclose(found, expected, **{"atol": 1e-4} | tolerance)


@pytest.mark.parametrize(
    ("statistic", "variable", "start", "least"),
    [("max", "tasmax", 0, 24), ("min", "tasmin", 9, 18), ("mean", "tas", -5, 12)],
)
def test_days_run_across_slabs_and_files(tmp_path, monkeypatch, statistic, variable, start, least):
    monkeypatch.setattr(field, "SLAB_VALUES", 70 * 31)
    values = np.where(np.random.default_rng(least).random(WARMTH.shape) < 0.02, np.nan, WARMTH)
    values[100, 3] = np.nan
    data = hourly("t2m", values + 273.15, "K")
    data["t2m"][100, 0, 3] = -9999
    paths = netcdf.write(tmp_path, data.isel(time=slice(200, None)), data.isel(time=slice(0, 210)))
    series = read(
        *paths, variable=variable, daily=statistic, day_starts_at=start, day_coverage=least / 24
    )
    assert (series.variable, series.frequency) == (variable, "daily")
    assert_days(series, by_pandas(values, statistic, start, least=least))
    assert "`day_coverage`" in remarks_of(series, "incomplete_days")[0].message


def test_era5_rain_is_that_of_the_hour_before_its_stamp(tmp_path):
    paths = netcdf.write(tmp_path, hourly("tp", RAIN / 1000, "m"))
    assert_days(read(*paths, daily="sum"), by_pandas(RAIN, "sum", at_end=True))
    peaks = read(*paths, daily="max")
    assert (peaks.variable, peaks.units) == ("pr_max", "mm/hour")
    assert_days(peaks, by_pandas(RAIN, "max", at_end=True))


@pytest.mark.parametrize("statistic", ["sum", "mean"])
def test_rates_give_the_same_total(tmp_path, statistic):
    paths = netcdf.write(tmp_path, hourly("pr", RAIN / 3600, "kg/(m2 s)"))
    assert_days(read(*paths, daily=statistic), by_pandas(RAIN, "sum"))


@pytest.mark.parametrize("kind", ["daily", "running"])
@pytest.mark.parametrize("width", [7, 70])
def test_totals_are_refused_until_they_are_differenced(tmp_path, kind, width):
    rain = pd.DataFrame(RAIN[:, :width])
    day = (HOURS - pd.Timedelta(seconds=1)).date
    totals = (rain.groupby(day).cumsum() if kind == "daily" else rain.cumsum()).to_numpy()
    data = hourly("tp", totals / 1000, "m")
    paths = netcdf.write(tmp_path, data.isel(time=slice(0, 288)), data.isel(time=slice(288, None)))
    with pytest.raises(InputError, match=r"running total. Set `accumulated`"):
        describe(read(*paths, daily="sum"))
    expected = by_pandas(rain, "sum", start=6, at_end=True)
    assert_days(read(*paths, daily="sum", accumulated=kind, day_starts_at=6), expected)
    in_2001 = read(*paths, daily="sum", accumulated=kind, period=(2001, 2001))
    assert_days(in_2001, by_pandas(rain, "sum", at_end=True).loc[20010101:])


def test_afternoon_showers_are_no_running_total(tmp_path):
    showers = np.where(np.isin(HOURS.hour, [15])[:, None], RAIN + 1, 0)
    paths = netcdf.write(tmp_path, hourly("pr", showers, "mm"))
    assert_days(read(*paths, daily="sum"), by_pandas(showers, "sum"))


def test_a_daily_table_of_the_rain_so_far(tmp_path):
    days = pd.date_range("2000-11-20", "2001-01-20")
    rain = pd.Series(np.arange(len(days)) % 3 * 2.0, days)
    path = write(
        tmp_path, rain.groupby(days.year).cumsum().rename("rain (mm)").to_csv(index_label="date")
    )
    with pytest.raises(InputError, match="`accumulated`"):
        read(path)
    series = read(path, accumulated="running")
    known = rain.drop(pd.to_datetime(["2000-11-20", "2001-01-01"]))
    assert only_values(series) == {int(f"{day:%Y%m%d}"): x for day, x in known.items()}
    assert "1 step" in remarks_of(series, "total_falls")[0].message
    assert describe(read(path, accumulated="never"))["max"] == 84


@pytest.mark.parametrize(
    ("head", "row", "keys"),
    [
        ("time,temp", "{t:%Y-%m-%dT%H:%MZ},{v}", {}),
        ("time,temp", "{t:%m/%d/%Y %I:%M %p},{v}", {}),
        ("MESS_DATUM,temp", "{t:%Y%m%d%H},{v}", {}),
        ("time,temp", "{unix},{v}", {}),
        ("time,temp", "{unix}000,{v}", {}),
        ("Data;Hora UTC;temp", "{t:%Y/%m/%d};{t:%H%M} UTC;{v}", {}),
        ("Datum;Tid (UTC);Lufttemperatur", "{t:%Y-%m-%d};{t:%H:%M:%S};{v}", {}),
        ("DATE,MST,temp", "{t:%m/%d/%Y},{t:%H:%M},{v}", {}),
        ("YEAR,MO,DY,HR,T2M", "{t.year},{t.month},{t.day},{t.hour},{v}", {}),
        ("", "{t:%Y %m %d %H} {v}", {"date_columns": ["1", "2", "3", "4"]}),
    ],
)
def test_hourly_tables(tmp_path, head, row, keys):
    values = np.where(np.arange(len(HOURS)) == 30, np.nan, WARMTH[:, 0])
    cells = np.nan_to_num(values, nan=-9999)
    rows = [row.format(t=t, v=v, unix=t.value // 10**9) for t, v in zip(HOURS, cells, strict=True)]
    path = write(tmp_path, "\n".join([head, *rows]))
    with pytest.raises(InputError, match="Set `daily`"):
        read(path, variable="tas", units="degC", **keys)
    series = read(path, variable="tasmax", units="degC", daily="max", day_starts_at=6, **keys)
    assert_days(series, by_pandas(values, "max", start=6))
    assert [reason for reason, *_ in masked_of(series)] == ["fill_value"]


def test_hours_from_1_to_24_belong_to_their_own_date(tmp_path):
    rows = [f"200001{day:02},{hour},{day}" for day in (1, 2, 3) for hour in range(1, 25)]
    series = read(write(tmp_path, "\n".join(["date,hh,rain (mm)", *rows])), daily="sum")
    assert only_values(series) == {20000101: 24, 20000102: 48, 20000103: 72}


def test_extra_reports_do_not_make_up_for_absent_hours(tmp_path):
    times = [*HOURS[:71], *(HOURS[48:52] + pd.Timedelta(minutes=20))]
    text = "".join(f"{time},{index}\n" for index, time in enumerate(times))
    series = read(write(tmp_path, f"time,temp (degF)\n{text}"), daily="max")
    assert list(only_values(series)) == [20001220, 20001221]


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (hourly("t2m", WARMTH, "degC"), {"daily": "sum"}, "no sum"),
        (hourly("mx2t", WARMTH, "degC"), {"daily": "mean"}, "does not give tasmax"),
        (hourly("t2m", WARMTH, "degC", HOURS[::-1]), {"daily": "max"}, "order of time"),
        (netcdf.grid(), {"daily": "max"}, "too long for `daily`"),
    ],
)
def test_what_has_no_daily_value_is_refused(tmp_path, data, keys, message):
    with pytest.raises(InputError, match=message):
        describe(read(*netcdf.write(tmp_path, data), **keys))


def test_memory_does_not_grow_with_the_hours(tmp_path, monkeypatch):
    monkeypatch.setattr(field, "SLAB_VALUES", 700 * 50)

    def peak(n):
        times = pd.date_range("2000", periods=n, freq="h")
        data = hourly("t2m", np.ones((n, 700), "f4"), "degC", times)
        series = read(*netcdf.write(tmp_path, data), daily="mean")
        tracemalloc.start()
        assert describe(series)["n_valid"] == n // 24 * 700
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(2400) < 1.2 * peak(240)
