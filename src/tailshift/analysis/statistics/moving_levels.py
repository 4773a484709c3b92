"""Return levels in the climate of each year, and their change from then to now."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from tailshift.analysis.declaration import Caution, Clause, Entry, Map, Question, Statistic
from tailshift.analysis.levels.site import (
    FAR,
    POOR_FIT,
    TOO_FAR,
    Fitted,
    kind_of,
    level_numbers,
    numbers_of,
    own_rows,
    quantity_of,
    site_fit,
    with_interval,
)
from tailshift.analysis.levels.words import at_site, overall
from tailshift.analysis.tile.tail_series import extreme_word, without_a_tail
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.core.wording import counted, labelled, sized
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.reading import n_places, place_noun, site_labels, units_of
from tailshift.results.variable import Variable, axis, flag, for_summary, number
from tailshift.tails.gev import PERIODS
from tailshift.tails.moving.fit import gev_trend

# Fits to the temperatures and the rain of real stations seldom leave this range.
_ODD_SHAPE = 0.5
# The rule of thumb of flood statistics: up to three times the length of the record.
_LONGEST_RECORDS = 3
# Intervals are widened for failed refits, which at this share uses up their whole 5%.
_MANY_FAILED = 0.05


def _periods(plan: Plan) -> list[float]:
    return sorted({*PERIODS, plan.settings.return_period})


def _curve(plan: Plan) -> list[float]:
    return sorted({1.2, 1.5, 3, 200, 500, *_periods(plan)})


def _axes(plan: Plan) -> dict[str, xr.Variable]:
    periods = {"return_period": _periods(plan), "curve_period": _curve(plan)}
    return {name: axis(name, values, "return period, in years") for name, values in periods.items()}


def _variables(plan: Plan) -> dict[str, Variable]:
    settings, units = plan.settings, plan.units
    level = f"{settings.return_period:g}-year level of the {quantity_of(plan)}"
    change = f"change of the {level} from {settings.then} to {settings.now}"
    summary = with_interval("level_then", f"{level} in {settings.then}", "", units)
    summary |= with_interval("level_now", f"{level} in {settings.now}", "", units)
    summary |= with_interval("level_change", change, "", units, difference=True)
    if plan.traits.has_floor:
        summary |= with_interval("level_percent", change, "", "%")
    summary["level_status"] = flag("outcome of the fit of the return levels")
    small: dict[str, Any] = {"dtype": np.float32}
    return for_summary(summary) | {
        "level": number("return level", "year return_period", units, **small),
        **with_interval("year_level", level, "year", units, **small),
        **with_interval("epoch_level", "return level then and now", "epoch curve_period", units),
        **with_interval("shape", "GEV shape, positive for a heavy tail; 0 for a normal law"),
        "location": number("location of the law", "year", units, **small),
        "scale": number("scale of the law", "year", units, difference=True, **small),
        "epoch_location": number("location then and now", "epoch", units),
        "epoch_scale": number("scale then and now", "epoch", units, difference=True),
        "reach": number("distance beyond the fitted covariate, as a share of its range", "epoch"),
        "spread_pvalue": number("p-value of the likelihood ratio for a scale of its own trend"),
    }


def _compute(work: Work) -> None:
    fitted, settings = work.shared(site_fit), work.plan.settings
    fit, ends, floor = fitted.lawful(), fitted.usable_ends, fitted.floor
    at, periods = fitted.covariate, _periods(work.plan)
    work.put(**level_numbers(fitted, work.plan.traits.has_floor), **numbers_of("shape", fit.shape))
    work.put(**numbers_of("epoch_level", fit.level(_curve(work.plan), ends[:, None]), floor))
    work.put("epoch_", location=fit.location(ends).estimate, scale=fit.scale(ends).estimate)
    work.put(reach=fitted.reach, spread_pvalue=_spread_pvalue(fitted))
    best = fit.without_refits()
    work.put(
        "",
        own_rows(work, fitted),
        level=np.maximum(best.level(periods, at[:, None]).estimate, floor),
        location=best.location(at).estimate,
        scale=best.scale(at).estimate,
        **numbers_of("year_level", fit.level(settings.return_period, at), floor),
    )
    if np.isnan(ends).any():
        work.put(level_status=Outcome.BEYOND_THE_DATA)


def _spread_pvalue(fitted: Fitted) -> float:
    """Against `shift_scale`, for a shift: the commonest way in which that model is wrong."""
    fit, given = fitted.fit, (fitted.extremes, fitted.covariate)
    if fit.law != "gev" or fit.model != "shift":
        return np.nan
    options: dict[str, Any] = {"tail": fit.tail, "bend": fit.n_bends > 0, "n_resamples": 0}
    try:
        wider = gev_trend(*given, model="shift_scale", **options)
    except UntestableError:
        return np.nan
    freedom = 1 + max(wider.n_bends - fit.n_bends, 0)
    return float(chdtrc(freedom, 2 * max(fit.nll - wider.nll, 0)))


def _skipped(plan: Plan) -> str:
    if kind_of(plan.attrs) == "count":
        return "A count is no annual extreme, so it has a trend but no return levels."
    return without_a_tail(plan)


def _setting_cautions(plan: Plan) -> Iterator[str]:
    kind, tail = plan.attrs.get("annual_kind"), plan.settings.tail
    if kind in ("maximum", "minimum") and kind != extreme_word(tail):
        other = "lower" if tail == "upper" else "upper"
        yield (
            f"Levels. Each value is an annual {kind}, but the {tail} tail was fitted, so the "
            f"levels are those of the mildest years. For the extreme ones, set tail to {other}."
        )


def _is_gev(levels: xr.Dataset) -> Any:
    return levels["shape"].notnull() & (levels.attrs["levels_kind"] == "extreme")


def _without_levels(levels: xr.Dataset, *outcomes: Outcome) -> Any:
    return levels["level_status"].isin(outcomes) & levels["extreme_trend"].notnull()


def _many_failed(summary: xr.Dataset, levels: xr.Dataset) -> Any:
    drawn = int(levels.attrs["levels_n_resamples"])
    return levels["n_failed"] > _MANY_FAILED * drawn


_CAUTIONS = (
    Caution(
        "Levels. No extreme value law could be fitted",
        "There the trend is by least squares, and there are no levels. The values may be too few, "
        "capped or coarsely rounded.",
        lambda _, levels: (
            _without_levels(levels, Outcome.FIT_FAILED, Outcome.NOT_APPLICABLE)
            & (levels.attrs["levels_kind"] == "extreme")
        ),
    ),
    Caution(
        "Levels. A normal law does not describe the annual values",
        "There the trend stands, but there are no levels.",
        lambda _, levels: _without_levels(levels, Outcome.POOR_FIT),
    ),
    Caution(
        f"Levels. The fitted law does not describe the annual extremes (p ≤ {POOR_FIT:g})",
        "Chance does this to one sound fit in a hundred; a false value or a station's move does it "
        "too. Look at the site's figure before you quote its levels.",
        lambda _, levels: _is_gev(levels) & (levels["fit_pvalue"] <= POOR_FIT),
    ),
    Caution(
        f"Levels. One law does not describe all members (p ≤ {POOR_FIT:g})",
        "They may come from different models, or share changes that the covariate lacks. The "
        "pooled intervals may be too narrow.",
        lambda _, levels: levels.get("pooled_fit_pvalue", np.nan) <= POOR_FIT,
    ),
    Caution(
        "Levels. The spread of the annual extremes changed too",
        "The levels assume that it did not. Try levels.model: shift_scale.",
        lambda _, levels: levels["spread_qvalue"] <= POOR_FIT,
    ),
    Caution(
        f"Levels. The fitted shape is beyond ±{_ODD_SHAPE:g}",
        "That is rare in weather, and rare levels hang on it. Go by the intervals, and look for "
        "a false value.",
        lambda _, levels: abs(levels["shape"]) > _ODD_SHAPE,
    ),
    Caution(
        f"Levels. Over {_MANY_FAILED:.0%} of the refits failed",
        "The intervals span all the other refits, and may still be too narrow.",
        _many_failed,
    ),
    Caution(
        f"Levels. The return period is over {_LONGEST_RECORDS} times the length of the record",
        "Such a level rests on the form of the law more than on the data. Go by its interval, or "
        "lower levels.return_period.",
        lambda _, levels: (
            (_LONGEST_RECORDS * levels["n_fitted"] < levels.attrs["levels_return_period"])
            & levels["shape"].notnull()
        ),
    ),
    Caution(
        "Levels. The climate of levels.then or levels.now lies far outside the data",
        "The fitted trend was carried on to it, which the data cannot confirm.",
        lambda _, levels: ((levels["reach"] > FAR) & (levels["reach"] <= TOO_FAR)).any("epoch"),
    ),
    Caution(
        "Levels. The climate of levels.then or levels.now is too far outside the data for a level",
        "Choose years nearer to those of the data.",
        lambda _, levels: _without_levels(levels, Outcome.BEYOND_THE_DATA),
    ),
)


def _name(summary: xr.Dataset) -> str:
    low = " low" if summary.attrs.get("levels_tail") == "lower" else ""
    return f"{summary.attrs.get('levels_return_period', 100):g}-year{low} level"


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    then, now = summary.attrs.get("levels_then"), summary.attrs.get("levels_now")
    name, units = _name(summary), units_of(summary)
    yield Map(
        "level_change",
        "level_change",
        "change",
        title=f"Change of the {name}",
        label=labelled(f"The {name} of {now} minus that of {then}", units),
        tab="Level change",
        caption="Sites are marked by the trend of the typical year. summary.csv has the intervals.",
        test="extreme_trend",
        significant="Significant trend",
    )
    yield Map(
        "level_now",
        "level_now",
        "values",
        title=f"The {name} in {now}",
        label=labelled(f"The {name} of the {summary.attrs.get('levels_quantity')}", units),
        tab="Level now",
        caption="The best estimate. Its interval is in summary.csv"
        + ", and is widest on the dangerous side" * (summary.attrs.get("levels_kind") == "extreme")
        + ".",
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    name, units = _name(summary), units_of(summary)
    column = f"{name}, {units}" if units else name
    for epoch in ("then", "now"):
        year, level = summary.attrs.get(f"levels_{epoch}"), f"level_{epoch}"
        yield Entry(
            f"{name}, {year}",
            f"{{{level}:.1f}} {units}[ (95%: {{{level}_low:.1f}} to {{{level}_high:.1f}})]",
            columns={column: f"{{{level}:.1f}}"} if epoch == "now" else {},
        )


def _answer(found: Found) -> Iterator[Clause]:
    if not (figure := overall(found, "level_change")):
        return
    (change, whose), attrs = figure, found.summary.attrs
    name, units = _name(found.summary), units_of(found.summary)
    # The trend before it names its own number of sites, which may be larger.
    n, n_trends = (int(np.isfinite(found[v]).sum()) for v in ("level_change", "extreme_trend"))
    over = f" on average over the {n:,} that have one" * (whose == "region" and n < n_trends)
    yield Clause(
        f"the change of the {name} from {attrs['levels_then']} to {attrs['levels_now']} is "
        f"{sized(change, units, '+', '95% interval')}{over}",
        {f"Change of the {attrs['levels_return_period']:g}-year level": sized(change, units, "+")},
    )


def _findings(found: Found) -> Iterator[str]:
    if not (figure := overall(found, "level_change")):
        return
    (change, whose), summary = figure, found.summary
    name, units, attrs = _name(summary), units_of(summary), summary.attrs
    size = sized(change, units, "+", "95% interval")
    if percent := overall(found, "level_percent"):
        size += f", or {sized(percent[0], '%', '+')}"
    sites = np.flatnonzero(np.isfinite(found["level_change"]))
    prefix = "pooled_" if "pooled_level_now" in found and whose != "site" else ""
    if whose != "region":
        then, now = (
            sized(at_site(found, f"{prefix}level_{epoch}", sites[0]), units)
            for epoch in ("then", "now")
        )
        yield (
            f"The {name} was {then} in {attrs['levels_then']} and {now} in "
            f"{attrs['levels_now']}: a change of {size}."
        )
        return
    yield (
        f"From {attrs['levels_then']} to {attrs['levels_now']} the {name} changed by {size}, on "
        f"average over {counted(len(sites), found.noun)}."
    )
    sign = 1 if attrs["levels_tail"] == "upper" else -1
    # By the interval's mild end, so that one wild fit does not take the prize.
    sure = sign * found[f"{prefix}level_now_{'low' if sign > 0 else 'high'}"]
    if n_places(summary) > 1 and np.isfinite(sure).any():
        site = int(np.nanargmax(sure))
        place = " ".join(site_labels(summary)[site % n_places(summary)].split())
        yield (
            f"At {place}, among the most extreme {place_noun(summary)}s, it reached "
            f"{sized(at_site(found, f'{prefix}level_now', site), units)}."
        )


def _terms(summary: xr.Dataset) -> dict[str, str]:
    if "level_now" not in summary or summary["level_now"].isnull().all():
        return {}
    period = f"{summary.attrs['levels_return_period']:g}"
    meaning = f"The value that one year in {period} would pass, if the climate of one year lasted."
    return {f"{period}-year level": meaning}


def _methods(run: Results) -> Iterator[str]:
    if run.having("level_now"):
        yield (
            "Return levels are quantiles of the law in the climate of one year. The law was "
            "checked by the Anderson-Darling statistic, against the refits."
        )
    if run.having("pooled_extreme_trend"):
        yield "The members of an ensemble were also pooled in one fit."


STATISTIC = Statistic(
    "levels",
    Question.HOW_MUCH,
    variables=_variables,
    axes=_axes,
    attributes=lambda plan: {"levels_n_resamples": plan.settings.n_resamples},
    skipped=_skipped,
    compute=_compute,
    cautions=_CAUTIONS,
    setting_cautions=_setting_cautions,
    statuses={"level_status": "The fit of return levels"},
    maps=_maps,
    entries=_entries,
    answer=_answer,
    findings=_findings,
    terms=_terms,
    methods=_methods,
)
