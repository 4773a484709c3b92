"""Return levels of the first and the last year, simulated from a site's fitted model."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Entry, Map, Question, Statistic
from tailshift.analysis.statistics.tail_change import seasons_by_method
from tailshift.analysis.statistics.tail_seasons import headline_method
from tailshift.analysis.tile.tail_series import (
    extreme_word,
    input_of,
    outward_values,
    sign_of,
    without_a_tail_each_year,
)
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.core.wording import counted, signed
from tailshift.prepare.residuals import scaled_residuals
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.reading import units_of
from tailshift.results.variable import Variable, flag, for_summary, labels, number
from tailshift.tails import return_levels

_EPOCH = "year whose climate is simulated"


def _variables(plan: Plan) -> dict[str, Variable]:
    if not plan.settings.return_levels:
        return {}
    extreme, units = extreme_word(plan.settings.tail), plan.units
    level = f"simulated {plan.settings.return_period:g}-year level"
    daily, annual = f"{level} of the calendar day", f"{level} of the annual {extreme}"
    change = ", last year minus first"
    summary = {"tail_return_level_change": number(annual + change, "", units, difference=True)}
    return for_summary(summary) | {
        "return_level_year": number(_EPOCH, "epoch"),
        "return_level_daily": number(daily, "epoch day", units, dtype=np.float32),
        "return_level_daily_change": number(
            daily + change, "day", units, difference=True, dtype=np.float32
        ),
        "return_level_annual": number(annual, "epoch", units),
        "return_level_exceeded_fraction": number(
            "share of the data beyond the daily level of their own year"
        ),
        "return_level_extreme_bias": number(
            f"median annual {extreme}, simulated minus observed", "", units, difference=True
        ),
        "return_level_record_probability": number(
            f"chance that a simulated series does not pass the observed {extreme}"
        ),
        "return_level_status": flag("outcome of the simulation of return levels"),
    }


def _compute(work: Work) -> None:
    plan, asked, sign = work.plan, work.plan.settings.return_levels, sign_of(work.plan)
    if asked is not True and work.site.station_id not in asked:
        raise UntestableError("return levels were not asked for here", Outcome.NOT_REQUESTED)
    seasons = work.shared(seasons_by_method)[headline_method(plan)]
    if isinstance(seasons, Outcome):
        raise UntestableError("the tail has no seasons to simulate", seasons)
    series = work.shared(outward_values)
    levels = return_levels(
        series.values,
        fit=scaled_residuals(series.values) if input_of(plan) == "residuals" else None,
        changes=seasons,
        period=plan.settings.return_period,
        rng=work.own_draws("return_levels"),
    )
    work.put(
        "return_level_",
        year=series.years[list(levels.rows)],
        daily=sign * levels.daily,
        daily_change=sign * (levels.daily[1] - levels.daily[0]),
        annual=sign * levels.annual,
        exceeded_fraction=levels.exceeded_fraction,
        extreme_bias=sign * levels.maximum_bias,
        record_probability=levels.record_probability,
    )
    work.put(tail_return_level_change=sign * levels.change)


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    units = units_of(summary)
    yield Map(
        "return_level_change",
        "tail_return_level_change",
        "change",
        title="Change in the return level",
        label="Return level of the last year minus that of the first" + f" ({units})" * bool(units),
        tab="Return level",
        caption="Simulated from each site's fitted trend and tail. The uncertainty of that fit is "
        "not included, and the change is not tested.",
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    size = f"{{tail_return_level_change:+.1f}} {units_of(summary)}"
    yield Entry("Return level", f"{size}, first to last year")


def _findings(found: Found) -> Iterator[str]:
    if "tail_return_level_change" not in found:
        return
    changes, attrs = found["tail_return_level_change"], found.summary.attrs
    if not (changes := changes[np.isfinite(changes)]).size:
        return
    size = " to ".join(dict.fromkeys([signed(changes.min()), signed(changes.max())]))
    yield (
        f"The simulated {attrs['tails_return_period']:g}-year level of the annual "
        f"{extreme_word(attrs['tail'])} changed by {found.with_units(size)} from the first year to "
        f"the last, at {counted(changes.size, found.noun)}. This is an estimate, not a test."
    )


def _methods(run: Results) -> Iterator[str]:
    if run.having("tail_return_level_change"):
        yield (
            f"{run.config['tails']['return_period']:g}-year return levels for the first and the "
            "last year were simulated from the fitted model; they carry no parameter uncertainty."
        )


STATISTIC = Statistic(
    "tails",
    Question.HOW_MUCH,
    variables=_variables,
    axes=lambda plan: labels("epoch", ("first_year", "last_year"), _EPOCH),
    attributes=lambda plan: {"tails_return_period": plan.settings.return_period},
    skipped=without_a_tail_each_year,
    compute=_compute,
    statuses={"return_level_status": "The simulation of return levels"},
    maps=_maps,
    entries=_entries,
    findings=_findings,
    methods=_methods,
)
