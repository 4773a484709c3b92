"""False alarms on views: overlapping windows and single seasons, with no change."""

import numpy as np
import weather

import tailshift
from tailshift.analysis.tile.record_cases import beyond_the_mean
from tailshift.analysis.views.spells import running_sum
from tailshift.core.variables import WET_DAY
from tailshift.prepare import scaled_residuals
from tailshift.records import headline_tests
from tailshift.records.spread import spread_block_length, spread_test
from tailshift.tails import change_year, excess_trend, find_seasons

RESAMPLES = 199


def windowed(x, days):
    """The windows run on from one year into the next, as they do in a view."""
    return running_sum(x.reshape(-1, 1), days).reshape(x.shape)


def rain():
    """Oxford's last 64 whole years, or gamma amounts on persistent wet days."""
    file = weather.SHARED / "data/ghcnd_dly/UK000056225.dly"
    if not file.exists():
        return np.maximum(weather.stand_in(n_stations=1).anomalies[0], 0) ** 1.5
    years = tailshift.fold(tailshift.open_series(file, variable="pr")).squeeze().values
    return years[np.isnan(years).mean(axis=1) < 0.1][-weather.YEARS :].astype(float)


def pvalues(x, rng, *, is_rain=False):
    options = {"n_resamples": RESAMPLES, "rng": rng}
    trend = headline_tests(x, **options).tests["trend"].pvalue
    excess = excess_trend(x, wet_day=WET_DAY if is_rain else None, **options).pvalue
    if is_rain:
        return trend, np.nan, excess
    levelled = beyond_the_mean(x, weather.DAYS)
    blocks = spread_block_length(levelled)
    spread = spread_test(levelled, block_length=blocks, stop_early=True, **options)
    return trend, spread.pvalue, excess


def tail_pvalues(rng):
    """Each year is turned by a random number of days, so that the tail has no seasons."""
    years = weather.bed().station(rng)[1]
    turned = np.array([np.roll(year, rng.integers(weather.DAYS)) for year in years])
    means, options = windowed(turned, 7) / 7, {"n_resamples": RESAMPLES, "rng": rng}
    seasons = find_seasons(scaled_residuals(means).residuals, stop_early=True, **options)
    return seasons.pvalue, change_year(means, **options).pvalue


def main(quick):
    runs, bed, wet = 20 if quick else 1000, weather.bed(), rain()
    rng = np.random.default_rng(1)
    views = {
        "7-day means": lambda: pvalues(windowed(bed.draw(rng), 7) / 7, rng),
        "5-day rain": lambda: pvalues(windowed(rng.permutation(wet), 5), rng, is_rain=True),
        "June-August": lambda: pvalues(np.where(weather.SUMMER, bed.draw(rng), np.nan), rng),
    }
    print(f"% of {runs:,} runs rejected at 5%\n\n| View | Record trend | Spread | Excess |")
    print("|---|---|---|---|")
    for name, run in views.items():
        p = np.array([run() for _ in range(runs)])
        rates = [
            "not tested" if np.isnan(c).all() else f"{100 * (c <= 0.05).mean():.1f}" for c in p.T
        ]
        print(f"| {name} | {' | '.join(rates)} |", flush=True)
    seasons, years = 100 * (np.array([tail_pvalues(rng) for _ in range(runs // 5)]) <= 0.05).mean(0)
    print(f"\n7-day means, {runs // 5} runs: tail seasons {seasons:.1f}, change year {years:.1f}")
