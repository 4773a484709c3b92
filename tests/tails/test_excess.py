from itertools import combinations

import numpy as np
import pytest
from scipy import signal, stats

from tailshift.core.errors import InputError, UntestableError
from tailshift.tails import excess_trend
from tailshift.tails.excess import yearly
from tailshift.tails.excess.slopes import common_slope
from tailshift.tails.smooth_mean import about_smooth_mean

YEARS = np.arange(60)[:, None]
SUMMER = slice(151, 243)
# The mean of the top 5% of a standard normal law.
TOP = stats.norm.pdf(stats.norm.isf(0.05)) / 0.05


def cycle(n_days=365):
    return 15 - 10 * np.cos(2 * np.pi * np.arange(n_days) / n_days)


def noise(seed, n_days=365):
    return np.random.default_rng(seed).normal(size=(60, n_days))


def excess_of(values):
    """With each value twenty times, the top 5% is a whole number of them."""
    return np.sort(np.repeat(values, 20))[-len(values) :].mean() - values.mean()


def test_smooth_mean_is_the_least_squares_fit():
    x = np.where(noise(0) > 1, np.nan, noise(1) + cycle() + 1e-3 * YEARS**2)[:20]
    x[:6, :59] = np.nan
    angle, time = np.meshgrid(2 * np.pi * np.arange(365) / 365, np.linspace(0, 1, 20))
    waves = [1 + 0 * angle, *(f(k * angle) for k in range(1, 7) for f in (np.cos, np.sin))]
    design = np.stack(waves + [w * time**p for w in waves[:5] for p in (1, 2, 3)], axis=-1)
    known = ~np.isnan(x)
    fitted = design @ np.linalg.lstsq(design[known], x[known])[0]
    np.testing.assert_allclose(about_smooth_mean(x), x - fitted, atol=1e-8)


def test_yearly_excesses_are_those_of_brute_force():
    complete = noise(2, 92)[:12]
    found = yearly.anomaly_excesses(complete, np.zeros(12))
    assert found == pytest.approx([excess_of(year) for year in complete])

    x = np.where(noise(3, 92)[:12] > 1.3, np.nan, complete)
    x[:3], x[11, :50] = complete[:3], np.nan
    pairs = np.array([[excess_of(a[~np.isnan(a + b)]) for b in x[:11]] for a in x[:11]])
    expected = pairs.diagonal().mean() + (pairs - pairs.T).mean(axis=1)
    np.testing.assert_allclose(yearly.anomaly_excesses(x, np.zeros(12)), [*expected, np.nan])


@pytest.mark.parametrize("n_days", [365, 360])
def test_a_growing_spread_has_its_closed_form_in_either_tail(n_days):
    x = cycle(n_days) + 0.04 * YEARS + (3 + 0.02 * YEARS) * noise(4, n_days)
    for tail in ("upper", "lower"):
        found = excess_trend(x, tail=tail, rng=1)
        assert found.pvalue == 0.001
        assert found.slopes == pytest.approx(0.2 * TOP, abs=0.15)
        assert found.low[0] < 0.2 * TOP < found.high[0] < found.low[0] + 0.15


def test_the_mean_cannot_move_it():
    x = cycle() + 3 * noise(5)
    summer = np.cos(2 * np.pi * (np.arange(365) - 196) / 365)
    plain, warmed = (excess_trend(v, rng=1) for v in (x, x + (YEARS / 30) ** 2 * (1 + summer)))
    np.testing.assert_allclose(warmed.excesses, plain.excesses, atol=2e-3)
    stepped = excess_trend(x + 5 * (YEARS > 40), rng=1)
    # The one winter that holds the step does have a wider range.
    assert np.delete(stepped.slopes - plain.slopes, 1) == pytest.approx(0, abs=0.003)
    assert min(plain.pvalue, stepped.pvalue) > 0.2


@pytest.mark.parametrize(("start", "season"), [(1, "JJA"), (7, "DJF"), (4, "SON")])
def test_the_season_follows_the_calendar(start, season):
    z = noise(6)
    z[30:, SUMMER] += np.maximum(z[30:, SUMMER] - 1, 0)
    found = excess_trend(cycle() + z, rng=1, year_start_month=start)
    assert found.season == season
    assert (found.pvalues[1:] <= 0.05).sum() == 1


def test_data_cut_to_some_months_name_only_a_season_that_they_have():
    x = np.full((60, 365), np.nan)
    x[:, 120:273] = (cycle() + (2 + 0.02 * YEARS) * noise(7))[:, 120:273]
    assert np.isfinite(excess_trend(x, rng=1).slopes).tolist() == [True, False, False, True, False]
    x[:, :151] = x[:, 243:] = np.nan
    found = excess_trend(x, rng=1)
    assert found.season == "JJA"
    assert found.slopes[0] == pytest.approx(found.slopes[3])


