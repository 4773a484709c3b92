"""False alarms and power of the change-year test, from raw series through the whole chain."""

import numpy as np
import xarray as xr
from scipy.signal import lfilter

from tailshift.analysis.tile.driver import run_stage
from tailshift.analysis.tile.from_arrays import prepared_tile
from tailshift.analysis.tile.tail_series import ChangeModel
from tailshift.config.tails import TailSettings
from tailshift.core.seeds import stream

YEARS, DAYS, BATCH = 50, 365, 50
LAST_BEFORE = 30
ANGLE = 2 * np.pi * np.arange(DAYS) / DAYS
SUMMER, WHOLE_YEAR = slice(151, 243), slice(None)
THRESHOLD = 1.645


def shocks(rng, heavy_winter=False):
    z = rng.normal(size=(YEARS, DAYS))
    if heavy_winter:
        z[:, :90] = rng.standard_t(5, (YEARS, 90)) * np.sqrt(3 / 5)
    return z


def temperature(z):
    """A seasonal mean and spread, AR(1) 0.7 and a trend of 0.3 degrees a decade."""
    weather = lfilter([1], [1, -0.7], (z * (2 + 0.6 * np.cos(ANGLE))).ravel()).reshape(z.shape)
    return 15 - 10 * np.cos(ANGLE) + 0.03 * np.arange(YEARS)[:, None] + weather


def rain(rng):
    """Wet spells, with amounts that are three times as large in winter, in whole millimetres."""
    spells = lfilter([0.8], [1, -0.6], rng.normal(size=YEARS * DAYS)).reshape(YEARS, DAYS)
    return np.round((spells > 0.5) * rng.gamma(0.8, 6 + 3 * np.cos(ANGLE), (YEARS, DAYS)))


def with_gaps(x, rng):
    return np.where(rng.random(x.shape) < 0.1, np.nan, x)


def without_winters(x):
    x[:15, :59] = np.nan
    return x


def with_decade_missing(x):
    x[18:28] = np.nan
    return x


def with_coarse_start(x):
    return np.vstack([x[:25].round(), x[25:].round(1)])


def with_varying_spread(rng, correlation):
    """Each year's spread varies by 5%."""
    steps = rng.normal(size=YEARS + 20) * np.sqrt(1 - correlation**2)
    return temperature(
        shocks(rng) * np.exp(0.05 * lfilter([1], [1, -correlation], steps))[20:, None]
    )


def with_late_warming(x):
    return x + 0.06 * np.maximum(np.arange(YEARS) - 25, 0)[:, None]


NO_CHANGE = {
    "complete": lambda rng: temperature(shocks(rng)),
    "10% gaps": lambda rng: with_gaps(temperature(shocks(rng)), rng),
    "rounded to whole degrees": lambda rng: temperature(shocks(rng)).round(),
    "no January or February in the first 15 years": lambda rng: without_winters(
        temperature(shocks(rng))
    ),
    "all three, and a heavy winter tail": lambda rng: without_winters(
        with_gaps(temperature(shocks(rng, heavy_winter=True)).round(), rng)
    ),
    "ten years missing": lambda rng: with_decade_missing(temperature(shocks(rng))),
    "whole degrees, then tenths": lambda rng: with_coarse_start(temperature(shocks(rng))),
    "warming that speeds up": lambda rng: with_late_warming(temperature(shocks(rng))),
    "spread varies by 5% between years": lambda rng: with_varying_spread(rng, 0),
    "the same, with correlation 0.5 from year to year": lambda rng: with_varying_spread(rng, 0.5),
    "rain": rain,
    "rain, no January or February in the first 15 years": lambda rng: without_winters(rain(rng)),
}


def changed(rng, days, factor=1.0, shape=0.0):
    """Late shocks above their 0.95 quantile: `factor` times as far, or with `shape` added."""
    z = shocks(rng)
    late = z[LAST_BEFORE:, days]
    excess = np.maximum(late - THRESHOLD, 0)
    late += factor * (0.47 * np.expm1(shape * excess / 0.47) / shape if shape else excess) - excess
    return temperature(z)


CHANGES = {
    "scale +25%, all year": (ChangeModel.SCALE, {"days": WHOLE_YEAR, "factor": 1.25}),
    "scale +50%, all year": (ChangeModel.SCALE, {"days": WHOLE_YEAR, "factor": 1.5}),
    "shape +0.3, all year": (ChangeModel.SHAPE, {"days": WHOLE_YEAR, "shape": 0.3}),
    "scale +50%, summer": (ChangeModel.SCALE, {"days": SUMMER, "factor": 1.5}),
    "scale +100%, summer": (ChangeModel.SCALE, {"days": SUMMER, "factor": 2.0}),
}


def analyse(name, make, runs, seasons=("estimated",)):
    """For each choice of seasons, the results at `runs` sites. Each batch has its own seed."""
    rng, results = stream(1, "change_year", name), {choice: [] for choice in seasons}
    labels = {"variable": "pr", "units": "mm day-1"} if name.startswith("rain") else {}
    for seed in range(0, runs, BATCH):
        tile = prepared_tile([make(rng) for _ in range(min(BATCH, runs))], first_year=1, **labels)
        for choice in seasons:
            settings = TailSettings(seasons=choice, rate_methods=[], gev="none")
            found = run_stage("tails", tile, settings, seed)
            results[choice].append(found[[n for n in found if n.startswith("tail_change")]])
    return [xr.concat(batches, "site") for batches in results.values()]


def percent(flags):
    return f"{100 * np.mean(flags):.1f}" if np.size(flags) else "-"


def main(quick: bool = False) -> None:
    print(f"No change: % of series of {YEARS} years rejected at the 5% level\n")
    print("| Series | Runs | Estimated seasons | Calendar seasons | Not tested |")
    print("|---|---|---|---|---|")
    for row, (name, make) in enumerate(NO_CHANGE.items()):
        runs = 8 if quick else 1000 if row < 4 else 300
        p = [r.tail_change_p.values for r in analyse(name, make, runs, ("estimated", "calendar"))]
        rates = " | ".join(percent(each <= 0.05) for each in p)
        print(f"| {name} | {runs} | {rates} | {np.isnan(p).sum()} |", flush=True)

    runs = 8 if quick else 100
    print(f"\nA change after year {LAST_BEFORE}: % of {runs} series, then of those found\n")
    print("| Change | Found | Found, calendar seasons | Year within 2 | Model right |")
    print("|---|---|---|---|---|")
    for name, (model, change) in CHANGES.items():
        results, by_calendar = analyse(
            name, lambda rng, c=change: changed(rng, **c), runs, ("estimated", "calendar")
        )
        found = results.tail_change_p.values <= 0.05
        cells = (
            found,
            by_calendar.tail_change_p.values <= 0.05,
            abs(results.tail_change_year.values[found] - LAST_BEFORE) <= 2,
            results.tail_change_model.values[found] == model,
        )
        print(f"| {name} | {' | '.join(map(percent, cells))} |", flush=True)


if __name__ == "__main__":
    main()
