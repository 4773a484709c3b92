"""One number a year for the level, or the spread, of many columns with gaps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats, varies


class Level(NamedTuple):
    level: Floats
    share: Floats


def level_of(x: Floats) -> Level:
    return yearly_level(standard_scores(x))


def varying(x: Floats) -> Floats:
    """The columns that vary."""
    kept = varies(x)
    return x if kept.all() else x[:, kept]


def centred(x: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """Each column less its mean, with 0 in the gaps, and its number of values."""
    gaps, values = np.isnan(x), np.array(x, np.float64, order="C")
    values[gaps] = 0
    sizes = len(x) - gaps.sum(axis=0)
    values -= values.sum(axis=0) / np.maximum(sizes, 1)
    values[gaps] = 0
    return values, sizes


def standard_scores(x: Floats) -> Floats:
    """The columns that vary, each less its mean and over its standard deviation."""
    scores, sizes = centred(x := varying(x))
    scores /= np.sqrt(np.einsum("tj,tj->j", scores, scores) / (sizes - 1))
    scores[np.isnan(x)] = np.nan
    return scores


def yearly_level(scores: Floats) -> Level:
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
    return Level(level, present.mean(axis=1))


def without_line(x: Floats, *, proportional: bool) -> Floats:
    """`x` less the steady drift that its columns share, which is added or in proportion.

    Left in, a drift would widen the range that shuffled years ascribe to chance.
    """
    y = np.log(np.where(x > 0, x, np.nan)) if proportional else x
    time = np.arange(len(x))[:, None] - (len(x) - 1) / 2
    gaps = np.isnan(y)
    offsets, _ = centred(np.where(gaps, np.nan, time))
    products = np.einsum("tj,tj->", offsets, np.where(gaps, 0, y))
    line = time * products / max(np.einsum("tj,tj->", offsets, offsets), 1)
    return x * np.exp(-line) if proportional else x - line
