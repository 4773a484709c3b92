"""Compiled loops of the residual model: an autoregression with gaps.

Every sum runs in a fixed order and none goes through BLAS, so the results do not depend on
thread counts or on where an array lies in memory.
"""

from math import fsum
from operator import mul

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.sums import plus

# A further lag adds more noise than it removes once the unbroken runs that it can be fitted to
# are fewer than this for each lag, or than this share of the neighbouring pairs.
_RUNS_PER_LAG = 10
_MIN_RUN_SHARE = 0.25
# Keeps a series that its past predicts perfectly just inside the stationary region.
_MAX_REFLECTION = 1 - 1e-6


def fit_autoregression(series: Floats, sigma: Floats, max_order: int) -> tuple[Floats, Floats]:
    """Coefficients by Burg's method, and the autocovariances that unit innovations would give.

    Lag k is estimated from every run of k + 1 consecutive values, each weighted by 1 / sigma².
    Unlike least squares this needs no complete rows and always gives a stationary model.
    """
    reflections = np.zeros(max_order)
    order = _reflect(series.copy(), series.copy(), 1 / (sigma * sigma), reflections)
    coefficients: list[float] = []
    correlations = [1.0]
    unexplained = 1.0
    for reflection in reflections[:order].tolist():
        known = fsum(map(mul, coefficients, reversed(correlations)))
        correlations.append(known + reflection * unexplained)
        mirrored = zip(coefficients, reversed(coefficients), strict=True)
        coefficients = [*(a - reflection * b for a, b in mirrored), reflection]
        unexplained *= 1 - reflection * reflection
    return np.array(coefficients), np.array(correlations) / unexplained


@kernel
def _reflect(forward: Floats, backward: Floats, weights: Floats, reflections: Floats) -> int:
    pairs = 0
    for lag in range(1, len(reflections) + 1):
        ahead, weight = forward[lag:], weights[lag:]
        cross = power = 0.0
        runs = 0
        for t in range(len(ahead)):
            square = weight[t] * (ahead[t] * ahead[t] + backward[t] * backward[t])
            product = weight[t] * ahead[t] * backward[t]
            cross = plus(cross, product if square == square else 0.0)
            power = plus(power, square if square == square else 0.0)
            runs += square == square
        pairs = max(pairs, runs)
        if runs < _RUNS_PER_LAG * lag or runs < _MIN_RUN_SHARE * pairs or power == 0:
            return lag - 1
        reflection = 2 * cross / power
        if abs(reflection) > _MAX_REFLECTION:
            reflection *= _MAX_REFLECTION
        reflections[lag - 1] = reflection
        for t in range(len(ahead)):
            before = ahead[t]
            ahead[t] -= reflection * backward[t]
            backward[t] -= reflection * before
    return len(reflections)


def standardised_errors(
    series: Floats, sigma: Floats, coefficients: Floats, autocovariances: Floats
) -> Floats:
    """Each value's error of prediction from the observed past, over that error's own deviation.

    This is the Kalman filter. After a gap the prediction is less certain and the divisor grows to
    match, so the errors keep unit variance; gaps stay NaN.
    """
    order = len(coefficients)
    size = 1 << order.bit_length()
    lags = np.arange(order)
    covariance = np.zeros((size, size))
    # The values before the start are unknown, like a gap, with the stationary covariance.
    covariance[:order, :order] = autocovariances[abs(lags[:, None] - lags)] * sigma[0] ** 2
    errors = np.full(len(series), np.nan)
    levels = np.concatenate([np.zeros(order), series])
    oldest_first = coefficients[::-1].copy()
    _filter(levels, sigma, oldest_first, covariance, np.arange(size), np.zeros(size), errors)
    return errors


@kernel
def _filter(
    levels: Floats,
    sigma: Floats,
    coefficients: Floats,
    covariance: Floats,
    unknown: NDArray[np.int64],
    gain: Floats,
    errors: Floats,
) -> None:
    # Only the unobserved values among the last `order` have a covariance. `unknown` queues their
    # times in slots first..end, which wrap around and also index `covariance` and `gain`.
    order, wrap = len(coefficients), len(unknown) - 1
    first, end = 0, order
    for t in range(len(errors)):
        if first < end and unknown[first & wrap] < t:
            first += 1
        past = levels[t:]
        prediction = 0.0
        for j in range(order):
            prediction += coefficients[j] * past[j]
        variance = sigma[t] * sigma[t]
        for i in range(first, end):
            total = 0.0
            for j in range(first, end):
                total += covariance[i & wrap, j & wrap] * coefficients[unknown[j & wrap] - t]
            gain[i & wrap] = total
            variance += total * coefficients[unknown[i & wrap] - t]
        error = past[order] - prediction
        if error == error:
            errors[t] = error / np.sqrt(variance)
            for i in range(first, end):
                share = gain[i & wrap] / variance
                levels[unknown[i & wrap]] += share * error
                for j in range(first, end):
                    covariance[i & wrap, j & wrap] -= share * gain[j & wrap]
        else:
            past[order] = prediction
            for i in range(first, end):
                covariance[i & wrap, end & wrap] = gain[i & wrap]
                covariance[end & wrap, i & wrap] = gain[i & wrap]
            covariance[end & wrap, end & wrap] = variance
            unknown[end & wrap] = t + order
            end += 1


def lagged_products(series: Floats, lags: int) -> Floats:
    """The sums of series[t] * series[t + k] for k = 0..lags."""
    sums = np.zeros(lags + 1)
    _add_products(np.ascontiguousarray(series), sums)
    return sums


@kernel
def _add_products(series: Floats, sums: Floats) -> None:
    for lag in range(len(sums)):
        ahead, total = series[lag:], 0.0
        for t in range(len(ahead)):
            total = plus(total, series[t] * ahead[t])
        sums[lag] = total
