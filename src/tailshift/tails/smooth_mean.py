"""A mean that is smooth through the year and over the years."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import STORED_ROUNDING, Floats
from tailshift.core.compiled import kernel
from tailshift.core.errors import UntestableError
from tailshift.core.least_squares import REDUNDANT, from_products, harmonics
from tailshift.core.status import Outcome
from tailshift.core.sums import plus

# Six give each month a mean of its own, and follow a monsoon's start.
_CYCLE_HARMONICS = 6
# A cubic follows warming that paused or sped up, and two harmonics warming of one season alone.
_DEGREE, _TREND_HARMONICS = 3, 2
# Each term is a power of time times a wave of the year.
_POWER, _WAVE = np.array(
    [(0, wave) for wave in range(2 * _CYCLE_HARMONICS + 1)]
    + [(p, wave) for p in range(1, _DEGREE + 1) for wave in range(2 * _TREND_HARMONICS + 1)]
).T


def about_smooth_mean(x: Floats) -> Floats:
    """`x` (year, day) less a seasonal cycle, and less a cubic in time that varies with the season.

    The fit is by least squares over the observed values. Raises `UntestableError` if it leaves
    nothing.
    """
    valid = ~np.isnan(x)
    powers, products = _design(np.packbits(valid).tobytes(), *x.shape)
    waves = _waves(x.shape[1])
    sums = np.einsum("yi,yd->id", powers, np.where(valid, x, 0))
    with_values = np.einsum("id,wd->iw", sums, waves)[_POWER, _WAVE]
    coefficients = np.zeros((len(sums), len(waves)))
    tolerance = REDUNDANT * float(np.count_nonzero(valid))
    coefficients[_POWER, _WAVE] = from_products(products, with_values, tolerance)
    cycles = np.einsum("iw,wd->id", coefficients, waves)
    left = x - np.einsum("yi,id->yd", powers, cycles)

    highest, lowest = np.fmax.reduce(x), np.fmin.reduce(x)
    between_years = np.fmax.reduce(highest - lowest)
    rounding = STORED_ROUNDING * np.fmax.reduce(np.fmax(highest, -lowest))
    if not min(between_years, np.fmax.reduce(abs(left), axis=None)) > rounding:
        raise UntestableError(
            "x does not vary about its seasonal mean and trend.", Outcome.CONSTANT
        )
    return left


@cache
def _waves(n_days: int) -> Floats:
    return np.ascontiguousarray(harmonics(n_days, _CYCLE_HARMONICS).T)


@lru_cache(maxsize=8)
def _design(valid_bits: bytes, n_years: int, n_days: int) -> tuple[Floats, Floats]:
    """The powers of time, and the terms' products. Series with the same gaps share them."""
    valid = np.unpackbits(np.frombuffer(valid_bits, np.uint8), count=n_years * n_days)
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_years), _DEGREE)
    weights = valid.reshape(n_years, n_days).astype(np.float64)
    products = np.empty((len(_POWER), len(_POWER)))
    _fill_products(weights, np.array(powers.T, order="C"), _waves(n_days), _POWER, _WAVE, products)
    return np.asarray(powers, np.float64), products


@kernel
def _fill_products(
    weights: Floats, powers: Floats, waves: Floats, power: NDArray, wave: NDArray, products: Floats
) -> None:
    """Each term is a function of the year times one of the day, so the years are summed first."""
    pairs = np.zeros((len(powers), len(powers), weights.shape[1]))
    for p in range(len(powers)):
        for q in range(p + 1):
            for year in range(len(weights)):
                square = powers[p, year] * powers[q, year]
                for day in range(weights.shape[1]):
                    pairs[p, q, day] += square * weights[year, day]
    for i in range(len(products)):
        for j in range(i + 1):
            pair, total = pairs[power[i], power[j]], 0.0
            for day in range(len(pair)):
                total = plus(total, pair[day] * waves[wave[i], day] * waves[wave[j], day])
            products[i, j] = products[j, i] = total
