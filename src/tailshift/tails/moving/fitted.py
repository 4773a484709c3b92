"""A fitted law that moves with a covariate, and everything that is read from it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailshift.core.arguments import Floats, Side, as_floats, sign_of
from tailshift.core.errors import InputError
from tailshift.tails.moving.laws import Law, Laws
from tailshift.tails.moving.terms import Model

# With fewer draws, none lies outside a 95% interval.
FEWEST_FOR_AN_INTERVAL = 39


@dataclass(frozen=True, eq=False)
class Estimate:
    """A number with its 95% interval, or arrays of them.

    Attributes
    ----------
    estimate
        With the fit's uncertainty included. A chance is the mean over the posterior, and levels,
        periods and ratios follow from such chances. A parameter is its posterior median.
    low, high
        The interval of the true value.
    ml
        The same number by maximum likelihood; NaN where the likelihood has no maximum.
    refits
        The same number from each draw of the posterior, along one more axis, the last.
    n_failed
        That of the fit.
    """

    estimate: Any
    low: Any
    high: Any
    ml: Any
    refits: Floats = field(repr=False)
    n_failed: int = field(default=0, repr=False)

    @property
    def pvalue(self) -> Any:
        """Two-sided, against a true value of 0. It is at most 0.05 where the interval lacks 0."""
        fewer = np.minimum((self.refits <= 0).sum(axis=-1), (self.refits >= 0).sum(axis=-1))
        drawn = self.refits.shape[-1]
        p = np.clip((2 * fewer + 2) / (drawn + 1), 2 / np.maximum(drawn + 1 - self.n_failed, 2), 1)
        return np.where(np.isnan(self.low), np.nan, p)[()]

    def times(self, factor: float) -> "Estimate":
        """For a positive `factor`."""
        names = "estimate", "low", "high", "ml", "refits"
        return replace(self, **{name: factor * getattr(self, name) for name in names})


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
        The negative log-likelihood at its maximum; NaN where it has none.
    n
        The number of values that were fitted.
    n_bends
        Knots of the likeliest curve; 0 for a straight line.
    persistence
        The lag-1 correlation of the residuals' normal scores.
    fit_pvalue
        Of the Anderson-Darling test that the residuals follow the law.
    n_failed
        How many draws' worth the sampling of the posterior fell short. It is nearly always 0.
    scores
        The residuals of the likeliest law as standard normal values, in the shape of the data.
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
    _draws: Laws = field(repr=False)
    _likeliest: Laws = field(repr=False)
    _ml: Laws = field(repr=False)
    _has_intervals: bool = field(default=True, repr=False)

    @property
    def shape(self) -> Estimate:
        """Positive for a heavy tail, so minus scipy's `c`. 0 for a normal law."""
        return self._parameter(*(laws.parameters[-1] for laws in self._both))

    def location(self, at: ArrayLike) -> Estimate:
        """The law's location at `at`."""
        at = as_floats(at, "at")
        return self._parameter(
            *(self._sign * laws.location_and_scale(at)[0] for laws in self._both)
        )

    def scale(self, at: ArrayLike) -> Estimate:
        """The law's scale at `at`."""
        at = as_floats(at, "at")
        return self._parameter(*(laws.location_and_scale(at)[1] for laws in self._both))

    def level(self, period: ArrayLike, at: ArrayLike) -> Estimate:
        """The level that a year at `at` passes with a chance of 1 in `period`. 2 is the median."""
        return self._estimate(*self._level(period, at))

    def change(
        self, period: ArrayLike, then: ArrayLike, now: ArrayLike, *, percent: bool = False
    ) -> Estimate:
        """The level of `period` years `now` minus that `then`, or in `percent` of the latter."""
        pairs = zip(self._level(period, then), self._level(period, now), strict=True)
        return self._estimate(*(100 * (b / a - 1) if percent else b - a for a, b in pairs))

    def chance(self, value: ArrayLike, at: ArrayLike) -> Estimate:
        """That a year at `at` passes `value`."""
        return self._estimate(*self._chance(value, at))

    def risk(self, value: ArrayLike, years_at: ArrayLike) -> Estimate:
        """The chance that at least one of a run of years passes `value`.

        `years_at` has the covariate of each of those years.
        """
        outward, at = self._outward(value)[..., None], as_floats(years_at, "years_at").ravel()
        drawn, ml = (np.abs(np.expm1(w.log_below(outward, at).sum(axis=-2))) for w in self._both)
        return self._estimate(drawn.mean(axis=-1), drawn, ml)

    def period(self, value: ArrayLike, at: ArrayLike) -> Estimate:
        """The return period of `value` at `at`, in years. Infinite beyond the end of the law."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._estimate(*(1 / chance for chance in self._chance(value, at)))

    def ratio(self, value: ArrayLike, then: ArrayLike, now: ArrayLike) -> Estimate:
        """How many times as likely `value` is `now` as `then`. It may be 0 or infinite.

        The estimate is NaN if the fit makes the value impossible at both.
        """
        pairs = zip(self._chance(value, then), self._chance(value, now), strict=True)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            mean, drawn, ml = (after / before for before, after in pairs)
        # A draw that allows it at neither takes the limit from below the further of its two ends.
        before, after = (
            self._draws.reduced(self._outward(value), as_floats(at, "at")) for at in (then, now)
        )
        limit = np.where(after < before, np.inf, np.where(after >= before, 0.0, np.nan))
        return self._estimate(mean, np.where(np.isnan(drawn), limit, drawn), ml)

    def carried(self, chance: "float | Estimate", then: float, now: float) -> Estimate:
        """The chance `now` of the level that has the yearly `chance` at `then`.

        The interval also holds the uncertainty of a `chance` that is an estimate from other data.
        """
        before, after = as_floats(then, "then"), as_floats(now, "now")
        usual, given = (
            (chance.estimate, chance.refits) if isinstance(chance, Estimate) else (chance, chance)
        )
        own = np.resize(given, self._draws.parameters.shape[1])
        drawn, ml = (
            laws.chances(laws.levels(np.clip(p, 1e-12, 1 - 1e-12), before), after)
            for laws, p in zip(self._both, (own, np.array([usual])), strict=True)
        )
        mean = self._chance(self._level(1 / usual, before)[0], after)[0]
        return self._estimate(mean, drawn, ml)

    def without_refits(self) -> "TrendFit":
        """The same fit with no intervals, which is quicker for many numbers."""
        return replace(self, _has_intervals=False)

    def expected_records(self, covariate: ArrayLike) -> Floats:
        """An array of the chance of a record in each of a run of years, under the likeliest law.

        `covariate` has a value for each year, and NaN for a year without data.
        """
        given = as_floats(covariate, "covariate")
        chances = np.full(given.shape, np.nan)
        chances[~np.isnan(given)] = self._likeliest.record_chances(given[~np.isnan(given)])
        return chances

    @property
    def _both(self) -> tuple[Laws, Laws]:
        return self._draws, self._ml

    @property
    def _sign(self) -> int:
        return sign_of(self.tail)

    def _outward(self, value: ArrayLike) -> Floats:
        return self._sign * as_floats(value, "value")[..., None]

    def _level(self, period: ArrayLike, at: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The estimate, the draws' and that of maximum likelihood, as `_estimate` takes them."""
        years, at = as_floats(period, "period"), as_floats(at, "at")
        if (years <= 1).any():
            raise InputError(f"period must be a number of years above 1; got {period!r}.")
        drawn, ml = (laws.levels(1 / years[..., None], at) for laws in self._both)
        forecast = self._draws.forecast(1 / years, at, drawn)
        return self._sign * forecast, self._sign * drawn, self._sign * ml

    def _chance(self, value: ArrayLike, at: ArrayLike) -> tuple[Floats, Floats, Floats]:
        outward, at = self._outward(value), as_floats(at, "at")
        drawn, ml = (laws.chances(outward, at) for laws in self._both)
        return drawn.mean(axis=-1), drawn, ml

    def _parameter(self, drawn: Floats, ml: Floats) -> Estimate:
        middle = drawn.shape[-1] // 2
        return self._estimate(np.partition(drawn, middle, axis=-1)[..., middle], drawn, ml)

    def _estimate(self, estimate: Floats, drawn: Floats, ml: Floats) -> Estimate:
        estimate = np.asarray(estimate)
        low = high = np.full(estimate.shape, np.nan)
        if self._has_intervals:
            rank = (drawn.shape[-1] + 1) // (FEWEST_FOR_AN_INTERVAL + 1)
            ordered = np.partition(drawn, rank - 1, axis=-1)
            ordered[..., rank:].partition(-rank, axis=-1)
            low, high = (
                np.fmin(ordered[..., rank - 1], estimate),
                np.fmax(ordered[..., -rank], estimate),
            )
        return Estimate(estimate[()], low[()], high[()], ml[..., 0][()], drawn, self.n_failed)


