"""A mean that is smooth through the year and over the years."""

import numpy as np

from tailshift.core.arguments import Floats
from tailshift.core.errors import UntestableError
from tailshift.core.least_squares import REDUNDANT, from_products, harmonics
from tailshift.core.status import Outcome

# Six give each month a mean of its own, and follow a monsoon's start.
_CYCLE_HARMONICS = 6
# A cubic follows warming that paused or sped up, and two harmonics warming of one season alone.
_DEGREE, _TREND_HARMONICS = 3, 2
# Variation below this share of the values is what storing them in float32 leaves.
_ROUNDING = 2e-7


def about_smooth_mean(x: Floats) -> Floats:
    """`x` (year, day) less a seasonal cycle, and less a cubic in time that varies with the season.

    The fit is by least squares over the observed values. Raises `UntestableError` if it leaves
    nothing.
    """
    valid = ~np.isnan(x)
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(x)), _DEGREE)
    waves = harmonics(x.shape[1], _CYCLE_HARMONICS)
    terms = [(0, wave) for wave in range(waves.shape[1])]
    terms += [(p, wave) for p in range(1, _DEGREE + 1) for wave in range(2 * _TREND_HARMONICS + 1)]
    power, wave = np.array(terms).T
    by_day = np.ascontiguousarray(waves.T[wave])

    # Each term is a function of the year times one of the day, so the years are summed first.
    squares = np.einsum("yi,yj->ijy", powers, powers)
    pairs = np.einsum("ijy,yd->ijd", squares, valid.astype(np.float64))
    products = np.einsum("abd,ad,bd->ab", pairs[power[:, None], power], by_day, by_day)
    sums = np.einsum("yi,yd->id", powers, np.where(valid, x, 0))
    with_values = (sums[power] * by_day).sum(axis=1)
    coefficients = from_products(products, with_values, REDUNDANT * float(valid.sum()))
    cycles = np.zeros(sums.shape)
    np.add.at(cycles, power, coefficients[:, None] * by_day)
    left = x - np.einsum("yi,id->yd", powers, cycles)

    between_years = np.fmax.reduce(np.fmax.reduce(x) - np.fmin.reduce(x))
    rounding = _ROUNDING * np.fmax.reduce(abs(x), axis=None)
    if not min(between_years, np.fmax.reduce(abs(left), axis=None)) > rounding:
        raise UntestableError(
            "x does not vary about its seasonal mean and trend.", Outcome.CONSTANT
        )
    return left
