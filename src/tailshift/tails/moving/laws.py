"""A fitted law that moves with a covariate, and everything that is read from it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from tailshift.core.arguments import Floats, Side, as_floats, sign_of
from tailshift.core.errors import InputError
from tailshift.tails.moving import gumbel
from tailshift.tails.moving.likelihood import SMALLEST_SHAPE
from tailshift.tails.moving.terms import Model, Terms

Law = Literal["gev", "normal"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A number with its 95% interval, or arrays of them.

    Attributes
    ----------
    estimate
        From the fit to the data.
    low, high
        The interval; NaN with too few refits.
    refits
        The same number from each refit, along one more axis, the last.
    n_failed
        The refits that did not converge.
    """

    estimate: Any
    low: Any
    high: Any
    refits: Floats = field(repr=False)
    n_failed: int = field(default=0, repr=False)

    @property
    def pvalue(self) -> Any:
        """Two-sided, against a true value of 0. It is at most 0.05 where the interval lacks 0."""
        fewer = np.minimum((self.refits <= 0).sum(axis=-1), (self.refits >= 0).sum(axis=-1))
        drawn = self.refits.shape[-1] + self.n_failed
        p = np.minimum((2 * fewer + self.n_failed + 2) / (drawn + 1), 1)
        return np.where(np.isnan(self.low), np.nan, p)[()]


