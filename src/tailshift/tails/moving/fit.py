"""Fit a law that moves with a covariate.

Maximum likelihood takes the fitted shape as known, and its rare levels are passed too often. So the
numbers come from draws of the posterior, which also give the intervals.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tailshift.core.arguments import Floats, Seed, Side, as_generator, check_choice, check_count
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.tails.moving.fitted import FEWEST_FOR_AN_INTERVAL, TrendFit
from tailshift.tails.moving.laws import Law, Laws
from tailshift.tails.moving.posterior import (
    WIDE_SHAPE_PRIOR,
    Peak,
    Prior,
    draws_about,
    memory_errors,
    misfit_errors,
    peak_of,
)
from tailshift.tails.moving.residuals import lag_one, misfit_pvalue, normal_scores
from tailshift.tails.moving.sample import Sample, sample_of
from tailshift.tails.moving.terms import MODELS, Model, Terms, most_bends

SPREAD_PRIOR = 0.18
"""About the least with which a rare level's change is covered where the spread grows by half."""
# A curve with less of the weight changes no interval, and would cost as much as the others.
_LEAST_WEIGHT = 0.02
_DRAWS_WITHOUT_INTERVALS = 499

ShapePrior = tuple[float, float] | None


def gev_trend(
    maxima: ArrayLike,
    covariate: ArrayLike,
    *,
    model: Model = "shift",
    tail: Side = "upper",
    bend: bool = False,
    n_resamples: int = 999,
    rng: Seed = 0,
    coverage: ArrayLike = 1,
    shape_prior: tuple[float, float] | None = None,
    spread_prior: float = SPREAD_PRIOR,
    has_floor: bool = False,
) -> TrendFit:
    """Fit a GEV that moves with `covariate` to one extreme a year.

    Parameters
    ----------
    maxima
        One value for each consecutive year, with NaN for gaps; minima for the lower `tail`. An
        array `(member, year)` pools the members of one model in one fit.
    covariate
        Such as the year or the global mean temperature: a value for each year, or for each of
        `maxima`. Years in which it is NaN are left out.
    model
        "shift" moves the location, as suits temperature. "fixed_dispersion" multiplies location and
        scale by one factor, as suits rain. "shift_scale" gives each a trend of its own.
    bend
        With 50 years or more, let the trend curve where the data ask for it. The intervals allow
        for that choice. Use it where the covariate is time.
    n_resamples
        Draws of the posterior. Below 39 the intervals, which allow for long memory, are NaN.
    coverage
        For each of `maxima`, the share of the season of extremes that was observed. The extreme of
        a short year is milder than a whole year's, and the fit allows for that.
    shape_prior
        The mean and the SD of a normal prior on the shape. None is wide: (0, 0.3). A run takes
        (-0.2, 0.12) for temperature, and (0.1, 0.12) for rain and rivers.
    spread_prior
        The share by which the spread may well have changed beyond what `model` says, over the
        range of the covariate. 0 holds it to the model, as the maximum-likelihood values are.
    has_floor
        A value of 0 stands for a year with nothing, such as no rain, and is an atom of the law.
        It always does with "fixed_dispersion".
    tail, rng
        As in `help(tailshift.tails)`.

    Returns
    -------
    TrendFit
        Its methods give levels, changes and return periods, each with an interval.

    Raises
    ------
    UntestableError
        For fewer than 15 values, or values that hardly vary.

    Examples
    --------
    >>> import numpy as np
    >>> from tailshift import tails
    >>> years = np.arange(1941, 2021)
    >>> maxima = np.random.default_rng(1).gumbel(35 + 0.04 * (years - 1941), 1)
    >>> change = tails.gev_trend(maxima, years, rng=1).change(100, then=1970, now=2020)
    >>> print(change.low < 2 < change.high, change.pvalue < 0.05)  # the true change is 2
    True True
    """
    check_choice("model", model, MODELS)
    sample = sample_of(maxima, covariate, tail, model, coverage, has_floor)
    return _fit(sample, "gev", _prior(shape_prior, spread_prior), bend, n_resamples, rng)


def normal_trend(
    values: ArrayLike,
    covariate: ArrayLike | None,
    *,
    tail: Side = "upper",
    bend: bool = False,
    n_resamples: int = 999,
    rng: Seed = None,
    spread_prior: float = SPREAD_PRIOR,
) -> TrendFit:
    """As `gev_trend`, for annual means and sums: a normal law. With no `covariate` it is steady."""
    sample = sample_of(values, covariate, tail, "shift")
    return _fit(sample, "normal", _prior(None, spread_prior), bend, n_resamples, rng)


