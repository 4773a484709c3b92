import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tailshift import InputError
from tailshift.analysis.tile import ingest
from tailshift.results.layout import describe_layout, list_sites, restore_layout
from tailshift.sources.series import Block, Series

DATES = pd.date_range("1999-03-01", "2001-12-31").strftime("%Y%m%d").astype(int).to_numpy()
GRID = xr.Dataset(
    coords={"lat": [60.0, 0.0], "lon": [350.0, 0.0, 10.0], "member_id": ("member", ["a", "b"])}
)


def series(by_site):
    """Each value spells its own site and date."""
    values = (100_000 * np.arange(12) + (DATES % 100_000)[:, None]).astype(np.float32)
    if by_site:
        blocks = [Block(site, DATES[::-1], values[::-1, [site]]) for site in range(12)]
    else:
        blocks = [Block(0, DATES[t : t + 400], values[t : t + 400]) for t in range(0, 1200, 400)]
    dims = ("member", "lat", "lon")
    return Series("test", "x", "1", "daily", "standard", GRID, dims, lambda: iter(blocks))


def spool(folder, by_site=False, period=None, start=1, tile_size=5):
    options = {"period": period, "year_start_month": start, "tile_size": tile_size}
    return ingest.spool(series(by_site), folder, **options)


@pytest.mark.parametrize("by_site", [False, True])
@pytest.mark.parametrize("tile_size", [1, 5, 500])
def test_every_value_lands_on_its_own_site_and_date(tmp_path, by_site, tile_size):
    tiles = list(spool(tmp_path, by_site, tile_size=tile_size).tiles())
    cube = xr.concat(tiles, "site")
    date = 10000 * (cube["year"] % 10) + 100 * cube["month"] + cube["day_of_month"]
    expected = (100_000 * cube["site"] + date).where((cube["year"] > 1999) | (cube["month"] > 2))
    np.testing.assert_array_equal(cube["values"], expected.transpose("site", "year", "day"))
    assert cube["values"].shape == (12, 3, 365)
    assert max(tile.sizes["site"] for tile in tiles) <= tile_size
    assert not list(tmp_path.iterdir())


def test_long_series_get_smaller_tiles(tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "_MAX_TILE_BYTES", 5 * 3 * 365 * 4)
    tiles = list(spool(tmp_path, tile_size=500).tiles())
    assert [tile.sizes["site"] for tile in tiles] == [4, 4, 4]
    assert tiles[2]["values"][1, 1, 0] == 900_101


def test_period_and_year_start(tmp_path):
    spooled = spool(tmp_path, period=(2000, 2000), start=7)
    values = next(spooled.tiles())["values"][0].values
    assert (values.shape, values[0, 0], values[0, -1]) == ((1, 365), 90701, 630)
    assert not spooled.cautions


def test_a_period_that_the_data_do_not_fill(tmp_path):
    assert "only 2000 to 2001" in spool(tmp_path, period=(2000, 2020)).cautions[0]
    with pytest.raises(InputError, match="in the period 1950 to 1960"):
        spool(tmp_path, period=(1950, 1960))


def test_results_return_to_their_cells():
    layout = describe_layout(series(False), 1)
    sites = list_sites(layout)
    assert sites["site_key"].values[9] == "0.0000,-10.0000 (b)"
    results = xr.Dataset({"where": (("site", "axis"), np.c_[sites["lat"], sites["lon"]])})
    restored = restore_layout(results, layout)["where"]
    assert restored.dims == ("axis", "member", "lat", "lon")
    assert (restored[0] == restored["lat"]).all()
    assert (restored[1] == restored["lon"]).all()


@pytest.mark.parametrize("curvilinear", [False, True])
def test_cell_area_falls_with_the_cosine_of_latitude(curvilinear):
    lat, lon = np.arange(0.0, 71), np.array([358.0, 359, 0, 1])
    coords = {"lat": ("y", lat), "lon": ("x", lon)}
    if curvilinear:
        grids = np.meshgrid(lat, lon, indexing="ij")
        coords = {name: (("y", "x"), grid) for name, grid in zip(coords, grids, strict=True)}
    grid = Series("test", "x", "1", "annual", "noleap", xr.Dataset(coords=coords), ("y", "x"), iter)
    sites = list_sites(describe_layout(grid, 1))
    np.testing.assert_allclose(sites["area"], np.cos(np.radians(sites["lat"])), rtol=1e-3)
