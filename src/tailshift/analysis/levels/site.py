"""A site's annual extremes and their fit, on which every statistic of the stage rests."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from pydantic import ConfigDict

from tailshift.analysis.tile.extremes import covered_extremes
from tailshift.analysis.tile.tail_series import extreme_word
from tailshift.analysis.tile.work import StagePlan, Work
from tailshift.config.section import Section
from tailshift.core.arguments import Floats, Side
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.core.variables import shape_prior_of
from tailshift.prepare.annual import observed_span
from tailshift.results.variable import Variable, number
from tailshift.tails.moving.fit import gev_trend, normal_trend, steady_gev
from tailshift.tails.moving.fitted import Estimate, TrendFit, with_errors
from tailshift.tails.moving.terms import Model, most_bends

# A check at this level doubts one sound fit in a hundred.
POOR_FIT = 0.01
# A level may lie beyond a site's data by this share of its covariate's range; by more if asked for.
FAR, TOO_FAR = 0.25, 1.0
# No record of a few centuries tells longer periods, or larger ratios, apart.
LONGEST = 10_000
# The normal law cannot allow for a short year. With this coverage it is a tenth of an SD too mild.
_WHOLE_ENOUGH = 0.85
_BY_YEAR = ("years", "extremes", "coverage", "covariate")
_BY_NAME = {
    ("tasmin", "upper"): "warmest night",
    ("tasmin", "lower"): "coldest night",
    ("tasmax", "lower"): "coldest day",
}


class Resolved(Section):
    """The stage's settings as they apply to one dataset."""

    model_config = ConfigDict(use_attribute_docstrings=False)  # Finding them slows every run.

    enabled: bool
    covariate: str
    """In words."""
    covariate_from: int
    """The year of the first value of a site's `covariate`."""
    model: Model
    shape_prior: tuple[float, float] | None
    spread_prior: float
    bend: bool
    tail: Side
    return_period: float
    then: int
    now: int
    reach: list[float]
    """How far `then` and `now` may lie beyond a site's data."""
    event: int | None
    thresholds: list[float]
    horizon: int
    n_resamples: int


@dataclass(frozen=True)
class Fitted:
    """Of a site, a group, or a place's members. `extremes` and `covariate` end in `years`."""

    settings: Resolved
    years: NDArray[np.integer]
    extremes: Floats
    coverage: Floats
    covariate: Floats
    ends: Floats
    """The covariate then and now."""
    fit: TrendFit
    level_status: Outcome
    """Whether the law gives levels, and not only a trend."""
    floor: float

    @property
    def used(self) -> NDArray[np.bool_]:
        return np.isfinite(self.extremes + self.covariate)

    @property
    def reach(self) -> Floats:
        """How far then and now lie beyond the fitted covariate, as a share of its range."""
        low, high = self.fit.covariate_range
        return np.maximum(np.maximum(low - self.ends, self.ends - high), 0) / (high - low)

    @property
    def usable_ends(self) -> Floats:
        return np.where(self.reach <= self.settings.reach, self.ends, np.nan)

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        """A few values of the covariate, and the matrix that takes a level from them to each year.

        A level is so smooth that this polynomial is right to a hundredth of the scale.
        """
        degree = 4 + 2 * most_bends(self.fit.n) * self.settings.bend
        return _nodes(self.covariate.astype(np.float64).tobytes(), self.covariate.shape, degree)

    def with_a_law(self) -> TrendFit:
        if self.level_status != Outcome.OK:
            raise UntestableError("no law describes these values", self.level_status)
        return self.fit

    def trend(self) -> tuple[Estimate, NDArray[np.integer]]:
        """The median's change per decade, and its years: then to now, as far as the data go."""
        used = np.atleast_2d(self.used)
        rows = np.flatnonzero(used.any(axis=0))
        between = rows[(self.years[rows] >= self.settings.then)]
        between = between[self.years[between] <= self.settings.now]
        ends = (between if len(between) > 1 else rows)[[0, -1]]
        at = np.nanmean(np.atleast_2d(self.covariate)[:, ends], axis=0)
        return self.fit.change(2, *at).times(10 / np.ptp(self.years[ends])), self.years[ends]


