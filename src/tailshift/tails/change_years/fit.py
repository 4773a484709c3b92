"""The year in which a season's tail changed (Dupuis, Sun and Wang 2015, section 4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import (
    Floats,
    Seed,
    Side,
    as_generator,
    as_years_by_days,
    check_count,
    check_fraction,
    sign_of,
)
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.resampling import ENOUGH_EXTREME, sequential_pvalues, year_orders
from tailshift.core.status import Outcome
from tailshift.tails.change_years.permutation import (
    MIN_EARLY_YEARS,
    MIN_LATE_YEARS,
    largest_gains,
    year_table,
)
from tailshift.tails.gpd import MIN_EXCESSES, GPDFit, fit_splits, tail_threshold

MODELS = ("none", "shape", "scale", "both")
SIZE_QUANTILE = 0.99

# The 5% point of chi-square with one degree of freedom: the price of the second change.
_BOTH_MARGIN = 3.84
# A year that lacks much of a season may have seen only its milder or its wilder part.
_MIN_COVERAGE = 0.75
# The 1% point of twice the log-likelihood lost at the true change, -2 ln(1 - sqrt(0.99)). A year is
# quoted only where chance helped to make it significant, and there the 5% point held 70% to 93%.
_LOCATION_MARGIN = 10.6
_BATCH = 64


@dataclass(frozen=True)
class SeasonChange:
    """The best change of the tail in one season.

    Attributes
    ----------
    start, stop
        The season is the columns `start:stop`, and wraps if `start > stop`.
    status
        An `errors.Outcome`. Where it is not OK there are no numbers.
    statistic
        Twice the log-likelihood gain of a change of both shape and scale.
    pvalue
        Adjusted for the number of seasons.
    location
        The number of rows before the change of `best_model`.
    model
        `best_model` if the change is significant, and "none" otherwise.
    best_model
        What changed, if anything did: "shape", "scale" or "both".
    size
        The late 0.99 quantile minus the early one.
    threshold
        The season's quantile, beyond which the tail lies.
    early, late
        The `GPDFit` of the excesses before and after the change.
    tail
        "upper" or "lower".
    interval
        The least and the greatest `location` of a 95% interval.
    """

    start: int
    stop: int
    status: Outcome
    statistic: float = np.nan
    pvalue: float = np.nan
    location: int | None = None
    model: str = "none"
    best_model: str = "none"
    size: float = np.nan
    threshold: float = np.nan
    early: GPDFit | None = None
    late: GPDFit | None = None
    tail: Side = "upper"
    interval: tuple[int, int] | None = None


@dataclass(frozen=True)
class ChangeYearResult:
    """The test over all seasons, and the change in the season where it is strongest.

    Attributes
    ----------
    statistic, pvalue
        The test over all years and seasons.
    location
        The number of rows before the change, so `z[:location]` is the earlier part.
    model
        What changed: "shape", "scale", "both", or "none" if the test is not significant.
    size
        The late 0.99 quantile minus the early one.
    season
        The place of the strongest change in `seasons`.
    n_resamples
        The permutations that were drawn.
    seasons
        A `SeasonChange` for each season.
    interval
        The least and the greatest `location` of a 95% interval.
    """

    statistic: float
    pvalue: float
    location: int
    model: str
    size: float
    season: int
    n_resamples: int
    seasons: tuple[SeasonChange, ...]
    interval: tuple[int, int] | None = None


@dataclass(frozen=True)
class _Excesses:
    """One season's values, with the years that do not count blanked, and their tail."""

    values: Floats
    usable: NDArray[np.bool_]
    threshold: float
    excesses: Floats
    counts: NDArray[np.int64]


