"""One number a year for the level, or the spread, of many columns with gaps."""

import numpy as np

from tailshift.core.arguments import Floats, varies


def standard_scores(x: Floats) -> Floats:
    """The columns that vary, each less its mean and over its standard deviation."""
    values = x[:, varies(x)]
    valid = ~np.isnan(values)
    sizes = valid.sum(axis=0)
    centred = np.where(valid, values - np.where(valid, values, 0).sum(axis=0) / sizes, 0)
    return np.where(valid, centred / np.sqrt((centred**2).sum(axis=0) / (sizes - 1)), np.nan)


def yearly_level(scores: Floats) -> tuple[Floats, Floats]:
    """Each row's effect in the fit row + column, and the share of the columns that it holds.

    A plain row mean would bend a straight trend: a column that starts late has a warmer mean.
    A row without data has level and share 0.
    """
    valid = ~np.isnan(scores)
    values, present = np.where(valid, scores, 0), valid.astype(np.float64)
    row_sums, column_sums = values.sum(axis=1), values.sum(axis=0)
    in_row, in_column = np.maximum(present.sum(axis=1), 1), present.sum(axis=0)
    level = row_sums / in_row
    for _ in range(200):
        offsets = (column_sums - np.einsum("tj,t->j", present, level)) / in_column
        previous, level = level, (row_sums - np.einsum("tj,j->t", present, offsets)) / in_row
        if np.abs(level - previous).max() < 1e-7:
            break
    return level, present.mean(axis=1)


def without_line(x: Floats, *, proportional: bool) -> Floats:
    """`x` less the steady drift that its columns share, which is added or in proportion.

    Left in, a drift would widen the range that shuffled years ascribe to chance.
    """
    y = np.log(np.where(x > 0, x, np.nan)) if proportional else x
    known, time = ~np.isnan(y), np.arange(len(x))[:, None] - (len(x) - 1) / 2
    offsets = known * (time - (known * time).sum(axis=0) / np.maximum(known.sum(axis=0), 1))
    line = time * np.nansum(offsets * y) / max((offsets**2).sum(), 1)
    return x * np.exp(-line) if proportional else x - line
