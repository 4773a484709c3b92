"""Each provider's format, on made-up files that all hold the same few values."""

import bz2
import gzip
import tarfile
import zipfile

import numpy as np
import pytest
from support.readers import FIXTURES, masked_of, only_values, read, remarks_of, values_of, write

from tailshift.core.errors import InputError
from tailshift.sources.text.formats import FORMATS

MAXIMA = {20000227: 12.3, 20000228: -4.5, 20000229: 0.0, 20000302: 21.1}
MINIMA = {20000227: 2.3, 20000228: -9.9, 20000229: -1.5, 20000301: 0.5, 20000302: 10.0}
RAIN = {20000227: 0.0, 20000228: 5.2, 20000301: 0.7, 20000302: 0.0}
MONTHLY = dict(
    zip(
        [*range(19990101, 19991200, 100), *range(20000201, 20001300, 100)],
        [
            -1.5,
            0,
            4.2,
            8,
            12.5,
            17,
            20.1,
            19.9,
            15,
            10,
            4,
            1,
            5,
            9,
            13,
            18,
            21,
            20,
            16,
            11,
            5,
            -9.9,
        ],
        strict=True,
    )
)
DLY = FIXTURES / "ghcnd/XX000000001.dly"
THREE_VARIABLES = {
    "ghcnd/XX000000001.dly": "ghcnd",
    "ghcnd/XX000000001.csv": "ghcnd",
    "access.csv": "ghcnd",
    "climpact.txt": "climpact",
    "aemet/0001X.CSV": "aemet",
    "dwd.txt": "dwd",
    "knmi.txt": "knmi",
    "meteofrance.csv": "meteofrance",
    "series.csv": "table",
}
ONE_VARIABLE = {
    "ecad/TX_STAID000007.txt": ("ecad", "tasmax", MAXIMA),
    "ecad/RR_SOUID100008.txt": ("ecad", "pr", RAIN),
    "meantemp_daily_totals.txt": ("hadcet", "tas", MAXIMA),
    "cetdl1772on.dat": ("hadcet", "tas", MAXIMA),
    "cetml1659on.dat": ("hadcet", "tas", MONTHLY),
    "meantemp_monthly_totals.txt": ("hadcet", "tas", MONTHLY),
    "ghcnm/made_up.dat": ("ghcnm", "tas", MONTHLY),
    "gistemp.csv": ("gistemp", "tas", MONTHLY),
    "gsom.csv": ("gsom", "tas", MONTHLY),
}


def test_every_format_has_a_fixture():
    covered = {*THREE_VARIABLES.values(), *(name for name, *_ in ONE_VARIABLE.values()), "cdo"}
    assert covered == {entry.name for entry in FORMATS}


@pytest.mark.parametrize("name", THREE_VARIABLES)
def test_files_with_several_variables(name):
    for variable, expected in [("tasmax", MAXIMA), ("tasmin", MINIMA), ("pr", RAIN)]:
        series = read(FIXTURES / name, variable=variable)
        assert (series.format, series.frequency) == (THREE_VARIABLES[name], "daily")
        assert (series.variable, only_values(series)) == (variable, expected)
        assert series.units == ("mm/day" if variable == "pr" else "degC")
    with pytest.raises(InputError, match=r"several variables.*`variable`"):
        read(FIXTURES / name)
    with pytest.raises(InputError, match="holds no hurs"):
        read(FIXTURES / name, variable="hurs")


@pytest.mark.parametrize("name", ONE_VARIABLE)
def test_files_with_one_variable(name):
    series = read(FIXTURES / name)
    assert (series.format, series.variable, only_values(series)) == ONE_VARIABLE[name]
    assert series.frequency == ("monthly" if ONE_VARIABLE[name][2] is MONTHLY else "daily")
    with pytest.raises(InputError, match="tasmin"):
        read(FIXTURES / name, variable="tasmin")


def test_a_climate_data_online_export_needs_its_units():
    with pytest.raises(InputError, match="`units`"):
        read(FIXTURES / "cdo.csv", variable="tasmax")
    series = read(FIXTURES / "cdo.csv", variable="TMAX", units="degC")
    assert (series.format, series.variable, only_values(series)) == ("cdo", "tasmax", MAXIMA)


def test_access_columns_with_decimals_are_not_taken_for_tenths(tmp_path):
    text = (FIXTURES / "access.csv").read_text().replace('"  123"', '"12.3"')
    with pytest.raises(InputError, match="does not state the units"):
        read(write(tmp_path, text), variable="tasmax")


def test_units_may_repeat_the_files_own_but_not_contradict_them():
    assert only_values(read(DLY, variable="pr", units="0.1 mm/day")) == RAIN
    with pytest.raises(InputError, match=r"0\.1 mm, but `units` says mm"):
        read(DLY, variable="pr", units="mm")


def test_by_station_file_with_a_header(tmp_path):
    text = "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"
    path = write(tmp_path, text + (FIXTURES / "ghcnd/XX000000001.csv").read_text())
    assert only_values(read(path, variable="tasmax")) == MAXIMA


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        ("ghcnd/XX000000001.dly", "O"),
        ("ghcnd/XX000000001.csv", "O"),
        ("access.csv", "O"),
        ("ecad/TX_STAID000007.txt", "1"),
        ("meteofrance.csv", "2"),
    ],
)
def test_flagged_values_are_masked_unless_kept(name, flag):
    def reading(**keys):
        return read(FIXTURES / name, variable="tasmax", **keys)

    assert masked_of(reading(keep_flags=["I"])) == [(f"flag_{flag}", 20000301, 55.5)]
    for kept in (flag, "all"):
        assert only_values(reading(keep_flags=[kept])) == MAXIMA | {20000301: 55.5}


