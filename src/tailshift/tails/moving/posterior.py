"""The posterior of a law: its priors, its peak, and its draws."""

from dataclasses import dataclass, replace

import numpy as np

from tailshift.core.arguments import Floats
from tailshift.core.errors import InputError
from tailshift.core.importance import posterior_draws
from tailshift.core.memory import hurst_weights, slow_errors
from tailshift.tails.moving.laws import Law, Laws
from tailshift.tails.moving.likelihood import fill_nlls, maximise
from tailshift.tails.moving.residuals import between_members
from tailshift.tails.moving.sample import Sample
from tailshift.tails.moving.terms import Terms, line_rise

# It holds the shapes of all the networks in docs/evidence/calibration-levels.md within one SD.
WIDE_SHAPE_PRIOR = (0.0, 0.3)
# The spread's prior is Student's t, so that data which show a large change are believed.
_SPREAD_FREEDOM = 4


@dataclass(frozen=True)
class Prior:
    """It is flat in all else. An infinite width is flat too."""

    shape: tuple[float, float] = (0.0, np.inf)
    spread: float = np.inf
    """The width of the change in the log of the spread, over the covariate's range."""

    def __post_init__(self) -> None:
        if not (np.shape(self.shape) == (2,) and abs(self.shape[0]) < 1 and self.shape[1] > 0):
            raise InputError(
                f"shape_prior must be a mean within ±1 and a positive SD; got {self.shape!r}."
            )
        if not self.spread >= 0:
            raise InputError(f"spread_prior must not be negative; got {self.spread!r}.")


@dataclass(frozen=True)
class Peak:
    """The likeliest law with some terms, for the scaled values."""

    law: Law
    terms: Terms
    prior: Prior
    theta: Floats
    height: float
    """Minus the log of the density. NaN where it has no peak, and `theta` is a rough guess."""
    curvature: Floats
    spread_width: float
    """That of the prior, in units of the parameter."""

    @property
    def laws(self) -> Laws:
        return Laws(self.law, self.terms, self.theta[:, None])


def peak_of(sample: Sample, terms: Terms, law: Law, prior: Prior) -> Peak:
    rough = _rough(sample, terms, law, prior)
    if law == "normal":
        return rough
    theta, curvature, at = rough.theta.copy(), rough.curvature.copy(), terms.other.stop - 1
    usual, precision = np.zeros((2, len(theta)))
    usual[-1], precision[-1] = prior.shape[0], prior.shape[1] ** -2
    width, given = rough.spread_width, sample.given(terms)
    for _ in range(4):  # Student's t is a normal prior that widens as the value moves out.
        before = theta[at]
        if np.isfinite(width):
            precision[at] = (_SPREAD_FREEDOM + 1) / (_SPREAD_FREEDOM * width**2 + before**2)
        height = maximise(*given, usual, precision, theta, curvature)
        if not abs(theta[at] - before) > width:
            break
    if np.isnan(height):
        return rough
    height += _spread_penalty(theta[at], width) - precision[at] * theta[at] ** 2 / 2
    height -= np.log(sample.coverage[sample.beyond == 0]).sum()
    return replace(rough, theta=theta, height=height, curvature=curvature)


def draws_about(
    sample: Sample, peak: Peak, count: int, rng: np.random.Generator
) -> tuple[Floats, int]:
    """As `posterior_draws` gives them, for independent years."""
    terms, (usual, width) = peak.terms, peak.prior.shape
    given = y, _, _, of_location, of_scale, _ = sample.given(terms)

    def minus_log_density(laws: Floats) -> Floats:
        if peak.law == "gev":
            fill_nlls(*given, laws, nlls := np.empty(laws.shape[1]))
        else:
            nlls = _normal_nlls(y, of_location, of_scale, laws)
        spread = _spread_penalty(laws[terms.other.stop - 1], peak.spread_width)
        return nlls + spread + ((laws[-1] - usual) / width) ** 2 / 2

    covariance = np.linalg.inv(peak.curvature)
    covariance = (covariance + covariance.T) / 2
    draws, shortfall = posterior_draws(minus_log_density, peak.theta, covariance, count, rng)
    draws[-1] *= peak.law == "gev"
    return draws, shortfall


