"""The numbers behind the record plots: observed curves, their null means and pointwise bands."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from tailshift.core.arguments import Floats, check_choice, check_fraction
from tailshift.records.cautions import check_band
from tailshift.records.classical.moments import SIGNS, null_variance
from tailshift.records.classical.poisson_binomial import PoissonBinomial
from tailshift.records.classical.regression import Model, design_matrix
from tailshift.records.classical.sample import (
    Chances,
    Sample,
    as_record_types,
    as_sample,
    chances_of,
    oriented,
    shared_records,
)
from tailshift.records.counting.kernel import RECORD_TYPES
from tailshift.records.weights import Weights, weight_values

# A curve that starts afresh at every end costs the cube of the length, so long ones are thinned.
MAX_ENDS = 250


@dataclass(frozen=True, eq=False)
class Curve:
    """A quantity over time, beside what chance gives.

    Attributes
    ----------
    t
        The time of each point, counted from 1 along the curve's direction.
    rows
        The row of `x` at which each point stands, from 0.
    observed, expected
        The quantity in the data, and its mean under the null.
    lower, upper
        The band under the null, point by point.
    fitted
        A curve fitted to `observed`, or None.
    """

    t: Floats
    rows: NDArray[np.intp]
    observed: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    fitted: Floats | None = None


def count_curves(
    x: ArrayLike,
    *,
    records: Iterable[str] = RECORD_TYPES,
    weights: Weights = "none",
    backward: str = "whole",
    confidence: float = 0.9,
    ties: str = "share",
    missing: str = "skip",
) -> dict[str, Curve]:
    """The mean weighted number of records up to each time, for each record type.

    Backward records run along the "whole" reversed series, or start afresh from "each" time.
    """
    sample, names = as_sample(x, missing), as_record_types(records, "records")
    check_choice("backward", backward, ("whole", "each"))
    check_band(sample, names, ties)
    w, curves = weight_values(weights, len(sample.rows)), {}
    for name in names:
        if name[0] == "B" and backward == "each":
            curves[name] = _afresh(sample, {name: 1}, w, confidence, ties)
            continue
        chances, rows = sample.chances(name), sample.rows[:: 1 if name[0] == "F" else -1]
        terms = w * _counts(sample, name, ties), w * chances.expected, w**2 * chances.variance
        t = np.arange(1.0, len(w) + 1)
        curves[name] = _normal_curve(sample, t, rows, np.cumsum(terms, axis=1), confidence)
    return curves


def foster_curve(
    x: ArrayLike,
    *,
    statistic: str = "D",
    weights: Weights = "none",
    confidence: float = 0.9,
    ties: str = "share",
    missing: str = "skip",
) -> Curve:
    """A Foster-Stuart statistic, as a mean over the series, for the data up to each time."""
    sample = as_sample(x, missing)
    check_choice("statistic", statistic, SIGNS)
    w = weight_values(weights, len(sample.rows), statistic)
    check_band(sample, SIGNS[statistic], ties)
    return _afresh(sample, SIGNS[statistic], w, confidence, ties)


def probability_curves(
    x: ArrayLike,
    *,
    scale: str = "ratio",
    records: Iterable[str] = RECORD_TYPES,
    model: Model | None = "linear",
    weighted: bool = True,
    span: float = 0.75,
    confidence: float = 0.9,
    ties: str = "share",
    missing: str = "skip",
) -> dict[str, Curve]:
    """The share of series that set a record at each time, with exact bands.

    `scale` is "ratio" (over the share expected), "probability" or "log" (both axes). `model` is
    fitted on the first and the last, against t or log t; "loess" fits parabolas locally, each to
    the nearest `span` of the points.
    """
    sample, names = as_sample(x, missing), as_record_types(records, "records")
    check_choice("scale", scale, ("ratio", "probability", "log"))
    check_fraction("confidence", confidence)
    check_fraction("span", span)
    check_band(sample, names, ties)
    curves, bands = {}, {}
    for name in names:
        chances = sample.chances(name)
        if name[0] not in bands:
            bands[name[0]] = _count_band(chances, confidence)
        n = chances.first + chances.n
        t, rows = np.arange(1.0, len(n) + 1), sample.rows[:: 1 if name[0] == "F" else -1]
        with np.errstate(divide="ignore", invalid="ignore"):
            lines = np.vstack([_counts(sample, name, ties), chances.expected, bands[name[0]]])
            lines /= chances.expected if scale == "ratio" else n
            lines = np.log(lines) if scale == "log" else lines
        fitted = None
        if model is not None and scale != "probability":
            fitted = _fit(t, lines[0], chances, scale, model, weighted, span)
        curves[name] = Curve(t, rows, lines[0], lines[1], lines[2], lines[3], fitted)
    return curves


def _counts(sample: Sample, name: str, ties: str, end: int | None = None) -> Floats:
    check_choice("ties", ties, ("share", "strict"))
    values = sample.values[:end]
    if ties == "strict":
        return sample.indicators(name, values).sum(axis=1, dtype=float)
    shares = shared_records(oriented(values, name))
    shares[0] = np.maximum(shares[0], sample.gaps_ignored)
    return shares.sum(axis=1)


def _afresh(
    sample: Sample, signs: Mapping[str, int], w: Floats, confidence: float, ties: str
) -> Curve:
    ends = np.unique(np.linspace(1, len(w), min(len(w), MAX_ENDS)).round().astype(int))
    forward = {name: _counts(sample, name, ties) for name in signs if name[0] == "F"}
    moments = np.zeros((3, len(ends)))
    for i, end in enumerate(ends):
        observed, weights = sample.observed[:end], w[:end]
        expected = {"F": sample.forward.expected[:end], "B": chances_of(observed[::-1]).expected}
        for name, sign in signs.items():
            counts = forward[name][:end] if name in forward else _counts(sample, name, ties, end)
            moments[:2, i] += sign * (weights @ counts), sign * (weights @ expected[name[0]])
        moments[2, i] = null_variance(observed, signs, weights)
    return _normal_curve(sample, ends.astype(float), sample.rows[ends - 1], moments, confidence)


def _normal_curve(
    sample: Sample, t: Floats, rows: NDArray[np.intp], moments: Floats, confidence: float
) -> Curve:
    """`moments` holds the observed total over the series, its null mean and its null variance."""
    check_fraction("confidence", confidence)
    n_series = sample.values.shape[1]
    observed, expected = moments[:2] / n_series
    reach = special.ndtri((1 + confidence) / 2) * np.sqrt(moments[2]) / n_series
    return Curve(t, rows, observed, expected, expected - reach, expected + reach)


def _count_band(chances: Chances, confidence: float) -> Floats:
    levels = np.array([1 - confidence, 1 + confidence]) / 2
    laws = [PoissonBinomial(row) for row in chances.by_cell]
    return np.transpose([law.ppf(levels) for law in laws])


def _fit(
    t: Floats, y: Floats, chances: Chances, scale: str, model: Model, weighted: bool, span: float
) -> Floats | None:
    """The model at every t with a point, or None if there are too few points to fit it."""
    used = np.isfinite(y) & (chances.n > 0)
    weights = np.ones(used.sum())
    if weighted and scale == "ratio":
        weights = chances.expected[used] ** 2 / chances.variance[used]
    elif weighted:
        rows = zip(chances.n[used], chances.mean[used], chances.first[used], strict=True)
        variances = np.array([_variance_of_log(int(n), mean / n, first) for n, mean, first in rows])
        # With one series a count above 0 is always 1, and no point is better than another.
        weights = 1 / variances if (variances > 1e-14).all() else weights
    shown, fitted = np.isfinite(y), np.full(len(t), np.nan)
    t = np.log(t) if scale == "log" else t
    if model == "loess":
        if used.sum() < 5:
            return None
        fitted[used] = [_local_fit(t[used] - at, y[used], weights, span) for at in t[used]]
        return fitted
    design, has_intercept = design_matrix(t[shown], model)
    if used.sum() < design.shape[1]:
        return None
    offset, root = 0.0 if has_intercept else 1.0, np.sqrt(weights)
    terms = np.linalg.lstsq(design[used[shown]] * root[:, None], (y[used] - offset) * root)[0]
    fitted[shown] = offset + design @ terms
    return fitted


def _local_fit(distance: Floats, y: Floats, weights: Floats, span: float) -> float:
    """The value at distance 0 of a parabola fitted with tricube weights."""
    u = distance / np.sort(np.abs(distance))[max(5, int(span * len(y))) - 1]
    root = np.sqrt(weights * np.clip(1 - np.abs(u) ** 3, 0, None) ** 3)
    return float(np.linalg.lstsq(np.vander(u, 3) * root[:, None], y * root)[0][-1])


def _variance_of_log(n: int, p: float, sure: float) -> float:
    """The variance of the log of a binomial count plus `sure`, given that this is above 0."""
    k = np.arange(0 if sure else 1, n + 1)
    chance = PoissonBinomial([p], n).pmf(k)
    logs = np.log(k + sure)
    return float(np.average((logs - np.average(logs, weights=chance)) ** 2, weights=chance))