def test_estimated_months_and_accumulated_rain_never_pass_unannounced(tmp_path):
    monthly = (FIXTURES / "ghcnm/made_up.dat").read_text().replace(" 2100  G", " 2100E G")
    assert masked_of(read(write(tmp_path, monthly))) == [
        ("estimated", 20000701, 21.0),
        ("flag_O", 20000101, 44.44),
    ]
    rain = (FIXTURES / "aemet/0001X.CSV").read_bytes().replace(b"06:30;\r", b"06:30;Acum\r")
    assert masked_of(read(write(tmp_path, rain), variable="pr")) == [("accumulated", 20000301, 0.7)]


@pytest.mark.parametrize(
    ("name", "variable", "station"),
    [
        ("ghcnd/XX000000001.dly", "pr", ("XX000000001", "MADE UP HILL", 40.5, -3.25, 600)),
        ("ghcnm/made_up.dat", "tas", ("XX000000001", "MADE_UP_HILL", 40.5, -3.25, 600)),
        ("access.csv", "pr", ("XX000000001", "MADE UP HILL, XX", 40.5, -3.25, 600)),
        ("ecad/TX_STAID000007.txt", "tasmax", ("7", "MADE UP, HILL", 40.5, -0.45, 600)),
        ("ecad/RR_SOUID100008.txt", "pr", ("100008", "CAÑADA", -10.25, 20.01, 12)),
        ("aemet/0001X.CSV", "pr", ("0001X", "CAÑADA", 40.5, -3.25, 600)),
        ("meteofrance.csv", "pr", ("01000001", "NULLE-PART", 40.5, -3.25, 600)),
    ],
)
def test_positions_come_from_the_file_or_the_list_beside_it(name, variable, station):
    layout = read(FIXTURES / name, variable=variable).layout
    found = [layout[n].item() for n in ("station_id", "station_name", "lat", "lon", "elevation")]
    assert found == pytest.approx(list(station))


def test_a_by_station_file_keeps_the_empty_cells_of_its_last_row(tmp_path):
    tabs = (FIXTURES / "ghcnd/XX000000001.csv").read_text().replace(",", "\t")
    assert only_values(read(write(tmp_path, tabs), variable="tasmax")) == MAXIMA


def test_an_accent_matches_however_it_is_stored(tmp_path):
    path = write(tmp_path, "date,Ca\u006e\u0303ada,Soria\n2000-01-01,1,2")
    assert only_values(read(path, units="degC", stations=["Cañada"])) == {20000101: 1}


def test_the_sources_of_ecads_non_blended_archive_have_no_station_number(tmp_path):
    listed = (FIXTURES / "ecad/sources.txt").read_bytes()
    write(tmp_path, listed.replace(b"STAID, ", b"").replace(b"    8,", b""), "sources.txt")
    name = "RR_SOUID100008.txt"
    layout = read(write(tmp_path, (FIXTURES / "ecad" / name).read_bytes(), name)).layout
    assert (layout["station_name"].item(), layout["lat"].item()) == ("CAÑADA", -10.25)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_compression_is_known_by_content(tmp_path, compress):
    path = write(tmp_path, compress(DLY.read_bytes()), "no_suffix")
    assert only_values(read(path, variable="tasmax")) == MAXIMA


def test_a_providers_archives_are_read_in_place(tmp_path):
    with zipfile.ZipFile(tmp_path / "ecad.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in (FIXTURES / "ecad").iterdir():
            archive.write(path, f"../../{path.name}")
        archive.writestr("notes.txt", "Fetched on a Monday.")
        archive.writestr("__MACOSX/._stations.txt", b"\0\5")
    with tarfile.open(tmp_path / "ghcnm.tar.gz", "w:gz") as archive:
        archive.add(FIXTURES / "ghcnm", "ghcnm.v4.0.1.20000101")
    daily, monthly = read(tmp_path / "ecad.zip", variable="tasmax"), read(tmp_path / "ghcnm.tar.gz")
    assert (values_of(daily), only_values(monthly)) == ({"7": MAXIMA}, MONTHLY)
    assert daily.layout["lat"].item() == monthly.layout["lat"].item() == 40.5
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ecad.zip", "ghcnm.tar.gz"]
    assert not list(tmp_path.parent.parent.glob("*.txt"))


def test_a_ghcn_station_without_the_variable_stays_with_no_data(tmp_path):
    lines = DLY.read_text().replace("XX000000001", "XX000000002").splitlines(keepends=True)
    rain_only = write(tmp_path, "".join(line for line in lines if "PRCP" in line))
    series = read(rain_only, DLY, variable="tasmax")
    assert values_of(series) == {"XX000000002": {}, "XX000000001": MAXIMA}
    assert [remark.site for remark in remarks_of(series, "variable_absent")] == [0]


def test_ecad_reports_lasting_changes_of_source_and_filled_records(tmp_path):
    days = np.arange("1990-01-01", "2000-01-01", dtype="datetime64[D]").astype(str)
    sources = np.where(days < "1996-04-17", 100001, 100002)
    values = np.full(len(days), 100)
    sources[days == "1993-05-05"] = sources[days == "1998-07-07"] = 900001
    values[days == "1998-07-07"] = 300
    rows = zip(sources, np.char.replace(days, "-", ""), values, strict=True)
    text = "SOUID, DATE, TX, Q_TX\n" + "".join(f"{s},{d},{v},0\n" for s, d, v in rows)
    series = read(write(tmp_path, text, "TX_STAID000007.txt"))
    (change,), (filled,) = remarks_of(series, "source_change"), remarks_of(series, "blended")
    assert (change.site, change.date) == (0, 19960417)
    assert filled.value == 2
    assert "1 set a record, the last on 1998-07-07" in filled.message
