"""What is doubtful gets a remark, and what would cost all memory gets an error."""

import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import netcdf
from support.readers import FIXTURES, masked_of, only_values, read, remarks_of, values_of, write

import tailshift
from tailshift.config.datasets import DatasetSettings
from tailshift.core.errors import InputError
from tailshift.pipeline.inputs import input_files
from tailshift.sources import describe, series_from_array

DAYS = pd.date_range("2000-01-01", periods=60)


def valid_of(series):
    dates, values = netcdf.gathered(series)
    return dict(
        zip(
            dates[~np.isnan(values[:, 0])].tolist(), values[~np.isnan(values[:, 0]), 0], strict=True
        )
    )


def test_a_mistyped_year_is_masked_and_the_rest_stays(tmp_path):
    rows = "".join(f"{day:%Y-%m-%d},5\n" for day in DAYS).replace("2000-02-03", "2031-02-03")
    path = write(tmp_path, f"date,tmax (degC)\n{rows}")
    series = read(path)
    assert masked_of(series) == [("stray_date", 20310203, 5)]
    assert "2031-02-03 lies years from" in remarks_of(series, "stray_date")[0].message
    assert tailshift.open_series(path).sizes["time"] == 60
    kept = tailshift.open_series(path, keep_flags=["stray_date"])
    assert kept.count() == 60
    assert describe(series_from_array(kept))["last"] == "2000-02-29"


def test_a_stray_step_of_a_grid(tmp_path):
    data = netcdf.grid(60)
    data["time"] = data["time"].copy(data=np.r_[data["time"].values[:-1], 9000])
    found = describe(read(*netcdf.write(tmp_path, data)))
    assert (found["last"], found["masked"]) == ("2000-02-28", {"stray_date": 12})


def test_a_second_stretch_of_observations_is_no_stray(tmp_path):
    days = pd.date_range("2000-01-01", periods=900).append(pd.date_range("2010-01-01", periods=32))
    rows = "".join(f"{day:%Y-%m-%d},5\n" for day in days)
    assert len(only_values(read(write(tmp_path, f"date,tmax (degC)\n{rows}")))) == 932


def test_files_of_one_name_in_two_folders(tmp_path):
    paths = [
        write(tmp_path, f"date,tmax\n{y}-03-01,1\n{y}-03-02,2", f"{y}/a.csv") for y in (2000, 2001)
    ]
    assert "share a name" in remarks_of(read(*paths, units="degC"), "joined_files")[0].message


def test_a_date_alone_in_a_long_table_is_a_gap(tmp_path):
    path = write(tmp_path, "station,date,tmax\nA,2000-01-01,1\n,2000-01-02,\nA,2000-01-03,3\n")
    assert values_of(read(path, units="degC")) == {"A": {20000101: 1, 20000103: 3}}


def test_the_places_of_one_series(tmp_path):
    path = write(tmp_path, "date,tmax (degC),site\n2000-01-01,5,1\n2000-01-02,6,1\n2000-01-03,7,2")
    assert "`station_column` to none" in remarks_of(read(path), "layout")[0].message
    assert list(only_values(read(path, station_column="none")).values()) == [5, 6, 7]


@pytest.mark.parametrize("keys", [{}, {"header_row": 0}])
def test_unnamed_months_between_the_span_of_years_and_the_fill_value(tmp_path, keys):
    rows = "".join(f" {year} {' '.join(f'{m}.5' for m in range(1, 13))}\n" for year in (2000, 2001))
    series = read(write(tmp_path, f" 2000 2001\n{rows} -99.99\n An index"), units="degC", **keys)
    assert only_values(series) == {
        10000 * year + 100 * month + 1: month + 0.5
        for year in (2000, 2001)
        for month in range(1, 13)
    }


def test_a_rare_negative_code_is_a_gap_with_a_remark(tmp_path):
    rows = "".join(f"{day:%Y-%m-%d},{-1 if day.day == 9 or day.day == 10 else 0}\n" for day in DAYS)
    series = read(write(tmp_path, f"date,rain (mm)\n{rows}"))
    assert len(only_values(series)) == 56
    assert "-1 in 4 cells" in remarks_of(series, "negative_code")[0].message


def test_marked_values_are_kept_or_made_gaps(tmp_path):
    path = write(tmp_path, "date,tmax (degC)\n2000-01-01,1.5*\n2000-01-02,2.5E\n2000-01-03,3")
    assert list(only_values(read(path)).values()) == [1.5, 2.5, 3]
    assert "2 values marked with *, E" in remarks_of(read(path), "flagged_values")[0].message
    assert list(only_values(read(path, missing=["*"])).values()) == [2.5, 3]


