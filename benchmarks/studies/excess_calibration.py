"""The tail's excess beyond one station's maxima: other kinds of data, rain, and a network."""

import warnings
from functools import cache

import numpy as np
import weather
from change_year_calibration import HALFWAY, MEANS, RESAMPLES, row, with_gaps, without_winters
from scipy.signal import lfilter

from tailshift import open_series
from tailshift.core.seeds import stream
from tailshift.tails import change_year, excess_trend
from tailshift.tails.excess.slopes import common_slope

RAIN_YEARS = 50
RAIN_FILES = (
    "ghcnd_dly/UK000056225.dly",
    "ghcnd_dly/JA000047759.dly",
    "ghcnd_dly/USC00305816.dly",
    "ghcnd_dly/CA006105976.dly",
    "dwd/produkt_klima_tag_19450101_20201231_01346.txt",
    "aemet/3195.CSV.gz",
)
TIME = np.linspace(0, 1, RAIN_YEARS)[:, None]


def warming(rng, variable="tasmax", reshape=None):
    return weather.bed(variable).draw(rng, MEANS["ramp"], reshape)


def calm_and_coarse(rng):
    x = warming(rng, reshape=lambda anomalies, _: anomalies / 3)
    return np.vstack([x[:HALFWAY].round(), x[HALFWAY:]])


def swinging(anomalies, rng):
    """Each year's spread varies by a further 5%, with a lag-1 correlation of 0.5."""
    swings = lfilter([0.75**0.5], [1, -0.5], rng.normal(size=len(anomalies) + 20))[20:]
    return anomalies * np.exp(0.05 * swings)[:, None]


def more_persistent(rng):
    """Gaussian weather of one SD, whose lag-1 correlation goes from 0.67 to 0.74 halfway."""
    size = HALFWAY * weather.DAYS
    halves = [lfilter([(1 - r * r) ** 0.5], [1, -r], rng.normal(size=size)) for r in (0.67, 0.74)]
    return 3 * np.reshape(halves, (weather.YEARS, weather.DAYS))


OTHER_DATA = {
    "minima, lower tail": lambda rng: -warming(rng, "tasmin"),
    "360-day years": lambda rng: warming(rng)[:, :360],
    "cut to June-August": lambda rng: np.where(weather.SUMMER, warming(rng), np.nan),
    "30 years": lambda rng: warming(rng)[:30],
    "a third of the SD; whole degrees, then tenths": calm_and_coarse,
    "the spread persists from year to year": lambda rng: warming(rng, reshape=swinging),
    "synthetic weather that grows more persistent": more_persistent,
}


@cache
def gauges():
    """The nearly complete years (year, day) of each gauge, or of a synthetic one."""
    paths = [weather.SHARED / "data" / name for name in RAIN_FILES]
    if not all(path.exists() for path in paths):
        rng, size = np.random.default_rng(0), (200, weather.DAYS)
        spells = lfilter([0.8], [1, -0.6], rng.normal(size=size))
        return "synthetic rain", [((spells > 0.4) * rng.gamma(0.7, 8, size)).round(1)]
    found = []
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            days = open_series(path, variable="pr").squeeze().to_series()
        table = days.groupby([days.index.year, days.index.strftime("%m-%d")]).first().unstack()
        years = table.drop(columns="02-29").to_numpy(np.float64)
        found.append(years[np.isnan(years).sum(axis=1) <= 30])
    return f"{len(found)} real gauges", found


def rain(rng):
    years = gauges()[1][rng.integers(len(gauges()[1]))]
    return years[rng.permutation(len(years))[:RAIN_YEARS]]


def heavier(x, rng):
    """The part of each amount above the wet days' 0.9 quantile grows by half."""
    return x + 0.5 * TIME * np.maximum(x - np.quantile(x[x >= 1], 0.9), 0)


