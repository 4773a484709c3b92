"""Checks of the independence that formula and simulated p-values assume."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailshift.core.arguments import Floats, as_testable, check_count, check_fraction
from tailshift.core.errors import UntestableError


@dataclass(frozen=True)
class CorrelationCheck:
    """Many correlations, and how many of them are significant.

    Attributes
    ----------
    n_tested
        The correlations that could be tested.
    n_significant
        Those that are significant. Chance gives a share of alpha.
    statistic, pvalue
        The Pearson correlations and their two-sided p-values; NaN where there is no test.
    """

    n_tested: int
    n_significant: int
    statistic: Floats = field(repr=False, compare=False)
    pvalue: Floats = field(repr=False, compare=False)

    @property
    def fraction_significant(self) -> float:
        """`n_significant` over `n_tested`."""
        return self.n_significant / self.n_tested


def serial_correlation(
    x: ArrayLike, *, lag: int = 1, detrend: bool = False, alpha: float = 0.05
) -> CorrelationCheck:
    """Test each column of `x` (time, series) for correlation with itself `lag` rows earlier.

    The null is no correlation. Pairs with a gap are left out. Cebrián, Castillo-Mateo and Asín
    (2022), section 2.2.

    Parameters
    ----------
    lag
        The distance in rows.
    x, detrend, alpha
        As in `help(tailshift.prepare)`.

    Returns
    -------
    CorrelationCheck
        A correlation for each column.
    """
    values = _prepared(x, detrend)
    check_count("lag", lag)
    pairs = ~np.isnan(values[lag:] + values[:-lag])
    a, b = np.where(pairs, values[lag:], 0), np.where(pairs, values[:-lag], 0)
    n, *sums = (term.sum(axis=0) for term in (pairs, a, b, a * a, b * b, a * b))
    r, pvalue = _pearson(n, *sums)
    return _summary(r, pvalue, pvalue, alpha)


def cross_correlation(
    x: ArrayLike, *, detrend: bool = False, alpha: float = 0.05
) -> CorrelationCheck:
    """Test every pair of columns of `x` (time, series) for correlation, as (series, series).

    The null is no correlation. Each pair uses the rows that both observe and is counted once; the
    diagonal is NaN. Benestad (2004), figure 7.

    Parameters
    ----------
    x, detrend, alpha
        As in `help(tailshift.prepare)`.

    Returns
    -------
    CorrelationCheck
        A correlation for each pair of columns.
    """
    values = _prepared(x, detrend)
    valid, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values)
    sums, squares = filled.T @ valid, (filled**2).T @ valid
    r, pvalue = _pearson(valid.T @ valid, sums, sums.T, squares, squares.T, filled.T @ filled)
    np.fill_diagonal(r, np.nan)
    np.fill_diagonal(pvalue, np.nan)
    return _summary(r, pvalue, pvalue[np.triu_indices(len(r), 1)], alpha)


def _prepared(x: ArrayLike, detrend: bool) -> Floats:
    values = as_testable(x)
    size = np.fmax.reduce(np.abs(values), axis=0)
    values = _centred(values)
    if detrend:
        t = _centred(np.where(np.isnan(values), np.nan, np.arange(len(values))[:, None]))
        values -= t * np.nansum(t * values, axis=0) / np.maximum(np.nansum(t * t, axis=0), 1e-9)
    # What is left of a constant, or of an exact line, is rounding error.
    return values * (np.fmax.reduce(np.abs(values), axis=0) > 1e-12 * size)


def _centred(values: Floats) -> Floats:
    return values - np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)


def _pearson(
    n: Floats, a: Floats, b: Floats, aa: Floats, bb: Floats, ab: Floats
) -> tuple[Floats, Floats]:
    spread_a, spread_b = n * aa - a * a, n * bb - b * b
    testable = (n >= 3) & (spread_a > 1e-12 * n * aa) & (spread_b > 1e-12 * n * bb)
    r = np.clip((n * ab - a * b) / np.sqrt(np.where(testable, spread_a * spread_b, np.nan)), -1, 1)
    return r, special.betainc(np.maximum(n - 2, 1) / 2, 0.5, 1 - r * r)


def _summary(r: Floats, pvalue: Floats, counted: Floats, alpha: float) -> CorrelationCheck:
    check_fraction("alpha", alpha)
    n_tested = int(np.isfinite(counted).sum())
    if not n_tested:
        raise UntestableError(
            "x is too short, or has too few series: no correlation rests on 3 pairs that vary."
        )
    return CorrelationCheck(n_tested, int((counted < alpha).sum()), r, pvalue)