@lru_cache(maxsize=64)
def _nodes(given: bytes, shape: tuple[int, ...], degree: int) -> tuple[Floats, Floats]:
    """Sites with the same years share them."""
    covariate = np.frombuffer(given).reshape(shape)
    low, high = np.nanmin(covariate), np.nanmax(covariate)
    nodes, at = chebyshev.chebpts2(degree + 1), 2 * (covariate - low) / (high - low) - 1
    inverse = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    return low + (high - low) * (nodes + 1) / 2, chebyshev.chebvander(at, degree) @ inverse


def kind_of(attrs: Mapping[str, Any]) -> str:
    """ "extreme", or for annual values that are none: "mean", "sum" or "count"."""
    kind = str(attrs.get("annual_kind")) if attrs["frequency"] == "annual" else ""
    return kind if kind in ("mean", "sum", "count") else "extreme"


def quantity_of(plan: StagePlan) -> str:
    return quantity_in_words(plan.attrs, plan.settings.tail)


def quantity_in_words(attrs: Mapping[str, Any], tail: Side) -> str:
    """What is fitted, such as "annual maximum"."""
    if attrs["frequency"] == "annual":
        return f"annual {attrs.get('annual_kind', 'extreme')}"
    if attrs["frequency"] == "monthly":
        end = "highest" if tail == "upper" else "lowest"
        return f"{end} month of {attrs.get('season', 'the year')}"
    if "window" not in attrs and (name := _BY_NAME.get((attrs["variable"], tail))):
        return f"{name} of {attrs.get('season', 'the year')}"
    running = re.search(r"\d+-day \w+", attrs["view"]) if "window" in attrs else None
    of = f" of the {running[0]}" if running else ""
    return f"{attrs.get('season', 'annual')} {extreme_word(tail)}{of}"


def covariate_in(work: Work, years: Any) -> Floats:
    return work.site.covariate[np.asarray(years) - work.plan.settings.covariate_from]


def annual_extremes(work: Work) -> tuple[Floats, Floats]:
    """With their coverage, in every year of the dataset and in the one after."""
    return covered_extremes(work.site, work.plan.settings.tail, work.plan.min_year_fraction)


def site_fit(work: Work) -> Fitted:
    plan, site, rng = work.plan, work.site, work.own_draws("levels")
    years = np.append(site.years, site.years[-1] + 1)
    fitted = fit_extremes(
        plan.settings,
        years,
        *work.shared(annual_extremes),
        covariate_in(work, years),
        covariate_in(work, [plan.settings.then, plan.settings.now]),
        kind=kind_of(plan.attrs),
        floor=0.0 if plan.traits.has_floor else -np.inf,
        rng=rng,
    )
    fit, rows = (
        with_step_errors(fitted, site.step_variances(), years[0], rng),
        fitted.years - years[0],
    )
    # The extreme of the last half year was fitted, but its year is not among the results'.
    kept = slice(np.count_nonzero(rows < len(site.years)))
    by_year = {name: getattr(fitted, name)[kept] for name in _BY_YEAR}
    return replace(fitted, fit=replace(fit, scores=fit.scores[kept]), **by_year)


