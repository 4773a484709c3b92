"""The seasonal exceedance table: are the extremes spread evenly over given seasons?"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from tailshift.core.arguments import Floats
from tailshift.core.errors import InputError
from tailshift.tails.seasons.sample import Integers, oriented, require_quantile, upper_tail

_MONTH_DAYS = {
    365: (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    360: (30,) * 12,
    12: (1,) * 12,
}


@dataclass(frozen=True, eq=False)
class ExceedanceTable:
    """Counts of extremes, with a row for each season and a column for each quantile.

    Attributes
    ----------
    quantiles
        Those of the columns.
    thresholds
        Over all the values of `z`, in its units; low values for the lower tail.
    n_valid
        The number of values in each season.
    counts, expected
        The values beyond each threshold, and the number if all seasons were alike.
    pvalue
        Exact and two-sided. NaN for a season without values or a threshold that none exceeds.
    """

    quantiles: Floats
    thresholds: Floats
    n_valid: Integers
    counts: Integers
    expected: Floats
    pvalue: Floats


def exceedance_table(
    z: ArrayLike,
    *,
    seasons: ArrayLike | None = None,
    quantiles: ArrayLike = (0.90, 0.95, 0.99, 0.999),
    tail: Literal["upper", "lower"] = "upper",
) -> ExceedanceTable:
    """Count each season's values beyond high quantiles: Table 5 of Dupuis, Sun and Wang (2015).

    The null hypothesis of each cell is that the season's valid values are independent, and exceed
    the threshold as often as all values do. The table describes: its p-values allow neither for
    dependence, nor for the number of cells, nor for seasons that were estimated from `z`.

    Parameters
    ----------
    seasons
        The season of each column, from 0, as `Seasons.labels` has it. By default the rows are DJF,
        MAM, JJA and SON of a year that starts in January and has 365, 360 or 12 columns.
    quantiles
        Of all the values; one column of the table each.
    z, tail
        As in `help(tailshift.tails)`.

    Returns
    -------
    ExceedanceTable
        The counts, their expectations and their p-values.
    """
    values = oriented(z, tail)
    labels = _labels(seasons, values.shape[1])
    levels = np.ravel(quantiles).tolist()
    if not levels:
        raise InputError("quantiles is empty. Give at least one, such as 0.95.")
    for level in levels:
        require_quantile(level)
    top = upper_tail(values, levels)
    n_valid = np.bincount(labels, top.n_valid).astype(np.int64)
    by_season = [np.bincount(labels, top.counts(threshold)) for threshold in top.thresholds]
    counts = np.column_stack(by_season).astype(np.int64)
    # The observed share, not 1 - quantile, which tied values would make wrong in every cell.
    rates = counts.sum(axis=0) / n_valid.sum()
    pvalue = [
        [binomial_pvalue(k, n, rate) for k, rate in zip(row, rates, strict=True)]
        for row, n in zip(counts, n_valid, strict=True)
    ]
    thresholds = top.thresholds if tail == "upper" else -top.thresholds
    return ExceedanceTable(
        np.array(levels), thresholds, n_valid, counts, n_valid[:, None] * rates, np.array(pvalue)
    )


def binomial_pvalue(count: int, trials: int, rate: float) -> float:
    """The probability of all the counts that are no likelier than `count`."""
    if trials == 0 or rate == 0:
        return np.nan
    # Counts further from the mean than this add nothing that a float could show.
    reach = abs(count - trials * rate) + 10 * np.sqrt(trials * rate) + 30
    first = max(0, int(trials * rate - reach))
    k = np.arange(first, min(trials, int(trials * rate + reach)) + 1)
    factorials = _log_factorials(int(trials).bit_length())
    ways = factorials[trials] - factorials[k] - factorials[trials - k]
    misses = (trials - k) * np.log1p(-rate) if rate < 1 else np.where(k < trials, -np.inf, 0)
    logs = ways + k * np.log(rate) + misses
    total = np.exp(logs[logs <= logs[count - first] + 1e-7]).sum()
    return float(np.clip(total, np.finfo(float).tiny, 1))


@lru_cache(maxsize=4)
def _log_factorials(bits: int) -> Floats:
    return gammaln(np.arange(2**bits) + 1)


def _labels(seasons: ArrayLike | None, n_columns: int) -> Integers:
    if seasons is None:
        if n_columns not in _MONTH_DAYS:
            raise InputError(
                f"z has {n_columns} values a year, so its calendar seasons are unknown. "
                "Give the season of each column in `seasons`."
            )
        return np.repeat(np.arange(1, 13) % 12 // 3, _MONTH_DAYS[n_columns])
    labels = np.asarray(seasons)
    if labels.shape != (n_columns,) or labels.dtype.kind not in "iu" or labels.min() < 0:
        raise InputError(
            f"seasons must give each of the {n_columns} columns of z a whole number from 0."
        )
    return labels.astype(np.int64)
