"""Generalised Pareto fits to the excesses over a threshold, by maximum likelihood."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel

from tailshift.core.compiled import kernel
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome
from tailshift.core.sums import plus, times

MIN_EXCESSES = 10
# Below -0.5 the likelihood is irregular, and above 1 the tail has no mean.
MIN_SHAPE, MAX_SHAPE = -0.5, 1.0
# A product of so many terms of the likelihood seldom leaves the range of a float.
_FACTORS = 256

# For (early shape, early log scale, late shape, late log scale): the free parameter that sets it.
_PARAMETERS = {
    "none": (0, 1, 0, 1),
    "shape": (0, 1, 2, 1),
    "scale": (0, 1, 0, 3),
    "both": (0, 1, 2, 3),
}


@dataclass(frozen=True)
class GPDFit:
    """A generalised Pareto distribution with origin 0.

    Attributes
    ----------
    shape
        scipy's `c`, positive for a heavy tail.
    scale
        In the units of the excesses.
    """

    shape: float
    scale: float

    def isf(self, probability: ArrayLike) -> NDArray[np.float64]:
        """The excess that is passed with this `probability`."""
        depth = -np.log(np.asarray(probability, dtype=np.float64))
        return self.scale * depth * exprel(self.shape * depth)

    def depth(self, excess: ArrayLike) -> NDArray[np.float64]:
        """Minus the logarithm of the probability of passing `excess`; infinite beyond the end."""
        y = np.asarray(excess, dtype=np.float64) / self.scale
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.shape * y, -1)) / self.shape if self.shape else y


@dataclass(frozen=True)
class SplitFits:
    """One model fitted at each split. `shape` and `scale` have the columns early and late."""

    log_likelihood: NDArray[np.float64]
    shape: NDArray[np.float64]
    scale: NDArray[np.float64]

    def sides(self, split: int) -> tuple[GPDFit, GPDFit]:
        shape, scale = self.shape[split].tolist(), self.scale[split].tolist()
        return GPDFit(shape[0], scale[0]), GPDFit(shape[1], scale[1])


def tail_threshold(values: NDArray[np.floating], quantile: float) -> float:
    """A threshold with the same exceedances as the `quantile` of the valid `values`.

    It lies halfway between the values on either side. On rounded data that is where the unrounded
    exceedances begin; the quantile itself would add half a rounding step to every excess.
    """
    valid = values[~np.isnan(values)]
    if not valid.size:
        return np.nan
    rank = int(quantile * (valid.size - 1) + 1e-9)
    upper = np.partition(valid, rank)[rank:]
    above = upper[upper > upper[0]]
    return (float(upper[0]) + float(above.min())) / 2 if above.size else float(upper[0])


def fit_gpd(excesses: ArrayLike) -> GPDFit:
    """Fit a generalised Pareto distribution with origin 0 and a shape between -0.5 and 1.

    Parameters
    ----------
    excesses
        The values above a threshold, minus that threshold. NaN is skipped.

    Returns
    -------
    GPDFit
        The fit of greatest likelihood.

    Raises
    ------
    UntestableError
        For fewer than 10 excesses, or fewer than 3 distinct ones.
    """
    y = np.asarray(excesses, dtype=np.float64).ravel()
    y = y[~np.isnan(y)]
    if not (np.isfinite(y) & (y >= 0)).all():
        raise InputError(
            "excesses must be finite and not negative. Pass the values above a threshold, "
            "minus that threshold."
        )
    return fit_splits(y, np.array([y.size]), "none").sides(0)[0]


def fit_splits(y: NDArray[np.float64], splits: NDArray[np.integer], model: str) -> SplitFits:
    """Fit `y[:k]` and `y[k:]` for each k in `splits`; `model` names what differs between them."""
    if y.size < MIN_EXCESSES:
        raise UntestableError(
            f"A tail fit needs {MIN_EXCESSES} excesses, and there are {y.size}. "
            "Use a lower threshold or a longer series.",
            Outcome.TOO_FEW_EXCEEDANCES,
        )
    if not ((y > y.min()) & (y < y.max())).any():
        raise UntestableError(
            "The excesses have fewer than 3 distinct values, which no tail fits. "
            "Use a lower threshold or less coarsely rounded data.",
            Outcome.FIT_FAILED,
        )
    unit = y.mean()
    scaled, free = y / unit, np.array(_PARAMETERS[model])
    fits, work = np.empty((len(splits), 5)), np.empty((2, 4, 5))
    _fit_each(scaled, splits.astype(np.int64), free, np.zeros(4), np.zeros(4), work, fits)
    if not np.isfinite(fits).all():
        raise UntestableError(
            "The generalised Pareto fit did not converge. Look for faulty values in the tail.",
            Outcome.FIT_FAILED,
        )
    return SplitFits(
        log_likelihood=fits[:, 4] - y.size * np.log(unit),
        shape=fits[:, free[::2]],
        scale=unit * np.exp(fits[:, free[1::2]]),
    )


@kernel
def _fit_each(
    y: NDArray,
    splits: NDArray,
    free: NDArray,
    point: NDArray,
    trial: NDArray,
    work: NDArray,
    fits: NDArray,
) -> None:
    """Damped Newton steps, each split starting from the fit of the one before."""
    system, factor = work[0], work[1]
    for index in range(len(splits)):
        split = splits[index]
        value = _evaluate(y, split, free, point, system)
        if value == -np.inf:
            for i in range(4):
                point[i] = 0.0
            value = _evaluate(y, split, free, point, system)
        damping, converged = 0.0, False
        for _ in range(300):
            promised = _step(system, damping, point, factor, trial)
            if 0 <= promised < 1e-10 and damping <= 1:
                converged = True
                break
            reached = _evaluate(y, split, free, trial, factor) if promised >= 0 else -np.inf
            # The slack lets the last steps pass, whose gain is lost in the sum's rounding.
            if reached >= value - 1e-8:
                system, factor, value = factor, system, reached
                for i in range(4):
                    point[i] = trial[i]
                damping = damping / 8 if damping > 1 else 0.0
            else:
                damping = 4 * damping + 1
        for i in range(4):
            fits[index, i] = point[i]
        fits[index, 4] = value if converged else np.nan


@kernel
def _evaluate(y: NDArray, split: int, free: NDArray, point: NDArray, system: NDArray) -> float:
    """The log-likelihood. `system` gets minus the Hessian, and the gradient as its last column."""
    for i in range(4):
        for j in range(5):
            system[i, j] = 0.0
    total = 0.0
    for side in range(2):
        first, stop = (0, split) if side == 0 else (split, len(y))
        a, b = free[2 * side], free[2 * side + 1]
        shape, rate, count = point[a], np.exp(-point[b]), stop - first
        logs, sum1, sum2, sum3 = 0.0, 0.0, 0.0, 0.0
        for start in range(first, stop, _FACTORS):
            product, beyond = 1.0, 0
            run = np.uint64(start), np.uint64(min(start + _FACTORS, stop))
            for i in range(*run):
                x = y[i] * rate
                w = 1 + shape * x
                beyond += not w > 0
                product, ratio = times(product, w), x / w
                sum1 = plus(sum1, ratio)
                sum2 = plus(sum2, ratio * ratio)
                sum3 = plus(sum3, ratio * ratio * ratio)
            if beyond:
                return -np.inf
            # One logarithm of a product costs far less than one for each excess.
            if 1e-300 < product < 1e300:
                logs += np.log(product)
            else:
                for i in range(*run):
                    logs += np.log(1 + shape * (y[i] * rate))
        # (logs - shape * sum1) / shape**2 and its derivative cancel near 0, so use their series.
        if abs(shape) < 1e-4:
            rest, rest_slope = sum2 / 2 + shape * sum3 / 3, -2 * sum3 / 3
        else:
            rest = (logs - shape * sum1) / (shape * shape)
            rest_slope = (sum2 - 2 * rest) / shape
        total -= count * point[b] + (1 + shape) * (sum1 + shape * rest)
        cross = (1 + shape) * sum2 - sum1
        system[a, 4] += rest - sum1
        system[b, 4] += (1 + shape) * sum1 - count
        system[a, a] -= rest_slope + sum2
        system[b, b] += (1 + shape) * (sum1 - shape * sum2)
        system[a, b] += cross
        system[b, a] += cross
    return total


@kernel
def _step(
    system: NDArray, damping: float, point: NDArray, factor: NDArray, trial: NDArray
) -> float:
    """Put the next point in `trial`. Returns twice the promised gain, or -1 if not concave."""
    for i in range(4):
        for j in range(5):
            factor[i, j] = system[i, j]
        factor[i, i] += damping
    for i in range(4):
        slope = system[i, 4]
        at_bound = point[i] <= MIN_SHAPE if slope < 0 else point[i] >= MAX_SHAPE
        if system[i, i] == 0 or (i % 2 == 0 and at_bound):
            for j in range(4):
                factor[i, j] = factor[j, i] = 0.0
            factor[i, i], factor[i, 4] = 1.0, 0.0
    for i in range(4):
        if not factor[i, i] > 0:
            return -1.0
        for row in range(4):
            if row != i:
                multiple = factor[row, i] / factor[i, i]
                for j in range(i, 5):
                    factor[row, j] -= multiple * factor[i, j]
    promised = 0.0
    for i in range(4):
        step = factor[i, 4] / factor[i, i]
        promised += step * system[i, 4]
        trial[i] = point[i] + step
        if i % 2 == 0:
            trial[i] = min(max(trial[i], MIN_SHAPE), MAX_SHAPE)
    return abs(promised)
