from importlib.util import find_spec
from itertools import count

import matplotlib
import pytest
from support.archives import serving

from tailshift.config.datasets import DatasetSettings, DownloadSettings
from tailshift.core.compiled import cache_folder
from tailshift.sources.archives import fetch_dataset


@pytest.fixture
def server(monkeypatch, tmp_path):
    if not (find_spec("zarr") and find_spec("intake_esgf")):
        pytest.skip("needs the cmip6 extra")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("NO_PROXY", "*")
    # Runs under the new home would compile the kernels and list the fonts again.
    if compiled := cache_folder():
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(compiled.parent))
    monkeypatch.setenv("MPLCONFIGDIR", matplotlib.get_cachedir())
    # intake-esgf reads, and makes, a folder in the home.
    monkeypatch.setenv("HOME", str(tmp_path))
    with serving() as server:
        monkeypatch.setenv("GLOBUS_SDK_SERVICE_URL_SEARCH", f"{server.url}/globus/")
        yield server


@pytest.fixture
def fetch(server, tmp_path):
    runs = count()

    def fetch(dataset, period=None, refresh=False, **downloads):
        return fetch_dataset(
            DatasetSettings(**dataset),
            DownloadSettings(**server.settings(tmp_path / "cache") | downloads),
            period=period,
            folder=tmp_path / f"run{next(runs)}",
            refresh=refresh,
        )

    return fetch
