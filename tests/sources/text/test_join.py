"""Several files as one series, and the choice of stations and years."""

import gzip
import tracemalloc
import zipfile

import numpy as np
import pytest
from support.readers import dly_line, only_values, read, remarks_of, values_of, write

from tailshift.core.errors import InputError
from tailshift.sources import describe
from tailshift.sources.text import size_limit, survey
from tailshift.sources.text.table import reading as table

SITES = "ID;Name;Latitude;Longitude\n007;Fiji;17°30'S;178,5\nB;Samoa;-13,8;188\nC;Kew;51,5;-0,3\n"
WIDE = "date,7,B,C,D\n1999-12-31,1,2,3,4\n2000-01-01,5,6,7,8\n"


def series_file(folder, name, *rows):
    return write(folder, "\n".join(["date,tmax (degC)", *rows]), name)


def test_more_years_and_more_stations_in_any_layout_and_units(tmp_path):
    wide = write(tmp_path, "date,A (degF),07 (degF)\n2000-01-01,50,32\n2000-01-02,41,", "a.csv")
    long = write(
        tmp_path,
        "station,date,tx (K)\n7,2000-01-02,274.15\nC,2000-01-03,275.15\nA,2000-01-02,278.15",
    )
    series = read(wide, long, variable="tasmax")
    assert values_of(series) == {
        "A": {20000101: 10, 20000102: 5},
        "07": {20000101: 0, 20000102: 1},
        "C": {20000103: 2},
    }
    assert [remark.site for remark in remarks_of(series, "repeated_dates")] == [0]


def test_conflicting_values_name_both_files(tmp_path):
    first = series_file(tmp_path, "kew_1999.csv", "1999-12-31,1", "2000-01-01,2")
    second = series_file(tmp_path, "kew_2000.csv", "2000-01-01,3", "2000-01-02,4")
    with pytest.raises(InputError, match=r"kew_1999.csv and .*kew_2000.csv.*2000-01-01, 2 and 3"):
        read(first, second)
    assert only_values(read(first, second, period=(1999, 1999))) == {19991231: 1}


def test_files_that_name_no_station(tmp_path):
    early = series_file(tmp_path, "early.csv", "2000-01-01,1", "2000-01-02,2")
    late = series_file(tmp_path, "late.csv", "2000-01-03,3")
    other = series_file(tmp_path, "other.csv", "2000-01-02,9")
    assert list(values_of(read(early, other))) == ["early", "other"]
    joined = read(early, late)
    assert only_values(joined) == {20000101: 1, 20000102: 2, 20000103: 3}
    assert "`sites`" in remarks_of(joined, "joined_files")[0].message
    sites = write(tmp_path, "id,lat,lon\nearly,1,2\nlate,3,4", "sites.csv")
    assert read(early, late, sites=str(sites)).layout["lat"].values.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("station,date,tmin,lat,lon\nA,2000-01-02,1,10,10", "variable tasmin"),
        ("station,date,tmax,lat,lon\nA,2000-02,1,10,10", "frequency monthly"),
        ("station,date,tmax,lat,lon\nA,2000-01-02,1,50,10", "different ids"),
    ],
)
def test_files_that_do_not_belong_together(tmp_path, text, cause):
    first = write(tmp_path, "station,date,tmax,lat,lon\nA,2000-01-01,1,10,10", "first.csv")
    with pytest.raises(InputError, match=cause):
        read(first, write(tmp_path, text), units="degC")


