import json
import sys

import pytest
from support.runs import daily_noise, write_stations

from tailshift import InputError, cli
from tailshift.config.loading import load_config
from tailshift.core.errors import import_extra


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["tailshift", *arguments])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        return ending.value.code or 0, *capsys.readouterr()

    return call


def test_inspect_describes_the_selected_data(call, tmp_path):
    table = daily_noise(7, n_years=4)
    write_stations(tmp_path, table)
    options = ["--variable", "tasmax", "--units", "degC", "--sites", "tmax_sites.csv"]
    status, out, _ = call("inspect", "tmax.csv", *options, "--box", "-5.5,30,0,50", "--json")
    described, selected = json.loads(out), table[["S05", "S06"]].to_numpy()
    assert (status, described["n_sites"], described["n_valid"]) == (0, 2, selected.size)
    assert (described["first"], described["last"]) == ("1981-01-01", "1984-12-31")
    assert described["mean"] == pytest.approx(selected.mean(), rel=1e-6)
    assert "1984-12-31" in call("inspect", "tmax.csv", *options)[1]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["inspect", "absent.csv"], "absent.csv: no such file"),
        (["inspect", "tmax.csv", "--level", "high"], "level: should be a valid number"),
        (["analyse", "tmax.csv", "--variable", "tasmax"], "units"),
        (["run", "absent.yaml"], "absent.yaml: cannot read the config"),
        (["run", "tmax.csv"], "'tailshift analyse' takes data files"),
        (["plot", "nowhere", "S00"], "nowhere"),
        (["init", "tmax.csv"], "File exists"),
    ],
)
def test_bad_input_is_one_message_and_writes_nothing(call, tmp_path, arguments, expected):
    write_stations(tmp_path, daily_noise(1, n_years=2))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    status, out, error = call(*arguments)
    assert (status, out) == (2, "")
    assert error.startswith("Error: ")
    assert expected in error
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_init_writes_a_config_that_loads(call, tmp_path):
    assert call("init")[0] == 0
    write_stations(tmp_path / "data", daily_noise(1, n_years=2))
    assert list(load_config([tmp_path / "config.yaml"]).datasets) == ["stations"]


def test_a_missing_extra_is_named():
    with pytest.raises(InputError, match=r"needs the package not_installed.*'hpc' extra"):
        import_extra("not_installed", "hpc", "A cluster")
