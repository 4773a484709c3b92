"""Return levels of the first and the last year, simulated from a site's fitted model."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Caution, Entry, Map, Question, Statistic
from tailshift.analysis.statistics.tail_change import changes_of_shocks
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
from tailshift.core.wording import counted, labelled, signed
from tailshift.prepare.residuals import scaled_residuals
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.reading import units_of
from tailshift.results.variable import Variable, flag, for_summary, labels, number
from tailshift.tails.simulated_levels import return_levels
from tailshift.tails.state_shocks import NEIGHBOURS

_EPOCH = "year whose climate is simulated"


class LevelChange(IntEnum):
    """Why the summary has, or lacks, the change of the level."""

    NOT_SIMULATED = 0
    ESTIMATED = 1
    FAILED_CHECK = 2
    NOT_ESTIMATED = 3


def _variables(plan: Plan) -> dict[str, Variable]:
    if not plan.settings.return_levels:
        return {}
    extreme, units = extreme_word(plan.settings.tail), plan.units
    level = f"simulated {plan.settings.return_period:g}-year level"
    daily, annual = f"{level} of the calendar day", f"{level} of the annual {extreme}"
    change = ", last year minus first"
    summary = {
        "tail_return_level_change": number(annual + change, "", units, difference=True),
        "tail_return_level_flag": flag("whether that change is given", "", LevelChange),
    }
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
    if isinstance(seasons := changes_of_shocks(work), Outcome):
        raise UntestableError("the tail has no seasons to simulate", seasons)
    series = work.shared(outward_values)
    levels = return_levels(
        series.values,
        fit=None if input_of(plan) == "values" else scaled_residuals(series.values),
        changes=seasons,
        period=plan.settings.return_period,
        rng=work.own_draws("return_levels"),
        shocks=plan.settings.shocks,
    )
    work.put(
        "return_level_",
        year=series.years[list(levels.rows)],
        daily=sign * levels.daily,
        daily_change=sign * (levels.daily[1] - levels.daily[0]) if levels.can_change else np.nan,
        annual=sign * levels.annual,
        exceeded_fraction=levels.exceeded_fraction,
        extreme_bias=sign * levels.maximum_bias,
        record_probability=levels.record_probability,
    )
    if not levels.passes_check:
        work.put(tail_return_level_flag=LevelChange.FAILED_CHECK)
    elif not levels.can_change:
        work.put(tail_return_level_flag=LevelChange.NOT_ESTIMATED)
    else:
        work.put("tail_return_level_", flag=LevelChange.ESTIMATED, change=sign * levels.change)


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    units = units_of(summary)
    yield Map(
        "return_level_change",
        "tail_return_level_change",
        "change",
        title="Change in the return level",
        label=labelled("Return level of the last year minus that of the first", units),
        tab="Return level",
        caption="Simulated from each site's fitted trend and tail. The uncertainty of that fit is "
        "not included, and the change is not tested. Sites where the simulation fails its check "
        "against the observed record are left out.",
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    size = f"{{tail_return_level_change:+.1f}} {units_of(summary)}"
    yield Entry("Return level", f"{size}, first to last year")


def _findings(found: Found) -> Iterator[str]:
    if "tail_return_level_change" not in found:
        return
    changes, attrs = found["tail_return_level_change"], found.summary.attrs
    level = (
        f"simulated {attrs['tails_return_period']:g}-year level of the annual "
        f"{extreme_word(attrs['tail'])}"
    )
    if (changes := changes[np.isfinite(changes)]).size:
        size = " to ".join(dict.fromkeys([signed(changes.min()), signed(changes.max())]))
        yield (
            f"The {level} changed by {found.with_units(size)} from the first year to the last, at "
            f"{counted(changes.size, found.noun)}. This is an estimate, not a test."
        )
    for code, reason in (
        (LevelChange.FAILED_CHECK, "the simulation fails its check against the observed record"),
        (LevelChange.NOT_ESTIMATED, "the simulation has no trend and no changed tail"),
    ):
        if n := int(np.sum(_flags(found.summary) == code)):
            yield (
                f"The change of the {level} is not estimated at {counted(n, found.noun)}, where "
                f"{reason}."
            )


def _flags(summary: xr.Dataset) -> Any:
    return summary.get("tail_return_level_flag", LevelChange.NOT_SIMULATED)


def _methods(run: Results) -> Iterator[str]:
    if not run.having("tail_return_level_change"):
        return
    settings = run.config["tails"]
    yield (
        f"{settings['return_period']:g}-year return levels for the first and the last year were "
        "simulated from the fitted model; they carry no parameter uncertainty."
    )
    if settings.get("shocks") == "state":
        yield (
            "Where daily residuals were simulated and the weather persisted, each was drawn from "
            f"the {NEIGHBOURS} days of the month whose autoregressive prediction was nearest."
        )


STATISTIC = Statistic(
    "tails",
    Question.HOW_MUCH,
    variables=_variables,
    axes=lambda plan: labels("epoch", ("first_year", "last_year"), _EPOCH),
    attributes=lambda plan: {"tails_return_period": plan.settings.return_period},
    skipped=without_a_tail_each_year,
    compute=_compute,
    cautions=[
        Caution(
            "Simulated return levels. The simulation would seldom give the observed record",
            "Its levels are too extreme or too mild there, and are left out of the summary and the "
            "maps. tails.nc keeps them, with return_level_record_probability. Do not quote them.",
            lambda summary, _: _flags(summary) == LevelChange.FAILED_CHECK,
            undermines=(),
        )
    ],
    statuses={"return_level_status": "The simulation of return levels"},
    maps=_maps,
    entries=_entries,
    findings=_findings,
    methods=_methods,
)