def change_year(
    z: ArrayLike,
    *,
    cuts: Sequence[int] | NDArray[np.integer] = (),
    wrap: bool = False,
    quantile: float = 0.95,
    alpha: float = 0.05,
    n_resamples: int = 999,
    stop_early: bool = True,
    rng: Seed = None,
    tail: Side = "upper",
) -> ChangeYearResult:
    """Test whether the `tail` of `z` (year, day) changed after some year, in any season.

    In each season the excesses over its `quantile` follow one generalised Pareto distribution, or
    its shape, its scale or both change after a year that leaves 11 years before and 10 after
    (Dupuis, Sun and Wang 2015). How often the threshold is exceeded plays no part. The statistic is
    twice the log-likelihood gain of "both", at its largest over years and seasons.

    The null hypothesis is that years are exchangeable. Whole years are permuted, so dependence
    within a year and ties do no harm. A year with under three quarters of a season's usual number
    of values is left out of that season.

    Parameters
    ----------
    cuts
        The last days of the seasons, counted from 1, as `find_seasons` gives them. With none the
        year is one season.
    wrap
        The days after the last cut join the first season of the next year.
    quantile
        The tail lies beyond this quantile of each season.
    alpha
        A change is named in `model` only if it is significant at this level.
    n_resamples
        The most permutations to draw.
    z, stop_early, rng, tail
        As in `help(tailshift.tails)`.

    Returns
    -------
    ChangeYearResult
        The test, and each season's best change.

    Raises
    ------
    UntestableError
        If no season can be tested.

    Examples
    --------
    >>> import numpy as np
    >>> from tailshift import tails
    >>> z = np.random.default_rng(1).exponential(size=(40, 365))
    >>> z[25:] = np.where(z[25:] > 3, 3 * z[25:] - 6, z[25:])  # a tail three times as long
    >>> result = tails.change_year(z, n_resamples=99, rng=1)
    >>> result.location, result.pvalue
    (25, 0.01)
    """
    sign = sign_of(tail)
    values = sign * as_years_by_days(z)
    check_fraction("quantile", quantile)
    check_fraction("alpha", alpha)
    check_count("n_resamples", n_resamples)
    rng = as_generator(rng)
    bounds = season_bounds(cuts, wrap, values.shape[1])
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    first_row = int(rows[0]) if rows.size else 0
    values = values[first_row : rows[-1] + 1 if rows.size else 0]

    samples = [_excesses(season_values(values, *season), quantile) for season in bounds]
    changes, errors = [], []
    for season, sample in zip(bounds, samples, strict=True):
        try:
            changes.append(_best_change(sample, *season, first_row))
        except UntestableError as error:
            changes.append(SeasonChange(*season, error.outcome))
            errors.append(error)
    if len(errors) == len(bounds):
        raise errors[0]

    tested = [index for index, change in enumerate(changes) if change.status == Outcome.OK]
    gains, pvalues, n_used = _permute(samples, tested, n_resamples, stop_early, rng)
    for index, pvalue in zip(tested, pvalues, strict=True):
        model = changes[index].best_model if pvalue <= alpha else "none"
        changes[index] = replace(changes[index], pvalue=pvalue, model=model)
    changes = [
        replace(change, size=sign * change.size, threshold=sign * change.threshold, tail=tail)
        for change in changes
    ]
    strongest = tested[int(np.argmax(gains))]
    best = changes[strongest]
    assert best.location is not None
    return ChangeYearResult(
        statistic=best.statistic,
        pvalue=best.pvalue,
        location=best.location,
        model=best.model,
        size=best.size,
        season=strongest,
        n_resamples=n_used,
        seasons=tuple(changes),
        interval=best.interval,
    )


def season_bounds(
    cuts: Sequence[int] | NDArray[np.integer], wrap: bool, n_days: int
) -> list[tuple[int, int]]:
    """The `(start, stop)` columns of each season. One that wraps comes first."""
    edges = [0, *np.ravel(cuts).tolist(), n_days]
    if not all(a < b and float(b).is_integer() for a, b in pairwise(edges)):
        raise InputError(
            f"cuts must be whole, increasing days from 1 to {n_days - 1}; got {edges[1:-1]}."
        )
    bounds = [(int(a), int(b)) for a, b in pairwise(edges)]
    if not wrap or len(bounds) == 1:
        return bounds
    if len(bounds) == 2:
        raise InputError("wrap=True needs two cuts or more: one cut does not divide a ring.")
    return [(bounds[-1][0], bounds[0][1]), *bounds[1:-1]]


def season_values(values: Floats, start: int, stop: int) -> Floats:
    """A season's days. One that wraps belongs to the row in which it ends; the first is blank."""
    if start < stop:
        return values[:, start:stop]
    joined = np.hstack([np.roll(values[:, start:], 1, axis=0), values[:, :stop]])
    joined[:1] = np.nan
    return joined


def _excesses(values: Floats, quantile: float) -> _Excesses:
    n_valid = (~np.isnan(values)).sum(axis=1)
    usual = np.median(n_valid[n_valid > 0]) if n_valid.any() else 1
    usable = n_valid >= _MIN_COVERAGE * usual
    values = np.where(usable[:, None], values, np.nan)
    threshold = tail_threshold(values, quantile)
    above = values > threshold
    return _Excesses(values, usable, threshold, values[above] - threshold, above.sum(axis=1))


