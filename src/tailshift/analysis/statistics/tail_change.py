"""The year in which the tail of a season changed."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.statistics.tail_seasons import headline_method, most_cuts
from tailshift.analysis.tile.tail_series import (
    ChangeModel,
    TailSeries,
    change_input_of,
    input_units,
    outward_change_input,
    outward_residuals,
    sign_of,
    without_a_tail_each_year,
)
from tailshift.analysis.tile.work import StagePlan, Work
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.results.variable import Variable, flag, for_summary, number, of_a_test
from tailshift.tails.change_years.fit import (
    ChangeYearResult,
    SeasonChange,
    change_year,
    season_bounds,
)

_SEASON_STARTS = (3, 6, 9, 12)
# The summary's name for a variable of the headline method,
_BY_METHOD = {
    "tail_change_p": "change_pvalue",
    "tail_change_season": "change_season",
    "tail_change_status": "change_status",
}
# and for one of the season in which that method's change is strongest.
_BY_SEASON = {
    "tail_change_year": "season_change_year",
    "tail_change_year_low": "season_change_year_low",
    "tail_change_year_high": "season_change_year_high",
    "tail_change_first_day": "season_first_day",
    "tail_change_last_day": "season_last_day",
    "tail_change_size": "season_change_size",
    "tail_change_model": "season_model",
}


def _variables(plan: StagePlan) -> dict[str, Variable]:
    dims, units = "method season", input_units(plan)
    quantile = f"the {0.99 if sign_of(plan) > 0 else 0.01} quantile of the {change_input_of(plan)}"
    table = of_a_test("change_", "method", "the change-year test over all seasons") | {
        "change_season": number("season of the strongest change, counted from 1", "method"),
        "season_first_day": number("first day of the season", dims),
        "season_last_day": number("last day of the season", dims),
        "season_statistic": number("twice the log-likelihood gain of a change year", dims),
        "season_pvalue": number("p-value of a change, adjusted for the number of seasons", dims),
        "season_status": flag("outcome of the change-year test in the season", dims),
        "season_change_year": number("last year before the likeliest change of the tail", dims),
        "season_change_year_low": number("first year of the change year's 95% interval", dims),
        "season_change_year_high": number("last year of the change year's 95% interval", dims),
        "season_change_size": number(f"change in {quantile}", dims, units, difference=True),
        "season_model": flag("what changed significantly in the tail", dims, ChangeModel),
        "season_threshold": number("where the season's tail begins", dims, units),
    }
    for side in ("before", "after"):
        name = f"of the generalised Pareto tail {side} the likeliest change"
        table[f"season_shape_{side}"] = number(f"shape {name}", dims)
        table[f"season_scale_{side}"] = number(f"scale {name}", dims, units, difference=True)
    summary = {name: table[source] for name, source in (_BY_METHOD | _BY_SEASON).items()}
    for end in ("first", "last"):
        summary[f"tail_change_{end}_day"] = number(
            f"{end} day of the season of the strongest change"
        )
    return for_summary(summary, without=dims) | table


def _axes(plan: StagePlan) -> dict[str, int]:
    is_calendar = plan.settings.seasons == "calendar"
    return {"season": len(_SEASON_STARTS) if is_calendar else most_cuts(plan) + 1}


def seasons_by_method(work: Work) -> list[Sequence[SeasonChange] | Outcome]:
    """Test and store the change years in each method's seasons, or say why it has none."""
    series, plan = work.shared(outward_change_input), work.plan
    tested = cache(partial(_tested, work, series))
    found: list[Sequence[SeasonChange] | Outcome] = []
    for method in range(len(plan.settings.methods)):
        if isinstance(division := _division(work, method), Outcome):
            work.put(method, change_status=division, season_status=division)
            found.append(division)
            continue
        seasons: Sequence[SeasonChange]
        if isinstance(change := tested(*division), Outcome):
            work.put(method, change_status=change)
            seasons = [
                SeasonChange(*days, change) for days in season_bounds(*division, plan.n_days)
            ]
        else:
            work.put(method, change_statistic=change.statistic, change_pvalue=change.pvalue)
            work.put(method, change_n_resamples=change.n_resamples, change_season=change.season + 1)
            seasons = change.seasons
        _store_seasons(work, method, seasons)
        found.append(seasons)
    return found