def with_step_errors(
    fitted: Fitted, variances: Floats, first_year: int, rng: np.random.Generator
) -> TrendFit:
    """Of one series. Each step that was removed has moved all earlier years by its error."""
    if not variances.any():
        return fitted.fit
    ends, used = np.flatnonzero(variances), fitted.used.ravel()
    half = rng.standard_normal((-(-fitted.settings.n_resamples // 2), len(ends)))
    # With their mirror images they leave the estimate where it was.
    steps = np.sqrt(variances[ends]) * np.vstack([half, -half])
    errors = np.einsum("ds,sy->dy", steps, 1.0 * (fitted.years[used] - first_year <= ends[:, None]))
    return with_errors(fitted.fit, fitted.covariate.ravel()[used], errors)


def fit_extremes(
    settings: Resolved,
    years: NDArray[np.integer],
    extremes: Floats,
    coverage: Floats,
    covariate: Floats,
    ends: Floats,
    *,
    kind: str,
    floor: float,
    rng: np.random.Generator,
) -> Fitted:
    """A GEV for extremes. All else, and extremes that no GEV fits, get a normal law's trend."""
    # The site's own years keep its draws apart from the other sites' spans.
    span = observed_span(np.atleast_2d(extremes).T)
    years, extremes, covariate = years[span], extremes[..., span], covariate[..., span]
    coverage = coverage[..., span]
    options: dict[str, Any] = settings.model_dump(
        include={"tail", "bend", "n_resamples", "spread_prior"}
    )
    fit, status = None, Outcome.NOT_APPLICABLE if kind == "count" else Outcome.OK
    if kind == "extreme":
        try:
            fit = gev_trend(
                extremes,
                covariate,
                model=settings.model,
                rng=rng,
                coverage=coverage,
                shape_prior=settings.shape_prior,
                has_floor=floor == 0,
                **options,
            )
        except UntestableError as error:
            status = error.outcome
    if fit is None:
        extremes = np.where(coverage >= _WHOLE_ENOUGH, extremes, np.nan)
        fit = normal_trend(extremes, covariate, rng=rng, **options)
        if status == Outcome.OK and fit.fit_pvalue <= POOR_FIT:
            status = Outcome.POOR_FIT
    return Fitted(settings, years, extremes, coverage, covariate, ends, fit, status, floor)


def own_rows(work: Work, fitted: Fitted) -> slice:
    start = int(fitted.years[0] - work.site.years[0])
    return slice(start, start + len(fitted.years))


def with_interval(
    name: str, long_name: str, dims: str = "", units: str = "1", **options: Any
) -> dict[str, Variable]:
    ends = {"": "", "_low": "low end of the 95% interval of the "}
    ends["_high"] = "high end of the 95% interval of the "
    return {name + end: number(of + long_name, dims, units, **options) for end, of in ends.items()}


def numbers_of(name: str, found: Estimate, floor: float = -np.inf) -> dict[str, Any]:
    ends = {"": found.estimate, "_low": found.low, "_high": found.high}
    return {name + end: np.maximum(value, floor) for end, value in ends.items()}


def level_numbers(fitted: Fitted, in_percent: bool) -> dict[str, Any]:
    """The summary's `level_then`, `level_now` and `level_change`."""
    fit, period, (then, now) = (
        fitted.with_a_law(),
        fitted.settings.return_period,
        fitted.usable_ends,
    )
    numbers = numbers_of("level_then", fit.level(period, then), fitted.floor)
    numbers |= numbers_of("level_now", fit.level(period, now), fitted.floor)
    # A level at the floor stands for a law that has left the possible values.
    is_floored = np.minimum(numbers["level_then"], numbers["level_now"]) <= fitted.floor
    then = np.where(is_floored, np.nan, then) if is_floored.any() else then
    numbers |= numbers_of("level_change", fit.change(period, then, now))
    if in_percent:
        numbers |= numbers_of("level_percent", fit.change(period, then, now, percent=True))
    return numbers


def steady_fit(
    extremes: Floats, coverage: Floats, plan: StagePlan, rng: np.random.Generator
) -> TrendFit:
    """With no trend. Both stages that need it get the same numbers from the same stream."""
    tail = plan.settings.tail
    if kind_of(plan.attrs) != "extreme":
        return normal_trend(extremes[np.isfinite(extremes)], None, tail=tail, rng=rng)
    known, prior = np.isfinite(extremes), shape_prior_of(plan.attrs, tail)
    options: dict[str, Any] = {"shape_prior": prior, "has_floor": plan.traits.has_floor}
    return steady_gev(extremes[known], tail=tail, coverage=coverage[known], rng=rng, **options)
