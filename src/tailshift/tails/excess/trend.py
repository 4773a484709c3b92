"""The trend of the tail's excess, for the year and its seasons."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import (
    Floats,
    Seed,
    Side,
    as_floats,
    as_generator,
    check_count,
    sign_of,
)
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.months import MONTH_LENGTHS, SEASON_MONTHS
from tailshift.core.persistence import auto_block_length, persistence
from tailshift.core.resampling import ENOUGH_EXTREME, sequential_pvalues, year_orders
from tailshift.core.status import Outcome
from tailshift.tails.change_years.fit import season_values
from tailshift.tails.excess import yearly
from tailshift.tails.excess.slopes import common_slope
from tailshift.tails.smooth_mean import about_smooth_mean

SEASONS = ("year", "DJF", "MAM", "JJA", "SON")

_FIRST_MONTHS = tuple(months[0] for months in SEASON_MONTHS.values())
_MONTH_LENGTHS = {365: MONTH_LENGTHS, 360: (30,) * 12}
_MIN_YEARS = 10
# Data cut to May-September have a third of the spring, which must not go by its name.
_MIN_SEASON_SHARE = 0.75
# In standard errors. Chance takes one of four seasons' lag-1 correlations this far in 4% of series.
_CLEAR_PERSISTENCE = 2.33


@dataclass(frozen=True, eq=False)
class ExcessTrend:
    """How fast the extremes move away from the mean. Arrays run over `seasons`; NaN is untested.

    Attributes
    ----------
    statistic
        The largest correlation with time, in standard errors.
    pvalue
        One test over the year and its seasons.
    season
        The one of `seasons` with the largest correlation.
    slopes
        Per decade, in the units of the data; with `wet_day`, in percent. For either tail, a
        positive slope leads away from the mean.
    low, high
        Each slope's own 95% interval.
    pvalues
        Adjusted for the number of seasons.
    excesses
        (season, year). With `wet_day`, 100 times the logarithm of the ratio.
    block_length
        The years that were permuted together.
    n_resamples
        The permutations that were drawn.
    seasons
        The names "year", "DJF", "MAM", "JJA" and "SON".
    """

    statistic: float
    pvalue: float
    season: str
    slopes: Floats
    low: Floats
    high: Floats
    pvalues: Floats
    excesses: Floats
    block_length: int
    n_resamples: int
    seasons: tuple[str, ...] = SEASONS


def excess_trend(
    x: ArrayLike,
    *,
    tail: Side = "upper",
    n_resamples: int = 999,
    rng: Seed = None,
    wet_day: float | None = None,
    year_start_month: int = 1,
) -> ExcessTrend:
    """Test whether the extremes of `x` (year, day) move away from its mean, or towards it.

    A season's excess in one year is the mean of its highest 5% of anomalies less the mean of them
    all, so a change of the mean cannot move it. The null hypothesis is that the years' excesses are
    exchangeable. Years are permuted, in blocks if the excesses persist.

    Parameters
    ----------
    x
        Raw daily values, 365 or 360 a year, with NaN for gaps.
    n_resamples
        The most permutations to draw.
    wet_day
        For precipitation, the least amount that counts, such as 1 mm. The excess is then a ratio:
        the heaviest of ten wet days over the wet-day mean.
    year_start_month
        The month with which each row begins.
    tail, rng
        As in `help(tailshift.tails)`.

    Returns
    -------
    ExcessTrend
        One test, and the slopes of the year and of each season.

    Raises
    ------
    UntestableError
        If fewer than 10 years have an excess.

    Examples
    --------
    Plain warming leaves the excess alone, and a growing spread does not.

    >>> import numpy as np
    >>> from tailshift import tails
    >>> weather = np.random.default_rng(1).normal(size=(50, 365))
    >>> growth = np.linspace(1, 2, 50)[:, None]
    >>> [tails.excess_trend(x, rng=1).pvalue < 0.05 for x in (weather + growth, weather * growth)]
    [False, True]
    """
    values = sign_of(tail) * _checked(x, tail, wet_day, year_start_month)
    check_count("n_resamples", n_resamples)
    rng = as_generator(rng)
    excesses = _excesses(values, wet_day, year_start_month)
    tested = np.flatnonzero(~np.isnan(excesses).all(axis=1))
    years = np.flatnonzero(~np.isnan(excesses).all(axis=0))
    block_length = _block_length(excesses)
    scores = _Scores(excesses[tested][:, years].T, years)
    observed = scores(np.arange(len(years))[None])[0]

    def draw(size: int) -> Floats:
        orders = year_orders(len(years), n_resamples=size, rng=rng, block_length=block_length)
        return scores(orders).max(axis=1)

    pvalues = np.full(len(SEASONS), np.nan)
    pvalues[tested], n_used = sequential_pvalues(observed, draw, n_resamples, ENOUGH_EXTREME)
    # Data cut to one season have it twice, and its name says more than "year".
    strongest = tested[np.flatnonzero(observed >= observed.max() - 1e-9)[-1]]
    slopes = [common_slope(series[None], np.ones(1)) for series in excesses]
    return ExcessTrend(
        statistic=float(observed.max()),
        pvalue=float(pvalues[strongest]),
        season=SEASONS[strongest],
        slopes=np.array([slope.estimate for slope in slopes]),
        low=np.array([slope.low for slope in slopes]),
        high=np.array([slope.high for slope in slopes]),
        pvalues=pvalues,
        excesses=excesses,
        block_length=block_length,
        n_resamples=n_used,
    )


def _checked(x: ArrayLike, tail: str, wet_day: float | None, start_month: int) -> Floats:
    values = np.ascontiguousarray(as_floats(x, may_be_empty=True))
    if values.ndim != 2 or values.shape[1] not in _MONTH_LENGTHS:
        raise InputError(
            f"x has shape {values.shape}, but must be (year, day) with 365 or 360 values a year. "
            "Drop 29 February, and fill the days that you lack with NaN."
        )
    if start_month not in range(1, 13):
        raise InputError(f"year_start_month must be a month from 1 to 12; got {start_month!r}.")
    if wet_day is not None and not (isinstance(wet_day, Real) and 0 < wet_day < np.inf):
        raise InputError(f"wet_day={wet_day!r} is not valid. Give a positive amount, such as 1.")
    if wet_day is not None and tail == "lower":
        raise InputError("With wet_day the lower tail is the dry days. Pass tail='upper'.")
    return values


def _excesses(values: Floats, wet_day: float | None, start_month: int) -> Floats:
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    if len(rows) < _MIN_YEARS:
        raise UntestableError(
            f"x has data in {len(rows)} years, and the excess needs {_MIN_YEARS}."
        )
    span = slice(rows[0], rows[-1] + 1)
    excesses = np.full((len(SEASONS), len(values)), np.nan)
    if wet_day is None:
        departures, steps = about_smooth_mean(values[span]), yearly.rounding_steps(values[span])
    else:
        departures = yearly.wet_amounts(values[span], wet_day)
    for index, season in _seasons(departures, int(start_month)):
        if wet_day is None:
            series = yearly.anomaly_excesses(season, steps)
        else:
            series = 100 * np.log(yearly.heavy_day_ratios(season))
        known = series[~np.isnan(series)]
        if len(known) >= _MIN_YEARS and np.ptp(known) > 1e-9 * abs(known).max():
            excesses[index, span] = series
    if np.isnan(excesses[0]).all():
        needed = f"{yearly.HEAVIEST_OF} wet" if wet_day else f"{yearly.MIN_DAYS} varying"
        raise UntestableError(
            f"The excess needs {_MIN_YEARS} years with {needed} days each, and x has fewer.",
            Outcome.TOO_FEW_EXCEEDANCES,
        )
    return excesses


def _seasons(values: Floats, start_month: int) -> Iterator[tuple[int, Floats]]:
    """The year, and the seasons that the data have, on the days that they ever observe."""
    lengths = np.roll(_MONTH_LENGTHS[values.shape[1]], 1 - start_month)
    edges = np.concatenate([[0], np.cumsum(lengths)])
    yield 0, np.ascontiguousarray(values[:, ~np.isnan(values).all(axis=0)])
    for index, month in enumerate(_FIRST_MONTHS, start=1):
        first = (month - start_month) % 12
        season = season_values(values, edges[first], edges[(first + 2) % 12 + 1])
        observed = ~np.isnan(season).all(axis=0)
        if observed.mean() >= _MIN_SEASON_SHARE:
            yield index, np.ascontiguousarray(season[:, observed])


def _block_length(excesses: Floats) -> int:
    """By the year's persistence, and by a season's where it is beyond chance."""
    persisting = [
        season
        for season in excesses[1:]
        if persistence(season) * np.sqrt(np.isfinite(season).sum()) > _CLEAR_PERSISTENCE
    ]
    return max(map(auto_block_length, [excesses[0], *persisting]))


class _Scores:
    """Each series' absolute correlation with time, in standard errors, for orders of the years."""

    def __init__(self, series: Floats, years: NDArray[np.intp]) -> None:
        self.known = (~np.isnan(series)).astype(np.float64)
        self.values = np.nan_to_num((series - np.nanmean(series, 0)) / np.nanstd(series, 0, ddof=1))
        self.time = years - years.mean()

    def __call__(self, orders: NDArray[np.integer]) -> Floats:
        times = np.empty(orders.shape)
        np.put_along_axis(times, orders, self.time[None], axis=1)
        squares = (times * times) @ self.known - (times @ self.known) ** 2 / self.known.sum(axis=0)
        return abs(times @ self.values) / np.sqrt(squares)