RAIN = {
    "no change": lambda x, rng: x,
    "all amounts +20%": lambda x, rng: (x * (1 + 0.2 * TIME)).round(1),
    "30% fewer wet days": lambda x, rng: x * (rng.random(x.shape) > 0.3 * TIME),
    "whole millimetres, then tenths": lambda x, rng: np.where(TIME < 0.5, x.round(), x),
    "amounts under 1 mm unrecorded at first": lambda x, rng: np.where((TIME < 0.5) & (x < 1), 0, x),
    "10% gaps and no early winters": lambda x, rng: without_winters(with_gaps(x, rng), rng),
    "*the heaviest tenth grows by half*": heavier,
}


def single_sites(runs):
    print(f"{weather.bed().name}, warming on a ramp: % of {runs} runs\n")
    print("| Data | Excess rejects | The year's interval misses 0 |\n|---|---|---|")
    for name, make in OTHER_DATA.items():
        rng = stream(1, "excess", name)
        found = [excess_trend(make(rng), n_resamples=RESAMPLES, rng=rng) for _ in range(runs)]
        row(name, [f.pvalue <= 0.05 for f in found], [f.low[0] * f.high[0] > 0 for f in found])


def rain_gauges(runs):
    print(f"\n{gauges()[0]}, {RAIN_YEARS} shuffled years: % of {runs} runs\n")
    print("| Rain | Excess rejects | Change year, the year as one season |\n|---|---|---|")
    for name, change in RAIN.items():
        rng = stream(1, "excess", name)
        options = {"n_resamples": RESAMPLES, "rng": rng}
        pvalues = [
            (excess_trend(x, wet_day=1, **options).pvalue, change_year(x, **options).pvalue)
            for x in (change(rain(rng), rng) for _ in range(runs))
        ]
        row(name, *(np.array(pvalues) <= 0.05).T)


def network(runs):
    """The excesses are computed once and then shuffled, since a change of the mean leaves them."""
    bed, rng = weather.bed(), stream(1, "excess", "network")
    excesses = np.stack(
        [excess_trend(x, n_resamples=1).excesses for x in bed.cycle[:, None] + bed.anomalies], 1
    )
    years = np.arange(weather.YEARS)

    def coming_and_going():
        first = rng.integers(0, 40, (len(bed.cycle), 1))
        return np.where((years >= first) & (years < first + 35), 0, np.nan)

    print(f"\nPooled over {bed.name}: % of {runs} runs\n")
    print("| Network | Significant for the year or a season | The year's interval is right |")
    print("|---|---|---|")
    for name, slope, gaps in (
        ("no change", 0, lambda: 0),
        ("no change; stations of 25 to 35 years come and go", 0, coming_and_going),
        ("*+0.05 degC a decade*", 0.05, lambda: 0),
    ):
        significant, right = [], []
        for _ in range(runs):
            drawn = excesses[..., rng.permutation(weather.YEARS)] + slope * years / 10 + gaps()
            slopes = [common_slope(season, np.ones(len(season))) for season in drawn]
            significant.append(len(slopes) * min(s.pvalue for s in slopes) <= 0.05)
            right.append(slopes[0].low <= slope <= slopes[0].high)
        row(name, significant, right)


def observed():
    for variable, tail in (("tasmax", "upper"), ("tasmin", "lower")):
        if real := weather.observed(variable):
            found = [excess_trend(x, tail=tail, rng=1) for x in real[1]]
            pooled = common_slope(np.array([f.excesses[0] for f in found]), np.ones(len(found)))
            print(
                f"\nObserved {variable}, {tail} tail: p <= 0.05 at "
                f"{sum(f.pvalue <= 0.05 for f in found)} of {len(found)}; pooled "
                f"{pooled.estimate:+.3f} ({pooled.low:+.3f} to {pooled.high:+.3f}) degC a decade"
            )


def main(quick: bool = False) -> None:
    single_sites(2 if quick else 400)
    rain_gauges(2 if quick else 400)
    network(2 if quick else 1000)
    if not quick:
        observed()


if __name__ == "__main__":
    main()
