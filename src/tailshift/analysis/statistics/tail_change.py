"""The year in which the tail of a season changed."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.declaration import Clause, Entry, Map, Question, Statistic
from tailshift.analysis.statistics.tail_seasons import headline_method, most_cuts
from tailshift.analysis.tile.tail_series import (
    ChangeModel,
    TailSeries,
    change_input_of,
    input_units,
    inputs_in_words,
    outward_change_input,
    outward_residuals,
    sign_of,
    stated_change_input,
    tail_name,
    tail_term,
    tails_in_words,
    without_a_tail_each_year,
)
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.core.wording import after_years, anywhere, counted, listed, share, year_with_interval
from tailshift.results.folder import Results
from tailshift.results.found import Found, commonest_season
from tailshift.results.reading import day_labels, month_of_day, units_of
from tailshift.results.variable import Variable, flag, for_summary, number, of_a_test
from tailshift.tails.change_years.fit import (
    ChangeYearResult,
    SeasonChange,
    change_year,
    season_bounds,
)

_SEASON_STARTS = (3, 6, 9, 12)
_WHOLE_YEAR = 360  # days
# The summary's name for a variable of the headline method,
_BY_METHOD = {"p": "change_pvalue", "season": "change_season", "status": "change_status"}
# and for one of the season in which that method's change is strongest.
_BY_SEASON = {
    "year": "season_change_year",
    "year_low": "season_change_year_low",
    "year_high": "season_change_year_high",
    "first_day": "season_first_day",
    "last_day": "season_last_day",
    "size": "season_change_size",
    "model": "season_model",
}


def _variables(plan: Plan) -> dict[str, Variable]:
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
    summary = {f"tail_change_{n}": table[source] for n, source in (_BY_METHOD | _BY_SEASON).items()}
    for end in ("first", "last"):
        summary[f"tail_change_{end}_day"] = number(
            f"{end} day of the season of the strongest change"
        )
    return for_summary(summary, without=dims) | table


def _axes(plan: Plan) -> dict[str, int]:
    is_calendar = plan.settings.seasons == "calendar"
    return {"season": len(_SEASON_STARTS) if is_calendar else most_cuts(plan) + 1}


def seasons_by_method(work: Work) -> list[Sequence[SeasonChange] | Outcome]:
    """Test and store the change years in each method's seasons, or say why it has none."""
    series, plan = work.shared(outward_change_input), work.plan
    tested = cache(partial(_tested, work, series))
    found: list[Sequence[SeasonChange] | Outcome] = []
    for method in range(len(plan.settings.methods)):
        if isinstance(division := _division(work, method), Outcome):
            work.put("", method, change_status=division, season_status=division)
            found.append(division)
            continue
        seasons: Sequence[SeasonChange]
        if isinstance(change := tested(*division), Outcome):
            work.put("change_", method, status=change)
            seasons = [
                SeasonChange(*days, change) for days in season_bounds(*division, plan.n_days)
            ]
        else:
            work.put("change_", method, statistic=change.statistic, pvalue=change.pvalue)
            work.put("change_", method, n_resamples=change.n_resamples, season=change.season + 1)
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
            n_resamples=work.plan.settings.n_resamples,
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
    status, days, wraps = (work.results[name][method] for name in ("status", "cut_day", "wraps"))
    if status not in (Outcome.OK, Outcome.NOT_APPLICABLE):
        return Outcome(status)
    return tuple(days[np.isfinite(days)].astype(int).tolist()), bool(wraps == 1)


def _store_seasons(work: Work, method: int, seasons: Sequence[SeasonChange]) -> None:
    series, sign = work.shared(outward_change_input), sign_of(work.plan)
    work.put("season_", (method, slice(len(seasons), None)), status=Outcome.NOT_APPLICABLE)
    for index, season in enumerate(seasons):
        at = (method, index)
        work.put("season_", at, first_day=season.start + 1, last_day=season.stop)
        work.put("season_", at, status=season.status)
        if season.early is None or season.late is None or season.interval is None:
            continue
        work.put(
            "season_",
            at,
            statistic=season.statistic,
            pvalue=season.pvalue,
            change_year=series.year_before(season.location),
            change_year_low=series.year_before(season.interval[0]),
            change_year_high=series.year_before(season.interval[1]),
            change_size=sign * season.size,
            model=ChangeModel[season.model.upper()],
            threshold=sign * season.threshold,
            shape_before=season.early.shape,
            shape_after=season.late.shape,
            scale_before=season.early.scale,
            scale_after=season.late.scale,
        )


def _compute(work: Work) -> None:
    work.shared(seasons_by_method)
    results, method = work.results, headline_method(work.plan)
    work.put("tail_change_", **{n: results[source][method] for n, source in _BY_METHOD.items()})
    if np.isfinite(season := results["change_season"][method]):
        at = (method, int(season) - 1)
        work.put("tail_change_", **{n: results[source][at] for n, source in _BY_SEASON.items()})


