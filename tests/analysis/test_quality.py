import numpy as np
import pandas as pd
import pytest
from support.readers import read

from tailshift.analysis.quality import MAX_ROWS_OF_A_KIND, quality_remarks, source_changes_near
from tailshift.analysis.tile.from_arrays import make_tile
from tailshift.analysis.tile.ingest import spool
from tailshift.sources.series import Remark

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def weather(n_sites, n_years=30, n_days=365, seed=0):
    cycle = 15 - 10 * np.cos(2 * np.pi * np.arange(n_days) / n_days)
    return np.random.default_rng(seed).normal(cycle, 2, (n_sites, n_years, n_days)).round(1)


def remarks(values, kind=None, masked=(), tile_size=1000, **labels):
    tile = make_tile(values, **labels)
    tiles = (tile.isel(site=slice(i, i + tile_size)) for i in range(0, len(values), tile_size))
    table = pd.DataFrame(list(masked), columns=["reason", "site", "date", "value"])
    return [r for r in quality_remarks(tiles, table) if kind in (None, r.kind)]


@pytest.mark.parametrize("n_days", [365, 360, 12, 1])
def test_ordinary_empty_and_constant_sites_give_no_remark(n_days):
    values = weather(40, n_days=n_days)
    values[0] = values[1] = np.nan
    values[2] = values[3] = 0
    values[4, 1:] = np.nan
    assert remarks(values) == []


def test_masked_records_agree_with_brute_force():
    values, rng = weather(1, 12), np.random.default_rng(2)
    dates = pd.date_range("2001-01-01", "2001-12-31").strftime("%m%d").astype(int)
    masked, expected = [], set()
    cells = np.column_stack(np.unravel_index(rng.choice(12 * 365, 300, replace=False), (12, 365)))
    withheld = [values[0, year, day] for year, day in cells]
    values[0, *cells.T] = np.nan
    for (year, day), value in zip(cells, withheld, strict=True):
        date = 10000 * (1951 + year) + dates[day]
        masked.append(("flag_O", 0, date, value))
        earlier = [v for v in values[0, :year, day] if not np.isnan(v)]
        if earlier and not min(earlier) <= value <= max(earlier):
            expected.add(date)
    assert len(expected) > 50
    assert {remark.date for remark in remarks(values, "masked_record", masked)} == expected


def test_an_all_time_record_comes_first_even_on_29_february_and_fills_are_only_counted():
    values = weather(2)
    masked = [
        ("flag_I", 1, 19700101, 20.0),
        ("flag_O", 1, 19520229, 45.0),
        ("flag_I", 0, 19520229, 20.0),
        ("fill_value", 0, 19600101, 999.9),
    ]
    found = remarks(values, "masked_record", masked, tile_size=1)
    assert [(r.site, r.date) for r in found] == [(1, 19520229), (1, 19700101)]
    assert "highest of the whole series" in found[0].message
    assert [r.value for r in remarks(values, "masked", masked)] == [1, 2, 1]


def test_a_wild_value_is_reported_and_a_heat_wave_is_not():
    values = weather(2)
    values[0, 10, 200] *= -1
    values[1, 10, 198:203] += [10, 16, 18, 16, 10]
    (wild,) = remarks(values, "wild_value")
    assert (wild.site, wild.date, wild.value) == (0, 19610720, values[0, 10, 200])
    (southern,) = remarks(values, "wild_value", year_start_month=7)
    assert southern.date == 19610117


@pytest.mark.parametrize(("variable", "units"), [("pr", "mm/day"), ("rx5day", "mm")])
def test_rain_is_wild_only_if_it_dwarfs_the_annual_maxima(variable, units):
    rng = np.random.default_rng(3)
    values = (rng.gamma(0.7, 10, (20, 40, 365)) * (rng.random((20, 40, 365)) < 0.3)).round(1)
    values[7, 5, 0] = 640
    found = remarks(values, variable=variable, units=units)
    assert [(r.kind, r.site, r.date) for r in found] == [("wild_value", 7, 19560101)]
    assert "only one year in ten" in found[0].message


def test_copied_stations_years_and_members_are_found_across_tiles():
    values = weather(6)
    values[4], values[5, :3] = values[1], values[2, :3]
    for tile_size in (2, 6):
        found = remarks(values, "duplicate", tile_size=tile_size, members=["r1", "r2"])
        assert [(r.site, r.value) for r in found] == [(4, 30), (5, 3)]
        assert "S00001 of member r1" in found[0].message


def test_a_large_dataset_gives_a_short_list():
    found = remarks(np.repeat(weather(1, n_days=1), 1000, axis=0))
    assert len(found) == MAX_ROWS_OF_A_KIND + 1
    assert found[-1].value == 999


def test_source_changes_near_a_change_year():
    changes = [Remark("source_change", "New source.", site, 19800101) for site in range(3)]
    found = source_changes_near([*changes, Remark("blended", "", 0)], {0: [1960, 1979], 1: [1990]})
    assert [(r.kind, r.site, r.value) for r in found] == [("source_change_near_change", 0, 1979)]


@pytest.mark.parametrize(
    ("pattern", "keys", "kind", "words"),
    [
        ("ecad/geneva_custom_query/TX*", {}, "duplicate", "of its 121 years repeat those of 240"),
        ("netcdf/stations/CanESM2*", {"variable": "tasmax"}, "duplicate", "those of Vancouver"),
        ("ghcnd_access/*", {"variable": "tasmax"}, "masked_record", "masked as flag_O"),
    ],
)
def test_known_faults_of_real_files(shared, tmp_path, pattern, keys, kind, words):
    series = read(*sorted((shared / "data").glob(pattern)), **keys)
    spooled = spool(series, tmp_path, period=None, year_start_month=1, tile_size=1)
    (remark,) = [r for r in quality_remarks(spooled.tiles(), spooled.masked) if r.kind == kind]
    assert words in remark.message
