"""Give a model's trajectories the gaps, the rounding and the noise of the observations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Coarsest first: whole and half degrees Celsius and Fahrenheit, hundredths of an inch, decimals.
_STEPS = (1.0, 5 / 9, 0.5, 0.254, 0.2, 0.1, 1 / 18, 0.01)
_MIN_DISTINCT = 12
# Whole degrees Fahrenheit stored to 0.1 degC give 0.95; every second point of the lattice gives 0.
_MIN_ALIGNMENT = 0.9
_MIN_SPAN_IN_STEPS = 3


def nearest_days(
    months: NDArray[np.integer], other_months: NDArray[np.integer]
) -> NDArray[np.intp]:
    """For each day of one calendar, the day of another that lies as far through the same month."""
    nearest = np.empty(len(months), np.intp)
    for month in np.unique(months):
        days, others = np.flatnonzero(months == month), np.flatnonzero(other_months == month)
        nearest[days] = others[(2 * np.arange(len(days)) + 1) * len(others) // (2 * len(days))]
    return nearest


def share_gaps(
    observed: NDArray[np.bool_],
    model: NDArray[np.bool_],
    observed_months: NDArray[np.integer],
    model_months: NDArray[np.integer],
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The gaps `(year, day)` of the `observed` and of the `model`, each with those of the other.

    Both keep their own calendar, so no day is dropped or invented to make the lengths agree.
    """
    return (
        observed | model[:, nearest_days(observed_months, model_months)],
        model | observed[:, nearest_days(model_months, observed_months)],
    )


def monthly_means(x: NDArray[np.floating], months: NDArray[np.integer]) -> NDArray[np.float64]:
    """Of January to December; NaN for a month without values."""
    valid = ~np.isnan(x)
    sums = np.bincount(months - 1, x.sum(axis=0, where=valid, dtype=np.float64), minlength=12)
    counts = np.bincount(months - 1, valid.sum(axis=0), minlength=12)
    return sums / np.where(counts > 0, counts, np.nan)


def with_deviations(
    x: NDArray[np.float64],
    departures: NDArray[np.float64],
    months: NDArray[np.integer],
    deviations: NDArray[np.float64],
) -> NDArray[np.float64]:
    """`x` with its `departures` from its own smooth mean scaled to these monthly `deviations`.

    Records answer to the trend over the noise, so a noisier model would seem to warm less.
    """
    own = np.sqrt(monthly_means(departures**2, months))
    ratios = np.divide(deviations, own, out=np.ones(12), where=(own > 0) & (deviations > 0))
    return x + (ratios[months - 1] - 1) * departures


@dataclass(frozen=True)
class Rounding:
    """How each observed year was rounded."""

    steps: NDArray[np.float64]
    origins: NDArray[np.float64]
    mean: float | None
    """None for a variable that piles up at a floor, as rain does at zero."""

    @classmethod
    def of(cls, observed: NDArray[np.float64]) -> "Rounding":
        values = observed[~np.isnan(observed)]
        has_floor = (values == values.min()).sum() > max(0.02 * values.size, 5)
        return cls(*yearly_rounding(observed), None if has_floor else float(values.mean()))


def round_like(model: NDArray[np.float64], rounding: Rounding) -> NDArray[np.float64]:
    """`model (year, day)`, each year rounded as that observed year was.

    The mean bias is removed first, so that it cannot decide which values tie. A variable with a
    floor has no constant bias and is not shifted.
    """
    if not (is_rounded := rounding.steps > 0).any():
        return model
    rounded = model - (0 if rounding.mean is None else np.nanmean(model) - rounding.mean)
    step, origin = rounding.steps[is_rounded, None], rounding.origins[is_rounded, None]
    # The same reading in two years must tie, whatever the arithmetic left in its last digits.
    rounded[is_rounded] = (origin + step * np.rint((rounded[is_rounded] - origin) / step)).round(6)
    return rounded


def yearly_rounding(x: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The step (0 for none) and origin of each year's rounding.

    A year with too few distinct values to tell takes those of the years around it.
    """
    steps, origins = np.zeros(len(x)), np.zeros(len(x))
    for year in range(len(x)):
        reach = 0
        while True:
            window = x[max(year - reach, 0) : year + reach + 1]
            distinct = np.unique(window[~np.isnan(window)])
            if len(distinct) >= _MIN_DISTINCT or reach >= len(x):
                break
            reach = 2 * reach + 1
        steps[year], origins[year] = _lattice(distinct, has_ties=len(distinct) < window.size / 2)
    return steps, origins


def _lattice(distinct: NDArray[np.float64], has_ties: bool) -> tuple[float, float]:
    if len(distinct) < (3 if has_ties else _MIN_DISTINCT):
        return 0.0, 0.0
    steps = np.array(_STEPS)
    # Values on a lattice all have the same phase; so do values much closer than one step.
    middle = distinct[max(len(distinct) // 2 - 25, 0) :][:50]
    phase = np.exp(2j * np.pi * middle / steps[:, None]).mean(axis=1)
    fits = (abs(phase) > _MIN_ALIGNMENT) & (np.ptp(middle) >= _MIN_SPAN_IN_STEPS * steps)
    if not fits.any():
        return 0.0, 0.0
    step, turn = steps[fits.argmax()], np.angle(phase[fits.argmax()]) / (2 * np.pi)
    # The usual origins are 0 and 32 degrees Fahrenheit; an estimate would differ from year to year.
    return step, 0.0 if abs(turn) < 0.1 else round(turn * 20) / 20 * step