def form_of(fit: TrendFit) -> Hashable:
    """What the fits that are `stacked` must have in common."""
    return fit.law, fit.n, fit._draws.terms, fit._likeliest.terms, fit._ml.terms


def stacked(fits: Sequence[TrendFit]) -> TrendFit:
    """The fits of several sites as one, whose every number has the sites along a last axis."""
    numbers: dict[str, Any] = {
        name: np.stack([getattr(fit, name) for fit in fits], axis=-1)
        for name in ("nll", "persistence", "fit_pvalue", "n_failed", "scores")
    }
    for name in ("_draws", "_likeliest", "_ml"):
        laws = [getattr(fit, name) for fit in fits]
        numbers[name] = replace(laws[0], parameters=np.stack([w.parameters for w in laws], axis=1))
    return replace(fits[0], **numbers)


def with_errors(fit: TrendFit, at: Floats, errors: Floats) -> TrendFit:
    """The fit with wider intervals, where its values at `at` may be off by each row of `errors`."""
    terms, parameters = fit._draws.terms, fit._draws.parameters.copy()
    if terms.proportional:
        return fit
    drawn = fit._sign * errors[: parameters.shape[1]].T
    parameters[terms.moving] += np.linalg.pinv(terms.at(at)[0]) @ drawn
    return replace(fit, _draws=replace(fit._draws, parameters=parameters))
