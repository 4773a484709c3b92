"""When a change mainly came: a level that is flat and then follows a straight line."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from tailshift.core.alignment import aligned_empty
from tailshift.core.arguments import (
    Floats,
    Seed,
    as_generator,
    as_testable,
    check_count,
    check_fraction,
)
from tailshift.core.compiled import kernel
from tailshift.core.errors import UntestableError
from tailshift.core.resampling import (
    EXCEEDANCES,
    FIRST_BATCH,
    Resampled,
    batch_sizes,
    fill_drawn,
    resample,
)
from tailshift.core.status import Outcome
from tailshift.records.counting import lanes
from tailshift.records.counting.lanes import DRAWS
from tailshift.records.level import Level, level_of

_MIN_YEARS = 10
# A shorter ramp would fit any odd last year.
_MIN_RAMP = 3
_INTERVAL_RESAMPLES = 499
# A larger p-value is significant at no usual level, so it needs no second test.
_WORTH_CONFIRMING = 0.2


@dataclass(frozen=True)
class OnsetResult:
    """The start of a drift.

    Attributes
    ----------
    statistic
        How much worse one straight line fits than the ramp.
    pvalue
        Of the ramp against one straight line: the larger of those with and without the most extreme
        row. A small one shows that the change was not steady, as a drift, a curve or a step.
    location
        The number of rows before the drift. The first row with data stands for "at or before the
        start".
    interval
        The least and the greatest `location` that the data allow.
    slope
        In standard deviations of a column per row.
    n_resamples
        The simulations behind `pvalue`.
    """

    statistic: float
    pvalue: float
    location: int
    interval: tuple[int, int]
    slope: float
    n_resamples: int


def onset(
    x: ArrayLike,
    *,
    confidence: float = 0.95,
    n_resamples: int = 9999,
    stop_early: bool = False,
    rng: Seed = None,
) -> OnsetResult:
    """After which row of `x` (time, series) most of a change came, and whether it was unsteady.

    A ramp is fitted by least squares to each row's mean standard score: the drift that makes
    records, measured on every value. The null of the test is one straight line, flat or not. The
    interval holds each start that the same test would not reject. Both come from a bootstrap with
    lag-1 autoregressive noise. Gaps are skipped, and a row counts by the share of it observed.
    The method has no paper; docs/methods/records.md defines it.

    Parameters
    ----------
    confidence
        The level of the interval.
    x, n_resamples, stop_early, rng
        As in `help(tailshift.records)`.

    Returns
    -------
    OnsetResult
        The start with its interval, and the test.

    Examples
    --------
    >>> import numpy as np
    >>> from tailshift import records
    >>> years = np.arange(1951, 2021)
    >>> x = records.null_series(70, 365, rng=1) + 0.1 * np.maximum(years - 1985, 0)[:, None]
    >>> print(years[records.onset(x, n_resamples=199, rng=1).location - 1])
    1985
    """
    check_fraction("confidence", confidence)
    check_count("n_resamples", n_resamples)
    level = level_of(as_testable(x))
    return onset_of(level, n_resamples, stop_early=stop_early, rng=rng, confidence=confidence)


def onset_of(
    yearly: Level, n_resamples: int, *, stop_early: bool, rng: Seed, confidence: float = 0.95
) -> OnsetResult:
    """`onset`, from the `level_of` the values. It must not rest on the most extreme year alone."""
    (level, share), rng = yearly, as_generator(rng)
    best = _best_ramp(level, share)
    interval, test = best.interval(confidence, rng), best.test(n_resamples, stop_early, rng)
    pvalue, rows = float(test.pvalue[0]), np.flatnonzero(share)
    if pvalue <= _WORTH_CONFIRMING and len(rows) > _MIN_YEARS:
        off_the_line = level[rows] - np.polyval(np.polyfit(rows, level[rows], 1), rows)
        fewer = share.copy()
        fewer[rows[np.argmax(share[rows] * off_the_line**2)]] = 0
        try:
            without = _best_ramp(level, fewer).test(n_resamples, stop_early, rng)
            pvalue = max(pvalue, float(without.pvalue[0]))
        except UntestableError:  # The other years are all alike.
            pvalue = 1.0
    location, n_drawn = best.first + best.start + 1, int(test.n_resamples[0])
    return OnsetResult(float(best.loss[0]), pvalue, location, interval, best.slope, n_drawn)


@dataclass(frozen=True)
class _BestRamp:
    """Its `level` and `start` count from the row `first`."""

    first: int
    level: Floats
    ramps: "_Ramps"
    loss: Floats
    start: int
    fitted: Floats
    slope: float
    noise: "_Noise"

    def interval(self, confidence: float, rng: np.random.Generator) -> tuple[int, int]:
        at_truth = self.ramps.simulate(
            self.fitted, self.start, self.noise, _INTERVAL_RESAMPLES, rng
        )
        losses = np.sort(np.vstack(list(at_truth)), axis=None)
        limit = losses[ceil(confidence * (_INTERVAL_RESAMPLES - 1))]
        plausible = np.flatnonzero(self.loss <= max(limit, _normal_limit(confidence)))
        # Later starts than the last one tried cannot be ruled out if that one is plausible.
        latest = len(self.level) - 1 if plausible[-1] == len(self.loss) - 1 else plausible[-1]
        return self.first + int(plausible[0]) + 1, self.first + int(latest) + 1

    def test(self, n_resamples: int, stop_early: bool, rng: np.random.Generator) -> Resampled:
        line, _ = self.ramps.fit(self.level, 0)
        batches = self.ramps.simulate(line, 0, self.noise, n_resamples, rng)
        return resample(self.loss[:1], batches, stop_after=EXCEEDANCES if stop_early else None)


def _best_ramp(level: Floats, share: Floats) -> _BestRamp:
    rows = np.flatnonzero(share)
    if len(rows) < _MIN_YEARS:
        raise UntestableError(
            f"x is too short: an onset needs {_MIN_YEARS} rows with data and it has {len(rows)}."
        )
    first, span = int(rows[0]), slice(rows[0], rows[-1] + 1)
    level, weights = level[span], share[span]
    if np.ptp(level[weights > 0]) < 1e-9:
        raise UntestableError("the mean level of x is constant: it has no drift.", Outcome.CONSTANT)
    ramps = _ramps(weights, n_starts=int(rows[-_MIN_RAMP - 1]) - first + 1)
    loss = ramps.losses(level)
    start = int(np.argmin(loss))
    fitted, slope = ramps.fit(level, start)
    noise = _fit_noise((level - fitted) * np.sqrt(weights), weights > 0)
    return _BestRamp(first, level, ramps, loss, start, fitted, slope, noise)


def ramp_residuals(series: Floats) -> Floats:
    """One series of five or more values, with NaN for gaps, less the ramp that fits it best."""
    rows = np.flatnonzero(~np.isnan(series))
    spanned = series[rows[0] : rows[-1] + 1]
    ramps = _ramps(1.0 - np.isnan(spanned), n_starts=int(rows[-_MIN_RAMP - 1] - rows[0]) + 1)
    level = np.nan_to_num(spanned)
    return spanned - ramps.fit(level, int(np.argmin(ramps.losses(level))))[0]


def _normal_limit(confidence: float) -> float:
    """The large-sample limit. A fit at the edge of the starts would simulate a smaller one."""
    return float(ndtri((1 + confidence) / 2) ** 2)


@dataclass(frozen=True)
class _Noise:
    correlation: float
    innovations: Floats


def _fit_noise(residuals: Floats, observed: NDArray[np.bool_]) -> _Noise:
    size = int(observed.sum())
    squares = max(float((residuals**2).sum()), 1e-18)
    pairs = observed[:-1] & observed[1:]
    raw = (residuals[:-1] * residuals[1:]).sum() / squares * (size - 1) / max(pairs.sum(), 1)
    # Fitting three parameters first biases the correlation down by about this much.
    correlation = float(np.clip(raw + (3 + 5 * raw) / size, -0.5, 0.95))
    innovations = (residuals - correlation * np.append(0, residuals[:-1]))[observed]
    innovations -= innovations.mean()
    return _Noise(correlation, innovations * np.sqrt(size / (size - 3)))


@dataclass(frozen=True)
class _Ramps:
    """Weighted least squares on max(row - start, 0), for every start at once."""

    weights: Floats
    precisions: Floats
    """For each start, one over the weighted sum of squares of its centred ramp."""
    heights: Floats
    """For each start, the weighted mean of its ramp."""

    def fit(self, level: Floats, start: int) -> tuple[Floats, float]:
        ramp = np.maximum(np.arange(len(level)) - start, 0) - self.heights[start]
        slope = float((self.weights * ramp * level).sum() * self.precisions[start])
        return np.average(level, weights=self.weights) + slope * ramp, slope

    def losses(self, level: Floats) -> Floats:
        """How much worse each start fits than the best, in units of the long-run noise variance."""
        losses = np.empty((len(self.precisions), DRAWS))
        series, roots = np.repeat(level[:, None], DRAWS, axis=1), np.sqrt(self.weights)
        _fill_losses(series, self.weights, roots, self.precisions, self.heights, losses)
        return losses[:, 0]

    def simulate(
        self, signal: Floats, start: int, noise: _Noise, n_resamples: int, rng: np.random.Generator
    ) -> Iterator[Floats]:
        """Batches `(n, 1)` of the loss at `start`, in series made of `signal` and new noise."""
        roots = np.sqrt(self.weights)
        scales = np.divide(1, roots, out=np.zeros_like(roots), where=roots > 0)
        key = rng.integers(2**64, dtype=np.uint64)
        series, losses = (aligned_empty((len(rows), DRAWS)) for rows in (signal, self.precisions))
        done = 0
        for size in batch_sizes(n_resamples, FIRST_BATCH, n_resamples):
            at_start = np.empty((-(-size // DRAWS), DRAWS))
            _fill_simulated(
                (key, done // DRAWS, noise.innovations, noise.correlation, signal, scales),
                (self.weights, roots, self.precisions, self.heights),
                start,
                series,
                losses,
                at_start,
            )
            yield at_start.reshape(-1, 1)[:size]
            done += size


def _ramps(weights: Floats, n_starts: int) -> _Ramps:
    def after(values: Floats) -> Floats:
        return np.cumsum(values[::-1])[::-1][1 : n_starts + 1]

    # Counting time from the end keeps the short ramps' sums free of cancellation.
    time = np.arange(1.0 - len(weights), 1)
    starts, mass, moment = time[:n_starts], after(weights), after(weights * time)
    sums = moment - starts * mass
    squares = after(weights * time**2) - 2 * starts * moment + starts**2 * mass
    return _Ramps(weights, 1 / (squares - sums**2 / weights.sum()), sums / weights.sum())


@kernel
def _fill_simulated(
    source: tuple, ramps: tuple, start: int, series: NDArray, losses: NDArray, at_start: NDArray
) -> None:
    key, first_block, innovations, correlation, signal, scales = source
    weights, roots, precisions, heights = ramps
    drawn = series.reshape(-1)
    for block in range(len(at_start)):
        fill_drawn(innovations, key, (first_block + block) * series.size, drawn)
        noise = lanes.load(series, 0) / np.sqrt(1 - correlation**2)
        lanes.store(series, 0, signal[0] + scales[0] * noise)
        for t in range(1, len(signal)):
            noise = correlation * noise + lanes.load(series, t)
            lanes.store(series, t, signal[t] + scales[t] * noise)
        _fill_losses(series, weights, roots, precisions, heights, losses)
        lanes.store(at_start, block, lanes.load(losses, start))


@kernel
def _fill_losses(
    level: NDArray,
    weights: NDArray,
    roots: NDArray,
    precisions: NDArray,
    heights: NDArray,
    losses: NDArray,
) -> None:
    """`level` is (row, lane) and `losses` (start, lane), with a series in each lane."""
    mean = later = product = zero = lanes.repeat(level, 0)
    mass, size = 0.0, 0
    for t in range(len(level)):
        mean += weights[t] * lanes.load(level, t)
        mass += weights[t]
        size += weights[t] > 0
    mean = mean / mass

    # From the end, two running sums give the product of the level with each ramp.
    best, best_start, slope, height = zero - 1, zero, zero, zero
    for row in range(len(level) - 1, 0, -1):
        later += weights[np.uint64(row)] * (lanes.load(level, row) - mean)
        product += later
        if row <= len(losses):
            start = np.uint64(row - 1)
            explained = product * product * precisions[start]
            lanes.store(losses, start, explained)
            is_best = explained >= best
            best = lanes.larger(explained, best)
            best_start = lanes.where(is_best, row - 1, best_start)
            slope = lanes.where(is_best, product * precisions[start], slope)
            height = lanes.where(is_best, heights[start], height)

    squares = lagged = previous = zero
    for t in range(len(level)):
        ramp = lanes.larger(t - best_start, 0) - height
        residual = roots[t] * (lanes.load(level, t) - mean - slope * ramp)
        squares += residual * residual
        lagged += residual * previous
        previous = residual
    squares = lanes.larger(squares, 1e-18)
    correlation = lanes.smaller(lanes.larger(lagged / squares, -0.5), 0.95)
    scale = (size - 3) / squares * (1 - correlation) / (1 + correlation)
    for row in range(len(losses)):
        lanes.store(losses, row, (best - lanes.load(losses, row)) * scale)