def test_missing_winters_and_finer_rounding_are_no_trend():
    z = noise(8)
    x = cycle() + (2 + 1.5 * np.cos(2 * np.pi * (np.arange(365) - 30) / 365)) * z
    gappy = np.where((YEARS < 30) & (np.arange(365) < 59), np.nan, x)
    # Taken as they come, the early years would be 0.5 lower, for a slope of 0.13.
    assert excess_trend(gappy).slopes[0] == pytest.approx(excess_trend(x).slopes[0], abs=0.03)
    calm = cycle() + 0.7 * z
    coarse = np.where(YEARS < 30, calm.round(), calm.round(1))
    # Whole degrees add 8% to this SD, for a slope of -0.03.
    assert excess_trend(coarse).slopes[0] == pytest.approx(excess_trend(calm).slopes[0], abs=0.008)


def test_blocks_follow_the_excess_and_not_the_mean():
    swings = signal.lfilter([1], [1, -0.8], noise(9, 1), axis=0)
    assert excess_trend(cycle() + noise(10) + swings).block_length == 1
    assert excess_trend(cycle() + noise(10) * np.exp(0.1 * swings)).block_length > 3


def test_heavy_day_ratio_is_the_mean_over_every_ten_wet_days():
    amounts = np.zeros((3, 30))
    amounts[0, :13], amounts[1, :10], amounts[2, :9] = np.arange(1, 14) ** 2, np.arange(1, 11), 1
    heaviest = np.mean([max(ten) for ten in combinations(amounts[0, :13], 10)])
    expected = [heaviest / amounts[0, :13].mean(), 10 / 5.5, np.nan]
    np.testing.assert_allclose(yearly.heavy_day_ratios(amounts), expected)


def test_rain_answers_to_heavy_days_but_not_to_more_or_rarer_rain():
    rng = np.random.default_rng(11)
    amounts, chances = rng.exponential(8, (60, 365)), rng.random((60, 365))
    for x in (
        amounts * (1 + YEARS / 60) * (chances < 0.4),
        amounts * (chances < 0.6 - YEARS / 150),
    ):
        found = excess_trend(x.round(1), wet_day=1, rng=1)
        assert found.pvalue > 0.05
        # The largest of ten exponential amounts is 1 + 1/2 + ... + 1/10 times their mean.
        assert np.exp(found.excesses[0] / 100).mean() == pytest.approx(2.929, rel=0.02)
    found = excess_trend(amounts ** (1 + YEARS / 200) * (chances < 0.4), wet_day=1, rng=1)
    assert found.pvalue == 0.001
    assert found.low[0] > 0


def test_copies_of_a_site_do_not_narrow_the_pooled_interval():
    y = noise(12, 1)[:, 0] + 0.02 * YEARS[:, 0]
    y[20:25] = np.nan
    line = stats.linregress(YEARS[~np.isnan(y), 0] / 10, y[~np.isnan(y)])
    for sites in (y[None], y + np.arange(30)[:, None]):
        slope = common_slope(sites, np.ones(len(sites)))
        assert (slope.estimate, slope.pvalue) == pytest.approx((line.slope, line.pvalue))
        assert slope.high - slope.estimate == pytest.approx(stats.t.isf(0.025, 53) * line.stderr)


def test_the_pooled_slope_weighs_areas_and_ignores_the_levels_of_sites_that_come_and_go():
    sites = 0.01 * noise(13, 2).T + np.outer([0.1, 0.5], YEARS / 10)
    assert common_slope(sites, np.array([3.0, 1])).estimate == pytest.approx(0.2, abs=0.002)
    sites[0, 30:], sites[1, :30] = np.nan, np.nan
    sites[1] += 50
    assert common_slope(sites, np.ones(2)).estimate == pytest.approx(0.3, abs=0.005)


@pytest.mark.parametrize(
    ("x", "options", "error", "message"),
    [
        (noise(0, 366), {}, InputError, "365 or 360"),
        (noise(0), {"year_start_month": 13}, InputError, "month from 1 to 12"),
        (noise(0), {"wet_day": 0}, InputError, "positive amount"),
        (noise(0), {"wet_day": 1, "tail": "lower"}, InputError, "dry days"),
        (noise(0)[:9], {}, UntestableError, "9 years"),
        (cycle().round() + 0 * YEARS, {}, UntestableError, "does not vary"),
        (np.zeros((60, 365)), {"wet_day": 1}, UntestableError, "10 wet days"),
        (np.where(np.arange(365) < 15, noise(0), np.nan), {}, UntestableError, "20 varying days"),
    ],
)
def test_bad_input_is_named(x, options, error, message):
    with pytest.raises(error, match=message):
        excess_trend(x, **options)
