"""The series of one site that the record tests are run on: one for each season and aggregate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats, varies
from tailshift.core.errors import UntestableError
from tailshift.core.months import SEASON_MONTHS
from tailshift.core.status import Outcome
from tailshift.core.variables import WET_DAY, traits_in
from tailshift.prepare.annual import (
    annual_maxima,
    annual_means,
    fold_season,
    observed_span,
)
from tailshift.prepare.level import without_yearly_level

_AGGREGATES = {
    "annual_max": annual_maxima,
    "annual_min": lambda x, min_fraction: -annual_maxima(-x, min_fraction),
    "annual_mean": annual_means,
}


@dataclass(frozen=True)
class Case:
    """`values` are the rows `span` of the site's own years. `index` is (season, aggregate)."""

    index: tuple[int, int]
    season: str
    aggregate: str
    outcome: Outcome
    values: Floats
    span: slice
    days: NDArray[np.intp] | None = None
    """Where `values` are simply some of the year's columns, those columns."""
    uncut: Floats | None = None
    """Where small amounts were set to 0 in `values`, the values with them."""


def drops_drizzle(attributes: Mapping[str, Any]) -> bool:
    """Whether the data are daily precipitation, which the readers give in mm."""
    is_rain = traits_in(attributes).quantity == "precipitation"
    return is_rain and attributes["frequency"] == "daily"


def without_drizzle(x: NDArray) -> NDArray:
    # A converted 1.0 may fall short in its last digit.
    return np.where(x < WET_DAY - 1e-4, 0, x)


def beyond_the_mean(by_day: Floats, n_days: int) -> Floats:
    """Consecutive days of a year of `n_days`, less each year's own level on those days."""
    year = np.pad(by_day, [(0, 0), (0, n_days - by_day.shape[1])], constant_values=np.nan)
    return without_yearly_level(year)[:, : by_day.shape[1]]


def cases_of(
    x: Floats,
    months: NDArray[np.integer],
    seasons: Sequence[str],
    aggregates: Sequence[str],
    *,
    min_year_fraction: float,
    min_years: int,
    residuals: bool,
    is_rain: bool,
) -> Iterator[Case]:
    """Every case of `x`, which starts and ends on years with data."""
    is_annual = x.shape[1] == 1
    for i, season in enumerate(seasons):
        by_day, days = x, None
        if season != "year" and not is_annual:
            by_day = fold_season(x, months, season).astype(np.float64)
            days = np.flatnonzero(np.isin(months, SEASON_MONTHS[season]))
            days = days if np.array_equal(by_day, x[:, days], equal_nan=True) else None
        failure = None
        if residuals:
            try:
                by_day, days = beyond_the_mean(by_day, x.shape[1]), None
            except UntestableError as error:
                failure = error.outcome
        for j, aggregate in enumerate(aggregates):
            is_void = is_annual and (season, aggregate) != ("year", "values")
            if failure or is_void or (residuals and aggregate == "annual_mean"):
                outcome = failure or Outcome.NOT_APPLICABLE
                yield Case((i, j), season, aggregate, outcome, x[:0], slice(0, 0))
                continue
            values = by_day
            if aggregate != "values":
                values = _AGGREGATES[aggregate](by_day, min_year_fraction)[:, None]
            span, uncut = observed_span(values), None
            if is_rain and aggregate == "values":
                values, uncut = without_drizzle(values), values[span]
            outcome = _outcome(values, min_years)
            own_days = days if aggregate == "values" else None
            yield Case((i, j), season, aggregate, outcome, values[span], span, own_days, uncut)


def shared_passes(cases: Sequence[Case]) -> Iterator[tuple[list[Case], list[Floats], list[tuple]]]:
    """Testable cases with the same years, their columns in parts, and the parts of each."""
    by_span: dict[tuple[int, int], list[Case]] = {}
    for case in cases:
        if case.outcome == Outcome.OK:
            by_span.setdefault((case.span.start, case.span.stop), []).append(case)
    for together in by_span.values():
        parts = [case.values for case in together]
        unions: list[tuple] = [(number,) for number in range(len(together))]
        inside = {n: case.days for n, case in enumerate(together) if case.days is not None}
        if inside and together[0].index == (0, 0):
            # The whole year is its seasons and the days that they leave.
            rest = np.delete(parts[0], np.concatenate(list(inside.values())), axis=1)
            parts[0], unions[0] = rest, (0, *inside)
        yield together, parts, unions


def _outcome(values: Floats, min_years: int) -> Outcome:
    observed = ~np.isnan(values)
    if observed.any(axis=1).sum() < min_years or observed.sum(axis=0).max() < 3:
        return Outcome.TOO_MANY_GAPS
    return Outcome.OK if varies(values).any() else Outcome.CONSTANT
