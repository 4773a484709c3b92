from itertools import permutations

import numpy as np
import pytest
import xarray as xr
from support.netcdf import flat, gathered, grid, read, stations, time_axis, write

from tailshift.core.errors import InputError

POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


def ensemble():
    runs = [grid(seed=seed) for seed in range(3)]
    return xr.concat(runs, xr.Variable("realization", ["r1", "r2", "r10"]))


@pytest.mark.parametrize("order", list(permutations(["time", "lat", "lon", "realization"]))[::5])
def test_any_order_of_dimensions(tmp_path, order):
    data = ensemble()
    series = read(write(tmp_path, data.transpose(*order)))
    assert series.dims == ("member", "lat", "lon")
    assert list(series.layout["member_id"].values) == ["r1", "r2", "r10"]
    expected = data["tasmax"].transpose("time", "realization", "lat", "lon")
    np.testing.assert_array_equal(gathered(series)[1], flat(expected))


def test_members_are_selected_by_name(tmp_path):
    data = ensemble()
    paths = write(tmp_path, data)
    expected = data["tasmax"].isel(realization=[0, 2]).transpose("time", ...)
    np.testing.assert_array_equal(gathered(read(paths, members=["r10", "r1"]))[1], flat(expected))
    with pytest.raises(InputError, match=r"no member 'r3'.*r1, r2, r10"):
        read(paths, members=["r3"])


def test_coordinates_are_known_by_their_attributes(tmp_path):
    data = grid().rename(lat="Y", lon="X", time="T")
    data["Y"].attrs, data["X"].attrs = {"units": "degree_N"}, {"standard_name": "longitude"}
    series = read(write(tmp_path, data))
    assert list(series.layout["lat"].values) == [40, 41, 42]
    assert list(series.layout["lon"].values) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("lon", "box", "expected"),
    [
        (np.arange(0, 360, 10), (-20, 41, 10, 42), [-20, -10, 0, 10]),
        (np.arange(0, 360, 10), (340, 41, 10, 42), [340, 350, 360, 370]),
        (np.arange(0, 360, 10), (-100, 41, -80, 42), [260, 270, 280]),
        (np.arange(-180, 180, 10), (170, 41, -170, 42), [170, 180, 190]),
        (np.arange(-180, 180, 10), (260, 41, 270, 42), [-100, -90]),
        ([0, 10, 350], (-20, 41, 10, 42), [-10, 0, 10]),
        ([0, 120, 240], (-180, 41, 180, 42), [0, 120, 240]),
        (np.float32([0.1, 0.7, 1.3]), (0.7, 41, 1.3, 42), np.float32([0.7, 1.3])),
    ],
)
def test_a_box_wraps_longitudes(tmp_path, lon, box, expected):
    data = grid(lon=lon, lat=(42.0, 41.0, 40.0))
    series = read(write(tmp_path, data), box=box)
    np.testing.assert_array_equal(series.layout["lon"], expected)
    columns = [list(np.mod(lon, 360)).index(x % 360) for x in expected]
    np.testing.assert_array_equal(gathered(series)[1], flat(data["tasmax"][:, :2, columns]))


def test_an_empty_box_shows_where_the_sites_are(tmp_path):
    with pytest.raises(InputError, match="longitudes 0 to 3 and the latitudes 40 to 42"):
        read(write(tmp_path, grid()), box=(40, 0, 42, 3))


def test_cells_of_a_curvilinear_grid_outside_the_box_have_no_data(tmp_path):
    data = grid().rename(lat="j", lon="i")
    data = data.assign_coords(nav_lat=data.j + 0 * data.i, nav_lon=data.i + data.j - 40)
    series = read(write(tmp_path, data), box=(3, 41, 3.5, 42))
    assert series.dims == ("j", "i")
    np.testing.assert_array_equal(series.layout["lon"], [[2, 3], [3, 4]])
    expected = data["tasmax"].where(data.nav_lon == 3)[:, 1:, 1:3]
    np.testing.assert_array_equal(gathered(series)[1], flat(expected))


def test_a_rotated_grid_without_positions_gets_them_from_its_pole(tmp_path):
    data = grid(lat=(0.0, 10.0), lon=(0.0, 5.0)).rename(lat="rlat", lon="rlon")
    data["rotated_pole"] = ((), 0, POLE)
    data["tasmax"].attrs["grid_mapping"] = "rotated_pole"
    layout = read(write(tmp_path, data)).layout
    # The origin of EURO-CORDEX, and ten degrees up its meridian.
    np.testing.assert_allclose(layout["lat"][:, 0], [50.75, 60.75])
    np.testing.assert_allclose(layout["lon"][:, 0], [18, 18])


