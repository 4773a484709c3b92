"""Whether the extremes move away from the mean, at each site and over all of them."""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.declaration import Clause, Entry, Map, Question, Statistic
from tailshift.analysis.tile.tail_series import outward_values, without_a_tail
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.variables import WET_DAY, traits_in
from tailshift.core.wording import (
    SEASON_WORDS,
    anywhere,
    counted,
    listed,
    plural,
    sentence,
    sized,
    writer,
)
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.reading import flat_values, units_of
from tailshift.results.variable import Variable, flag, for_summary, labels, number
from tailshift.tails.excess.slopes import common_slope
from tailshift.tails.excess.trend import SEASONS, excess_trend

_ENDS = {"": "", "_low": "lower 95% limit of the ", "_high": "upper 95% limit of the "}
_TREND = "move of the extremes away from the mean, per decade"


class ExcessSeason(IntEnum):
    NOT_TESTED = 0
    YEAR = 1
    DJF = 2
    MAM = 3
    JJA = 4
    SON = 5


def _trends(name: str, dims: str, units: str, of: str = "") -> dict[str, Variable]:
    return {
        name + end: number(f"{limit}{_TREND}{of}", dims, units, difference=True)
        for end, limit in _ENDS.items()
    }


def _variables(plan: Plan) -> dict[str, Variable]:
    units = "percent" if plan.traits.is_amount else plan.units
    what = "mean of the most extreme 5% of anomalies, outward from the mean of all"
    if plan.traits.is_amount:
        what = "100 ln of the ratio of the heaviest of ten wet days to the wet-day mean"
    per_decade = f"{units} (10 year)-1"
    summary = _trends("tail_excess_trend", "", per_decade) | {
        "tail_excess_p": number("p-value of a trend in the excess, over the year and its seasons"),
        "tail_excess_season": flag("where that trend is clearest", "", ExcessSeason),
        "tail_excess_season_trend": number(f"{_TREND}, there", "", per_decade, difference=True),
        "tail_excess_status": flag("outcome of the test of the excess"),
    }
    return (
        for_summary(summary)
        | _trends("excess_trend", "excess_season", per_decade)
        | {
            "excess": number(what, "excess_season year", units, difference=True, dtype=np.float32),
            "excess_pvalue": number("p-value, adjusted for the number of seasons", "excess_season"),
            "excess_block_length": number("years in a permuted block", dtype=np.int32),
            "excess_n_resamples": number("resamples drawn for the excess", dtype=np.int32),
        }
    )


def _skipped(plan: Plan) -> str:
    if plan.frequency == "daily":
        return without_a_tail(plan)
    return f"The excess of the extremes over the mean needs daily data, not {plan.frequency}."


def _compute(work: Work) -> None:
    series, plan = work.shared(outward_values), work.plan
    found = excess_trend(
        series.values,
        n_resamples=plan.settings.n_resamples,
        rng=work.common_draws("tail_excess"),
        wet_day=WET_DAY if plan.traits.is_amount else None,
        year_start_month=int(plan.months[0]),
    )
    work.put("", (slice(None), series.rows), excess=found.excesses)
    work.put("excess_", trend=found.slopes, trend_low=found.low, trend_high=found.high)
    work.put("excess_", pvalue=found.pvalues, n_resamples=found.n_resamples)
    work.put("excess_", block_length=found.block_length)
    work.put(
        "tail_excess_", trend=found.slopes[0], trend_low=found.low[0], trend_high=found.high[0]
    )
    work.put("tail_excess_", p=found.pvalue, season=ExcessSeason[found.season.upper()])
    work.put(tail_excess_season_trend=found.slopes[SEASONS.index(found.season)])


def _pooled(summary: xr.Dataset, results: xr.Dataset, alpha: float) -> Mapping[str, Any]:
    excesses, areas = results["excess"].variable, results["area"].values
    seasons = range(excesses.sizes["excess_season"])
    slopes = [common_slope(excesses.isel(excess_season=season), areas) for season in seasons]
    estimates, lows, highs, pvalues = np.array(
        [(slope.estimate, slope.low, slope.high, slope.pvalue) for slope in slopes]
    ).T
    units = results["excess_trend"].attrs["units"]
    table = _trends("pooled_excess_trend", "excess_season", units, ", over all sites")
    table["pooled_excess_pvalue"] = number(
        "p-value over all sites, adjusted for the number of seasons", "excess_season"
    )
    adjusted = np.minimum(pvalues * np.isfinite(pvalues).sum(), 1)
    return {
        name: (variable.dims, values, variable.attributes)
        for (name, variable), values in zip(
            table.items(), (estimates, lows, highs, adjusted), strict=True
        )
    }


