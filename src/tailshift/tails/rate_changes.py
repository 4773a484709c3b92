"""The season scans turned along the years: did a high quantile come to be exceeded more often?"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Floats, Seed, Side, as_generator, check_choice, check_count
from tailshift.core.elementary import log
from tailshift.core.errors import UntestableError
from tailshift.core.resampling import sequential_pvalues, year_orders
from tailshift.core.status import Outcome
from tailshift.tails.seasons.classes import class_quantiles
from tailshift.tails.seasons.cusum import hill_scores, quantile_grid
from tailshift.tails.seasons.rank_scan.scan import rank_scores
from tailshift.tails.seasons.sample import (
    Integers,
    oriented,
    require_exceedances,
    require_quantile,
    stopping_rule,
    upper_tail,
)


@dataclass(frozen=True)
class RateChange:
    """The likeliest change, along the years, in how often a threshold is exceeded.

    Attributes
    ----------
    statistic, pvalue
        The largest value of the scan, and its permutation p-value.
    location
        The number of rows before the change, so `z[:location]` is the earlier part.
    threshold
        The quantile of all the values; for the rank scan, the least extreme value that counts.
    rate_before, rate_after
        The share of values beyond the threshold, adjusted for the days of the year that are gaps.
    method, quantile
        As used.
    n_resamples
        The permutations that were drawn.
    """

    statistic: float
    pvalue: float
    location: int
    threshold: float
    rate_before: float
    rate_after: float
    method: str
    quantile: float
    n_resamples: int


@dataclass(frozen=True)
class _Extremes:
    """The exceedances' places, and for each of them one or more amounts that the scan adds up."""

    threshold: float
    rows: Integers
    days: Integers
    amounts: Floats


# From the totals up to each candidate year, what they would be without a change, the share of the
# exposure so far, and the totals over all years; the last axis runs over the amounts.
Scan = Callable[[Floats, Floats, Floats, Floats], Floats]
_Method = Callable[[Floats, float], tuple[_Extremes, Scan]]


def rate_change(
    z: ArrayLike,
    *,
    method: str = "bernoulli",
    quantile: float | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    tail: Side = "upper",
    min_years: int = 10,
    stop_early: bool = False,
    stop_after: int | None = None,
) -> RateChange:
    """Test for a year after which `z` exceeds a high quantile more often, or less.

    The null hypothesis is that the years are exchangeable; a steady trend rejects it as a step
    does. A year is compared with what its own observed days lead one to expect, so missing winters
    are no change. For the likelihood ratio of the tail's shape and scale, see `change_year`.

    Parameters
    ----------
    z
        An array `(year, day)` with NaN for gaps, and any number of columns.
    method
        A scan of `find_seasons`, after Dupuis, Sun and Wang (2015): "bernoulli", "multinomial",
        "sq", "mq", "kl", "kl_count" or "rank_scan". All are calibrated by permuting whole years.
    quantile
        The tail lies beyond it. The default is 0.95, or 0.90 for the rank scan.
    n_resamples
        The most permutations to draw.
    min_years
        The years with data that each part must have.
    rng, tail, stop_early, stop_after
        As in `help(tailshift.tails)`.

    Returns
    -------
    RateChange
        The test, the place of the change and the rates on both sides.

    Raises
    ------
    UntestableError
        If `z` cannot support the test.
    """
    check_choice("method", method, tuple(METHODS))
    build, default_quantile = METHODS[method]
    quantile = default_quantile if quantile is None else quantile
    require_quantile(quantile)
    check_count("n_resamples", n_resamples)
    check_count("min_years", min_years)
    stop_after = stopping_rule(stop_early, stop_after)
    rng = as_generator(rng)
    values = oriented(z, tail)
    years = np.flatnonzero(~np.isnan(values).all(axis=1))
    if len(years) < 2 * min_years:
        raise UntestableError(
            f"z has data in {len(years)} years, too few for two parts of min_years={min_years}.",
            Outcome.TOO_SHORT,
        )
    values = values[years]
    extremes, scan = build(values, quantile)
    valid = ~np.isnan(values)
    counts, exposure = _by_year(extremes, np.ones(len(extremes.rows)), valid)
    totals, expected = np.stack([_by_year(extremes, a, valid) for a in extremes.amounts], axis=-1)
    candidates = slice(min_years - 1, len(years) - min_years)

    def statistics(orders: NDArray[np.integer]) -> Floats:
        def running(by_year: Floats) -> Floats:
            return np.cumsum(by_year.take(orders, axis=0), axis=1)[:, candidates]

        share = running(exposure) / exposure.sum()
        usable = (share > 1e-9) & (share < 1 - 1e-9)
        with np.errstate(divide="ignore", invalid="ignore"):
            scanned = scan(running(totals), running(expected), share, totals.sum(axis=0))
        return np.where(usable, scanned, -np.inf)

    in_order = np.arange(len(years))
    profile = statistics(in_order[None])[0]
    if np.isinf(profile).all():
        raise UntestableError(
            f"no change year leaves min_years={min_years} on each side that observe the days of "
            "the year on which z has its extremes.",
            Outcome.TOO_MANY_GAPS,
        )
    (pvalue,), draws = sequential_pvalues(
        profile.max(),
        lambda size: statistics(year_orders(len(years), n_resamples=size, rng=rng)).max(axis=1),
        n_resamples,
        stop_after,
    )
    split = min_years + int(profile.argmax())
    overall = counts.sum() / valid.sum()
    return RateChange(
        statistic=float(profile.max()),
        pvalue=pvalue,
        location=int(years[split - 1]) + 1,
        threshold=extremes.threshold if tail == "upper" else -extremes.threshold,
        rate_before=float(overall * counts[:split].sum() / exposure[:split].sum()),
        rate_after=float(overall * counts[split:].sum() / exposure[split:].sum()),
        method=method,
        quantile=float(quantile),
        n_resamples=draws,
    )


