"""Every source, and the examples' own settings, through the real workflow."""

import json

import numpy as np
import pytest
import xarray as xr
import yaml
from support.archives import GUARDED
from support.runs import BARE, ROOT, tailshift, write_config

from tailshift.config.loading import load_config

pytestmark = pytest.mark.workflow
# The statistics do not know where their data came from, and each rule costs a process.
FEW = BARE | {"period": [1996, 2018]}


def example(name):
    path = ROOT / f"config/examples/{name}.yaml"
    load_config([path])
    (dataset,) = yaml.safe_load(path.read_text())["datasets"].values()
    return dataset


def test_every_source(server, tmp_path):
    model = example("cmip6") | {"model": "TOY-1"}
    benestad = example("benestad")
    datasets = {
        "ghcnd": example("new_york") | {"stations": ["USW00094728", "USW00014734"]},
        "ecad": example("madrid"),
        "ghcnm": benestad | {"years": [1996, 2000], "near": [*benestad["near"], [-3.7, 40.4]]},
        "hadcet": {"source": "hadcet", "variable": "tasmax"},
        "url": {"source": "url", "url": f"{server.url}/own/table.csv.gz", "units": "degC"},
        "cloud": model,
        "esgf": model | {"archive": "esgf"},
    }
    server.faults = {
        "USW00094728": ["page", "truncated"],
        "USW00014734": [404],
        "ECA_blend": [(429, "0")],
        "tar.gz": [500],
        "maxtemp": ["dropped"],
        "table.csv": ["hang up"],
    }
    downloads = server.settings(tmp_path / "cache")
    write_config(tmp_path / "all.yaml", datasets, downloads=downloads, **FEW)
    tailshift("run", "all.yaml", "--out", "out", "--cores", 1, cwd=tmp_path, startup=GUARDED)

    out = tmp_path / "out"
    assert not any(server.faults.values())
    summaries = {name: xr.load_dataset(out / name / "summary.nc") for name in datasets}
    for summary in summaries.values():
        assert (summary["status"] == 0).all() and (summary["n_years"] == 23).all()
    assert summaries["ghcnd"]["station_id"].item() == "USW00094728"
    assert summaries["ecad"]["lon"].item() == pytest.approx(-3.678, abs=1e-3)
    assert summaries["cloud"]["status"].sizes == {"member": 2, "lat": 1, "lon": 2}
    assert summaries["cloud"]["mean_trend"].notnull().all()
    np.testing.assert_array_equal(*(summaries[n]["mean_trend"] for n in ("cloud", "esgf")))
    assert "USW00014734" in (out / "ghcnd/quality.csv").read_text()
    provenance = json.dumps(json.loads((out / "provenance.json").read_text()))
    for record in (tmp_path / "cache").rglob("record.json"):
        stored = json.loads(record.read_text())
        assert all(stored[key] in provenance for key in ("url", "time", "sha256"))


def test_a_failed_download_then_a_good_one_then_a_refresh(server, tmp_path):
    datasets, downloads = (
        {"cet": {"source": "hadcet", "variable": "tasmax"}},
        server.settings("cache"),
    )
    levels = {"levels": {"covariate": "gistemp", "n_resamples": 99}}
    write_config(tmp_path / "cet.yaml", datasets, downloads=downloads, **FEW | levels)

    def run(*arguments, status=0):
        return tailshift(
            "run", "cet.yaml", *arguments, cwd=tmp_path, startup=GUARDED, status=status
        )

    server.faults["maxtemp"] = ["page"] * 3
    message = run(status=2).stderr
    assert "web page" in " ".join(message.split()) and "Traceback" not in message
    assert not list((tmp_path / "cache").rglob("maxtemp*"))
    assert not list((tmp_path / "cache").rglob("*.partial"))
    run()
    summary = tmp_path / "results/cet/cet/summary.nc"
    assert xr.load_dataset(summary)["n_years"] == 23
    path = "/hadcet/maxtemp_daily_totals.txt"
    server.files[path] = server.files[path].partition(b"2018-01-01")[0]
    assert xr.load_dataset(summary).attrs["levels_now"] == 2018
    server.files["/gistemp.csv"] = server.files["/gistemp.csv"].partition(b"2016,")[0]
    run("--refresh")
    assert xr.load_dataset(summary).attrs["levels_now"] == 2015
    provenance = json.loads((tmp_path / "results/cet/provenance.json").read_text())
    assert provenance["covariates"]["cet"]["downloads"][0]["url"] == downloads["gistemp_url"]
    assert xr.load_dataset(summary)["n_years"] == 22
