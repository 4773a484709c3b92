import numpy as np
import pytest
import xarray as xr
from support.netcdf import flat, gathered, grid, kinds, read, stations, write

from tailshift.core.errors import InputError


def steps(data, start, stop=None, **attrs):
    return data.isel(time=slice(start, stop)).assign_attrs(attrs)


def test_files_differ_in_order_epoch_units_and_names(tmp_path):
    early, late = grid(31), grid(29, start="2000-02-01", seed=1)
    kelvins = late.assign(tasmax=(late["tasmax"] + 273.15).assign_attrs(units="K"))
    renamed = kelvins.rename(time="valid_time", lat="latitude", lon="longitude")
    series = read(write(tmp_path, renamed, early))
    dates, values = gathered(series)
    assert (len(dates), dates[-1], series.remarks) == (60, 20000229, ())
    expected = np.vstack([flat(early["tasmax"]), flat(late["tasmax"])])
    np.testing.assert_allclose(values, expected, atol=1e-4)


def test_equal_values_may_overlap_at_any_length(tmp_path):
    data = grid(1200)
    series = read(write(tmp_path, steps(data, 0, 1000), steps(data, 100), steps(data, 300, 400)))
    np.testing.assert_array_equal(gathered(series)[1], flat(data["tasmax"]))
    assert set(kinds(series)) == {"overlap"}


def test_the_later_file_wins_a_short_seam(tmp_path):
    a, b = grid(100), grid(100, seed=1)
    series = read(write(tmp_path, steps(b, 48), steps(a, 0, 50)))
    expected = np.vstack([flat(a["tasmax"])[:48], flat(b["tasmax"])[48:]])
    np.testing.assert_array_equal(gathered(series)[1], expected)
    assert "2 dates from 2000-02-18 to 2000-02-19, with different" in series.remarks[0].message


def test_a_scenario_replaces_a_historical_run_that_goes_on(tmp_path):
    past, future = grid(1500), grid(1500, seed=1)
    files = [
        steps(past, 0, 700, experiment_id="historical"),
        steps(past, 700, 1400, experiment_id="historical"),
        steps(future, 600, experiment_id="ssp585"),
    ]
    expected = np.vstack([flat(past["tasmax"])[:600], flat(future["tasmax"])[600:]])
    np.testing.assert_array_equal(gathered(read(write(tmp_path, *files)))[1], expected)


def test_repeats_within_a_file_keep_the_last(tmp_path):
    a, b = grid(), grid(seed=1)
    series = read(write(tmp_path, xr.concat([steps(a, 0, 21), steps(b, 20)], "time")))
    expected = np.vstack([flat(a["tasmax"])[:20], flat(b["tasmax"])[20:]])
    np.testing.assert_array_equal(gathered(series)[1], expected)
    assert kinds(series) == ["overlap"]


def test_a_forgotten_file_is_noticed(tmp_path):
    series = read(write(tmp_path, steps(grid(), 0, 10), steps(grid(), 20)))
    assert kinds(series) == ["gap_between_files"]
    assert len(gathered(series)[0]) == 30


def test_files_that_name_their_runs_are_an_ensemble(tmp_path):
    runs = {label: grid(seed=i) for i, label in enumerate(["r10i1p1f1", "r2i1p1f1"])}
    files = [steps(d, a, a + 20, variant_label=r) for r, d in runs.items() for a in (20, 0)]
    series = read(write(tmp_path, *files))
    assert list(series.layout["member_id"].values) == ["r2i1p1f1", "r10i1p1f1"]
    expected = np.hstack([flat(data["tasmax"]) for data in reversed(runs.values())])
    np.testing.assert_array_equal(gathered(series)[1], expected)


def test_files_of_further_stations(tmp_path):
    a, b = stations(["A", "B"]), stations(["C"], seed=1)
    series = read(write(tmp_path, steps(a, 0, 20), b.isel(station=0), steps(a, 20)))
    assert list(series.layout["station_id"].values) == ["A", "B", "C"]
    np.testing.assert_array_equal(gathered(series)[1], np.hstack([a["tasmax"], b["tasmax"]]))


def test_stations_are_matched_by_id_as_the_network_changes(tmp_path):
    data = stations(["A", "B", "C", "D"])
    early, late = (
        steps(data, 0, 20).isel(station=[0, 1, 2]),
        steps(data, 20).isel(station=[3, 2, 0]),
    )
    expected = data["tasmax"].values.copy()
    expected[:20, 3] = expected[20:, 1] = np.nan
    np.testing.assert_array_equal(gathered(read(write(tmp_path, early, late)))[1], expected)


def test_files_of_another_variable_are_skipped_aloud(tmp_path):
    series = read(write(tmp_path, grid().rename(tasmax="tasmin"), grid()), variable="tasmax")
    assert kinds(series) == ["skipped_file"]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (grid(), grid(seed=1), "share 40 dates.*different values"),
        (grid(900), steps(grid(900, seed=1), 100), "share 800 dates.*different values"),
        (
            steps(grid(), 0, experiment_id="ssp245"),
            steps(grid(seed=1), 30, experiment_id="ssp585"),
            "different scenarios",
        ),
        (steps(grid(), 0, source_id="A"), steps(grid(start="2001"), 0, source_id="B"), "models"),
        (grid(), grid(start="2001-01-01", calendar="noleap"), "different calendars"),
        (grid(), grid(start="2001-01-01", step=30.4), "different frequencies"),
        (grid(), grid(start="2001-01-01", lat=(42.0, 41.0, 40.0)), "different grids"),
        (grid(), grid(start="2001-01-01").rename(tasmax="tasmin"), "different variables"),
        (stations(["A"]), stations(["A"], start="2001").assign_coords(lat=0.0), "different places"),
    ],
)
def test_files_that_are_not_one_series_are_refused(tmp_path, first, second, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, first, second))
