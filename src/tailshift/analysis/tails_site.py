"""The tail tests at one site, as plain arrays named after the variables of `tails.nc`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailshift.analysis.tails_plan import CURVE_PROBABILITIES, TABLE_QUANTILES, TailPlan
from tailshift.analysis.tails_variables import ChangeModel, blank_results
from tailshift.analysis.tile.sites import Site
from tailshift.core.errors import UntestableError
from tailshift.core.seeds import stream
from tailshift.core.status import Outcome
from tailshift.prepare.annual import annual_maxima, observed_span
from tailshift.prepare.residuals import scaled_residuals
from tailshift.tails.change_years.fit import (
    ENOUGH_EXTREME,
    ChangeYearResult,
    SeasonChange,
    change_year,
    season_bounds,
)
from tailshift.tails.gev import fit_gev, halves
from tailshift.tails.rate_changes import rate_change
from tailshift.tails.seasons.search import find_seasons
from tailshift.tails.seasons.table import exceedance_table
from tailshift.tails.simulated_levels import return_levels

Results = dict[str, NDArray]


@dataclass(frozen=True)
class _Series:
    """A site's own years, negated for the lower tail so that every test looks upward."""

    key: str
    rows: slice
    years: NDArray[np.integer]
    values: NDArray[np.float64]
    tested: NDArray[np.float64]

    def year_before(self, location: int | None) -> float:
        return np.nan if location is None else float(self.years[location - 1])


@dataclass(frozen=True)
class _Division:
    cuts: tuple[int, ...] = ()
    wrap: bool = False


def site_results(site: Site, plan: TailPlan) -> Results:
    """Every variable of the plan. A test that cannot run leaves its status and no numbers."""
    results = blank_results(plan, Outcome.OK)
    rows = observed_span(site.values)
    source = site.values if plan.input == "values" else site.residuals
    assert source is not None
    values, tested = (plan.sign * x[rows].astype(np.float64) for x in (site.values, source))
    series = _Series(site.key, rows, site.years[rows], values, tested)

    _quantile_curves(results, site.values, plan)
    if _is_due(results, "gev_status"):
        _gev_fits(results, series, site.months, plan)
    asked = plan.settings.return_levels
    if _is_due(results, "return_level_status") and not (
        asked is True or site.station_id in (asked or ())
    ):
        results["return_level_status"][...] = Outcome.NOT_REQUESTED
    # Without residuals, the tile's own status for them becomes that of the tests.
    if np.isnan(tested).all():
        return results
    seasons = _seasons_and_changes(results, series, plan)
    if _is_due(results, "rate_status"):
        _rate_changes(results, series, plan)
    if _is_due(results, "exceedance_status"):
        _exceedances(results, series, site.months, plan)
    if _is_due(results, "return_level_status"):
        _return_levels(results, series, seasons, plan)
    return results


def _is_due(results: Results, status: str) -> bool:
    """Whether the tests behind this status variable are switched on, and apply."""
    return status in results and not results[status].any()


def _put(results: Results, prefix: str, index: object, **numbers: object) -> None:
    for name, number in numbers.items():
        results[prefix + name][index] = number  # type: ignore[call-overload]


def _seasons_and_changes(
    results: Results, series: _Series, plan: TailPlan
) -> Sequence[SeasonChange] | Outcome:
    """Run each method, then the change years in its seasons. Returns the headline's seasons."""
    changes: dict[_Division, ChangeYearResult | Outcome] = {}
    headline: Sequence[SeasonChange] | Outcome = Outcome.NOT_APPLICABLE
    for index, method in enumerate(plan.settings.methods):
        division = _Division()
        if not results["status"][index]:
            division = _find_seasons(results, index, series, method, plan)
        if plan.settings.seasons == "calendar":
            division = _Division(plan.calendar_cuts, plan.calendar_wraps)
        elif (status := results["status"][index]) not in (Outcome.OK, Outcome.NOT_APPLICABLE):
            results["change_status"][index] = results["season_status"][index] = status
            headline = Outcome(status) if index == plan.headline else headline
            continue
        if results["change_status"][index]:
            changes[division] = Outcome(results["change_status"][index])
        elif division not in changes:
            changes[division] = _change_year(series, division, plan)
        seasons = _store_change(results, index, changes[division], division, series, plan)
        headline = seasons if index == plan.headline else headline
    return headline


def _find_seasons(
    results: Results, index: int, series: _Series, method: str, plan: TailPlan
) -> _Division:
    try:
        found = find_seasons(
            series.tested,
            method=method,
            quantile=plan.settings.quantile,
            n_resamples=plan.settings.n_resamples,
            rng=stream(plan.seed, "tail_seasons", series.key),
            alpha=plan.alpha,
            stop_after=ENOUGH_EXTREME,
        )
    except UntestableError as error:
        results["status"][index] = error.outcome
        return _Division()
    wrap = found.family == "ring"
    _put(results, "", index, statistic=found.statistic, pvalue=found.pvalue)
    _put(results, "", index, n_resamples=found.n_resamples, n_cuts=len(found.cuts))
    _put(results, "", index, wraps=wrap, capped=found.capped)
    cuts, (low, high) = (index, slice(len(found.cuts))), found.intervals.T
    _put(results, "cut_", cuts, day=found.cuts, day_low=low, day_high=high, weight=found.weights)
    return _Division(tuple(found.cuts.tolist()), wrap)


def _change_year(
    series: _Series, division: _Division, plan: TailPlan
) -> ChangeYearResult | Outcome:
    try:
        return change_year(
            series.tested,
            cuts=division.cuts,
            wrap=division.wrap,
            alpha=plan.alpha,
            n_resamples=plan.settings.n_resamples,
            rng=stream(plan.seed, "tail_change"),
        )
    except UntestableError as error:
        return error.outcome