@dataclass(frozen=True, eq=False)
class TrendFit:
    """The law of one value a year. `at`, `then` and `now` are values of the covariate.

    The methods return an `Estimate` unless they say otherwise, and their arguments broadcast
    against each other. For the lower `tail`, `scale` and `shape` are those of the negated values,
    and all else keeps the sign of the data.

    Attributes
    ----------
    law
        "gev", or "normal" where the workflow fitted values that are no block extremes.
    model, tail
        As given to `gev_trend`.
    nll
        The negative log-likelihood.
    n
        The number of values that were fitted.
    n_bends
        Knots of the fitted curve; 0 for a straight line.
    persistence
        The lag-1 correlation of the residuals' normal scores.
    fit_pvalue
        Of the Anderson-Darling test that the residuals follow the law.
    n_failed
        Refits that did not converge. They count as lying outside an interval, half on each side.
    scores
        The residuals as standard normal values, in the shape of the data.
    covariate_range
        Of the fitted years. Beyond it, the trend is carried on in a straight line.
    """

    law: Law
    model: Model
    tail: Side
    nll: float
    n: int
    n_bends: int
    persistence: float
    fit_pvalue: float
    n_failed: int
    scores: Floats = field(repr=False)
    covariate_range: tuple[float, float]
    _most_bends: int = field(repr=False)
    _parameters: Floats = field(repr=False)
    """A row for the fit and one for each refit, for the outward values in the data's units."""

    @cached_property
    def _terms(self) -> Terms:
        return Terms(self.model, *self.covariate_range, self._most_bends)

    @property
    def shape(self) -> Estimate:
        """Positive for a heavy tail, so minus scipy's `c`. 0 for a normal law."""
        return self._estimate(self._parameters[:, -1])

    def location(self, at: ArrayLike) -> Estimate:
        """The law's location at `at`."""
        return self._estimate(sign_of(self.tail) * self._location_and_scale(at)[0])

    def scale(self, at: ArrayLike) -> Estimate:
        """The law's scale at `at`."""
        return self._estimate(self._location_and_scale(at)[1])

    def level(self, period: ArrayLike, at: ArrayLike) -> Estimate:
        """The level passed once in `period` years at `at`. That of 2 years is the median."""
        return self._estimate(self._level(period, at))

    def change(
        self, period: ArrayLike, then: ArrayLike, now: ArrayLike, *, percent: bool = False
    ) -> Estimate:
        """The level of `period` years `now` minus that `then`, or in `percent` of the latter."""
        before, after = self._level(period, then), self._level(period, now)
        return self._estimate(100 * (after / before - 1) if percent else after - before)

    def chance(self, value: ArrayLike, at: ArrayLike) -> Estimate:
        """That a year at `at` passes `value`. For a forecast, take the mean of its `refits`."""
        return self._estimate(self._chance(value, at))

    def period(self, value: ArrayLike, at: ArrayLike) -> Estimate:
        """The return period of `value` at `at`, in years. Infinite beyond the end of the law."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._estimate(1 / self._chance(value, at))

    def ratio(self, value: ArrayLike, then: ArrayLike, now: ArrayLike) -> Estimate:
        """How many times as likely `value` is `now` as `then`. It may be 0 or infinite.

        The estimate is NaN if the fit makes the value impossible at both.
        """
        before, after = self._chance(value, then), self._chance(value, now)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratio = after / before
        # A refit that allows it at neither takes the limit from below the further of its two ends.
        limit = np.where(self._reduced(value, now) < self._reduced(value, then), np.inf, 0.0)
        limit[..., 0] = np.nan
        return self._estimate(np.where((before == 0) & (after == 0), limit, ratio))

    def carried(self, chance: "float | Estimate", then: float, now: float) -> Estimate:
        """The chance `now` of the level that has the yearly `chance` at `then`.

        The interval also holds the uncertainty of a `chance` that is an estimate from other data.
        """
        chances = np.full(len(self._parameters), getattr(chance, "estimate", chance), float)
        if isinstance(chance, Estimate) and chance.refits.size:
            chances[1:] = np.resize(chance.refits, len(chances) - 1)
        location, scale = self._location_and_scale(then)
        level = location + scale * self._standard(np.clip(chances, 1e-12, 1 - 1e-12))
        location, scale = self._location_and_scale(now)
        return self._estimate(np.abs(np.expm1(self._log_below((level - location) / scale))))

    def without_refits(self) -> "TrendFit":
        """The same fit with no intervals, which is quicker for many numbers."""
        return replace(self, _parameters=self._parameters[:1], n_failed=0)

    def expected_records(self, covariate: ArrayLike) -> Floats:
        """An array of the chance of a record in each of a run of years.

        `covariate` has a value for each year, and NaN for a year without data.
        """
        given = as_floats(covariate, "covariate")
        at, chances = given[~np.isnan(given)], np.full(given.shape, np.nan)
        best = self.without_refits()
        location, scale = best._location_and_scale(at)
        # Quantiles of several years' laws, so that the grid is fine wherever any law has weight.
        some = np.linspace(0, len(at) - 1, 12).astype(int)
        logits = np.linspace(-12, 12, 12 * 40).reshape(40, 12).T
        standard = best._standard(1 / (1 + np.exp(logits)))
        grid = np.sort((location[some] + scale[some] * standard).ravel())
        z = (grid - location) / scale
        w = gumbel.from_normal(z) if self.law == "normal" else gumbel.from_gev(z, best._shapes[0])
        chances[~np.isnan(given)] = gumbel.record_chances(w)
        return chances

    def _location_and_scale(self, at: ArrayLike) -> tuple[Floats, Floats]:
        of_location, of_scale = self._terms.at(as_floats(at, "at"))
        parameters, split = self._by_parameter, of_location.shape[-1]
        location = np.einsum("...j,jk->...k", of_location, parameters[:split])
        if self.model == "shift":  # The one term is 1, or NaN where `at` is.
            return location, of_scale * self._fixed_scales
        scale = np.exp(np.einsum("...j,jk->...k", of_scale, parameters[split:-1]))
        return location * scale if self._terms.proportional else location, scale

    @cached_property
    def _by_parameter(self) -> Floats:
        return np.ascontiguousarray(self._parameters.T)

    @cached_property
    def _fixed_scales(self) -> Floats:
        return np.exp(self._by_parameter[-2])

    @cached_property
    def _shapes(self) -> Floats:
        shapes = self._by_parameter[-1]
        return np.where(abs(shapes) > SMALLEST_SHAPE, shapes, SMALLEST_SHAPE)

    def _standard(self, chance: Floats) -> Floats:
        if self.law == "normal":
            return -ndtri(chance)
        return np.expm1(-self._shapes * np.log(-np.log1p(-chance))) / self._shapes

    def _log_below(self, z: Floats) -> Floats:
        if self.law == "normal":
            return log_ndtr(z)
        with np.errstate(divide="ignore", over="ignore"):
            return -np.exp(-np.log1p(np.maximum(self._shapes * z, -1)) / self._shapes)

    def _level(self, period: ArrayLike, at: ArrayLike) -> Floats:
        years = as_floats(period, "period")
        if (years <= 1).any():
            raise InputError(f"period must be a number of years above 1; got {period!r}.")
        location, scale = self._location_and_scale(at)
        level = scale * self._standard(1 / years[..., None])
        level += location
        return level if self.tail == "upper" else np.negative(level, out=level)

    def _reduced(self, value: ArrayLike, at: ArrayLike) -> Floats:
        location, scale = self._location_and_scale(at)
        return (sign_of(self.tail) * as_floats(value, "value")[..., None] - location) / scale

    def _chance(self, value: ArrayLike, at: ArrayLike) -> Floats:
        return np.abs(np.expm1(self._log_below(self._reduced(value, at))))

    def _estimate(self, values: Floats) -> Estimate:
        best, refits = values[..., 0], values[..., 1:]
        outside = (refits.shape[-1] + self.n_failed + 1) / 40
        rank = max(int(outside - self.n_failed / 2), 1)
        low = high = np.full(best.shape, np.nan)
        if outside >= 1 and self.n_failed < refits.shape[-1]:
            ordered = np.partition(refits, rank - 1, axis=-1)
            ordered[..., rank:].partition(-rank, axis=-1)
            low, high = np.fmin(ordered[..., rank - 1], best), np.fmax(ordered[..., -rank], best)
        return Estimate(best[()], low[()], high[()], refits, self.n_failed)