def test_sites_box_stations_and_period(tmp_path):
    def reading(**keys):
        return read(
            write(tmp_path, WIDE),
            units="degC",
            sites=str(write(tmp_path, SITES, "sites.csv")),
            **keys,
        )

    layout = reading().layout
    assert layout["station_name"].values.tolist() == ["Fiji", "Samoa", "Kew", "D"]
    np.testing.assert_equal(layout["lat"].values, [-17.5, -13.8, 51.5, np.nan])
    np.testing.assert_equal(layout["lon"].values, [178.5, -172, -0.3, np.nan])
    assert "D" in remarks_of(reading(), "station_not_listed")[0].message
    for box in [(170, -20, -170, 0), (170, -20, 190, 0), (-180, -90, 180, 0)]:
        assert values_of(reading(box=box, period=(2000, 2010))) == {
            "7": {20000101: 5},
            "B": {20000101: 6},
        }
    assert list(values_of(reading(box=(-170, -90, 170, 90)))) == ["C"]
    chosen = reading(stations=["C", "007", "Z"])
    assert list(values_of(chosen)) == ["7", "C"]
    assert "Z" in remarks_of(chosen, "station_absent")[0].message
    for keys, cause in [
        ({"box": (10, 10, 20, 20)}, "no station lies in the box"),
        ({"box": (10, 20, 20, 10)}, "south to north"),
        ({"period": (1950, 1960)}, "no valid value.*1950-1960"),
        ({"stations": ["Z"]}, "none of the `stations`"),
        ({"format": "grib"}, "`format`.*ghcnd"),
        ({"format": "ghcnm"}, "GHCN"),
        ({"level": 850}, "no levels"),
    ]:
        with pytest.raises(InputError, match=cause):
            reading(**keys)


def test_a_lone_column_takes_its_id_from_the_sites(tmp_path):
    sites = str(write(tmp_path, SITES, "sites.csv"))
    series = read(write(tmp_path, "date,C\n2000-01-01,5\n2000-01-02,6"), units="degC", sites=sites)
    assert list(values_of(series)) == ["C"]
    assert series.layout["station_name"].item() == "Kew"


@pytest.mark.parametrize(
    ("sites", "cause"),
    [
        ("id,lat,lon\nX,1,2\nY,1,2", "lists none of the stations"),
        ("id,x,y\nB,1,2", "columns id, lat and lon"),
        ("id,lat,lon\nB,1,2\nB,3,4", "line 3.*second position"),
        ("id,lat,lon\nB,1,5,2,5", "line 2 has 5 cells"),
        ("id,lat,lon\nB,10E,20N", "line 2.*not a latitude"),
    ],
)
def test_bad_sites_table(tmp_path, sites, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path, WIDE), units="degC", sites=str(write(tmp_path, sites, "sites.csv")))


def test_a_box_needs_positions_and_paths_must_be_files(tmp_path):
    with pytest.raises(InputError, match="`box` needs positions"):
        read(write(tmp_path, WIDE), units="degC", box=(0, 0, 1, 1))
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)
    with pytest.raises(InputError, match="No such file"):
        read(tmp_path / "absent.csv")


def test_many_station_files_are_streamed(tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "_BYTES_READ_AHEAD", 1)
    months = [(year, month) for year in range(1950, 2000) for month in range(1, 13)]
    text = "".join(dly_line("XX000000000", y, m, "TMAX", range(28)) for y, m in months)
    ids = [f"XX{number:09d}" for number in range(60)]
    paths = [write(tmp_path, text.replace("XX000000000", name), f"{name}.dly") for name in ids]

    def peak(count):
        tracemalloc.start()
        assert describe(read(*paths[:count]))["n_valid"] == count * 600 * 28
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(2)
    # Each further station holds 0.13 MB of values.
    assert peak(60) - peak(10) < 50 * 10_000
    write(tmp_path, paths[5].read_text() + text, paths[5].name)
    with pytest.raises(InputError, match="more stations than the one"):
        describe(read(*paths))


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limit, "MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(table, "MAX_COLUMNS", 4)
    large = b"date,tas\n" + b"2000-01-01,1\n" * 100_000
    with zipfile.ZipFile(tmp_path / "large.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("large.csv", large)
    in_pieces = gzip.compress(large) + gzip.compress(b"\n")
    for content in (large, gzip.compress(large), in_pieces, (tmp_path / "large.zip").read_bytes()):
        with pytest.raises(InputError, match="the limit for one text file"):
            read(write(tmp_path, content), units="degC")
    with pytest.raises(InputError, match="more than 4 columns"):
        read(write(tmp_path, WIDE), units="degC")


def test_a_truncated_gzip_is_not_read_as_a_short_series(tmp_path):
    days = np.arange("1950-01-01", "2000-01-01", dtype="datetime64[D]")
    packed = gzip.compress("".join(f"{day},1\n" for day in days).encode())
    with pytest.raises(InputError, match="cut short"):
        read(write(tmp_path, packed[:-100]), units="degC")
