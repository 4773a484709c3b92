"""Return levels of a changing climate, by simulation (Dupuis, Sun and Wang 2015, section 4)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel

from tailshift.core.arguments import (
    Floats,
    Seed,
    Side,
    as_generator,
    as_years_by_days,
    check_choice,
    check_fraction,
    sign_of,
)
from tailshift.core.compiled import kernel
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome
from tailshift.tails.change_years.fit import ChangeYearResult, SeasonChange
from tailshift.tails.gpd import MIN_EXCESSES, GPDFit, fit_gpd, tail_threshold
from tailshift.tails.state_shocks import run_with_shocks, shock_pool

_YEARS_PER_CHUNK = 1000
# The median of the annual maxima settles long before a far quantile does.
_YEARS_FOR_CHECK = 4000
_MIN_YEAR_FRACTION = 0.8
# Where the past predicts less of the variance than this, the state says little, and the rarest
# values are single shocks, which need a fitted tail to pass those observed. Temperatures have 0.5.
_LEAST_PREDICTED = 0.2
_MIN_DAYS_FOR_STATE = 360

# Makes anomalies, from the memory of the last ones, in years with the tails of these rows.
_Weather = Callable[[Floats, NDArray[np.intp], np.random.Generator], Floats]


class ResidualModel(Protocol):
    """What a simulation needs of `tailshift.prepare.scaled_residuals`."""

    @property
    def residuals(self) -> Floats: ...
    @property
    def ar(self) -> Floats: ...
    @property
    def sigma(self) -> Floats: ...
    def mean(self, row: ArrayLike) -> Floats: ...


@dataclass(frozen=True, eq=False)
class ReturnLevels:
    """Levels passed once in `period` years, in the climates of the first and the last year.

    Attributes
    ----------
    period
        In years.
    rows
        The first and the last row with data.
    daily
        (first and last, day): the level of each calendar day; NaN on days never observed.
    annual
        (first and last): the level of the annual maximum, the usual meaning of the term.
    exceeded_fraction
        A check: the share of the data above their own year's daily level. Near 1 / `period`.
    maximum_bias
        A check: the median of the simulated annual maxima minus that of the observed. Near 0.
    record_probability
        A check of the far tail: the chance that a simulated series of the same years stays below
        the observed maximum. Near 0 the annual levels are too high, and near 1 too low.
    shocks
        How they were drawn, which is not always as asked.
    can_change
        False for a model with no trend and no changed tail, whose `change` is 0 by construction.
    """

    period: float
    rows: tuple[int, int]
    daily: Floats
    annual: Floats
    exceeded_fraction: float
    maximum_bias: float
    record_probability: float
    shocks: str = "independent"
    can_change: bool = True

    @property
    def passes_check(self) -> bool:
        """Whether the observed record is one that the simulation could have set."""
        return not fails_check(self.record_probability)

    @property
    def change(self) -> float:
        """The annual level of the last year minus that of the first."""
        return float(self.annual[1] - self.annual[0])


def fails_check(record_probability: ArrayLike) -> NDArray[np.bool_]:
    """False where there is no number."""
    return abs(np.asarray(record_probability) - 0.5) > 0.475


@dataclass(frozen=True, eq=False)
class _Season:
    """What is drawn on `days`: one of `body`, or with probability `rate` a value from a tail."""

    days: NDArray[np.intp]
    body: Floats
    rate: float
    threshold: float
    tails: tuple[GPDFit, GPDFit]
    late_from: NDArray[np.intp]
    """For each of the days, the first row that has the later tail."""


def return_levels(
    x: ArrayLike,
    *,
    fit: ResidualModel | None = None,
    changes: ChangeYearResult | Sequence[SeasonChange] | None = None,
    period: float = 100,
    quantile: float = 0.95,
    n_years: int = 50_000,
    rng: Seed = None,
    tail: Side = "upper",
    shocks: Literal["state", "independent"] = "state",
) -> ReturnLevels:
    """Simulate the return levels of `x` (year, day) in its first and in its last year.

    Each day draws a residual, which is scaled, run through the autoregression and added to that
    year's mean. Both years use the same draws, so chance barely enters their difference. The levels
    carry no interval: the uncertainty of the fitted model is not included. For levels with
    intervals, see `gev_trend`.

    Parameters
    ----------
    x
        Raw values `(year, day)`. NaN is skipped, never filled.
    fit
        `prepare.scaled_residuals(x)`. Without it, as for precipitation, the values themselves are
        drawn, independently.
    changes
        `change_year(fit.residuals)`, or its `seasons`. The residuals' tail differs between the two
        years only where it found a significant change. Without it the year is one season.
    period
        The return period, in years.
    quantile
        Where the generalised Pareto tail of a season begins.
    n_years
        The years to simulate, at least ten periods.
    tail
        "upper" or "lower", the same as in `change_year`. For the lower tail the levels are low
        values and the checks are of minima.
    shocks
        With "state" the residual is that of one of the 80 days of the month whose prediction was
        nearest. With "independent", as in Dupuis, Sun and Wang (2015), it is any of its season, or
        above the season's `quantile` one from a generalised Pareto tail. That is also used where
        the data are not daily or barely persist.
    rng
        As in `help(tailshift.tails)`.

    Returns
    -------
    ReturnLevels
        The daily and annual levels of both years, and three checks.
    """
    sign = sign_of(tail)
    values = sign * as_years_by_days(x, "x")
    if not (period > 1 and n_years >= 10 * period):
        raise InputError(
            f"period must exceed 1 year, and n_years be at least 10 periods; got {period} and "
            f"{n_years}."
        )
    check_fraction("quantile", quantile)
    check_choice("shocks", shocks, ("state", "independent"))
    z = values if fit is None else sign * fit.residuals
    if not np.array_equal(np.isnan(z), np.isnan(values)):
        raise InputError("fit has another shape or other gaps than x. Pass scaled_residuals(x).")
    n_days, rows = values.shape[1], np.flatnonzero(~np.isnan(values).all(axis=1))
    if not rows.size:
        raise UntestableError("x has no values, so it has no return levels.")
    if isinstance(changes, ChangeYearResult):
        changes = changes.seasons
    if any(change.tail != tail for change in changes or ()):
        raise InputError(f"changes are of the other tail. Pass tail={tail!r} to change_year too.")
    seasons = [
        _season(z, change, quantile)
        for change in changes or [SeasonChange(0, n_days, Outcome.NOT_REQUESTED)]
    ]
    if not np.array_equal(np.sort(np.concatenate([s.days for s in seasons])), np.arange(n_days)):
        raise InputError(f"The seasons of changes do not cover the {n_days} days of x once each.")

    def mean(row: ArrayLike) -> Floats:
        level = np.zeros((np.size(row), n_days)) if fit is None else sign * fit.mean(row)
        return np.where(np.isnan(values).all(axis=0), np.nan, level)

    seed = int(as_generator(rng).integers(2**63))
    ar, sigma = (np.zeros(0), np.ones(n_days)) if fit is None else (fit.ar, fit.sigma)
    weather: _Weather = partial(_independent, seasons, ar, sigma)
    departures = values - mean(np.arange(len(values)))
    predictions = departures / sigma - z
    persists = np.nanvar(predictions) > _LEAST_PREDICTED * np.nanvar(departures / sigma)
    if by_state := shocks == "state" and n_days >= _MIN_DAYS_FOR_STATE and persists:
        weather = _by_state(seasons, ar, sigma, z, predictions)
    simulate = partial(_simulate, weather, len(ar), n_days, seed)
    ends = rows[[0, -1]]
    anomalies, annual = np.empty((2, n_days)), np.empty(2)
    changed = any(season.tails[0] != season.tails[1] for season in seasons)
    for which in ([0], [1]) if changed else ([0, 1],):
        years = simulate(np.full(n_years, ends[which[0]]))
        anomalies[which], annual[which] = _levels(years, mean(ends[which]), period, n_years)

    is_late = np.empty((len(rows), n_days), dtype=bool)
    for season in seasons:
        is_late[:, season.days] = rows[:, None] >= season.late_from
    own_level = mean(rows) + np.where(is_late, anomalies[1], anomalies[0])
    exceeded = (values[rows] > own_level).sum() / np.count_nonzero(~np.isnan(values))

    # These checks replay the fuller years, each with its own mean, tails and gaps.
    n_valid = (~np.isnan(values)).sum(axis=1)
    full = np.flatnonzero(n_valid >= _MIN_YEAR_FRACTION * n_valid.max())
    replayed = np.tile(full, -(-_YEARS_FOR_CHECK // len(full)))
    simulated = np.vstack(list(simulate(replayed)))
    simulated += np.where(np.isnan(values), np.nan, mean(np.arange(len(values))))[replayed]
    maxima, observed = np.fmax.reduce(simulated, axis=1), np.fmax.reduce(values[full], axis=1)
    return ReturnLevels(
        period=float(period),
        rows=(int(ends[0]), int(ends[1])),
        daily=sign * (mean(ends) + anomalies),
        annual=sign * annual,
        exceeded_fraction=float(exceeded),
        maximum_bias=sign * float(np.median(maxima) - np.median(observed)),
        record_probability=float(np.mean(maxima <= observed.max()) ** len(full)),
        shocks="state" if by_state else "independent",
        can_change=changed or fit is not None,
    )


def _season(z: Floats, change: SeasonChange, quantile: float) -> _Season:
    n_days, wraps = z.shape[1], change.start > change.stop
    days = np.arange(change.start, change.stop + wraps * n_days) % n_days
    sample = z[:, days][~np.isnan(z[:, days])]
    changed = change.model != "none"
    threshold = (
        sign_of(change.tail) * change.threshold if changed else tail_threshold(sample, quantile)
    )
    excesses = sample[sample > threshold] - threshold
    # The end of one row opens a wrapping season of the next, so it changes a row sooner.
    late_from = (change.location or 0) - (wraps & (days >= change.start))
    body = np.sort(sample[sample <= threshold])
    if changed and change.early and change.late:
        tails = (change.early, change.late)
    elif len(excesses) < MIN_EXCESSES and np.all(body == body[:1]):
        # A dry season has no tail to fit, so all its values are drawn; an unobserved one has none.
        body, unused = np.sort(sample) if sample.size else np.zeros(1), GPDFit(0, 1)
        return _Season(days, body, 0.0, 0.0, (unused, unused), late_from)
    else:
        tails = (fit_gpd(excesses),) * 2
    return _Season(days, body, len(excesses) / len(sample), threshold, tails, late_from)


def _simulate(
    weather: _Weather, order: int, n_days: int, seed: int, rows: NDArray[np.intp]
) -> Iterator[Floats]:
    """Consecutive years of anomalies in chunks, each with the tails of its entry in `rows`."""
    rng, memory = np.random.default_rng(seed), np.zeros(order)
    # Some decades of burn-in suffice even where a year is a single value.
    burn_in = np.full(-(-365 // n_days), rows[0])
    chunks = np.split(rows, np.arange(_YEARS_PER_CHUNK, len(rows), _YEARS_PER_CHUNK))
    for chunk in [burn_in, *chunks]:
        series = weather(memory, chunk, rng)
        memory = series[len(series) - order :].copy()
        if chunk is not burn_in:
            yield series[order:].reshape(len(chunk), n_days)


def _independent(
    seasons: list[_Season],
    ar: Floats,
    sigma: Floats,
    memory: Floats,
    rows: NDArray[np.intp],
    rng: np.random.Generator,
) -> Floats:
    shocks = np.empty((len(rows), len(sigma)))
    for season in seasons:
        shocks[:, season.days] = _draw(season, rows, rng)
    series = np.concatenate([memory, (shocks * sigma).ravel()])
    _autoregress(series, ar[::-1].copy())
    return series


def _by_state(
    seasons: list[_Season], ar: Floats, sigma: Floats, z: Floats, predictions: Floats
) -> _Weather:
    """A shock in a changed tail moves to the equally rare one of the simulated year's tail."""
    eras, late_from = np.stack([z, z]), np.zeros(z.shape, np.intp)
    for season in (season for season in seasons if season.tails[0] != season.tails[1]):
        late_from[:, season.days] = season.late_from
        rows, columns = np.nonzero(z[:, season.days] > season.threshold)
        days = season.days[columns]
        early, late = (tail.depth(z[rows, days] - season.threshold) for tail in season.tails)
        # A year that the fit left out may hold a shock beyond the fitted tail's end.
        depths = np.minimum(np.where(rows < late_from[rows, days], early, late), np.log(z.size))
        for era, tail in zip(eras, season.tails, strict=True):
            era[rows, days] = season.threshold + tail.isf(np.exp(-depths))
    pool = shock_pool(predictions)
    shocks, starts = eras.reshape(2, -1).take(pool.days, axis=1), late_from.ravel()[pool.days]

    def weather(memory: Floats, rows: NDArray[np.intp], rng: np.random.Generator) -> Floats:
        series = np.concatenate([memory, rng.random(len(rows) * len(sigma))])
        run_with_shocks(series, ar, sigma, pool, shocks, starts, rows)
        return series

    return weather


