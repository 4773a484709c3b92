"""False alarms and power of the tail's excess, its change year and its rate, on real weather.

Each run is a station of the test bed with its years shuffled, tested as the workflow's defaults
test it. Only the seasons are found once for each station and case, since shuffling keeps them.
"""

from functools import partial

import numpy as np
import weather

from tailshift.core.seeds import stream
from tailshift.prepare import scaled_anomalies, scaled_residuals
from tailshift.prepare.anomalies import levelled_anomalies
from tailshift.tails import change_year, excess_trend, find_seasons, rate_change

RESAMPLES = 199
MEANS = weather.mean_changes()
HALFWAY = weather.YEARS // 2
CALENDAR = {"cuts": (59, 151, 243, 334), "wrap": True}


def with_gaps(x, rng):
    return np.where(rng.random(x.shape) < 0.1, np.nan, x)


def without_winters(x, rng):
    x[:15, :59] = np.nan
    return x


def with_all_three(x, rng):
    return without_winters(with_gaps(x.round(), rng), rng)


def with_decade_missing(x, rng):
    x[18:28] = np.nan
    return x


def with_coarse_start(x, rng):
    return np.vstack([x[:HALFWAY].round(), x[HALFWAY:]])


def case(mean="linear", reshape=None, damage=lambda x, rng: x):
    return lambda bed, rng: damage(bed.draw(rng, MEANS[mean], reshape), rng)


NO_CHANGE = {
    "no January or February in the first 15 years": case(damage=without_winters),
    "whole degrees, then tenths": case(damage=with_coarse_start),
    "longer spells": case(reshape=partial(weather.longer_spells, smoothing=0.35)),
    **{f"the mean: {name}": case(name) for name in MEANS if name != "none"},
    "10% gaps": case(damage=with_gaps),
    "10% gaps, whole degrees and no early winters": case(damage=with_all_three),
    "ten years missing": case(damage=with_decade_missing),
}
# With the number of years before the change.
CHANGES = {
    "heat waves": (case(reshape=weather.heat_waves), 36),
    "SD +10%": (case(reshape=weather.wider), HALFWAY),
    "summer tail +50%": (case(reshape=weather.heavier_tail), HALFWAY),
    "tail +20% all year": (
        case(reshape=partial(weather.heavier_tail, factor=1.2, days=np.ones(weather.DAYS, bool))),
        HALFWAY,
    ),
}


def runs_of(name, make, runs):
    """Values, their station's seasons, and the options of a test, for the stations in turn."""
    bed, rng, seasons = weather.bed(), stream(1, "change_year", name), {}
    options = {"n_resamples": RESAMPLES, "rng": rng}
    for station in np.arange(runs) % len(bed.cycle):
        x = make(weather.Bed(bed.name, bed.cycle[[station]], bed.anomalies[[station]]), rng)
        if station not in seasons:
            found = find_seasons(scaled_residuals(x).residuals, stop_early=True, **options)
            seasons[station] = {"cuts": found.cuts, "wrap": found.family == "ring"}
        yield x, seasons[station], options


def three_tests(x, seasons, options):
    return (
        excess_trend(x, **options),
        change_year(scaled_anomalies(x), **seasons, **options),
        rate_change(levelled_anomalies(x), stop_early=True, **options),
    )


def row(name, *columns):
    cells = [f"{100 * np.mean(flags):.1f}" if np.size(flags) else "-" for flags in columns]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def false_alarms(runs, cases=NO_CHANGE):
    print(f"{weather.bed().name}. No change of the tail: % of {runs} runs\n")
    print("| Case | Excess | Change year | Rate | Excess: the year's interval misses 0 |")
    print("|---|---|---|---|---|")
    for name, make in cases.items():
        results = [three_tests(*run) for run in runs_of(name, make, runs)]
        rejected = np.array([[test.pvalue <= 0.05 for test in tests] for tests in results])
        row(name, *rejected.T, [excess.low[0] * excess.high[0] > 0 for excess, *_ in results])


def power(runs):
    print(f"\nA change of the tail: % of {runs} runs; the last two of the change years found\n")
    print("| Change | Excess | Change year | Rate | Year within 2 | Interval holds the year |")
    print("|---|---|---|---|---|---|")
    widths = []
    for name, (make, year) in CHANGES.items():
        results = [three_tests(*run) for run in runs_of(name, make, runs)]
        found = [change for _, change, _ in results if change.pvalue <= 0.05]
        widths += [change.interval[1] - change.interval[0] + 1 for change in found]
        row(
            name,
            *np.array([[test.pvalue <= 0.05 for test in tests] for tests in results]).T,
            [abs(change.location - year) <= 2 for change in found],
            [change.interval[0] <= year <= change.interval[1] for change in found],
        )
    print(f"\nThe median interval is {np.median(widths or np.nan):.0f} years long.")


def other_choices(runs):
    print(f"\nChange years found with other settings: % of {runs} runs\n")
    print("| Case | `seasons: calendar` | `input: residuals` |\n|---|---|---|")
    cases = {"longer spells": NO_CHANGE["longer spells"]} | {n: c for n, (c, _) in CHANGES.items()}
    for name, make in cases.items():
        pvalues = [
            (
                change_year(scaled_anomalies(x), **CALENDAR, **options).pvalue,
                change_year(scaled_residuals(x).residuals, **seasons, **options).pvalue,
            )
            for x, seasons, options in runs_of(name, make, runs)
        ]
        row(name, *(np.array(pvalues) <= 0.05).T)


def main(quick: bool = False) -> None:
    false_alarms(2 if quick else 1000)
    power(2 if quick else 400)
    other_choices(2 if quick else 120)


if __name__ == "__main__":
    main()
