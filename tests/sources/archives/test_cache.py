import gzip
import hashlib
import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import pytest
from support.archives import netcdf_bytes
from support.netcdf import grid

from tailshift.core.errors import InputError

PATH = "/ghcnd/by_station/USW00094728.csv.gz"
PARK = {"source": "ghcnd", "variable": "tasmax", "stations": ["USW00094728"]}
MODEL = {"source": "cmip6", "variable": "tasmax", "model": "TOY-1", "experiments": "ssp245"}


def kinds(fetched):
    return [remark.kind for remark in fetched.remarks]


def test_the_provenance_has_address_time_and_checksum(server, fetch):
    first, second = (fetch(PARK).retrievals[-1] for _ in range(2))
    assert first["url"] == server.url + PATH
    assert first["sha256"] == hashlib.sha256(server.files[PATH]).hexdigest()
    assert first["bytes"] == len(server.files[PATH])
    assert first["last_dates"] == {"TMAX": "2018-12-31"}
    assert datetime.fromisoformat(first["time"]).tzinfo
    assert json.loads(json.dumps(second)) == first | {"from_cache": True} != first


@pytest.mark.parametrize(
    "dataset",
    [
        PARK,
        {"source": "ghcnm", "countries": "US"},
        {"source": "ecad", "variable": "tasmax", "countries": "ES"},
        {"source": "hadcet", "frequency": "monthly"},
        MODEL,
        MODEL | {"archive": "esgf"},
    ],
)
def test_later_runs_need_no_server(server, fetch, dataset):
    with pytest.raises(InputError, match=r"offline is set, but the cache .* lacks http"):
        fetch(dataset, offline=True)
    assert not server.requests
    first = fetch(dataset)
    server.requests.clear()
    for later in (fetch(dataset), fetch(dataset, offline=True)):
        assert [r["sha256"] for r in later.retrievals] == [r["sha256"] for r in first.retrievals]
    assert not server.requests


def test_offline_names_every_missing_station(fetch):
    fetch(PARK)
    with pytest.raises(InputError, match="lacks station USW00014734, station SP000003195"):
        fetch(PARK | {"stations": ["USW00014734", "USW00094728", "SP000003195"]}, offline=True)
    with pytest.raises(InputError, match="--refresh needs the network"):
        fetch(PARK, offline=True, refresh=True)


def test_an_absent_station_is_left_out_offline_too_but_asked_for_again(server, fetch):
    both = PARK | {"stations": ["USW00094728", "USW00014734"]}
    server.faults["USW00014734"] = [404]
    assert kinds(fetch(both)) == kinds(fetch(both, offline=True)) == ["station_absent"]
    assert len(fetch(both).dataset.path) == 2


def test_a_cache_that_ends_early_warns_and_a_refresh_mends_it(server, fetch):
    old = fetch(PARK, period=(1996, 2020))
    original = server.files[PATH]
    server.files[PATH] += gzip.compress(b"USW00094728,20201231,TMAX,50,,,W,\n")
    assert not old.remarks and not fetch(PARK, period=(1996, 2018)).remarks
    (remark,) = fetch(PARK, period=(1996, 2020)).remarks
    for fact in ("USW00094728 (ends 2018-12-31, retrieved 20", "2020-12-31", "--refresh"):
        assert fact in remark.message
    new = fetch(PARK, period=(1996, 2020), refresh=True)
    assert Path(new.dataset.path[0]).read_bytes() == server.files[PATH]
    assert not fetch(PARK, period=(1996, 2020)).remarks
    # A run that began before the refresh can still read its own copy.
    assert Path(old.dataset.path[0]).read_bytes() == original


def test_with_no_period_only_an_old_copy_warns(fetch, tmp_path):
    fetch(PARK)
    assert not fetch(PARK).remarks
    for path in (tmp_path / "cache").rglob("record.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"time": "2019-01-05T00:00Z"}))
    assert kinds(fetch(PARK)) == ["cache_ends_early"]


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"edited")])
def test_a_damaged_entry_is_fetched_again(server, fetch, damage):
    damage(Path(fetch(PARK).dataset.path[0]))
    assert Path(fetch(PARK).dataset.path[0]).read_bytes() == server.files[PATH]


def test_runs_at_once_download_once(server, fetch):
    with ThreadPoolExecutor(4) as pool:
        paths = {fetched.dataset.path[0] for fetched in pool.map(fetch, [PARK] * 4)}
    assert len(paths) == server.requests.count(PATH) == 1


def test_a_cache_that_cannot_be_written(fetch, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"cannot write.*downloads\.cache"):
        fetch(PARK, cache=str(tmp_path / "file"))


def test_checksums(server, fetch):
    url, content = f"{server.url}/own/table.csv.gz", server.files["/own/table.csv.gz"]
    md5 = hashlib.md5(content).hexdigest()
    for checksum in (f"MD5:{md5.upper()}", hashlib.sha256(content).hexdigest()):
        fetched = fetch({"source": "url", "url": url, "checksum": checksum})
        assert Path(fetched.dataset.path[0]).read_bytes() == content
    with pytest.raises(InputError, match=f"checksum is md5:{md5}, not the expected"):
        fetch({"source": "url", "url": url, "checksum": "md5:" + "0" * 32})


def test_an_address_stays_text_and_its_password_stays_private(server, fetch, tmp_path):
    server.files["/own/..%2F..%2Fa%20b.csv"] = b"date,tmax\n"
    url = server.url.replace("//", "//me:made-up@") + "/own/..%2F..%2Fa%20b.csv"
    fetched = fetch({"source": "url", "url": url})
    assert Path(fetched.dataset.path[0]).resolve().parents[3] == tmp_path / "cache"
    assert "made-up" not in repr(fetched)


def test_packed_netcdf_is_unpacked_inside_the_cache(server, fetch, tmp_path):
    content, buffer = netcdf_bytes(grid()), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("../../../../up.nc", content)
        archive.writestr("README.txt", "Made up.")
    server.files |= {"/own/a.zip": buffer.getvalue(), "/own/b.nc.gz": gzip.compress(content)}
    dataset = {
        "source": "url",
        "url": [f"{server.url}/own/{name}" for name in ("a.zip", "b.nc.gz")],
    }
    for offline in (False, True):
        paths = list(map(Path, fetch(dataset, offline=offline).dataset.path))
        assert [path.read_bytes() for path in paths] == [content, content]
        assert {path.resolve().parents[3] for path in paths} == {tmp_path / "cache"}


def test_a_netcdf_file_that_is_cut_short_is_not_cached(server, fetch):
    server.files["/own/a.nc"] = netcdf_bytes(grid())[:-100]
    with pytest.raises(InputError, match="NetCDF file is cut short"):
        fetch({"source": "url", "url": f"{server.url}/own/a.nc"})
