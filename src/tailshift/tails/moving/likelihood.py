"""The compiled GEV likelihood: its maximum, and the refits that give intervals.

The parameters are `(a, b, shape)`. With `m = a @ location_terms[i]` and the scale
`s = exp(b @ scale_terms[i])`, value i is `m + s z`, or `s (m + z)` if `proportional`, where z is
standard GEV. Callers scale the values to about 1.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.sums import plus

# The formulas divide by the shape. Moving it this far from 0 changes no digit that matters.
SMALLEST_SHAPE = 1e-5
# Newton's steps shrink quadratically, so after one this small the error is far below the spread
# of the refits, which is 0.05 to 0.3 in these units.
_SETTLED = 0.03
_PLAIN_STEPS, _DAMPED_STEPS = 15, 150


@kernel
def maximise(
    y: Floats,
    location_terms: Floats,
    scale_terms: Floats,
    proportional: bool,
    theta: Floats,
    best_hessian: Floats,
) -> float:
    """Move `theta` to the fit, and return its negative log-likelihood; NaN if there is none.

    Newton's method with the exact Hessian, damped until each step goes downhill.
    """
    n_a, size = location_terms.shape[1], len(theta)
    last = size - 1
    trial, step, terms = np.empty(size), np.zeros(size), np.ones(size)
    gradient, best_gradient, first = np.empty(size), np.empty(size), np.empty(3)
    hessian, second = np.empty((size, size)), np.empty((3, 3))
    best, damping = np.inf, 0.0
    for _ in range(300):
        for j in range(size):
            trial[j], gradient[j] = theta[j] - step[j], 0.0
            for k in range(size):
                hessian[j, k] = 0.0
        shape = trial[last] if abs(trial[last]) > SMALLEST_SHAPE else SMALLEST_SHAPE
        nll = 0.0 if abs(shape) < 1 else np.nan
        for i in range(len(y)):
            m = log_scale = 0.0
            for j in range(n_a):
                terms[j] = location_terms[i, j]
                m += trial[j] * terms[j]
            for j in range(n_a, last):
                terms[j] = scale_terms[i, j - n_a]
                log_scale += trial[j] * terms[j]
            rate = math.exp(-log_scale)
            by_m = 1.0 if proportional else rate
            z = y[i] * rate - m * by_m
            by_s = y[i] * rate if proportional else z
            w, inverse = math.log1p(shape * z) / shape, 1 / (1 + shape * z)
            e = math.exp(-w)
            nll += log_scale + (1 + shape) * w + e
            d, w_shape = 1 + shape - e, (z * inverse - w) / shape
            h_z, h_zz = d * inverse, (e - shape * d) * inverse * inverse
            h_z_shape = (1 + e * w_shape - d * z * inverse) * inverse
            first[0], first[1], first[2] = -by_m * h_z, 1 - by_s * h_z, w + d * w_shape
            second[0, 0], second[1, 1] = by_m * by_m * h_zz, by_s * (by_s * h_zz + h_z)
            second[0, 1] = second[1, 0] = by_m * (by_s * h_zz + (0.0 if proportional else h_z))
            second[0, 2] = second[2, 0] = -by_m * h_z_shape
            second[1, 2] = second[2, 1] = -by_s * h_z_shape
            w_twice = -(z * z * inverse * inverse + 2 * w_shape) / shape
            second[2, 2] = w_shape * (2 + e * w_shape) + d * w_twice
            for j in range(size):
                kind = (j >= n_a) + (j == last)
                gradient[j] += first[kind] * terms[j]
                for k in range(size):
                    hessian[j, k] += second[kind, (k >= n_a) + (k == last)] * terms[j] * terms[k]
        if -np.inf < nll <= best + 1e-9:
            best, damping = nll, damping / 10 if damping > 1e-3 else 0.0
            for j in range(size):
                theta[j], best_gradient[j] = trial[j], gradient[j]
                for k in range(size):
                    best_hessian[j, k] = hessian[j, k]
        elif best == np.inf:
            break
        else:
            damping = max(5 * damping, 0.05)
        while damping < 1e9:
            gain = 0.0
            for j in range(size):
                step[j] = best_gradient[j]
                for k in range(size):
                    hessian[j, k] = best_hessian[j, k] + (j == k) * damping * len(y)
            # A long step in the shape could pass the peak for the ridge that rises towards -1.
            if _solve(hessian, step) and abs(step[last]) < 0.2:
                break
            damping = max(5 * damping, 0.05)
        else:
            break
        for j in range(size):
            gain += step[j] * best_gradient[j]
        if damping == 0 and gain < 1e-11:
            return best
    return np.nan


@kernel
def refit(
    gumbel: Floats,
    location_terms: Floats,
    scale_terms: Floats,
    proportional: bool,
    fitted: Floats,
    curvature: Floats,
    refits: Floats,
    settled: NDArray[np.bool_],
) -> None:
    """For each row of `gumbel`, the parameters under which that luck would have given `fitted`.

    Newton's method sets the score at `fitted` of the simulated values to zero. Where it strays,
    it starts again, damped by the fit's `curvature`. Each row is then overwritten with its
    values' Gumbel residuals under `fitted`. The loops over values are short and apart, so that
    the compiler takes several values at once.
    """
    n, n_a, size = len(location_terms), location_terms.shape[1], len(fitted)
    last = size - 1
    shape = fitted[last] if abs(fitted[last]) > SMALLEST_SHAPE else SMALLEST_SHAPE
    per_shape = 1 / shape
    terms, work = np.ones((size, n)), np.empty((11, n))
    centre, rate, by_m, m, scale = work[0], work[1], work[2], work[3], work[4]
    grown, y, z, w, e, steep = work[5], work[6], work[7], work[8], work[9], work[10]
    # By location, log scale and shape: the score, its change with y, and the change of y.
    scores, of_score, of_y = np.empty((3, n)), np.empty((3, n)), np.ones((3, n))
    for i in range(n):
        for j in range(last):
            terms[j, i] = location_terms[i, j] if j < n_a else scale_terms[i, j - n_a]
    _combine(fitted, terms, 0, n_a, centre)
    _combine(fitted, terms, n_a, last, rate)
    for i in range(n):
        rate[i] = math.exp(-rate[i])
        by_m[i] = 1.0 if proportional else rate[i]
    flat = np.empty((size, n))  # The change of y with each parameter.
    step, score, jacobian = np.empty(size), np.empty(size), np.empty((size, size))
    for draw in range(len(gumbel)):
        theta, luck, settled[draw] = refits[draw], gumbel[draw], False
        room = damping = 0.0
        for attempt in range(_PLAIN_STEPS + _DAMPED_STEPS):
            if attempt in (0, _PLAIN_STEPS):
                room, damping = 0.0, 2.0 if attempt else 0.0
                for j in range(size):
                    theta[j], step[j] = fitted[j], 0.0
            own = theta[last] if abs(theta[last]) > SMALLEST_SHAPE else SMALLEST_SHAPE
            per_own = 1 / own
            _combine(theta, terms, 0, n_a, m)
            if last - n_a == 1:  # The scale is the same for all values.
                fixed = _exp(theta[n_a] * terms[n_a, 0])
                for i in range(n):
                    scale[i] = fixed
            else:
                _combine(theta, terms, n_a, last, scale)
                for i in range(n):
                    scale[i] = _exp(scale[i])
            for i in range(n):
                grown[i] = _exp(own * luck[i])
            for i in range(n):
                of_y[1, i] = scale[i] * (grown[i] - 1) * per_own
            for i in range(n):
                of_y[2, i] = (scale[i] * luck[i] * grown[i] - of_y[1, i]) * per_own
            for i in range(n):
                y[i] = of_y[1, i] + (m[i] * scale[i] if proportional else m[i])
            for i in range(n):
                z[i] = y[i] * rate[i] - centre[i] * by_m[i]
            nearest = 1.0
            for i in range(n):
                nearest = min(nearest, 1 + shape * z[i])
            if not nearest > room / 4:  # Too near the end of the fitted law: go half way back.
                for j in range(size):
                    step[j] /= 2
                    theta[j] += step[j]
                continue
            for i in range(n):
                w[i] = _log(1 + shape * z[i]) * per_shape
            for i in range(n):
                e[i] = _exp(-w[i])
            for i in range(n):
                inverse, d = 1 / (1 + shape * z[i]), 1 + shape - e[i]
                w_shape = (z[i] * inverse - w[i]) * per_shape
                h_z, h_zz = d * inverse, (e[i] - shape * d) * inverse * inverse
                by_s = y[i] * rate[i] if proportional else z[i]
                scores[0, i], scores[1, i] = -by_m[i] * h_z, 1 - by_s * h_z
                scores[2, i] = w[i] + d * w_shape
                of_score[0, i] = -rate[i] * by_m[i] * h_zz
                of_score[1, i] = -rate[i] * (h_z + by_s * h_zz)
                of_score[2, i] = rate[i] * (1 + e[i] * w_shape - d * z[i] * inverse) * inverse
                if proportional:
                    of_y[0, i], of_y[1, i] = scale[i], y[i]
            for k in range(size):
                kind = (k >= n_a) + (k == last)
                for i in range(n):
                    flat[k, i] = of_y[kind, i] * terms[k, i]
            for j in range(size):
                kind, total = (j >= n_a) + (j == last), 0.0
                for i in range(n):
                    total = plus(total, scores[kind, i] * terms[j, i])
                score[j] = total
                for i in range(n):
                    steep[i] = of_score[kind, i] * terms[j, i]
                for k in range(size):
                    total = 0.0
                    for i in range(n):
                        total = plus(total, steep[i] * flat[k, i])
                    jacobian[j, k] = total - damping * curvature[j, k]
            _solve(jacobian, score)
            if proportional:  # Step in the location itself: its ratio to the scale may be large.
                score[0] += theta[0] * score[1]
            room, longest = nearest, 0.0
            for j in range(size):
                longest = max(longest, abs(score[j]))
            for j in range(size):
                step[j] = score[j] * min(1.0, (0.1 if damping else 0.4) / longest)
                theta[j] -= step[j]
            if proportional:
                growth = theta[0] * math.expm1(step[1])
                theta[0], step[0] = theta[0] + growth, step[0] - growth
            # Near the end of the law the score is steep, and a short step proves less.
            # So does one in a factor that multiplies the whole value.
            enough = _SETTLED * min(1.0, 5 * room) / (2 if proportional else 1)
            if longest * (1 + 5 * damping) < enough:
                settled[draw] = math.isfinite(theta[0])
                break
            damping *= 0.97
        for i in range(n):
            luck[i] = w[i]


@kernel
def _combine(theta: Floats, terms: Floats, first: int, stop: int, total: Floats) -> None:
    for i in range(len(total)):
        total[i] = 0.0
    for j in range(first, stop):
        factor = theta[j]
        for i in range(len(total)):
            total[i] += factor * terms[j, i]


@kernel
def _exp(x: float) -> float:
    """By arithmetic alone, unlike the library's. Right to 7 digits from -16 to 16."""
    x /= 64
    x = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (
        1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320))))))))  # fmt: skip
    for _ in range(6):
        x *= x
    return x


@kernel
def _log(x: float) -> float:
    """Likewise, from the eighth root. Right to 5 decimals from 0.005 to 200."""
    root = math.sqrt(math.sqrt(math.sqrt(x)))
    u = (root - 1) / (root + 1)
    v = u * u
    return 16 * u * (1 + v * (1 / 3 + v * (1 / 5 + v * (1 / 7 + v * (1 / 9 + v * (1 / 11))))))


@kernel
def _solve(matrix: Floats, vector: Floats) -> bool:
    """Gaussian elimination in place. Whether all pivots were positive, as at a minimum."""
    positive = True
    for j in range(len(vector)):
        positive = positive and matrix[j, j] > 0
        for k in range(j + 1, len(vector)):
            factor = matrix[k, j] / matrix[j, j]
            vector[k] -= factor * vector[j]
            for column in range(j + 1, len(vector)):
                matrix[k, column] -= factor * matrix[j, column]
    for j in range(len(vector) - 1, -1, -1):
        for k in range(j + 1, len(vector)):
            vector[j] -= matrix[j, k] * vector[k]
        vector[j] /= matrix[j, j]
    return positive
