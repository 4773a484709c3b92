"""The seasons of the tail: the days of the year on which the extremes change their behaviour."""

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.tile.tail_series import input_of, outward_input, without_a_tail_each_year
from tailshift.analysis.tile.work import Skip, StagePlan, Work
from tailshift.core.errors import UntestableError
from tailshift.results.variable import Variable, for_summary, labels, number, of_a_test
from tailshift.tails.change_years.fit import ENOUGH_EXTREME
from tailshift.tails.seasons.rank_scan.cuts import MAX_CUTS
from tailshift.tails.seasons.search import find_seasons

WITHOUT_TEST = ("bernoulli", "multinomial")
_MAX_CUTS_OF_THE_PAPER = 11
# The summary's name for a variable of the headline method.
_IN_SUMMARY = {
    "tail_season_p": "pvalue",
    "tail_season_day": "cut_day",
    "tail_season_day_low": "cut_day_low",
    "tail_season_day_high": "cut_day_high",
    "tail_season_wraps": "wraps",
    "tail_season_status": "status",
}


def headline_method(plan: StagePlan) -> int:
    """The method that the summary shows: the first with a test, or else the first."""
    return int(np.argmax([name not in WITHOUT_TEST for name in plan.settings.methods]))


def most_cuts(plan: StagePlan) -> int:
    return MAX_CUTS if plan.settings.methods == ["rank_scan"] else _MAX_CUTS_OF_THE_PAPER


def _variables(plan: StagePlan) -> dict[str, Variable]:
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


def _axes(plan: StagePlan) -> dict[str, int | xr.Variable]:
    methods = labels("method", plan.settings.methods, "method that finds the seasons")
    # The month and the day of the month along `day` turn the days of the cuts into dates.
    return {**methods, "cut": most_cuts(plan), "day": plan.n_days}


def _attributes(plan: StagePlan) -> dict[str, object]:
    return {
        "tail": plan.settings.tail,
        "tails_input": input_of(plan),
        "tails_method": plan.settings.methods[headline_method(plan)],
        "tails_alpha": plan.alpha,
    }


def skipped(plan: StagePlan) -> Skip | None:
    if plan.frequency == "monthly":
        return Skip.SEASONS_OF_MONTHLY_DATA
    if "season" in plan.attrs and plan.frequency == "daily":
        return Skip.SEASONS_OF_ONE_SEASON
    return without_a_tail_each_year(plan)


def _compute(work: Work) -> None:
    series, settings = work.shared(outward_input), work.plan.settings
    for index, method in enumerate(settings.methods):
        try:
            found = find_seasons(
                series.values,
                method=method,
                quantile=settings.quantile,
                n_resamples=settings.resamples,
                rng=work.own_draws("tail_seasons"),
                alpha=work.plan.alpha,
                stop_after=ENOUGH_EXTREME,
            )
        except UntestableError as error:
            work.put(index, status=error.outcome)
            continue
        work.put(index, statistic=found.statistic, pvalue=found.pvalue)
        work.put(index, n_resamples=found.n_resamples, n_cuts=len(found.cuts))
        work.put(index, wraps=found.family == "ring", capped=found.capped)
        cuts, (low, high) = (index, slice(len(found.cuts))), found.intervals.T
        work.put(
            cuts, cut_day=found.cuts, cut_day_low=low, cut_day_high=high, cut_weight=found.weights
        )
    headline = headline_method(work.plan)
    work.put(**{name: work.result(source)[headline] for name, source in _IN_SUMMARY.items()})


STATISTIC = Statistic(
    "tails",
    variables=_variables,
    axes=_axes,
    attributes=_attributes,
    skipped=skipped,
    compute=_compute,
)