def misfit_errors(sample: Sample, peak: Peak, count: int, rng: np.random.Generator) -> Floats:
    """What the sandwich estimate (White 1982) adds to the posterior's errors.

    Real extremes are not quite GEV. With the many values of an ensemble, that shows in the errors.
    """
    size, step = len(peak.theta), 1e-5
    around = peak.theta[:, None] + step * np.hstack([np.eye(size), -np.eye(size)])
    laws, y = Laws(peak.law, peak.terms, around), sample.y[:, None]
    with np.errstate(all="ignore"):
        higher, lower = (
            np.exp(laws.log_below(y + side, sample.covariate)) for side in (1e-3, -1e-3)
        )
        logs = np.log(higher - lower)[sample.beyond == 0]
        slopes = np.nan_to_num((logs[:, :size] - logs[:, size:]) / (2 * step), posinf=0, neginf=0)
    root = np.linalg.inv(np.linalg.cholesky(peak.curvature))
    variances, axes = np.linalg.eigh(root @ slopes.T @ slopes @ root.T)
    excess = (axes * np.sqrt(np.maximum(variances - 1, 0))) @ axes.T
    return root.T @ excess @ rng.standard_normal((size, count))


def memory_errors(
    sample: Sample, peak: Peak, scores: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """What slow swings, and members that swing together, add to the error of the moving terms."""
    terms = peak.terms
    moving = terms.at(sample.covariate)[terms.proportional]
    estimator = np.zeros((*sample.present.shape, terms.n_moving))
    estimator[sample.present] = moving @ np.linalg.inv(moving.T @ moving)
    weights = hurst_weights(scores, max(2, 1 + terms.n_bends))
    errors = slow_errors(estimator.transpose(0, 2, 1), between_members(scores), weights, count, rng)
    # The swings' mean over the fitted years is part of the climate that the levels describe.
    errors[0] -= moving.mean(axis=0) @ errors / moving[0, 0]
    information = peak.curvature[terms.moving.start, terms.moving.start] / len(moving)
    return errors.take(rng.permutation(count), axis=1) / np.sqrt(information)


def _rough(sample: Sample, terms: Terms, law: Law, prior: Prior) -> Peak:
    """By least squares, with the Gumbel law of the residuals' moments."""
    y, (of_location, of_scale) = sample.y, terms.at(sample.covariate)
    n, split = len(y), of_location.shape[1]
    fitted = of_location[:, :1] if terms.proportional else of_location
    slopes = np.linalg.lstsq(fitted, y, rcond=None)[0]
    scale = spread = max(float(np.std(y - fitted @ slopes)), 1e-12)
    theta = np.zeros(split + of_scale.shape[1] + 1)
    theta[: len(slopes)], height = slopes, n * (np.log(2 * np.pi * spread**2) + 1) / 2
    if law == "gev":
        scale, height = spread * np.sqrt(6) / np.pi, np.nan
        theta[0] = (theta[0] - np.euler_gamma * scale) / (scale if terms.proportional else 1)
    theta[split] = np.log(scale)

    width = prior.spread / line_rise() if terms.n_other > 1 else np.inf
    # A location that moves by a share of itself changes the dispersion by as much.
    width *= max(abs(theta[0]), 1) if terms.proportional else 1
    curvature = np.zeros((len(theta), len(theta)))
    curvature[:split, :split] = (
        of_location.T @ of_location / (1 if terms.proportional else scale**2)
    )
    curvature[split:-1, split:-1] = 2 * of_scale.T @ of_scale
    curvature[terms.other.stop - 1, terms.other.stop - 1] += width**-2
    curvature[-1, -1] = prior.shape[1] ** -2 + (n if law == "gev" else 0)
    return Peak(law, terms, prior, theta, height, curvature, width)


def _spread_penalty(change: Floats, width: float) -> Floats:
    return (_SPREAD_FREEDOM + 1) / 2 * np.log1p((change / width) ** 2 / _SPREAD_FREEDOM)


def _normal_nlls(y: Floats, of_location: Floats, of_scale: Floats, laws: Floats) -> Floats:
    split, nlls = of_location.shape[1], np.zeros(laws.shape[1])
    for start in range(0, len(y), 256):  # A large ensemble would not fit at once.
        rows = slice(start, start + 256)
        log_scale = of_scale[rows] @ laws[split:-1]
        z = (y[rows, None] - of_location[rows] @ laws[:split]) * np.exp(-log_scale)
        nlls += (log_scale + z * z / 2).sum(axis=0)
    return nlls
