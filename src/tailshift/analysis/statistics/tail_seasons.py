"""The seasons of the tail: the days of the year on which the extremes change their behaviour."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.declaration import Entry, Map, Question, Statistic
from tailshift.analysis.tile.tail_series import (
    input_of,
    inputs_in_words,
    outward_input,
    tail_name,
    tail_term,
    tails_in_words,
    without_a_tail_each_year,
)
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.errors import UntestableError
from tailshift.core.months import SEASON_MONTHS
from tailshift.core.wording import SEASON_WORDS, anywhere, listed, share
from tailshift.results.folder import Results
from tailshift.results.found import Found, commonest_season
from tailshift.results.reading import day_labels, flat_values, month_of_day
from tailshift.results.variable import Variable, for_summary, labels, number, of_a_test
from tailshift.tails.change_years.fit import ENOUGH_EXTREME
from tailshift.tails.seasons.rank_scan.cuts import MAX_CUTS
from tailshift.tails.seasons.search import find_seasons

_WITHOUT_TEST = ("bernoulli", "multinomial")
_MAX_CUTS_OF_THE_PAPER = 11
_METHOD_WORDS = {
    "rank_scan": "the rank scan",
    "lrt": "the generalised Pareto likelihood ratio",
    "bernoulli": "the Bernoulli likelihood",
    "multinomial": "the multinomial likelihood",
    "sq": "the single-quantile test",
    "mq": "the multiple-quantile test",
    "kl": "Kim and Lee's test with the Hill score",
    "kl_count": "Kim and Lee's test on counts",
}
# The summary's name for a variable of the headline method.
_IN_SUMMARY = {
    "tail_season_p": "pvalue",
    "tail_season_day": "cut_day",
    "tail_season_day_low": "cut_day_low",
    "tail_season_day_high": "cut_day_high",
    "tail_season_wraps": "wraps",
    "tail_season_status": "status",
}


def headline_method(plan: Plan) -> int:
    """The method that the summary shows: the first with a test, or else the first."""
    return int(np.argmax([name not in _WITHOUT_TEST for name in plan.settings.methods]))


def most_cuts(plan: Plan) -> int:
    return MAX_CUTS if plan.settings.methods == ["rank_scan"] else _MAX_CUTS_OF_THE_PAPER


def _variables(plan: Plan) -> dict[str, Variable]:
    by_cut = "method cut"
    table = of_a_test("", "method", "the test for seasons of the tail") | {
        "n_cuts": number("number of days on which the tail changes", "method"),
        "wraps": number("1 if a season spans the start of the year, else 0", "method"),
        "capped": number("1 if the method reached its most cuts, else 0", "method"),
        "cut_day": number("last day of the year before the tail changes", by_cut),
        "cut_day_low": number("first day of the 95% interval of the cut", by_cut),
        "cut_day_high": number("last day of the 95% interval of the cut", by_cut),
        "cut_weight": number("probability that the true cut lies within four days", by_cut),
    }
    summary = {name: table[source] for name, source in _IN_SUMMARY.items()}
    return for_summary(summary, without="method") | table


def _axes(plan: Plan) -> dict[str, int | xr.Variable]:
    methods = labels("method", plan.settings.methods, "method that finds the seasons")
    # The month and the day of the month along `day` turn the days of the cuts into dates.
    return {**methods, "cut": most_cuts(plan), "day": plan.n_days}


def _attributes(plan: Plan) -> dict[str, object]:
    return {
        "tail": plan.settings.tail,
        "tails_input": input_of(plan),
        "tails_method": plan.settings.methods[headline_method(plan)],
        "tails_alpha": plan.alpha,
    }


def _skipped(plan: Plan) -> str:
    if plan.frequency == "monthly":
        return "Seasons of the tail need daily data, and these are monthly."
    if "season" in plan.attrs and plan.frequency == "daily":
        return "Seasons of the tail need the whole year, and these data are one season."
    return without_a_tail_each_year(plan)


def _setting_cautions(plan: Plan) -> Iterator[str]:
    for method in plan.settings.methods:
        if method in _WITHOUT_TEST and not _skipped(plan):
            yield (
                f"The season method {method} has no test, and finds cuts in about half of all "
                "series that have none."
            )


def _compute(work: Work) -> None:
    series, settings = work.shared(outward_input), work.plan.settings
    for index, method in enumerate(settings.methods):
        try:
            found = find_seasons(
                series.values,
                method=method,
                quantile=settings.quantile,
                n_resamples=settings.n_resamples,
                rng=work.own_draws("tail_seasons"),
                alpha=work.plan.alpha,
                stop_after=ENOUGH_EXTREME,
            )
        except UntestableError as error:
            work.put("", index, status=error.outcome)
            continue
        work.put("", index, statistic=found.statistic, pvalue=found.pvalue)
        work.put("", index, n_resamples=found.n_resamples, n_cuts=len(found.cuts))
        work.put("", index, wraps=found.family == "ring", capped=found.capped)
        cuts, (low, high) = (index, slice(len(found.cuts))), found.intervals.T
        work.put("cut_", cuts, day=found.cuts, day_low=low, day_high=high, weight=found.weights)
    for name, source in _IN_SUMMARY.items():
        work.results[name][...] = work.results[source][headline_method(work.plan)]


def _n_cuts(days: NDArray) -> NDArray:
    return np.where(np.isfinite(days).any(axis=-1), np.isfinite(days).sum(axis=-1), np.nan)


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    tail = tail_name(summary)
    yield Map(
        "tail_seasons",
        "tail_season_day",
        "cuts",
        title=f"Seasons of the {tail}",
        label="Number of times that the tail changes within the year",
        tab="Tail seasons",
        caption="The number of cuts: days that divide the year into parts whose tails differ. A "
        "gradual seasonal cycle gives cuts too.",
        test="tail_season",
        only_significant=True,
        reduce=_n_cuts,
    )
    if summary.sizes.get("member", 1) > 1:
        return  # The members' cuts need not be the same cut.
    season = _commonest(summary)
    yield Map(
        "tail_season_month",
        "tail_season_day",
        "months",
        title=f"The tail's cut in or near {SEASON_WORDS[season]}",
        label=f"Month in which the {tail} changes",
        tab="Month of the cut",
        caption=f"No calendar season has a cut at more sites than {SEASON_WORDS[season]}. Each "
        "site shows the cut nearest to the middle of it. Select a site for all its cuts, with "
        "their intervals.",
        test="tail_season",
        only_significant=True,
        reduce=lambda days: _nearest(month_of_day(summary, days), SEASON_MONTHS[season][1]),
    )


def _commonest(summary: xr.Dataset) -> str:
    """The calendar season in which most of the significant sites have a cut."""
    months = np.empty((0, 1))
    if "tail_season_day" in summary:
        significant = flat_values(summary, "tail_season_q") <= summary.attrs.get("alpha", 0.05)
        months = month_of_day(summary, flat_values(summary, "tail_season_day")[significant])
    return max(SEASON_MONTHS, key=lambda s: np.isin(months, SEASON_MONTHS[s]).any(axis=1).sum())


def _nearest(months: NDArray, month: int) -> NDArray:
    apart = np.nan_to_num(np.abs((months - month + 6) % 12 - 6), nan=np.inf)
    return np.take_along_axis(months, apart.argmin(axis=-1)[..., None], axis=-1)[..., 0]


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    yield Entry(
        "Tail cuts",
        "{tail_season_day:dates}",
        "tail_season",
        only_significant=True,
        columns={"Tail cuts": "{tail_season_day:count}"},
        choice="with tail seasons",
        drawn=["tail_season_day_low", "tail_season_day_high"],
    )


def _findings(found: Found) -> Iterator[str]:
    if not (total := found.n_tested("tail_season")):
        return
    tail, days = (
        tail_name(found.summary),
        found["tail_season_day"][found.significant("tail_season")],
    )
    if not len(days):
        where = anywhere(total, found.noun)
        yield f"No seasons were found in the {tail} at {where}."
        return
    where = share(len(days), total, found.noun)
    sentence = f"The {tail} differs between parts of the year at {where}"
    if len(days) == 1:
        names = day_labels(found.summary)
        dates = [names[int(day) - 1] for day in days[np.isfinite(days)]]
        yield f"{sentence}, changing around {listed(dates)}." if dates else f"{sentence}."
    else:
        season = commonest_season(month_of_day(found.summary, days), found.noun)
        yield f"{sentence}."
        yield f"The boundaries between those parts fall most often in {season}."


def _methods(run: Results) -> Iterator[str]:
    settings = run.config["tails"]
    if not (tested := run.having("tail_season_p")):
        return
    inputs = inputs_in_words({s.attrs["dataset"]: s.attrs["tails_input"] for s in tested})
    yield f"Seasons of the {tails_in_words(tested)} tail were sought in {inputs}."
    method = tested[0].attrs["tails_method"]
    beyond = 100 * (1 - (settings["quantile"] or (0.9 if method == "rank_scan" else 0.95)))
    how = f"{_METHOD_WORDS[method]} (Dupuis et al. 2015)"
    if method == "rank_scan":
        how = (
            f"a scan of the ranks of the most extreme {beyond:.3g}% of values, tested against "
            f"up to {settings['n_resamples']:,} random rotations of each year"
        )
    elif settings["quantile"]:
        how += f", with the tail taken as the most extreme {beyond:.3g}% of values"
    yield f"Days on which the tail changes within the year were found by {how}."
    if others := [_METHOD_WORDS[m] for m in settings["methods"] if m != method]:
        yield f"For comparison, tails.nc also holds the results of {listed(others)}."


STATISTIC = Statistic(
    "tails",
    Question.WHEN,
    variables=_variables,
    axes=_axes,
    attributes=_attributes,
    carried=["ljung_box", "ljung_box_p", "removed_trend", "removed_lag1", "residual_status"],
    skipped=_skipped,
    compute=_compute,
    setting_cautions=_setting_cautions,
    statuses={"tail_season_status": "The test for seasons of the tail"},
    maps=_maps,
    entries=_entries,
    findings=_findings,
    terms=lambda summary: tail_term(summary, "tail_season", summary.attrs.get("tails_input", "")),
    methods=_methods,
)
