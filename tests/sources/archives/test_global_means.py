"""GISTEMP and HadCRUT5, from made-up files on a server of the tests' own."""

import numpy as np
import pytest
from support.archives import warming

from tailshift.config.datasets import DownloadSettings
from tailshift.core.errors import InputError
from tailshift.sources.archives.global_means import fetch_global_mean


@pytest.mark.parametrize("name", ["gistemp", "hadcrut5"])
def test_a_global_mean_is_smoothed_cached_and_checked(server, tmp_path, name):
    settings = server.settings(tmp_path / "cache")
    server.faults[name] = ["page", "truncated"]
    series, (retrieval,) = fetch_global_mean(name, DownloadSettings(**settings))
    assert not server.faults[name] and not retrieval["from_cache"]
    # The mean from y - 2 to y + 1 of a line lies half a year back; 2020 is not over.
    values = series.of("", range(1979, 2021))
    assert values[3:-2] == pytest.approx(warming(np.arange(1982, 2019) - 0.5))
    assert values[[1, -2]] == pytest.approx([warming(1980.5), warming(2018)])
    assert np.isnan(values[[0, -1]]).all()

    asked = len(server.requests)
    _, (retrieval,) = fetch_global_mean(name, DownloadSettings(**settings, offline=True))
    assert retrieval["from_cache"] and len(server.requests) == asked
    server.files[f"/{name}.csv"] = b"year,a,b,c\n1990,1,2,3\n"
    with pytest.raises(InputError, match="global mean by year"):
        fetch_global_mean(name, DownloadSettings(**settings), refresh=True)
