import pytest

from tailshift.config.datasets import DatasetSettings, DownloadSettings
from tailshift.config.loading import validated
from tailshift.core.errors import InputError

URL = {"source": "url", "url": "http://127.0.0.1/a.csv"}
GHCND = {"source": "ghcnd", "variable": "tasmax"}
MODEL = {"source": "cmip6", "variable": "tas", "model": "M"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "'path' is missing"),
        ({"path": "a.nc", "members": {"r1": "b.nc"}}, "not in both"),
        ({"path": "a.nc", "model": "M"}, "'model' does not go with source: files.*to cmip6"),
        (GHCND | {"stations": ["USW00094728"], "path": "a"}, "'path' does not go with"),
        (GHCND, "needs a choice of stations"),
        ({"source": "ghcnd", "countries": "US"}, "needs 'variable'"),
        (GHCND | {"stations": ["../94728"]}, "not a ghcnd station id"),
        (GHCND | {"countries": "Spain"}, "not a two-letter code"),
        (GHCND | {"years": [2000, 1950]}, "first year is after the last"),
        (GHCND | {"near": [[40, -105]]}, "near.*greater than or equal to -90"),
        ({"source": "ecad", "variable": "pr", "stations": ["Madrid"]}, "the STAID"),
        ({"source": "url"}, "needs 'url'"),
        (URL | {"url": "data/a.csv"}, "not a web address"),
        (URL | {"checksum": "sha256:abc"}, "not a checksum"),
        (URL | {"checksum": ["a" * 64] * 2}, "one 'checksum' for each 'url'"),
        (MODEL | {"model": None}, "needs 'model'"),
        (MODEL | {"experiments": ["ssp245", "ssp585"]}, "at most one scenario"),
        (MODEL | {"members": []}, "members: it is empty"),
        (MODEL | {"members": {"r1": "a.nc"}}, "list of names"),
    ],
)
def test_keys_must_suit_the_source(keys, message):
    with pytest.raises(InputError, match=message):
        validated(DatasetSettings, keys, origin="config.yaml")


def test_one_value_stands_for_a_list_and_survives_json():
    dataset = DatasetSettings(**MODEL, experiments="ssp245", members="all")
    assert (dataset.experiments, dataset.members) == (["ssp245"], ["all"])
    assert DatasetSettings.model_validate_json(dataset.model_dump_json()) == dataset


def test_base_addresses_are_checked():
    with pytest.raises(InputError, match=r"ecad_url: .*not a web address"):
        validated(DownloadSettings, {"ecad_url": "ecad"}, origin="config.yaml")
