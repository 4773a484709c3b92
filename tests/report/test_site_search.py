import numpy as np
import pytest
from support.report import grid, stations, summary, write_results

from tailshift.core.errors import InputError
from tailshift.report.site.figure import plot_site
from tailshift.report.site.search import find_site
from tailshift.results.folder import open_results


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    towns = stations([-3.7, -3.5, 2.1], [40.4, 40.5, 41.3], status=np.int8([0, 0, 2]))
    towns["station_id"] = ("station", ["230", "3946", "335"])
    towns["station_name"] = ("station", ["Madrid Retiro", "Madrid Barajas", "Barcelona 230"])
    summaries = {
        "towns": towns,
        "twin": towns.isel(station=[1]),
        "grid": grid([170, 180, 190, 200], [-40, -30, -20]),
        "runs": summary({"station_id": ("station", ["x"])}, members=2),
    }
    with open_results(write_results(tmp_path_factory.mktemp("run"), summaries)) as results:
        yield results


@pytest.mark.parametrize(
    ("site", "dataset", "member", "expected"),
    [
        ("230", None, None, ("towns", {"station": 0})),
        ("madrid retiro", None, None, ("towns", {"station": 0})),
        ("Madrid-Retiro", None, None, ("towns", {"station": 0})),
        ("retiro, madríd", None, None, ("towns", {"station": 0})),
        ("20.00°S, 170.00°W", None, None, ("grid", {"lat": 2, "lon": 2})),
        ("\N{MINUS SIGN}30.00\t180.00", None, None, ("grid", {"lat": 1, "lon": 1})),
        ("barcel", None, None, ("towns", {"station": 2})),
        ("41.31, 2.05", None, None, ("towns", {"station": 2})),
        ("3946", "twin", None, ("twin", {"station": 0})),
        ("-22,-171", None, None, ("grid", {"lat": 2, "lon": 2})),
        ("-44.9,204.9", None, None, ("grid", {"lat": 0, "lon": 3})),
        ("x", None, "r2", ("runs", {"station": 0, "member": 1})),
    ],
)
def test_a_site_is_found_by_id_name_or_position(run, site, dataset, member, expected):
    chosen = find_site(run, site, dataset, member)
    assert (chosen.dataset, chosen.index) == expected


@pytest.mark.parametrize(
    ("site", "dataset", "member", "message"),
    [
        ("Madird Retiro", "towns", None, "Did you mean 'Madrid Retiro'"),
        ("23", "towns", None, "no site '23' in towns"),
        ("Madrid", "towns", None, r"230 \(Madrid Retiro\), 3946"),
        ("3946", None, None, "in towns and twin. Choose one with --dataset"),
        ("10,180", "grid", None, "within the grid, which runs from 40.00°S, 170.00°E"),
        ("230", "town", None, "one of: towns, twin"),
        ("x", None, None, "is an ensemble. Give --member one of: r1, r2"),
        ("230", None, "r1", "no ensemble"),
    ],
)
def test_a_site_that_is_unknown_or_unclear_is_never_guessed(run, site, dataset, member, message):
    with pytest.raises(InputError, match=message):
        find_site(run, site, dataset, member)


@pytest.mark.parametrize(
    ("site", "name", "message"),
    [("335", "a.png", r"not tested \(too short\)"), ("230", "a.jpg", r"\.png, \.pdf or \.svg")],
)
def test_what_cannot_be_drawn_leaves_no_file(run, tmp_path, site, name, message):
    with pytest.raises(InputError, match=message):
        plot_site(run.root, site, tmp_path / name)
    assert not list(tmp_path.iterdir())