def _draw(season: _Season, rows: NDArray[np.intp], rng: np.random.Generator) -> Floats:
    """By inversion, so that the same uniform number gives a like value under either tail."""
    uniform = rng.random((len(rows), len(season.days)))
    positions = (uniform * (len(season.body) / (1 - season.rate))).astype(np.intp)
    draws = season.body.take(positions, mode="clip")
    year, day = np.nonzero(uniform > 1 - season.rate)
    late, (early_tail, late_tail) = rows[year] >= season.late_from[day], season.tails
    shape = np.where(late, late_tail.shape, early_tail.shape)
    scale = np.where(late, late_tail.scale, early_tail.scale)
    depth = np.log(season.rate / (1 - uniform[year, day]))
    draws[year, day] = season.threshold + scale * depth * exprel(shape * depth)
    return draws


@kernel
def _autoregress(series: NDArray, oldest_first: NDArray) -> None:
    order = len(oldest_first)
    for t in range(len(series) - order):
        past = series[t:]
        value = past[order]
        for lag in range(order):
            value += oldest_first[lag] * past[lag]
        past[order] = value


def _levels(
    chunks: Iterator[Floats], means: Floats, period: float, n_years: int
) -> tuple[Floats, Floats]:
    """Each day's quantile of the anomalies, and the annual maximum's for each row of `means`."""
    n_kept = round(n_years / period) + 1
    highest, maxima = np.empty((means.shape[1], 0)), []
    for anomalies in chunks:
        maxima.append([np.fmax.reduce(anomalies + mean, axis=1) for mean in means])
        highest = np.hstack([highest, anomalies.T])
        if highest.shape[1] > n_kept:
            highest = np.partition(highest, -n_kept, axis=1)[:, -n_kept:]
    return highest.min(axis=1), np.sort(np.hstack(maxima), axis=1)[:, -n_kept]
