"""Compiled work on the Gumbel scale, where a value lies below w with chance exp(-exp(-w)).

Any continuous law can be put on it, so one loop serves both the GEV and the normal law.
"""

from functools import cache

import numpy as np
from scipy.special import log_ndtr

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.elementary import exp_in_place, log, log_in_place
from tailshift.core.sums import plus

TINY = 1e-12
"""Chances are held this far from 0 and 1."""
_LOWEST, _HIGHEST = -np.log(-np.log([TINY, 1 - TINY]))
# A normal value lies beyond this with the chance `TINY`.
_REACH = 7.034
_STEPS_A_UNIT = 256


def from_normal(z: Floats) -> Floats:
    """The values as likely as standard normal `z`, to 8 digits. `z` may be overwritten."""
    w = np.ascontiguousarray(z)
    _interpolate(w.reshape(-1), _table())
    return w


def from_gev(z: Floats, shape: float) -> Floats:
    """The values as likely as standard GEV `z`; infinite beyond the end of the law."""
    return log(np.maximum(1 + shape * z, 0)) / shape


def anderson_darling(w: Floats) -> Floats:
    """The statistic of each row of `w`, which is overwritten, against the standard Gumbel law."""
    w.sort(axis=1)
    statistics = np.empty(len(w))
    _fill_misfits(w, statistics)
    return statistics


def record_chances(w: Floats) -> Floats:
    """The chance of a record in each year. `w` is a rising grid of levels, on each year's scale."""
    chances = np.empty(len(w))
    _fill_record_chances(w, np.ones(w.shape[1]), chances)
    return chances


@cache
def _table() -> Floats:
    z = np.arange(-1, 2 * _REACH * _STEPS_A_UNIT + 3) / _STEPS_A_UNIT - _REACH
    return -np.log(-log_ndtr(z))


@kernel
def _interpolate(z: Floats, table: Floats) -> None:
    """By the parabola through the three nearest entries."""
    for i in range(len(z)):
        if z[i] == z[i]:
            place = (min(max(z[i], -_REACH), _REACH) + _REACH) * _STEPS_A_UNIT
            at, one = np.uint64(np.int64(place + 0.5)), np.uint64(1)
            left, middle, right, d = table[at], table[at + one], table[at + one + one], place - at
            z[i] = middle + 0.5 * d * (right - left + d * (right + left - 2 * middle))


@kernel
def _fill_misfits(ordered: Floats, statistics: Floats) -> None:
    n = ordered.shape[1]
    for row in range(len(ordered)):
        x, total = ordered[row], 0.0
        for i in range(n):
            x[i] = -min(max(x[i], _LOWEST), _HIGHEST)
        exp_in_place(x)
        for i in range(n):
            x[i] = -x[i]  # The logarithm of the chance of a lower value.
            total = plus(total, (2.0 * np.int32(i) + 1) * x[i])
        exp_in_place(x)
        for i in range(n):
            x[i] = 1 - x[i]
        log_in_place(x)  # And that of a higher one.
        for i in range(n):
            total = plus(total, (2.0 * np.int32(n - i) - 1) * x[i])
        statistics[row] = -n - total / n


@kernel
def _fill_record_chances(w: Floats, earlier: Floats, chances: Floats) -> None:
    """Sums a year's chance of each step of the grid times that of all earlier years below it."""
    for year in range(len(w)):
        below, total = w[year], 0.0
        for _ in range(2):
            for i in range(len(below)):
                below[i] = -below[i]
            exp_in_place(below)
        for i in range(len(below) - 1):
            total = plus(total, (below[i + 1] - below[i]) * (earlier[i + 1] + earlier[i]))
        chances[year] = total / 2
        for i in range(len(below)):
            earlier[i] *= below[i]