def _by_year(extremes: _Extremes, amounts: Floats, valid: NDArray[np.bool_]) -> Floats:
    """Each year's total of `amounts`, and the sum of the all-year means of its observed days."""
    means = np.bincount(extremes.days, amounts, valid.shape[1]) / np.maximum(valid.sum(axis=0), 1)
    return np.array([np.bincount(extremes.rows, amounts, len(valid)), (valid * means).sum(axis=1)])


def _above(values: Floats, quantiles: ArrayLike) -> _Extremes:
    """The amounts say whether a value exceeds each of the quantiles."""
    top = upper_tail(values.T, quantiles)
    require_exceedances(len(top.values), float(np.min(quantiles)))
    rows, days = np.nonzero(values > top.thresholds[0])
    exceeds = (top.values > top.thresholds[:, None]).astype(np.float64)
    return _Extremes(float(top.thresholds[0]), rows, days, exceeds)


def _cusum(scales: float | Floats) -> Scan:
    return lambda totals, expected, share, whole: (abs(totals - expected) * scales).max(axis=-1)


def _size(values: Floats) -> int:
    return int(np.count_nonzero(~np.isnan(values)))


def _single_quantile(values: Floats, quantile: float) -> tuple[_Extremes, Scan]:
    extremes = _above(values, quantile)
    count = len(extremes.rows)
    return extremes, _cusum((count * (1 - count / _size(values))) ** -0.5)


def _multiple_quantiles(values: Floats, quantile: float) -> tuple[_Extremes, Scan]:
    quantiles, weights = quantile_grid(quantile)
    return _above(values, quantiles), _cusum(weights / np.sqrt(_size(values)))


def _kim_lee_count(values: Floats, quantile: float) -> tuple[_Extremes, Scan]:
    extremes = _above(values, quantile)
    return extremes, _cusum(len(extremes.rows) ** -0.5)


def _kim_lee(values: Floats, quantile: float) -> tuple[_Extremes, Scan]:
    above = _above(values, quantile)
    scores = hill_scores(values[above.rows, above.days], above.threshold, quantile)
    extremes = _Extremes(above.threshold, above.rows, above.days, scores[None])
    return extremes, _cusum(1 / (np.sqrt(2 * len(scores)) * scores.mean()))


def _likelihood_ratio(values: Floats, quantiles: ArrayLike) -> tuple[_Extremes, Scan]:
    above = _above(values, quantiles)
    classes = -np.diff(above.amounts, axis=0, append=0)
    size = _size(values)

    def deviance(counts: Floats, expected: Floats, n_values: Floats) -> Floats:
        rest = np.maximum(n_values - counts.sum(axis=-1), 0)
        in_tail = _times_log(counts, np.maximum(expected, 1e-12)).sum(axis=-1)
        return 2 * (in_tail + _times_log(rest, n_values - expected.sum(axis=-1)))

    def scan(counts: Floats, expected: Floats, share: Floats, whole: Floats) -> Floats:
        before = deviance(counts, expected, size * share)
        return before + deviance(whole - counts, whole - expected, size * (1 - share))

    return _Extremes(above.threshold, above.rows, above.days, classes), scan


def _times_log(counts: Floats, expected: Floats) -> Floats:
    return np.where(counts == 0, 0, counts * log(counts / expected))


def _multinomial(values: Floats, quantile: float) -> tuple[_Extremes, Scan]:
    return _likelihood_ratio(values, class_quantiles(quantile))


def _rank_scan(values: Floats, quantile: float) -> tuple[_Extremes, Scan]:
    scores = rank_scores(values, quantile)
    count, excess = len(scores.sizes), scores.sizes - 1
    variances = np.array([count * (1 - count / _size(values)), (excess * excess).sum() or np.inf])

    def scan(totals: Floats, expected: Floats, share: Floats, whole: Floats) -> Floats:
        return ((totals - expected) ** 2 / variances).sum(axis=-1) / (share * (1 - share))

    threshold = float(values[scores.rows, scores.days].min())
    return _Extremes(threshold, scores.rows, scores.days, np.array([np.ones(count), excess])), scan


# Each method with its default quantile.
METHODS: dict[str, tuple[_Method, float]] = {
    "bernoulli": (_likelihood_ratio, 0.95),
    "multinomial": (_multinomial, 0.95),
    "sq": (_single_quantile, 0.95),
    "mq": (_multiple_quantiles, 0.95),
    "kl": (_kim_lee, 0.95),
    "kl_count": (_kim_lee_count, 0.95),
    "rank_scan": (_rank_scan, 0.90),
}