def _tail(summary: xr.Dataset) -> str:
    return tail_name(summary, stated_change_input(summary))


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    yield Map(
        "tail_change_year",
        "tail_change_year",
        "years",
        title=f"When the {_tail(summary)} changed",
        label="Last year before the change",
        tab="Tail change",
        caption="A year is shown only where the tail of some season changed significantly. A "
        "gradual change is found too, and is given a year within it.",
        test="tail_change",
        only_significant=True,
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    units = units_of(summary) if stated_change_input(summary) == "values" else "SD"
    yield Entry(
        "Tail change",
        "after {tail_change_year:.0f}[ ({tail_change_year_low:.0f} to {tail_change_year_high:.0f})]"
        "[, {tail_change_first_day:date} to {tail_change_last_day:date}]"
        f"[; {{tail_change_size:+.2f}} {units}]",
        "tail_change",
        only_significant=True,
        columns={"Tail change": "{tail_change_year:.0f}"},
        choice="with a tail change",
    )


def _answer(found: Found) -> Iterator[Clause]:
    if not (total := found.n_tested("tail_change")):
        return
    tail, changed = _tail(found.summary), found.significant("tail_change")
    heading = "The tail changed"
    if not changed.any():
        text = f"no year of change was found in the {tail} at {anywhere(total, found.noun)}"
        yield Clause(text, {heading: "no year stands out"}, "stands_in")
        return
    when = after_years(found["tail_change_year"][changed])
    if "tail_change_year_low" in found:
        years = [found[f"tail_change_year{end}"][changed] for end in ("", "_low", "_high")]
        when = f"after {year_with_interval(*years)}"
    where = share(int(changed.sum()), total, found.noun)
    season = _season_of_change(found, changed)
    text = f"the {tail} changed at {where}, {when}" + f", {season}" * bool(season)
    yield Clause(text, {heading: f"{when} at {where}"})


def _findings(found: Found) -> Iterator[str]:
    if not (total := found.n_tested("tail_change")):
        return
    tail, changed = _tail(found.summary), found.significant("tail_change")
    if not changed.any():
        yield f"No year of change was found in the {tail} at {anywhere(total, found.noun)}."
        return
    sign = -1 if found.summary.attrs.get("tail") == "lower" else 1
    outward = sign * found["tail_change_size"][changed]
    are_jumps = stated_change_input(found.summary) == "residuals"
    more, less = ("larger", "smaller") if are_jumps else ("more extreme", "less extreme")
    rarest = "the rarest jumps" if are_jumps else "its rarest values"
    ways = [(int((outward > 0).sum()), more), (int((outward < 0).sum()), less)]
    became = [way if n == outward.size else f"{way} at {n:,}" for n, way in ways if n]
    yield (
        f"The {tail} changed at {share(outward.size, total, found.noun)}, "
        f"{after_years(found['tail_change_year'][changed])}{_interval(found, changed)}"
        + (f": {rarest} became {listed(became)}." if became else ".")
    )
    season = _season_of_change(found, changed)
    yield f"It changed {season}." if season else "The year was tested as a whole, not by season."
    yield "The change may have been gradual."
    if are_jumps:
        yield "Longer or shorter spells change the jumps too, with no change in the extremes."


def _interval(found: Found, changed: NDArray[np.bool_]) -> str:
    if "tail_change_year_low" not in found:
        return ""
    low, high = (found[f"tail_change_year_{end}"][changed] for end in ("low", "high"))
    if len(low) == 1:
        return f" (95% interval {low[0]:.0f} to {high[0]:.0f})"
    return f", with 95% intervals of typically {counted(int(np.median(high - low)) + 1, 'year')}"


def _season_of_change(found: Found, changed: NDArray[np.bool_]) -> str:
    dates = day_labels(found.summary)
    first, last = (
        found[f"tail_change_{end}_day"][changed].astype(int) - 1 for end in ("first", "last")
    )
    lengths = (last - first) % len(dates) + 1
    seasonal = lengths < len(dates)
    if not seasonal.any():
        return ""
    if changed.sum() == 1:
        return f"most strongly from {dates[first[0]]} to {dates[last[0]]}"
    middles = np.where(seasonal, (first + lengths // 2) % len(dates), np.nan)
    # A monthly series counts its months as days.
    days = middles + 1.0 if len(dates) >= _WHOLE_YEAR else 30.0 * middles + 15
    where = commonest_season(month_of_day(found.summary, days)[:, None], found.noun)
    return f"most often in a season centred in {where}"


def _methods(run: Results) -> Iterator[str]:
    if not (tested := run.having("tail_change_p")):
        return
    settings = run.config["tails"]
    where = "each of the tail's seasons" if run.having("tail_season_p") else "the year as a whole"
    where = "each calendar season" if settings["seasons"] == "calendar" else where
    inputs = inputs_in_words({s.attrs["dataset"]: stated_change_input(s) for s in tested})
    yield f"Change years of the {tails_in_words(tested)} tail were sought in {inputs}."
    yield (
        f"In {where}, generalised Pareto distributions were fitted to the most extreme 5% of "
        "values, with a change in shape, scale or both after an unknown year (Dupuis et al. "
        f"2015). One p-value over all seasons came from up to {settings['n_resamples']:,} "
        "permutations of the years."
    )
    if run.having("tail_change_year_low"):
        yield "The year's interval is from its profile likelihood, widened for spells."


STATISTIC = Statistic(
    "tails",
    Question.WHEN,
    variables=_variables,
    axes=_axes,
    attributes=lambda plan: {
        "tails_seasons": plan.settings.seasons,
        "tails_change_input": change_input_of(plan),
    },
    skipped=without_a_tail_each_year,
    compute=_compute,
    statuses={"tail_change_status": "The test for a change year of the tail"},
    change_years=["tail_change"],
    maps=_maps,
    entries=_entries,
    answer=_answer,
    findings=_findings,
    terms=lambda summary: tail_term(summary, "tail_change", stated_change_input(summary)),
    methods=_methods,
)