def _best_change(sample: _Excesses, start: int, stop: int, first_row: int) -> SeasonChange:
    """Fit the three models at every allowed year, and choose among them."""
    rows = np.flatnonzero(sample.usable)
    if len(rows) < MIN_EARLY_YEARS + MIN_LATE_YEARS:
        raise UntestableError(
            f"A change year needs {MIN_EARLY_YEARS + MIN_LATE_YEARS} years that cover a season, "
            f"and there are {len(rows)}. Use a longer series."
        )
    y = sample.excesses
    last_rows = rows[MIN_EARLY_YEARS - 1 : -MIN_LATE_YEARS]
    splits = np.cumsum(sample.counts)[last_rows]
    allowed = np.minimum(splits, len(y) - splits) >= MIN_EXCESSES
    if not allowed.any():
        raise UntestableError(
            f"No year leaves {MIN_EXCESSES} exceedances on both sides; the season has {len(y)}. "
            "Use a lower quantile, longer seasons or a longer series.",
            Outcome.TOO_FEW_EXCEEDANCES,
        )
    last_rows, splits = last_rows[allowed], splits[allowed]
    unchanged = fit_splits(y, splits[:1], "none").log_likelihood[0]
    fits = {model: fit_splits(y, splits, model) for model in MODELS[1:]}
    gains = {model: 2 * (fit.log_likelihood.max() - unchanged) for model, fit in fits.items()}
    model = "shape" if gains["shape"] > gains["scale"] else "scale"
    if gains["both"] > gains[model] + _BOTH_MARGIN:
        model = "both"
    # Years with no exceedance tie; the tolerance gives the tie to the earliest on every machine.
    likelihoods = fits[model].log_likelihood
    split = int(np.argmax(likelihoods >= likelihoods.max() - 1e-7))
    early, late = fits[model].sides(split)
    n_before = int(last_rows[split]) + 1
    low, high = _interval(sample, last_rows, likelihoods, n_before, early, late)
    before = _high_quantile(sample.values[:n_before], sample.threshold, early)
    after = _high_quantile(sample.values[n_before:], sample.threshold, late)
    return SeasonChange(
        start,
        stop,
        Outcome.OK,
        statistic=max(float(gains["both"]), 0.0),
        location=first_row + n_before,
        best_model=model,
        size=after - before,
        threshold=sample.threshold,
        early=early,
        late=late,
        interval=(first_row + low, first_row + high),
    )


def _interval(
    sample: _Excesses,
    last_rows: NDArray[np.intp],
    likelihoods: Floats,
    n_before: int,
    early: GPDFit,
    late: GPDFit,
) -> tuple[int, int]:
    """The span of the locations whose likelihood is near the best.

    The days of one spell are not separate evidence. So the margin grows by the factor by which the
    years' sums of excesses vary more than those of independent days would.
    """
    years = np.repeat(np.arange(len(sample.counts)), sample.counts)
    y = sample.excesses
    scores = np.where(years < n_before, early.depth(y), late.depth(y)) - 1
    dispersion = max(1.0, (np.bincount(years, scores) ** 2).sum() / (scores * scores).sum())
    near = last_rows[2 * (likelihoods.max() - likelihoods) <= _LOCATION_MARGIN * dispersion]
    rows = np.flatnonzero(sample.usable)
    # The search stops short of the ends, and cannot rule out what lies beyond it.
    low = rows[0] if near[0] == last_rows[0] else near[0]
    high = rows[-1] if near[-1] == last_rows[-1] else rows[rows > near[-1]][0]
    return int(low) + 1, int(high)


def _high_quantile(values: Floats, threshold: float, tail: GPDFit) -> float:
    """`SIZE_QUANTILE` of one side, from its own rate of exceedance and its fitted tail."""
    rate = np.count_nonzero(values > threshold) / np.count_nonzero(~np.isnan(values))
    if rate <= 1 - SIZE_QUANTILE:
        return float(np.nanquantile(values, SIZE_QUANTILE))
    return threshold + float(tail.isf((1 - SIZE_QUANTILE) / rate))


def _permute(
    samples: list[_Excesses],
    tested: list[int],
    limit: int,
    stop_early: bool,
    rng: np.random.Generator,
) -> tuple[Floats, list[float], int]:
    """Each tested season's statistic, its p-value against the largest of all, and the orders used.

    A season that cannot be split in the observed order may be in another, so it takes part too.
    """
    tables = {
        index: (year_table(sample.excesses, sample.counts), sample.counts, sample.usable)
        for index, sample in enumerate(samples)
        if len(sample.excesses) >= 2 * MIN_EXCESSES
    }
    n_years = len(samples[0].counts)
    in_order = np.arange(n_years, dtype=np.int32)[None]
    observed = np.array([largest_gains(*tables[index], in_order)[0] for index in tested])

    def draw(size: int) -> Floats:
        orders = year_orders(n_years, n_resamples=size, rng=rng)
        largest = np.full(size, -np.inf)
        for table in tables.values():
            # An order that has passed every observed statistic needs no more seasons.
            due = largest < observed.max()
            largest[due] = np.maximum(largest[due], largest_gains(*table, orders[due]))
        return largest

    stop_after = ENOUGH_EXTREME if stop_early else None
    return observed, *sequential_pvalues(observed, draw, limit, stop_after, _BATCH)
