"""Inputs of the kinds that a careless default gets wrong, each with its right value."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import tailshift
from tailshift.core.variables import WET_DAY
from tailshift.prepare.annual import covered_maxima
from tailshift.prepare.gap_codes import gap_codes
from tailshift.prepare.screen import SiteStatus
from tailshift.tails import gev_trend

pytestmark = pytest.mark.filterwarnings("ignore::tailshift.TailshiftWarning")

DAYS = pd.date_range("1961-01-01", "2020-12-31")
DAY, YEAR = DAYS.day_of_year.to_numpy(), DAYS.year.to_numpy()
MONTHS = DAYS.month.to_numpy()[:365]
OFF = {"enabled": False}
UNITS = {"pr": "mm/day", "tasmin": "degC", "tasmax": "degC"}


def daily(values, name, **coords):
    values = np.broadcast_to(values, len(DAYS)).round(1)
    return xr.DataArray(values, {"time": DAYS} | coords, "time", name, {"units": UNITS[name]})


def seasons(mean, swing, noise, warmest=200, seed=1):
    cycle = mean + swing * np.cos(2 * np.pi * (DAY - warmest) / 365.25)
    return cycle + np.random.default_rng(seed).normal(0, noise, len(DAYS))


def showers(chance=0.35):
    rng = np.random.default_rng(1)
    return (rng.random(len(DAYS)) < chance) * rng.gamma(0.8, 8, len(DAYS))


def analysed(data, **options):
    return tailshift.analyse(data, **{"records": OFF, "tails": OFF, "full": True} | options)


def by_year(data, **view):
    return tailshift.fold(data, **view).squeeze().to_series()


def test_a_dry_spell_across_new_year_counts_whole_where_it_ends():
    pytest.importorskip("xclim", reason="needs the indices extra")
    rain = daily(5 + showers(), "pr")
    rain.loc["1990-11-12":"1991-02-19"] = 0
    assert by_year(rain, index="cdd")[[1990, 1991]].tolist() == [0, 100]


@pytest.mark.parametrize(
    ("view", "low", "high"),
    [
        ({"index": "tx90p", "season": "DJF"}, 9, 11),
        ({"index": "wsdi", "year_start_month": 7}, 0, 3),
    ],
)
def test_an_index_of_percentiles_takes_any_year(view, low, high):
    pytest.importorskip("xclim", reason="needs the indices extra")
    days = daily(seasons(15, 10, 3), "tasmax").sel(time=slice("1961", "1975"))
    found = by_year(days, base_period=(1962, 1971), **view).dropna()
    assert len(found) >= 14 and low <= found.mean() <= high


@pytest.mark.parametrize(("lat", "warmest", "index"), [(45, 200, "fd"), (-35, 15, "su")])
def test_an_index_keeps_its_season_in_one_year(lat, warmest, index):
    pytest.importorskip("xclim", reason="needs the indices extra")
    data = daily(seasons(12, 14, 3, warmest), {"fd": "tasmin", "su": "tasmax"}[index], lat=lat)
    counted = ((data < 0) if index == "fd" else (data > 25)).groupby(
        data["time"].copy(data=YEAR + (DAYS.month >= 7)).rename("year")
    )
    found = by_year(data.assign_coords(lon=0), index=index).dropna()
    assert len(found) == 59 and (found == counted.sum().to_series()[found.index]).all()


def test_the_coldest_night_is_that_of_a_whole_winter():
    nights = daily(seasons(5, 8, 3), "tasmin")
    nights.loc["1984-12-30"] = -25
    found = analysed(nights, tail="lower")
    winters = nights.to_series().groupby(YEAR + (DAYS.month >= 7)).min()
    fitted = found["levels"]["annual_extreme"].squeeze().to_series()
    np.testing.assert_allclose(fitted.loc[1962:], winters.loc[1962:2020], atol=1e-5)
    assert (found["summary"]["event_date"], fitted[1985]) == (19841230, -25)
    asked = analysed(nights, tail="lower", year_start_month=1)["levels"]["annual_extreme"]
    assert asked.sel(year=1984) == -25


def test_annual_minima_take_the_lower_tail_and_unknown_ones_ask():
    time = pd.date_range("1961", periods=60, freq="YS")
    values = -np.random.default_rng(0).gumbel(10, 2, 60)
    data = xr.DataArray(values, {"time": time}, name="tasmin", attrs={"units": "degC"})
    stated = data.assign_attrs(cell_methods="time: minimum within days time: minimum over days")
    assert analysed(stated)["summary"]["level_now"] < np.quantile(values, 0.1)
    for unknown in (data, data.assign_attrs(cell_methods="time: minimum")):
        with pytest.raises(tailshift.InputError, match="coldest night or its warmest"):
            analysed(unknown)


def test_a_record_on_29_february_stands():
    rain = daily(showers(), "pr")
    rain.loc["2000-02-29"] = 210
    found = analysed(rain)
    assert (found["summary"]["event_value"], found["summary"]["event_date"]) == (210, 20000229)
    assert found["levels"]["annual_extreme"].sel(year=2000) == 210


def test_oxford_s_wettest_days_are_fitted_though_their_year_is_short(shared):
    rain = tailshift.open_series(shared / "data/ghcnd_dly/UK000056225.dly", variable="pr")
    found = analysed(rain, running_sum=5)
    assert found["levels"]["annual_extreme"].sel(year=2024) == pytest.approx(148.4)
    assert found["levels"]["score"].sel(year=2024) > 2


def test_short_years_do_not_lower_the_level():
    x = np.random.default_rng(0).exponential(size=(3000, 100))
    x[::2, 55:] = np.nan
    maxima, coverage = covered_maxima(x, 0.8)
    assert coverage[0] == pytest.approx(0.55, abs=0.03)
    fit = gev_trend(maxima, np.arange(3000), coverage=coverage, n_resamples=99, rng=1)
    median = stats.expon.ppf(0.5 ** (1 / 100))
    assert fit.level(2, 1500).estimate == pytest.approx(median, abs=0.08)
    assert np.median(maxima) < median - 0.2


def test_zeros_for_gaps_are_masked_and_listed():
    nights = daily(seasons(21, 2, 1.3), "tasmin")
    coldest = float(nights.min())
    nights.loc["1968-03"] = 0
    summary = analysed(nights, tail="lower")["summary"]
    assert summary["event_value"] == pytest.approx(coldest)
    assert "0 on 1968-03-01 to 1968-03-31" in summary.attrs["cautions"]


@pytest.mark.parametrize(("usual", "is_code"), [(45, True), (700, False)])
def test_nines_among_annual_maxima_are_gaps_unless_the_site_is_that_wet(usual, is_code):
    rain = usual * (1 + np.random.default_rng(0).gumbel(size=60) / 3)
    time, units = pd.date_range("1961", periods=60, freq="YS"), {"units": "mm"}
    coded, lacking = (xr.DataArray(rain.copy(), {"time": time}, "time", "pr", units) for _ in "ab")
    coded[[12, 40]], lacking[[12, 40]] = 999.9, np.nan
    found, expected = (analysed(data)["summary"] for data in (coded, lacking))
    assert (found["level_now"] == expected["level_now"]) == is_code
    assert ("999.9 on 1973" in found.attrs.get("cautions", "")) == is_code


def test_zeros_can_be_kept(tmp_path):
    nights = daily(seasons(21, 2, 1.3), "tasmin")
    nights.loc["1968-03"] = 0
    nights.to_series().to_csv(tmp_path / "tn.csv")
    keys = {"variable": "tasmin", "units": "degC", "keep_flags": ["gap_code"]}
    kept = tailshift.open_series(tmp_path / "tn.csv", **keys)
    assert analysed(kept, tail="lower")["summary"]["event_value"] == 0


def runs_in(values, is_amount):
    x = values[: 60 * 365].reshape(60, 365).round(1)
    return [tuple(run) for run in gap_codes(x, MONTHS, is_amount=is_amount)]


def test_repeats_and_empty_years_are_gaps_but_deserts_dry_seasons_and_frost_are_not():
    stuck, unread = seasons(15, 10, 3), showers()
    stuck[400:430], unread[729], unread[730:1095], unread[1095] = 12.3, WET_DAY, 0, WET_DAY
    assert runs_in(stuck, False) == [(400, 430)] and runs_in(unread, True) == [(730, 1095)]
    monsoon = showers(0.7) * (np.arange(len(DAYS)) % 365 < 120)
    assert runs_in(showers(1.2 / 365), True) == runs_in(monsoon, True) == []
    dry_river = np.maximum(seasons(2, 10, 0.3), 0)
    assert runs_in(seasons(5, 10, 3).round(), False) == runs_in(dry_river, False) == []


def test_a_rare_count_has_a_size_where_it_has_a_trend():
    pytest.importorskip("xclim", reason="needs the indices extra")
    nights = daily(seasons(8.3, 7, 1.3, seed=3) + 0.04 * (YEAR - 1961), "tasmin")
    found = analysed(nights, index="tr")["summary"]
    assert 0 < found["mean_trend_low"] < 0.23 < found["mean_trend_high"] < 0.5
    assert found["mean_trend"] == pytest.approx(0.23, abs=0.02)


def test_an_area_mean_takes_the_file_s_own_areas(tmp_path):
    lat = np.repeat(np.arange(-85, 90, 10.0), 2)
    values = np.tile(30 - 45 * np.sin(np.radians(lat)) ** 2, (30, 1))
    xr.Dataset(
        {
            "tas": (("time", "ncol"), values, {"units": "degC", "cell_measures": "area: area"}),
            "area": ("ncol", 1e12 * np.cos(np.radians(lat)), {"units": "m2"}),
        },
        {
            "time": pd.date_range("1961", periods=30, freq="YS"),
            "lat": ("ncol", lat, {"units": "degrees_north"}),
            "lon": ("ncol", np.tile([5.0, 185], 18), {"units": "degrees_east"}),
        },
    ).to_netcdf(tmp_path / "cells.nc")
    mean = by_year(tailshift.open_series(tmp_path / "cells.nc"), area_mean=True)
    np.testing.assert_allclose(mean, 14.96, atol=0.01)


def annual(values, dim):
    coords = {dim: [f"r{i}" for i in range(len(values))]}
    coords["time"] = pd.date_range("1901", periods=values.shape[1], freq="YS")
    return xr.DataArray(values, coords, name="tasmax", attrs={"units": "degC"})


def test_copied_and_broken_members_are_left_out():
    x = np.random.default_rng(0).normal(35, 1.5, (6, 100)) + np.linspace(0, 3, 100)
    x[4], x[1, :50] = x[0], x[1, :50] - 6
    status = analysed(annual(x, "member"), levels=OFF)["summary"]["status"].values.ravel()
    assert status.tolist() == [0, SiteStatus.BROKEN_MEMBER, 0, 0, SiteStatus.COPY, 0]


def test_one_strong_trend_among_many_sites_is_not_capped_by_the_resamples():
    x = np.random.default_rng(0).gumbel(35, 1, (60, 60))
    x[7] += np.linspace(0, 10, 60)
    unset, asked = (
        analysed(annual(x, "station"), levels=levels)["summary"]["extreme_trend_q"].values
        for levels in ({}, {"n_resamples": 999})
    )
    assert np.flatnonzero(unset <= 0.05).tolist() == [7] and asked[7] > 0.05
