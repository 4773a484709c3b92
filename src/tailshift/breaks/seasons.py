"""How a step differs between the seasons: a new screen may warm the summers alone."""

import numpy as np
from scipy.ndimage import median_filter

from tailshift.breaks.difference import Difference
from tailshift.breaks.pieces import Pieces
from tailshift.core.arguments import Floats

# A wave over the year cannot be told from the step itself in fewer months.
_FEWEST_MONTHS = 9
# A median over so many years follows a lasting change at once, and not a year's weather.
_WAVE_YEARS = 9


def without_local_waves(own: Difference) -> Floats:
    """A strong annual wave in part of the series would be fitted as a step every 18 months."""
    if own.per_year < _FEWEST_MONTHS:
        return own.y
    terms, years = _waves(own.shape[1]).T.take(own.places % own.shape[1], axis=1), own.years
    about_the_year = own.y - own.by_year(own.y)[years]
    by_year = np.array([own.by_year(2 * about_the_year * term) for term in terms])
    local = median_filter(np.where(np.isnan(by_year), 0, by_year), (1, _WAVE_YEARS), mode="mirror")
    return own.y - (terms * local.take(years, axis=1)).sum(axis=0)


def _waves(n_periods: int) -> Floats:
    angles = 2 * np.pi * np.arange(n_periods) / n_periods
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def seasonal_parts(own: Difference, pieces: Pieces) -> tuple[Floats, Floats]:
    """By cut: the change of the difference's first harmonic in each period, and its variance.

    It is shrunk by the share of it that chance would give (James and Stein, 1961).
    """
    n_cuts, n_periods = len(pieces.cuts), own.shape[1]
    if own.per_year < _FEWEST_MONTHS or not n_cuts:
        return np.zeros((n_cuts, n_periods)), np.zeros(n_cuts)
    waves = _waves(n_periods)
    terms, residuals = waves[own.places % n_periods], own.y - pieces.fitted
    spans = list(map(slice, [0, *pieces.cuts], [*pieces.cuts, len(own.y)]))
    amplitudes = np.array([np.linalg.lstsq(terms[s], residuals[s], rcond=None)[0] for s in spans])
    sizes = np.array([span.stop - span.start for span in spans])
    left = residuals - (terms * np.repeat(amplitudes, sizes, axis=0)).sum(axis=1)
    # From whole years, which hold any persistence between months.
    by_year = np.array([np.bincount(own.years, left * term) for term in terms.T])
    variances = 2 * (by_year**2).sum() / len(left) * (1 / sizes[1:] + 1 / sizes[:-1])
    changes = np.diff(amplitudes, axis=0)
    kept = np.maximum(1 - 2 * variances / np.maximum((changes**2).sum(axis=1), 1e-300), 0)
    return np.einsum("c,cw,pw->cp", kept, changes, waves), kept * variances