def steady_gev(
    maxima: ArrayLike,
    *,
    tail: Side = "upper",
    n_resamples: int = 999,
    rng: Seed = None,
    coverage: ArrayLike = 1,
    shape_prior: ShapePrior = None,
    has_floor: bool = False,
) -> TrendFit:
    """As `gev_trend`, with no trend. Any value of the covariate gives the same law."""
    sample = sample_of(maxima, None, tail, "shift", coverage, has_floor)
    return _fit(sample, "gev", _prior(shape_prior, 0), False, n_resamples, rng)


def maximum_likelihood(sample: Sample, terms: Terms, law: Law) -> tuple[Laws, float]:
    """The law and its negative log-likelihood. Both are NaN where there is no maximum."""
    peak = peak_of(sample, terms, law, Prior())
    nll = peak.height + np.count_nonzero(sample.beyond == 0) * np.log(sample.unit)
    return _in_the_data_s_units(sample, peak, peak.theta[:, None] + 0 * nll), float(nll)


def _prior(shape: ShapePrior, spread: float) -> Prior:
    return Prior(WIDE_SHAPE_PRIOR if shape is None else shape, spread)


def _fit(
    sample: Sample, law: Law, prior: Prior, bend: bool, n_resamples: int, rng: Seed
) -> TrendFit:
    check_count("n_resamples", n_resamples, 0)
    generator, has_intervals = as_generator(rng), n_resamples >= FEWEST_FOR_AN_INTERVAL
    count = n_resamples if has_intervals else _DRAWS_WITHOUT_INTERVALS
    peaks = _peaks(sample, law, prior, bend)
    # The likeliest curve takes a knot for about what a test at 5% would ask. The draws are shared
    # out by AIC, so they also hold the curves that the data cannot exclude.
    likeliest = min(peaks, key=lambda peak: peak.height + 2 * peak.terms.n_bends)
    aic = np.nan_to_num([peak.height + peak.terms.n_bends for peak in peaks])
    weights = np.exp(aic.min() - aic)
    weights = np.cumsum(weights * (weights >= _LEAST_WEIGHT * weights.sum()))
    counts = np.diff(np.round(count * weights / weights[-1]).astype(int), prepend=0)

    scores, parts, n_failed = normal_scores(sample, likeliest.laws), [], 0
    for peak, share in zip(peaks, counts.tolist(), strict=True):
        if share:
            draws, shortfall = draws_about(sample, peak, share, generator)
            if peak.terms.n_moving > 1:
                own = scores if peak is likeliest else normal_scores(sample, peak.laws)
                draws[peak.terms.moving] += memory_errors(sample, peak, own, share, generator)
            if law == "gev" and len(sample.present) > 1:
                draws += misfit_errors(sample, peak, share, generator)
            parts.append(peak.terms.widened(draws, peaks[-1].terms.n_moving))
            n_failed += shortfall
    if n_failed > count - FEWEST_FOR_AN_INTERVAL / 2:
        raise UntestableError("No law describes these values.", Outcome.FIT_FAILED)
    shuffled = np.hstack(parts).take(generator.permutation(count), axis=1)
    terms = replace(sample.terms, n_moving=likeliest.terms.n_moving)
    ml, nll = maximum_likelihood(sample, terms, law)
    return TrendFit(
        law,
        sample.model,
        sample.tail,
        nll=nll,
        n=len(sample.y),
        n_bends=terms.n_bends,
        persistence=lag_one(scores),
        fit_pvalue=misfit_pvalue(sample, likeliest.laws, generator),
        n_failed=n_failed,
        scores=scores.reshape(sample.shape),
        covariate_range=(terms.first, terms.last),
        _draws=_in_the_data_s_units(sample, peaks[-1], shuffled),
        _likeliest=_in_the_data_s_units(sample, likeliest, likeliest.theta[:, None]),
        _ml=ml,
        _has_intervals=has_intervals,
    )


def _peaks(sample: Sample, law: Law, prior: Prior, bend: bool) -> list[Peak]:
    """One for each number of bends that has a peak, or else the straight line's rough guess."""
    terms = sample.terms
    if terms.n_other > 1 or terms.n_moving == 1:
        prior = replace(prior, spread=np.inf)
    elif prior.spread:
        terms = replace(terms, n_other=2)
    n_years, n_points = sample.present.any(axis=0).sum(), len(np.unique(sample.covariate))
    n_bends = most_bends(int(min(n_years, n_points))) if bend else 0
    tried = [
        peak_of(sample, replace(terms, n_moving=terms.n_moving + more), law, prior)
        for more in range(n_bends + 1)
    ]
    return [peak for peak in tried if np.isfinite(peak.height)] or tried[:1]


def _in_the_data_s_units(sample: Sample, form: Peak, parameters: Floats) -> Laws:
    parameters, terms = np.array(parameters, order="C"), form.terms
    split = terms.n_other if terms.proportional else terms.n_moving
    parameters[split] += np.log(sample.unit)
    if not terms.proportional:
        parameters[:split] *= sample.unit
        parameters[0] += sample.centre
    return Laws(form.law, terms, parameters)
