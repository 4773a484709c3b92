"""The published way to thin the days of the year down to series that are nearly uncorrelated."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from tailshift.core.arguments import (
    Floats,
    as_testable,
    check_choice,
    check_count,
    check_fraction,
    varies,
)
from tailshift.core.compiled import kernel
from tailshift.core.errors import InputError, UntestableError

MIN_OVERLAP = 3
PairTest = Callable[[Floats, Floats], Any]


def uncorrelated(
    x: ArrayLike,
    *,
    against: str = "adjacent",
    wrap: bool = True,
    start: int = 0,
    alpha: float = 0.05,
    method: str | PairTest = "pearson",
) -> NDArray[np.intp]:
    """The 0-based columns of `x` (time, series) that one greedy pass finds uncorrelated.

    A pair is tested on the rows that both observe, and counts as uncorrelated if these are fewer
    than three or constant. A column that is constant or has under three values is never kept.
    Uncorrelated neighbours are not independent: prefer `resampling="permutation"` on all columns.
    Cebrián, Castillo-Mateo and Asín (2022), section 6.

    Parameters
    ----------
    against
        Drop a column that is correlated with the last kept one ("adjacent"), or with any kept one
        ("all").
    wrap
        The last kept columns must also be uncorrelated with the first.
    start
        The column from which the pass runs round.
    method
        "pearson", "spearman", "kendall", or a function of two series that returns a p-value or an
        object with `pvalue`.
    x, alpha
        As in `help(tailshift.prepare)`.

    Returns
    -------
    array
        The kept columns, in order, to be used as `x[:, columns]`.
    """
    values = as_testable(x)
    check_choice("against", against, ("adjacent", "all"))
    check_fraction("alpha", alpha)
    check_count("start", start, minimum=0)
    if start >= values.shape[1]:
        raise InputError(f"start={start} is past the last column. Give 0 to {values.shape[1] - 1}.")
    usable = varies(values) & ((~np.isnan(values)).sum(axis=0) >= MIN_OVERLAP)
    columns = np.flatnonzero(usable)
    if not columns.size:
        raise UntestableError("x is too short: no series that varies has 3 observed values.")
    correlated = _judge(values[:, columns], method, alpha)

    order = np.roll(np.arange(columns.size), -np.searchsorted(columns, start)).tolist()
    kept = order[:1]
    for column in order[1:]:
        if correlated(kept[-1], column):
            continue
        if against == "adjacent" or not any(correlated(other, column) for other in kept[:-1]):
            kept.append(column)
    if wrap and against == "adjacent":
        while len(kept) > 1 and correlated(kept[0], kept[-1]):
            kept.pop()
    return np.sort(columns[kept])


def _judge(x: Floats, method: str | PairTest, alpha: float) -> Callable[[int, int], bool]:
    """A function that says whether two columns are significantly correlated."""
    if not callable(method):
        check_choice("method", method, ("pearson", "spearman", "kendall"))
        if method == "pearson":
            return _pearson_judge(x, alpha)
    test = method if callable(method) else _rank_test(method)

    def correlated(i: int, j: int) -> bool:
        pair = x[:, [i, j]]
        pair = pair[~np.isnan(pair).any(axis=1)]
        if len(pair) < MIN_OVERLAP or not varies(pair).all():
            return False
        result = test(pair[:, 0], pair[:, 1])
        pvalue = float(result.pvalue if hasattr(result, "pvalue") else result)
        if not 0 <= pvalue <= 1:
            raise InputError(f"method returned {pvalue}. It must return a p-value, from 0 to 1.")
        return pvalue < alpha

    return correlated


def _rank_test(method: str) -> PairTest:
    from scipy import stats

    if method == "spearman":
        return stats.spearmanr
    return lambda a, b: stats.kendalltau(a, b, method="asymptotic")


def _pearson_judge(x: Floats, alpha: float) -> Callable[[int, int], bool]:
    centred = np.ascontiguousarray((x - np.nanmean(x, axis=0)).T)
    centred /= np.fmax.reduce(np.abs(centred), axis=1, keepdims=True)
    return partial(_correlated, centred, _critical_r(len(x), alpha))


@kernel
def _correlated(columns: Floats, critical_r: Floats, i: int, j: int) -> bool:
    n = 0
    a = b = aa = bb = ab = 0.0
    for row in range(columns.shape[1]):
        x, y = columns[i, row], columns[j, row]
        if x == x and y == y:
            n, a, b = n + 1, a + x, b + y
            aa, bb, ab = aa + x * x, bb + y * y, ab + x * y
    spread_a, spread_b = n * aa - a * a, n * bb - b * b
    if n < MIN_OVERLAP or spread_a <= 1e-12 * n * aa or spread_b <= 1e-12 * n * bb:
        return False
    return abs(n * ab - a * b) > critical_r[n] * math.sqrt(spread_a * spread_b)


@lru_cache(maxsize=64)
def _critical_r(most: int, alpha: float) -> Floats:
    """By the number of pairs."""
    freedom = np.maximum(np.arange(most + 1) - 2, 1)
    t = special.stdtrit(freedom, alpha / 2)
    return abs(t) / np.sqrt(freedom + t * t)