def test_the_lists_beside_a_providers_files_are_inputs(tmp_path):
    series = FIXTURES / "ecad" / "TX_STAID000007.txt"
    names = [file.name for file in input_files(DatasetSettings(path=str(series)))]
    assert names == [series.name, "stations.txt", "sources.txt"]
    sites, table = write(tmp_path, "", "stations.txt"), write(tmp_path, "date,tx\n2000-01-01,1")
    assert input_files(DatasetSettings(path=str(series), sites=str(sites))) == [series, sites]
    assert input_files(DatasetSettings(path=str(table))) == [table]


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Lima", None])
@pytest.mark.parametrize("dtype", ["Float64", "Int64", "object"])
def test_pandas_dates_and_nullable_numbers(zone, dtype):
    index = DAYS[:3].tz_localize(zone).rename("time")
    data = xr.DataArray(pd.Series([1, pd.NA, 3], index, dtype, "tasmax"), attrs={"units": "degC"})
    for array in (data, data.to_series().astype(dtype).to_xarray()):
        assert valid_of(series_from_array(array, units="degC")) == {20000101: 1, 20000103: 3}


def test_a_sea_outside_the_valid_range_is_not_listed(tmp_path):
    data = netcdf.grid()
    data["tasmax"].attrs["valid_range"] = np.float32([-50, 50])
    data["tasmax"][:, 0], data["tasmax"][5, 1, 1] = -9999, 55
    found = describe(read(*netcdf.write(tmp_path, data)))
    assert (found["n_valid"], found["n_masked"], found["n_remarks"]) == (40 * 8 - 1, 1, 1)


def declared(path, **sizes):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in sizes.items():
            file.createDimension(name, size)
            axis = file.createVariable(
                name, "f8", (name,), chunksizes=[min(size, 10**5)], zlib=True
            )
            if size <= 10**5:
                axis[:] = np.arange(size) * (1 if name == "time" else 80 / size)
        file["time"].units = "days since 2000-01-01"
        chunks = [min(size, 10) for size in sizes.values()]
        file.createVariable("tas", "f4", tuple(sizes), chunksizes=chunks).units = "K"
    return path


def test_a_small_file_that_declares_a_vast_one(tmp_path):
    with pytest.raises(InputError, match=r"2,000,000,000 entries, beyond the limit of"):
        read(declared(tmp_path / "long.nc", time=2 * 10**9, lat=2, lon=2))
    path = declared(tmp_path / "wide.nc", time=3, lat=10**5, lon=10**5)
    with pytest.raises(InputError, match=r"100,000 by 100,000 sites.*limit of 20,000,000.*`box`"):
        read(path)
    assert read(path, box=(0, 0, 0.0075, 0.0075)).n_sites == 100


def test_a_zip_file_named_nc(tmp_path):
    data = netcdf.grid()
    with zipfile.ZipFile(tmp_path / "download.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in netcdf.write(tmp_path, data.rename(tasmax="wind"), data):
            archive.write(path, path.name)
    series = read(tmp_path / "download.nc", variable="tasmax")
    np.testing.assert_array_equal(netcdf.gathered(series)[1], netcdf.flat(data["tasmax"]))


def test_regional_runs_with_different_drivers_are_not_joined(tmp_path):
    runs = [
        netcdf.grid(start=start).assign_attrs(model_id="RCA4", driving_model_id=driver)
        for start, driver in [("2000-01-01", "A"), ("2000-02-10", "B")]
    ]
    with pytest.raises(InputError, match="different driving models"):
        read(*netcdf.write(tmp_path, *runs))


def test_ragged_stations_that_report_at_different_hours(tmp_path):
    data = xr.Dataset(
        {
            "size": ("station", [3, 3], {"sample_dimension": "obs"}),
            "time": ("obs", [7, 31, 55, 18, 42, 66], {"units": "hours since 2000-01-01"}),
            "tasmax": ("obs", np.arange(6.0), {"units": "degC"}),
        },
        {"station_id": ("station", ["A", "B"])},
    )
    days = [20000101, 20000102, 20000103]
    assert values_of(read(*netcdf.write(tmp_path, data))) == {
        "A": dict(zip(days, [0, 1, 2], strict=True)),
        "B": dict(zip(days, [3, 4, 5], strict=True)),
    }


@pytest.mark.parametrize(
    ("name", "units", "stored", "keys"),
    [
        ("cp", "m", 0.002, {"column": "cp", "variable": "pr"}),
        ("lsp", "m", 0.002, {}),
        ("sf", "m of water equivalent", 0.002, {}),
        ("pre", "mm/month", 62, {}),
        ("pr", "kg s-1 m-2", 2 / 86400, {}),
        ("pr", "kg/m^2/s", 2 / 86400, {}),
        ("pr", "s**-1 kg m**-2", 2 / 86400, {}),
    ],
)
def test_two_millimetres_a_day_in_monthly_files(tmp_path, name, units, stored, keys):
    time = pd.to_datetime(["2000-07-01", "2000-08-01"])
    data = xr.Dataset({name: ("time", [stored] * 2, {"units": units})}, {"time": time})
    series = read(*netcdf.write(tmp_path, data), **keys)
    assert (series.units, only_values(series)) == ("mm/day", {20000701: 2, 20000801: 2})
