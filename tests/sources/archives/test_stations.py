"""The station archives, from the choice of stations to the values that the readers give."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support.archives import DAYS, GHCN, PAGE, RAIN_GAUGE, tenths
from support.netcdf import gathered

from tailshift.core.errors import InputError
from tailshift.sources import read_series

PARK, NEWARK, YOUNG, MADRID = GHCN
GHCND = {"source": "ghcnd", "variable": "tasmax"}
ECAD = {"source": "ecad", "variable": "tasmax"}
NEW_YORK = [-75, 40, -73, 41]


def opened(fetched):
    assert fetched.dataset.source == "files"
    return read_series(list(map(Path, fetched.dataset.path)), fetched.dataset)


def ids(fetched):
    return set(opened(fetched).layout["station_id"].values)


@pytest.mark.parametrize(
    ("dataset", "name", "lon", "expected"),
    [
        (GHCND | {"stations": [NEWARK]}, "NEWARK, LIBERTY INTL AP", -74.1694, tenths(NEWARK)),
        (ECAD | {"stations": ["0237"]}, "VALÈNCIA, VIVEROS", -0.36639, tenths(237)),
        (ECAD | {"stations": [100034], "blended": False}, "BORDEAUX", -0.69167, tenths(34)),
        (
            {"source": "ghcnm", "countries": "sp"},
            "MADRID - RETIRO",
            -3.6781,
            tenths(MADRID + "qcf", 276),
        ),
        (
            {"source": "ghcnm", "stations": [MADRID], "adjusted": False},
            "MADRID - RETIRO",
            -3.6781,
            tenths(MADRID + "qcu", 276),
        ),
    ],
)
def test_values_names_and_positions(fetch, dataset, name, lon, expected):
    series = opened(fetch(dataset))
    dates, values = gathered(series)
    assert dates[0] == 19960101
    np.testing.assert_allclose(values[:, 0], expected / 10, rtol=1e-6)
    assert series.layout["station_name"].item() == name
    assert series.layout["lon"].item() == pytest.approx(lon, abs=1e-5)


def test_hadcet(fetch):
    daily = opened(fetch({"source": "hadcet", "variable": "tasmax"}))
    dates, values = gathered(daily)
    assert (daily.variable, len(dates)) == ("tasmax", len(DAYS))
    np.testing.assert_allclose(values[:, 0], tenths("cet") / 10, rtol=1e-6)
    monthly = fetch({"source": "hadcet", "frequency": "monthly"})
    assert (opened(monthly).variable, opened(monthly).frequency) == ("tas", "monthly")
    assert monthly.retrievals[0]["last_date"] == "2018-06"


@pytest.mark.parametrize("source", [GHCND, {"source": "ghcnm"}])
@pytest.mark.parametrize(
    ("keys", "period", "expected"),
    [
        ({"box": NEW_YORK}, None, {PARK, NEWARK, YOUNG}),
        ({"box": [285, 40, 287, 41], "years": [2000, 2018]}, None, {PARK, NEWARK}),
        ({"countries": ["US"]}, (1996, 2010), {PARK, NEWARK}),
        ({"near": [[-74.01, 40.7], [-3.7, 40.4]]}, None, {YOUNG, MADRID}),
        ({"near": [[-74.01, 40.7], [0, 0]], "years": [1996, 2000]}, None, {PARK}),
        ({"stations": [PARK, MADRID], "box": NEW_YORK}, None, {PARK}),
    ],
)
def test_choosing_ghcn_stations(server, fetch, source, keys, period, expected):
    assert ids(fetch(source | keys, period=period)) == expected
    assert {Path(path).name[:11] for path in server.requests if "by_station" in path} <= expected


def test_choosing_ecad_stations(fetch):
    assert ids(fetch(ECAD | {"countries": "ES"})) == {"230", "237"}
    assert ids(fetch(ECAD | {"box": [-1, 30, 0, 50]})) == {"237", "34"}
    assert ids(fetch(ECAD | {"years": [1996, 2018]})) == {"230"}
    assert ids(fetch(ECAD | {"countries": "ES", "blended": False})) == {"100230", "100237"}


@pytest.mark.parametrize(
    ("dataset", "absent", "present"),
    [
        (GHCND, "USW00000000", PARK),
        (GHCND, RAIN_GAUGE, PARK),
        ({"source": "ghcnm"}, "USW00000000", PARK),
        (ECAD, "99999", "230"),
    ],
)
def test_an_absent_station_is_reported_and_the_rest_go_on(fetch, dataset, absent, present):
    fetched = fetch(dataset | {"stations": [absent, present]})
    assert ids(fetched) == {present}
    assert [(r.kind, absent in r.message) for r in fetched.remarks] == [("station_absent", True)]
    with pytest.raises(InputError, match=f"none of.*{absent}"):
        fetch(dataset | {"stations": [absent]})


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (GHCND | {"countries": "ES"}, "fits countries.*FIPS codes"),
        (ECAD | {"countries": "SP"}, "fits countries.*ISO codes"),
        (ECAD | {"stations": [230], "blended": False}, "none of 230.*SOUIDs"),
        (GHCND | {"stations": [PARK], "variable": "wind"}, "no variable 'wind'"),
        ({"source": "ghcnm", "stations": [PARK], "variable": "tasmax"}, "Set `variable` to tas"),
    ],
)
def test_a_choice_that_finds_nothing(fetch, dataset, message):
    with pytest.raises(InputError, match=message):
        fetch(dataset)


def test_the_mirror_stands_in_with_a_warning(server, fetch):
    server.faults["/ghcnd/"] = [503] * 100
    dataset, mirror = GHCND | {"stations": [PARK, NEWARK]}, f"{server.url}/mirror"
    for offline in (False, True):
        fetched = fetch(dataset, ghcnd_mirror_url=mirror, offline=offline)
        assert ids(fetched) == {PARK, NEWARK}
        assert fetched.retrievals[-1]["url"].startswith(mirror)
        assert [remark.kind for remark in fetched.remarks] == ["stale_mirror"]
    # A host that has failed is not waited for again at every station.
    assert sum("/ghcnd/" in path for path in server.requests) == 3


def test_one_ecad_station_does_not_cost_the_whole_archive(server, fetch):
    fetch(ECAD | {"stations": [230]})
    assert server.bytes_sent < len(server.files["/ecad/ECA_blend_tx.zip"]) / 3


def test_an_archive_writes_only_the_members_asked_for(server, fetch, tmp_path):
    server.honours_ranges = False
    assert ids(fetch(ECAD | {"stations": [230]})) == {"230"}
    server.requests.clear()
    later = fetch(ECAD | {"stations": [34]}, period=(1996, 2020))
    assert (ids(later), later.remarks[0].kind) == ({"34"}, "cache_ends_early")
    assert ids(fetch(ECAD | {"stations": [237]}, offline=True)) == {"237"}
    assert not server.requests
    assert not list(tmp_path.rglob("the_rest.txt"))


def test_a_member_that_is_no_series_is_refused(server, fetch):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(server.files["/ecad/ECA_blend_tx.zip"])) as whole:
        listed = whole.read("stations.txt")
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("stations.txt", listed)
        archive.writestr("TX_STAID000230.txt", PAGE)
    server.files["/ecad/ECA_blend_tx.zip"] = buffer.getvalue()
    with pytest.raises(InputError, match=r"station 230: .*not an ECA&D series"):
        fetch(ECAD | {"stations": [230]})


def test_real_files_served_as_their_archives_hold_them(server, fetch, shared):
    data, buffer = shared / "data", io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in ("stations.txt", "TX_STAID002207.txt"):
            archive.write(data / "ecad/france_blend" / name, name)
    server.files["/ecad/ECA_blend_tx.zip"] = buffer.getvalue()
    fetched = fetch(ECAD | {"near": [[3.96, 43.58]]})
    assert fetched.retrievals[-1]["last_date"] == "2025-07-31"
    assert np.isfinite(gathered(opened(fetched))[1]).sum() == 29067
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in ("sources.txt", "TX_SOUID121046.txt"):
            archive.write(data / "ecad/nonblend" / name, name)
    server.files["/ecad/ECA_nonblend_tx.zip"] = buffer.getvalue()
    series = opened(fetch(ECAD | {"stations": [3996], "blended": False}))
    assert series.layout["lat"].item() == pytest.approx(50.86611)
    for frequency, last in (("daily", "2023-04-03"), ("monthly", "2022-06")):
        name = f"meantemp_{frequency}_totals.txt"
        server.files[f"/hadcet/{name}"] = (data / "hadcet" / name).read_bytes()
        assert (
            fetch({"source": "hadcet", "frequency": frequency}).retrievals[0]["last_date"] == last
        )
