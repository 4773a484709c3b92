"""How unusual an observed metric is among a model's members, or among resampled years.

A metric is a short vector. Its score is the mean squared standardised difference from the model,
which is about 1 by chance. Every site uses the same random draws, so scores can be averaged over
sites draw by draw, and the average keeps the spatial dependence.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from tailshift.core.arguments import Floats
from tailshift.core.errors import UntestableError
from tailshift.core.resampling import resampled_pvalue
from tailshift.core.status import Outcome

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


@dataclass(frozen=True)
class Difference:
    """Model minus observed. Like scores, the differences of sites add up draw by draw."""

    estimate: float
    noise: Floats
    """What chance adds to it in each resample; or each member's departure from their mean."""
    excess: float
    """The mean square of the differences of its parts, less what chance gives."""
    is_ensemble: bool

    def __add__(self, other: "Difference") -> "Difference":
        return Difference(
            self.estimate + other.estimate,
            self.noise + other.noise,
            self.excess + other.excess,
            self.is_ensemble,
        )

    def times(self, weight: float) -> "Difference":
        return Difference(
            weight * self.estimate, weight * self.noise, weight * self.excess, self.is_ensemble
        )

    @property
    def reach(self) -> float:
        """Half the width of the 95% interval."""
        n, deviation = len(self.noise), self.noise.std(ddof=1)
        if not self.is_ensemble:
            return float(max(np.quantile(abs(self.noise), 0.95), ndtri(0.975) * deviation))
        if deviation <= _TOLERANCE * abs(self.estimate):
            # Members that all have the same small count say nothing of its scatter.
            deviation = abs(self.estimate)
        return float(stdtrit(n - 1, 0.975) * deviation * np.sqrt(1 + 1 / n))


def ensemble_difference(values: Floats, parts: Floats) -> Difference:
    """`values` is (trajectory,) and `parts` is (trajectory, part), the observations first."""
    chance = parts[1:].var(axis=0, ddof=1) * (1 + 1 / len(parts[1:]))
    excess = ((parts[1:].mean(axis=0) - parts[0]) ** 2 - chance).mean()
    model = values[1:].mean()
    return Difference(float(model - values[0]), values[1:] - model, float(excess), True)


def resampled_difference(
    values: Floats, parts: Floats, value_draws: Floats, part_draws: Floats
) -> Difference:
    """As `ensemble_difference`. The draws have the axes (trajectory, draw) and then `part`."""
    noise = value_draws[1:].mean(axis=0) - value_draws[0]
    chance = (part_draws[1:].mean(axis=0) - part_draws[0]).var(axis=0)
    excess = ((parts[1:].mean(axis=0) - parts[0]) ** 2 - chance).mean()
    estimate = values[1:].mean() - values[0]
    return Difference(float(estimate), noise - noise.mean(), float(excess), False)


def widened(values: Floats, factor: float) -> Floats:
    """With the members, which follow the observations, `factor` times as far from their mean."""
    departures = values - values[1:].mean(axis=0)
    departures[0] = 0
    return values + (factor - 1) * departures


def rotations(n_members: int, n_resamples: int, rng: np.random.Generator) -> Floats:
    """Random contrasts of length 1 among the observations and the members."""
    contrasts = rng.standard_normal((n_resamples, n_members + 1))
    contrasts -= contrasts.mean(axis=1, keepdims=True)
    return contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True)


def ensemble_scores(features: Floats, contrasts: Floats, *, by_rank_alone: bool = False) -> Scores:
    """`features` is (trajectory, component), the observations first.

    If all trajectories come from one normal law, "the observations against the rest" is a contrast
    like any other (a rotation test). For one component that is Student's prediction test.
    Small counts are far from normal, and so are members that all agree: there the rank must do.
    """
    deviations = features - features.mean(axis=0)
    deviations = deviations[:, _varying(features)]
    deviations /= np.linalg.norm(deviations, axis=0)
    own = len(features) * (deviations**2).mean(axis=1)
    draws = (len(features) - 1) * (np.einsum("dt,tc->dc", contrasts, deviations) ** 2).mean(axis=1)
    if by_rank_alone or not np.ptp(features[1:], axis=0).any():
        draws[:] = own[0]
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
