"""How much a station wanders about its neighbours by chance, and so how rare a step is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

from tailshift.core.arguments import Floats

# A cut is fitted where the noise is largest, so it takes more than its two numbers out of it.
_SPENT_ON_A_CUT = 3
# Limits of the lag-1 correlation between years. Beyond the upper one, it is steps that persist.
_LEAST_PERSISTENCE, _MOST_PERSISTENCE = 0.1, 0.6
# An estimated correlation triples the variance of the log of the noise.
_YEARS_PER_DEGREE = 3
_DRIFT_FACTOR = 2.2


@dataclass(frozen=True)
class Noise:
    variance: float
    """Of a long mean, times the number of values in it."""
    degrees: float
    """Of freedom, of that estimate."""

    def pvalues(self, scores: Floats, searched: float) -> Floats:
        """The chance that a search finds so large a jump, in standard errors, where there is none.

        `searched` sums ln(length / shortest piece) over the stretches in which a cut could lie.
        This is Siegmund's (1988) approximation, with Student's tail in place of the normal one.
        """
        squares = scores**2 / (1 + scores**2 / self.degrees)
        return np.minimum(2 * stdtr(self.degrees, -np.abs(scores)) * (1 + squares * searched), 1)

    def drift_pvalues(self, leads: Floats) -> Floats:
        """The chance that the best step leads a line by so much, where the line is true.

        The factor is from simulation, at the slope that is most easily taken for a step.
        """
        squares = np.clip(leads / self.variance, 0, 1e12)
        tries = _DRIFT_FACTOR * (1 + squares / (1 + squares / self.degrees))
        return np.minimum(tries * stdtr(self.degrees, -np.sqrt(squares)), 1)

    def margins(self, leverages: Floats) -> Floats:
        """Half the width of 95% intervals."""
        return stdtrit(self.degrees, 0.975) * np.sqrt(self.variance * leverages)


def rough_variance(years: NDArray[np.intp], y: Floats) -> float:
    """From the changes between years, which steps hardly touch. It ignores persistence."""
    counts = np.bincount(years)
    means, counts = np.bincount(years, y)[counts > 0] / counts[counts > 0], counts[counts > 0]
    squares = np.diff(means) ** 2 / (1 / counts[1:] + 1 / counts[:-1])
    return float(np.minimum(squares, 20 * np.median(squares)).mean())


def noise_about(years: NDArray[np.intp], residuals: Floats, n_cuts: int, n_slopes: int) -> Noise:
    """From whole years, which hold any persistence between months, and their lag-1 correlation."""
    counts = np.bincount(years)
    annual = np.bincount(years, residuals) / np.sqrt(np.maximum(counts, 1))
    n_years, squares = int(np.count_nonzero(counts)), float((annual**2).sum())
    spent = 1 + n_slopes + _SPENT_ON_A_CUT * n_cuts
    free = max(n_years - spent, _YEARS_PER_DEGREE)
    n_pairs = np.count_nonzero(counts[1:] * counts[:-1])
    lag1 = (annual[1:] * annual[:-1]).sum() / (squares or 1) * n_years / (n_pairs + 1)
    # Each fitted number lowers the correlation of what is left.
    lag1 += (spent * (1 + lag1) + 2 * lag1) / n_years
    lag1 = np.clip(lag1, _LEAST_PERSISTENCE, _MOST_PERSISTENCE)
    return Noise(float(squares / free * (1 + lag1) / (1 - lag1)), free / _YEARS_PER_DEGREE)
