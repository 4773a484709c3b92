"""How unusual an observed metric is among a model's members, or among resampled years.

A metric is a short vector. Its score is the mean squared standardised difference from the model,
which is about 1 by chance. Every site uses the same random draws, so scores can be averaged over
sites draw by draw, and the average keeps the spatial dependence.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailshift.core.errors import UntestableError
from tailshift.core.resampling import resampled_pvalue
from tailshift.core.status import Outcome

Floats = NDArray[np.float64]

# Equal scores must count as equal after different sums.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Scores:
    observed: float
    draws: Floats
    """The scores that chance gives."""
    members: Floats
    """Each member's score in the observations' place; empty where years were resampled."""

    def __add__(self, other: "Scores") -> "Scores":
        return Scores(
            self.observed + other.observed, self.draws + other.draws, self.members + other.members
        )

    def times(self, weight: float) -> "Scores":
        return Scores(weight * self.observed, weight * self.draws, weight * self.members)

    @property
    def pvalue(self) -> float:
        """The rank among the members, which is exact. Beyond them all, the draws refine it."""
        by_rank = resampled_pvalue(self.observed, self.members)
        if by_rank > 1 / (len(self.members) + 1):
            return by_rank
        return min(by_rank, resampled_pvalue(self.observed, self.draws))


def rotations(n_members: int, n_resamples: int, rng: np.random.Generator) -> Floats:
    """Random contrasts of length 1 among the observations and the members."""
    contrasts = rng.standard_normal((n_resamples, n_members + 1))
    contrasts -= contrasts.mean(axis=1, keepdims=True)
    return contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True)


def ensemble_scores(features: Floats, contrasts: Floats) -> Scores:
    """`features` is (trajectory, component), the observations first.

    If all trajectories come from one normal law, "the observations against the rest" is a contrast
    like any other (a rotation test). For one component that is Student's prediction test.
    """
    deviations = features - features.mean(axis=0)
    deviations = deviations[:, _varying(features)]
    deviations /= np.linalg.norm(deviations, axis=0)
    own = len(features) * (deviations**2).mean(axis=1)
    draws = (len(features) - 1) * (np.einsum("dt,tc->dc", contrasts, deviations) ** 2).mean(axis=1)
    return Scores(float(own[0]), draws, own[1:])


def resampled_scores(features: Floats, resampled: Floats, *, centre: bool = True) -> Scores:
    """`resampled` is (trajectory, draw, component), made so that all trajectories change alike.

    `centre` takes the mean from the resampled differences.
    """
    differences = resampled[0] - resampled[1:].mean(axis=0)
    if not np.isfinite(differences).all():
        raise UntestableError("the metric is undefined in some resamples", Outcome.FIT_FAILED)
    varying = _varying(differences)
    actual = features[0] - features[1:].mean(axis=0)
    if centre:
        differences -= differences.mean(axis=0)
    squares = np.vstack([actual, differences])[:, varying] ** 2
    scores = (squares / squares.mean(axis=0)).mean(axis=1)
    return Scores(float(scores[0]), scores[1:], np.empty(0))


def _varying(features: Floats) -> NDArray[np.bool_]:
    if not np.isfinite(features).all():
        raise UntestableError("the metric is undefined", Outcome.FIT_FAILED)
    varying = np.ptp(features, axis=0) > _TOLERANCE * np.maximum(abs(features).max(axis=0), 1)
    if not varying.any():
        raise UntestableError("the metric does not vary", Outcome.CONSTANT)
    return varying
