"""The exponential and the logarithm of whole arrays, by arithmetic alone.

The C library takes one number at a time, and so does NumPy on most processors. The compiler takes
these loops several numbers at a time. Both are right to a few units in the last place, and treat
numbers nearer to 0 than 1e-307 as 0.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.sums import polynomial

# In two parts, of which the first is so short that its multiples are exact.
_LN2_HEAD, _LN2_REST = 0.693147182464599609375, -1.904654299957768e-09
# Added to a number, it rounds it and leaves the whole number in the last bits.
_ROUNDER = 1.5 * 2**52
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP = tuple(1 / math.factorial(power) for power in range(14))
_ATANH = tuple(2 / power for power in range(1, 20, 2))


def log(x: ArrayLike) -> Floats:
    result = np.array(x, np.float64, order="C")
    log_in_place(result.reshape(-1))
    return result


@kernel
def exp_in_place(values: Floats) -> None:
    """With x = k ln 2 + r, exp(x) is 2**k times Taylor's series in r. Above 709 it is infinite."""
    for i in range(len(values)):
        x = values[i]
        rounded = x * (1 / math.log(2)) + _ROUNDER
        k = rounded - _ROUNDER
        r = x - k * _LN2_HEAD - k * _LN2_REST
        power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
        result = polynomial(r, _EXP) * power
        values[i] = 0.0 if x < -707 else np.inf if x > 709 else result


@kernel
def log_in_place(values: Floats) -> None:
    """With x = 2**k m and m near 1, log(x) is k ln 2 + 2 atanh((m - 1) / (m + 1))."""
    for i in range(len(values)):
        x = values[i]
        bits = np.float64(x).view(np.int64)
        exponent = (bits - _ROOT_HALF_BITS) >> 52
        k = np.int64(exponent + _ROUNDER_BITS).view(np.float64) - _ROUNDER
        m = np.int64(bits - (exponent << 52)).view(np.float64)
        u = (m - 1) / (m + 1)
        result = k * math.log(2) + u * polynomial(u * u, _ATANH)
        result = result if x < np.inf else x
        result = -np.inf if x < 1e-307 else result
        values[i] = np.nan if x < 0 else result