def test_a_projected_grid_in_kilometres(tmp_path):
    data = grid(lat=(0.0, 111.195), lon=(0.0, 50.0)).rename(lat="y", lon="x")
    data["x"].attrs = data["y"].attrs = {"units": "km"}
    origin = {"latitude_of_projection_origin": 52.0, "longitude_of_projection_origin": 10.0}
    mapping = {"grid_mapping_name": "azimuthal_equidistant", "earth_radius": 6371000.0}
    data["crs"] = ((), 0, origin | mapping)
    layout = read(write(tmp_path, data)).layout
    np.testing.assert_allclose(layout["lat"][:, 0], [52, 53], atol=1e-4)


def test_levels(tmp_path):
    data = ensemble().rename(realization="plev").assign_coords(plev=[1000.0, 850, 500])
    paths = write(tmp_path, data)
    np.testing.assert_array_equal(gathered(read(paths, level=850))[1], flat(data["tasmax"][1]))
    with pytest.raises(InputError, match=r"levels 1000, 850, 500. Choose one with `level`"):
        read(paths)
    with pytest.raises(InputError, match="no level 85000"):
        read(paths, level=85000)
    with pytest.raises(InputError, match="no level 850"):
        read(write(tmp_path, grid()), level=850)


def test_unexplained_dimensions_are_refused(tmp_path):
    with pytest.raises(InputError, match="dimension `scenario`, of length 3"):
        read(write(tmp_path, ensemble().rename(realization="scenario")))
    with pytest.raises(InputError, match="no latitude and longitude"):
        read(write(tmp_path, grid().rename(lat="a", lon="b")))


def test_cf_stations_in_a_classic_file(tmp_path):
    data = stations(["A1", "B22", "C"]).transpose()
    data["station_name"] = ("station", np.array(["Málaga".encode("latin-1"), b"=1+1", b"x"]))
    data["alt"] = ("station", [7.0, -999, 30], {"missing_value": -999.0})
    paths = write(tmp_path, data, format="NETCDF3_CLASSIC")
    layout = read(paths).layout
    assert list(layout["station_id"].values) == ["A1", "B22", "C"]
    assert list(layout["station_name"].values) == ["Málaga", "=1+1", "x"]
    np.testing.assert_array_equal(layout["elevation"], [7, np.nan, 30])
    boxed = read(paths, box=(-7.5, 0, -5.5, 50))
    assert list(boxed.layout["station_id"].values) == ["B22", "C"]
    np.testing.assert_array_equal(gathered(boxed)[1], data["tasmax"].values.T[:, 1:])


def test_repeated_ids_are_told_apart(tmp_path):
    layout = read(write(tmp_path, stations(["A", "B", "A"]))).layout
    assert list(layout["station_id"].values) == ["A#1", "B", "A#3"]


@pytest.mark.parametrize("point", [{"lat": 1, "lon": 2}, {"lat": [1], "lon": [2]}])
def test_a_single_point_is_a_station(tmp_path, point):
    series = read(write(tmp_path, grid().isel(point)))
    assert series.dims == ("station",)
    assert list(series.layout["station_id"].values) == ["41.0000N_2.0000E"]
    np.testing.assert_array_equal(gathered(series)[1][:, 0], grid()["tasmax"][:, 1, 2])


@pytest.mark.parametrize("form", ["contiguous", "indexed", "incomplete"])
def test_stations_with_times_of_their_own(tmp_path, form):
    data = stations(["A", "B"]).drop_dims("time")
    time, units = time_axis(1).attrs, {"units": "degC"}
    if form == "incomplete":
        data["time"] = (("station", "obs"), [[0, 1, 2], [2, 3, np.nan]], time)
        data["tasmax"] = (("station", "obs"), [[1, 2, 3], [4, 5, np.nan]], units)
    else:
        order = [0, 1, 2, 3, 4] if form == "contiguous" else [3, 0, 4, 1, 2]
        data["time"] = ("obs", np.array([0, 1, 2, 2, 3])[order], time)
        data["tasmax"] = ("obs", np.array([1, 2, 3, 4, 5])[order], units)
    if form == "contiguous":
        data["row_size"] = ("station", [3, 2], {"sample_dimension": "obs"})
    if form == "indexed":
        data["index"] = ("obs", [1, 0, 1, 0, 0], {"instance_dimension": "station"})
    series = read(write(tmp_path, data))
    dates, values = gathered(series)
    assert list(series.layout["station_id"].values) == ["A", "B"]
    assert list(dates) == [20000101, 20000102, 20000103, 20000104]
    np.testing.assert_array_equal(values.T, [[1, 2, 3, np.nan], [np.nan, np.nan, 4, 5]])
