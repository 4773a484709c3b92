"""Return levels in the climate of each year, and their change from then to now."""

from typing import Any

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.levels.group import alike_in_fit, group_fit, put_answers, put_by_year
from tailshift.analysis.levels.site import (
    annual_extremes,
    kind_of,
    level_numbers,
    numbers_of,
    quantity_of,
    site_fit,
    steady_fit,
    with_interval,
)
from tailshift.analysis.tile.tail_series import without_a_tail
from tailshift.analysis.tile.work import Group, Skip, StagePlan, Work
from tailshift.core.status import Outcome
from tailshift.results.variable import Variable, axis, flag, for_summary, number
from tailshift.tails.gev import PERIODS


def _periods(plan: StagePlan) -> list[float]:
    return sorted({*PERIODS, plan.settings.return_period})


def _curve(plan: StagePlan) -> list[float]:
    return sorted({1.2, 1.5, 3, 200, 500, *_periods(plan)})


def _axes(plan: StagePlan) -> dict[str, xr.Variable]:
    periods = {"return_period": _periods(plan), "curve_period": _curve(plan)}
    return {name: axis(name, values, "return period, in years") for name, values in periods.items()}


def _variables(plan: StagePlan) -> dict[str, Variable]:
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
        "level_ml": number(
            "return level by maximum likelihood", "year return_period", units, **small
        ),
        **with_interval("year_level", level, "year", units, **small),
        **with_interval("epoch_level", "return level then and now", "epoch curve_period", units),
        **with_interval("shape", "GEV shape, positive for a heavy tail; 0 for a normal law"),
        "location": number("location of the law", "year", units, **small),
        "scale": number("scale of the law", "year", units, difference=True, **small),
        "epoch_location": number("location then and now", "epoch", units),
        "epoch_scale": number("scale then and now", "epoch", units, difference=True),
        "reach": number("distance beyond the fitted covariate, as a share of its range", "epoch"),
        **with_interval("steady_level", "return level with no trend", "return_period", units),
    }


def _steady_levels(work: Work) -> None:
    """For the design table, which a grid has not."""
    fitted = work.shared(site_fit)
    if fitted.level_status == Outcome.OK and not work.plan.attrs["gridded"]:
        steady = steady_fit(*work.shared(annual_extremes), work.plan, work.own_draws("steady"))
        work.put(**numbers_of("steady_level", steady.level(_periods(work.plan), 0), fitted.floor))


def _compute(group: Group) -> None:
    fitted, plan = group.shared(group_fit), group.plan
    fit, ends, floor = fitted.with_a_law(), fitted.usable_ends[:, None], fitted.floor
    periods, curve = (np.reshape(each(plan), (-1, 1, 1)) for each in (_periods, _curve))
    group.put(**level_numbers(fitted, plan.traits.has_floor), **numbers_of("shape", fit.shape))
    put_answers(group, **numbers_of("epoch_level", fit.level(curve, ends), floor))
    best, nodes = fit.without_refits(), fitted.nodes[0][:, None]
    put_answers(group, epoch_location=best.location(ends).estimate)
    put_answers(group, epoch_scale=best.scale(ends).estimate)
    level, levels = fit.level(plan.settings.return_period, nodes), best.level(periods, nodes)
    put_by_year(group, floor, **numbers_of("year_level", level))
    put_by_year(group, floor, level=levels.estimate, level_ml=levels.ml)
    put_by_year(group, -np.inf, location=best.location(nodes).estimate)
    put_by_year(group, -np.inf, scale=best.scale(nodes).estimate)
    group.put(reach=fitted.reach)
    if np.isnan(ends).any():
        group.put(level_status=Outcome.BEYOND_THE_DATA)


def _skipped(plan: StagePlan) -> Skip | None:
    if kind_of(plan.attrs) == "count":
        return Skip.COUNTS
    return without_a_tail(plan)


STATISTIC = Statistic(
    "levels",
    variables=_variables,
    axes=_axes,
    attributes=lambda plan: {"levels_n_resamples": plan.settings.n_resamples},
    skipped=_skipped,
    compute=_steady_levels,
    compute_group=_compute,
    alike=alike_in_fit,
)