def _units(summary: xr.Dataset) -> str:
    """To follow a number."""
    return "%" if traits_in(summary.attrs).is_amount else f" {units_of(summary)}".rstrip()


def _subjects(summary: xr.Dataset) -> tuple[str, str]:
    if traits_in(summary.attrs).is_amount:
        return "heavy days", "the wet-day mean"
    end = "lowest" if summary.attrs.get("tail") == "lower" else "highest"
    return f"the {end} 5% of days for their date", "the mean"


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    days, mean = _subjects(summary)
    span = summary.attrs.get("season", "the whole year")
    yield Map(
        "tail_excess",
        "tail_excess_trend",
        "apart",
        title=f"Do the extremes move away from {mean}?",
        label=f"Change in the excess ({_units(summary).strip() or 'units'} a decade; "
        "positive: away)",
        tab="Excess",
        caption=f"How fast {days} move away from {mean}, over {span}. A site is marked if "
        "that is significant for all days or for one calendar season, whose trend may differ.",
        test="tail_excess",
        significant="Significant" + " for the year or a season" * ("season" not in summary.attrs),
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    yield Entry(
        "Excess",
        f"{{tail_excess_trend:+.2f}}{_units(summary)} a decade "
        "({tail_excess_trend_low:+.2f} to {tail_excess_trend_high:+.2f})",
        "tail_excess",
        columns={
            f"Excess, {_units(summary).strip() or 'change'} a decade": "{tail_excess_trend:+.2f}"
        },
        choice="with a trend in the excess",
        note="The excess is the whole year's, and is bold also where only a season is significant.",
    )


def _verdict(found: Found, total: int) -> str:
    days, mean = _subjects(found.summary)
    moved = found.directions("tail_excess", f"away from {mean}", "towards it", "season_trend")
    if moved.startswith("towards"):
        moved = found.directions("tail_excess", "away from it", f"towards {mean}", "season_trend")
    if moved:
        return f"{days} moved {moved}{_clearest(found)}"
    nothing = f"no significant move of {days}, away from {mean} or towards it, was found"
    if total == 1:
        return nothing
    return f"taken one by one, {nothing} at {anywhere(total, found.noun)}"


def _answer(found: Found) -> Iterator[Clause]:
    if not (total := found.n_tested("tail_excess")):
        return
    text, by_season = _verdict(found, total), _by_season(found)
    moved = found.directions("tail_excess", "away", "towards", "season_trend")
    figures = {"The days": _subjects(found.summary)[0]}
    figures["Significant move from the mean"] = moved or "none"
    if by_season is not None:
        trends, seasons = by_season
        if total > 1 and trends[0, 1] * trends[0, 2] > 0:
            seasons = []  # The year says it, and the details have up to four seasons more.
        pooled = f"pooled over the {plural(found.noun)}, " * (total > 1)
        text += f"; {pooled}the trend of {_measure(found)} is {_rate(found, trends[0])}"
        parts = [f"{_rate(found, trends[i], '')} in {SEASON_WORDS[SEASONS[i]]}" for i in seasons]
        text += f" over all days, and {listed(parts)}" * bool(parts)
        figures["Trend of the excess, over all days"] = _rate(found, trends[0], "")
    yield Clause(text, figures, "leads")


def _by_season(found: Found) -> tuple[NDArray, list[int]] | None:
    """The one site's or the pooled `(season, 3)` trends, and the seasons that are significant."""
    if (tails := found.stage("tails")) is None:
        return None
    sites = np.flatnonzero(np.isfinite(found["tail_excess_q"]))
    if len(sites) == 1:
        trends = np.array([flat_values(tails, f"excess_trend{end}")[sites[0]] for end in _ENDS]).T
        clearest = int(found["tail_excess_season"][sites[0]]) - ExcessSeason.YEAR
        seasons = [clearest] * bool(found.significant("tail_excess").any())
    elif "pooled_excess_trend" in tails:
        trends = np.array([tails[f"pooled_excess_trend{end}"].values for end in _ENDS]).T
        seasons = np.flatnonzero(tails["pooled_excess_pvalue"].values <= found.alpha).tolist()
    else:
        return None
    # Data of one season have the same trend in it as over all days.
    return trends, [i for i in seasons if i and not np.allclose(trends[i], trends[0])]


def _findings(found: Found) -> Iterator[str]:
    if not (total := found.n_tested("tail_excess")):
        return
    yield sentence(_verdict(found, total))
    if (by_season := _by_season(found)) is not None:
        yield from _over_all(found, *by_season) if total > 1 else _at_one(found, *by_season)


def _clearest(found: Found) -> str:
    seasons = found["tail_excess_season"][found.significant("tail_excess")].astype(int)
    counts = np.bincount(seasons - ExcessSeason.YEAR, minlength=len(SEASONS))
    if counts[0] == counts.max():
        return ""
    names = listed([SEASON_WORDS[SEASONS[i]] for i in np.flatnonzero(counts == counts.max())], "or")
    return f", {'most clearly' if counts.max() == len(seasons) else 'most often'} in {names}"


def _at_one(found: Found, trends: NDArray, seasons: list[int]) -> Iterator[str]:
    for season in seasons:
        yield f"In that season {_measure(found)} changed by {_rate(found, trends[season])}."
    yield f"Over all days, {_measure(found)} changed by {_rate(found, trends[0])}."
    if not found.significant("tail_excess").any():
        yield _ruled_out(found, trends[0])


def _over_all(found: Found, trends: NDArray, seasons: list[int]) -> Iterator[str]:
    yield (
        f"Pooled over the {counted(found.n_tested('tail_excess'), found.noun)} and all days, "
        f"{_measure(found)} changed by {_rate(found, trends[0])}."
    )
    tails = found.stage("tails")
    if seasons:
        parts = [f"by {_rate(found, trends[i])} in {SEASON_WORDS[SEASONS[i]]}" for i in seasons]
        yield f"By season, it changed significantly {listed(parts)}."
    elif tails is not None and not (tails["pooled_excess_pvalue"] <= found.alpha).any():
        yield _ruled_out(found, trends[0])


def _measure(found: Found) -> str:
    is_amount = traits_in(found.summary.attrs).is_amount
    return "their ratio to that mean" if is_amount else "their distance from the mean"


def _rate(found: Found, trends: NDArray, label: str = "95% interval") -> str:
    return sized(tuple(trends), f"{_units(found.summary)} a decade".strip(), "+", label)


def _ruled_out(found: Found, trends: NDArray) -> str:
    most = writer(tuple(trends))(max(abs(trends[1]), abs(trends[2])))
    return f"That rules out an average move of over {most}{_units(found.summary)} a decade."


def _terms(summary: xr.Dataset) -> dict[str, str]:
    if "tail_excess_q" not in summary or summary["tail_excess_q"].isnull().all():
        return {}
    if traits_in(summary.attrs).is_amount:
        return {
            "Excess of heavy days": "The heaviest of ten wet days, as a multiple of the wet-day "
            "mean. It stays the same if all amounts grow alike, or if it rains more often."
        }
    return {
        "Excess": "How far a year's most extreme 5% of days lie from that year's own mean. It "
        "stays the same if all days shift alike, so it asks whether extremes changed beyond the "
        "mean."
    }


def _methods(run: Results) -> Iterator[str]:
    amounts = {traits_in(summary.attrs).is_amount for summary in run.having("tail_excess_p")}
    if False in amounts:
        yield (
            "A season's excess in one year is the mean of its most extreme 5% of anomalies less "
            "the mean of all of them; the anomalies are from a seasonal cycle and a cubic in time."
        )
    if True in amounts:
        yield (
            "For precipitation, a season's excess in one year is the logarithm of a ratio: the "
            f"expected heaviest of ten wet days (at least {WET_DAY:g} mm) over the wet-day mean, "
            "both measured from that floor."
        )
    if amounts:
        yield (
            "Its least-squares trend was tested by the largest correlation with time, of the year "
            f"and the calendar seasons, against up to {run.config['tails']['n_resamples']:,} "
            "permutations of the years, in blocks where the excess was autocorrelated. Intervals "
            "are from Student's t."
        )
    if any(summary["status"].size > 1 for summary in run.having("tail_excess_p")):
        yield "The pooled trend's interval treats a year, with all its sites, as one observation."


STATISTIC = Statistic(
    "tails",
    Question.BEYOND_THE_MEAN,
    variables=_variables,
    axes=lambda plan: labels("excess_season", SEASONS, "part of the year"),
    carried=["area"],
    skipped=_skipped,
    compute=_compute,
    finish=_pooled,
    statuses={"tail_excess_status": "The test of the extremes' excess over the mean"},
    maps=_maps,
    entries=_entries,
    answer=_answer,
    findings=_findings,
    terms=_terms,
    methods=_methods,
)
