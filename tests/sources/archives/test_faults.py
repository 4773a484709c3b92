"""Whatever a server does, a download ends whole or with a message, and the cache stays clean."""

import hashlib
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import numpy as np
import pytest

from tailshift.config.datasets import DownloadSettings
from tailshift.core.errors import InputError
from tailshift.sources.archives import checks, web

PARK = {"source": "ghcnd", "variable": "tasmax", "stations": ["USW00094728"]}
MADRID = {"source": "ecad", "variable": "tasmax", "stations": [230]}
MODEL = {"source": "cmip6", "variable": "tasmax", "model": "TOY-1", "experiments": "ssp245"}
# The dataset, and the part of the path at which things go wrong.
TARGETS = {
    "ghcnd": (PARK, "USW00094728"),
    "ghcnd list": (PARK, "ghcnd-stations"),
    "ghcnm": ({"source": "ghcnm", "countries": "SP"}, "tar.gz"),
    "ecad": (MADRID, "ECA_blend"),
    "ecad whole": (MADRID, "ECA_blend"),
    "hadcet": ({"source": "hadcet", "variable": "tasmax"}, "maxtemp"),
    "url": ({"source": "url"}, "table.csv.gz"),
    "catalogue": (MODEL, "pangeo-cmip6.csv"),
    "zarr metadata": (MODEL, ".zmetadata"),
    "zarr chunk": (MODEL, "tasmax/0.0.0"),
    "esgf index": (MODEL | {"archive": "esgf"}, "/esg-search/"),
    "esgf file": (MODEL | {"archive": "esgf"}, "20181230.nc"),
}
CAUSES = {
    "page": "web page|other than search results",
    "truncated": "cut short|other than search results",
    429: "HTTP 429",
    500: "HTTP 500",
    "dropped": "dropped",
    "hang up": "dropped",
}


def contents(cache):
    files = [path for path in cache.rglob("*") if path.is_file() and path.stat().st_size]
    return {hashlib.sha256(p.read_bytes()).hexdigest() for p in files if p.name != "record.json"}


@pytest.fixture(params=TARGETS)
def target(request, server):
    dataset, text = TARGETS[request.param]
    server.honours_ranges = request.param != "ecad whole"
    if request.param == "url":
        dataset = dataset | {"url": f"{server.url}/own/table.csv.gz"}
    return dataset, text


def test_each_passing_fault_is_retried(server, fetch, tmp_path, target):
    dataset, text = target
    fetch(dataset, cache=str(tmp_path / "clean"))
    server.faults[text] = list(CAUSES)
    fetch(dataset, attempts=len(CAUSES) + 1)
    assert not server.faults[text]
    assert contents(tmp_path / "cache") == contents(tmp_path / "clean")


def test_each_lasting_fault_is_named_and_leaves_nothing_bad(server, fetch, tmp_path, target):
    dataset, text = target
    for fault, cause in (CAUSES | {404: "HTTP 404", 403: "HTTP 403"}).items():
        server.faults[text] = [fault] * 100
        with pytest.raises(InputError, match=cause) as caught:
            fetch(dataset, attempts=2)
        assert server.url in str(caught.value)
    left = contents(tmp_path / "cache")
    server.faults.clear()
    fetch(dataset, cache=str(tmp_path / "clean"))
    assert left < contents(tmp_path / "clean")
    fetch(dataset)
    assert contents(tmp_path / "cache") == contents(tmp_path / "clean")


def test_a_failure_names_the_station(server, fetch):
    server.faults["USW00094728"] = ["page"] * 3
    with pytest.raises(InputError, match=r"station USW00094728: .*web page.*3 attempts"):
        fetch(PARK)


@pytest.fixture
def waits(monkeypatch):
    waits = []
    monkeypatch.setattr(web, "time", SimpleNamespace(sleep=waits.append, monotonic=time.monotonic))
    return waits


def test_waits_double_and_follow_retry_after(server, fetch, waits):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=800), usegmt=True)
    server.faults["USW00094728"] = [500, 500, 503, (429, "77"), (429, later), (429, "soon")]
    fetch(PARK, attempts=7, retry_wait=2)
    assert waits[:4] + waits[5:] == [2, 4, 8, 77, 64]
    assert 200 < waits[4] <= 800


def test_a_long_ban_stops_the_run_at_once(server, fetch, waits):
    server.faults["USW00094728"] = [(429, "7200")]
    with pytest.raises(InputError, match="pause of 120 minutes"):
        fetch(PARK)
    assert not waits


def test_a_failed_refresh_keeps_the_good_copy(server, fetch):
    before = fetch(PARK)
    server.faults["USW00094728"] = ["truncated"] * 3
    with pytest.raises(InputError, match="cut short"):
        fetch(PARK, refresh=True)
    assert fetch(PARK, offline=True).dataset.path == before.dataset.path


@pytest.mark.parametrize(
    ("module", "limit"), [(checks, "LARGEST_UNPACKED"), (web, "LARGEST_DOWNLOAD")]
)
def test_limits_are_not_retried(server, fetch, monkeypatch, tmp_path, module, limit):
    monkeypatch.setattr(module, limit, 1000)
    with pytest.raises(InputError, match="the limit"):
        fetch({"source": "url", "url": f"{server.url}/own/table.csv.gz"})
    assert len(server.requests) == 1
    assert not contents(tmp_path / "cache")


def test_progress_is_logged(fetch, monkeypatch, caplog):
    monkeypatch.setattr(web, "_SECONDS_BETWEEN_REPORTS", -1)
    with caplog.at_level("INFO", "tailshift.downloads"):
        fetch(PARK)
    assert "1 of 1 stations" in caplog.text
    assert "USW00094728.csv.gz: 0 of 0 MB" in caplog.text


@pytest.mark.parametrize("way", ["resumed", "no ranges", "changed"])
def test_a_dropped_download_goes_on_where_it_stopped(server, tmp_path, way):
    old, new = (np.random.default_rng(seed).bytes(5 * 2**20) for seed in (1, 2))
    server.files["/big"], server.faults["/big"] = old, ["dropped", 503]
    server.honours_ranges = way != "no ranges"
    session, path = web.Session(DownloadSettings()), tmp_path / "big"
    for _ in range(2):
        with pytest.raises(web.PassingError):
            session.save(f"{server.url}/big", path)
    kept, server.bytes_sent = path.stat().st_size, 0
    server.files["/big"] = new if way == "changed" else old
    session.save(f"{server.url}/big", path)
    assert kept >= 2 * 2**20
    assert path.read_bytes() == server.files["/big"]
    assert server.bytes_sent == len(old) - (kept if way == "resumed" else 0)


def test_a_refusal_and_a_lost_chunk_name_the_way_round(server, fetch):
    server.faults = {"USW00094728": [403], "tasmax/0.0.0": [404]}
    with pytest.raises(InputError, match=r"HTTP 403.*wait.*mirror"):
        fetch(PARK)
    with pytest.raises(InputError, match=r"HTTP 404.*`archive: esgf`"):
        fetch(MODEL)