def changes_of_shocks(work: Work) -> Sequence[SeasonChange] | Outcome:
    """The headline's seasons, with the changes that a simulation's shocks should have.

    The shocks are residuals. Their tail also changes where spells merely lengthen, so a change of
    theirs counts only if the anomalies show one too.
    """
    method = headline_method(work.plan)
    seasons, division = work.shared(seasons_by_method)[method], _division(work, method)
    if change_input_of(work.plan) != "anomalies" or isinstance(seasons, Outcome):
        return seasons
    if not isinstance(division, Outcome) and any(season.model != "none" for season in seasons):
        change = _tested(work, outward_residuals(work), *division)
        if not isinstance(change, Outcome):
            return change.seasons
    return [SeasonChange(season.start, season.stop, season.status) for season in seasons]


def _tested(
    work: Work, series: TailSeries, cuts: tuple[int, ...], wrap: bool
) -> ChangeYearResult | Outcome:
    try:
        return change_year(
            series.values,
            cuts=cuts,
            wrap=wrap,
            alpha=work.plan.alpha,
            n_resamples=work.plan.settings.resamples,
            rng=work.common_draws("tail_change"),
        )
    except UntestableError as error:
        return error.outcome


def _division(work: Work, method: int) -> tuple[tuple[int, ...], bool] | Outcome:
    """The cuts between the seasons, and whether one season spans the new year."""
    if work.plan.settings.seasons == "calendar":
        months = work.plan.months
        starts = np.flatnonzero(np.isin(months, _SEASON_STARTS) & (months != np.roll(months, 1)))
        return tuple(starts[starts > 0].tolist()), bool(starts.size and starts[0] > 0)
    status, days, wraps = (work.result(name)[method] for name in ("status", "cut_day", "wraps"))
    if status not in (Outcome.OK, Outcome.NOT_APPLICABLE):
        return Outcome(status)
    return tuple(days[np.isfinite(days)].astype(int).tolist()), bool(wraps == 1)


def _store_seasons(work: Work, method: int, seasons: Sequence[SeasonChange]) -> None:
    series, sign = work.shared(outward_change_input), sign_of(work.plan)
    work.put((method, slice(len(seasons), None)), season_status=Outcome.NOT_APPLICABLE)
    for index, season in enumerate(seasons):
        at = (method, index)
        work.put(at, season_first_day=season.start + 1, season_last_day=season.stop)
        work.put(at, season_status=season.status)
        if season.early is None or season.late is None or season.interval is None:
            continue
        work.put(
            at,
            season_statistic=season.statistic,
            season_pvalue=season.pvalue,
            season_change_year=series.year_before(season.location),
            season_change_year_low=series.year_before(season.interval[0]),
            season_change_year_high=series.year_before(season.interval[1]),
            season_change_size=sign * season.size,
            season_model=ChangeModel[season.model.upper()],
            season_threshold=sign * season.threshold,
            season_shape_before=season.early.shape,
            season_shape_after=season.late.shape,
            season_scale_before=season.early.scale,
            season_scale_after=season.late.scale,
        )


def _compute(work: Work) -> None:
    work.shared(seasons_by_method)
    method = headline_method(work.plan)
    work.put(**{n: work.result(source)[method] for n, source in _BY_METHOD.items()})
    if np.isfinite(season := work.result("change_season")[method]):
        at = (method, int(season) - 1)
        work.put(**{n: work.result(source)[at] for n, source in _BY_SEASON.items()})


STATISTIC = Statistic(
    "tails",
    variables=_variables,
    axes=_axes,
    attributes=lambda plan: {
        "tails_seasons": plan.settings.seasons,
        "tails_change_input": change_input_of(plan),
    },
    skipped=without_a_tail_each_year,
    compute=_compute,
)