def _store_change(
    results: Results,
    method: int,
    change: ChangeYearResult | Outcome,
    division: _Division,
    series: _Series,
    plan: TailPlan,
) -> Sequence[SeasonChange]:
    seasons: Sequence[SeasonChange]
    if isinstance(change, Outcome):
        results["change_status"][method] = change
        bounds = season_bounds(division.cuts, division.wrap, plan.n_days)
        seasons = [SeasonChange(start, stop, change) for start, stop in bounds]
    else:
        _put(results, "change_", method, statistic=change.statistic, pvalue=change.pvalue)
        _put(results, "change_", method, n_resamples=change.n_resamples, season=change.season + 1)
        seasons = change.seasons
    results["season_status"][method, len(seasons) :] = Outcome.NOT_APPLICABLE
    for index, season in enumerate(seasons):
        at = (method, index)
        _put(results, "season_", at, first_day=season.start + 1, last_day=season.stop)
        results["season_status"][at] = season.status
        if season.early is None or season.late is None:
            continue
        _put(
            results,
            "season_",
            at,
            statistic=season.statistic,
            pvalue=season.pvalue,
            change_year=series.year_before(season.location),
            change_size=plan.sign * season.size,
            model=ChangeModel[season.model.upper()],
            threshold=plan.sign * season.threshold,
            shape_before=season.early.shape,
            shape_after=season.late.shape,
            scale_before=season.early.scale,
            scale_after=season.late.scale,
        )
    return seasons


def _rate_changes(results: Results, series: _Series, plan: TailPlan) -> None:
    for index, method in enumerate(plan.settings.rate_methods):
        try:
            change = rate_change(
                series.tested,
                method=method,
                quantile=plan.settings.quantile,
                n_resamples=plan.settings.n_resamples,
                rng=stream(plan.seed, "tail_rate"),
                stop_after=ENOUGH_EXTREME,
            )
        except UntestableError as error:
            results["rate_status"][index] = error.outcome
            continue
        _put(
            results,
            "rate_",
            index,
            statistic=change.statistic,
            pvalue=change.pvalue,
            n_resamples=change.n_resamples,
            change_year=series.year_before(change.location),
            threshold=plan.sign * change.threshold,
            before=change.rate_before,
            after=change.rate_after,
        )


def _exceedances(
    results: Results, series: _Series, months: NDArray[np.integer], plan: TailPlan
) -> None:
    try:
        table = exceedance_table(series.tested, seasons=months % 12 // 3, quantiles=TABLE_QUANTILES)
    except UntestableError as error:
        results["exceedance_status"][...] = error.outcome
        return
    _put(results, "exceedance_", ..., count=table.counts, expected=table.expected)
    _put(results, "exceedance_", ..., pvalue=table.pvalue, threshold=plan.sign * table.thresholds)


def _return_levels(
    results: Results, series: _Series, seasons: Sequence[SeasonChange] | Outcome, plan: TailPlan
) -> None:
    if isinstance(seasons, Outcome):
        results["return_level_status"][...] = seasons
        return
    try:
        levels = return_levels(
            series.values,
            fit=scaled_residuals(series.values) if plan.input == "residuals" else None,
            changes=seasons,
            period=plan.settings.return_period,
            rng=stream(plan.seed, "return_levels", series.key),
        )
    except UntestableError as error:
        results["return_level_status"][...] = error.outcome
        return
    _put(
        results,
        "return_level_",
        ...,
        year=series.years[list(levels.rows)],
        daily=plan.sign * levels.daily,
        daily_change=plan.sign * (levels.daily[1] - levels.daily[0]),
        annual=plan.sign * levels.annual,
        exceeded_fraction=levels.exceeded_fraction,
        extreme_bias=plan.sign * levels.maximum_bias,
        record_probability=levels.record_probability,
    )
    results["tail_return_level_change"][...] = plan.sign * levels.change


def _gev_fits(
    results: Results, series: _Series, months: NDArray[np.integer], plan: TailPlan
) -> None:
    top_fraction = 0.25 if plan.settings.gev == "top_quarter" else None
    if top_fraction is None:
        sample = annual_maxima(series.values, plan.min_year_fraction)[:, None]
        results["annual_extreme"][series.rows] = plan.sign * sample[:, 0]
    else:
        sample = series.values[:, (months == plan.settings.gev_month) | (len(months) == 1)]
    for part, values in enumerate((sample, *halves(sample))):
        try:
            fit = fit_gev(values, periods=plan.gev_periods, top_fraction=top_fraction)
        except UntestableError as error:
            results["gev_status"][part] = error.outcome
            continue
        years = series.years[~np.isnan(values).all(axis=1)]
        low, high = (fit.low, fit.high) if plan.sign > 0 else (-fit.high, -fit.low)
        _put(results, "gev_", part, first_year=years[0], last_year=years[-1], n=len(fit.sample))
        _put(results, "gev_", part, level=plan.sign * fit.level, level_low=low, level_high=high)
        _put(results, "gev_", part, scale=fit.scale, shape=fit.shape)
        results["gev_location"][part] = plan.sign * fit.location


def _quantile_curves(results: Results, values: NDArray[np.float32], plan: TailPlan) -> None:
    for index, days in enumerate(plan.stretches):
        ordered = np.sort(values[:, days], axis=None)
        if n_valid := np.count_nonzero(~np.isnan(ordered)):
            positions = np.multiply(CURVE_PROBABILITIES, n_valid - 1)
            curve = np.interp(positions, np.arange(n_valid), ordered[:n_valid])
            results["seasonal_quantile"][:, index] = curve
