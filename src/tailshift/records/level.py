"""One number a year for the level, or the spread, of many columns with gaps."""

from typing import NamedTuple

import numpy as np

from tailshift.core.arguments import Floats, varies
from tailshift.core.columns import column_means, column_squares, row_means


class Level(NamedTuple):
    level: Floats
    share: Floats


def level_of(x: Floats) -> Level:
    return yearly_level(standard_scores(x))


def varying(x: Floats) -> Floats:
    """The columns that vary."""
    kept = varies(x)
    return np.ascontiguousarray(x if kept.all() else x[:, kept], np.float64)


def standard_scores(x: Floats) -> Floats:
    """The columns that vary, each less its mean and over its standard deviation."""
    means, sizes = column_means(x := varying(x))
    return (x - means) / np.sqrt(column_squares(x, means) / (sizes - 1))


def yearly_level(scores: Floats) -> Level:
    """Each row's effect in the fit row + column, and the share of the columns that it holds.

    A plain row mean would bend a straight trend: a column that starts late has a warmer mean.
    A row without data has level and share 0.
    """
    level, sizes = row_means(scores, np.zeros(scores.shape[1]))
    for _ in range(200):
        previous, (level, _) = level, row_means(scores, column_means(scores - level[:, None])[0])
        if np.abs(level - previous).max() < 1e-7:
            break
    return Level(level, sizes / scores.shape[1])


def without_line(x: Floats, *, proportional: bool) -> Floats:
    """`x` less the steady drift that its columns share, which is added or in proportion.

    Left in, a drift would widen the range that shuffled years ascribe to chance.
    """
    y = np.ascontiguousarray(np.log(np.where(x > 0, x, np.nan)) if proportional else x, float)
    time = np.arange(len(x))[:, None] - (len(x) - 1) / 2
    middles, sizes = column_means(times := time + 0 * y)
    rises, leverages = column_means((times - middles) * y)[0], column_squares(times, middles)
    line = time * (rises * sizes).sum() / max(leverages.sum(), 1)
    return x * np.exp(-line) if proportional else x - line
