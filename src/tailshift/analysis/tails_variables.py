"""The variables and coordinates of `tails.nc`: their dimensions, meanings and empty values."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.tails_plan import CURVE_PROBABILITIES, TABLE_QUANTILES, TailPlan
from tailshift.core.status import Outcome
from tailshift.prepare.annual import SEASON_MONTHS
from tailshift.results.cf import flag_attributes, quantity_attributes

PARTS = ("whole", "first_half", "second_half")
EPOCHS = ("first_year", "last_year")


class ChangeModel(IntEnum):
    """What changed in a season's generalised Pareto tail."""

    NOT_TESTED = 0
    NONE = 1
    SHAPE = 2
    SCALE = 3
    BOTH = 4


@dataclass(frozen=True)
class Variable:
    """One variable at one site."""

    dims: tuple[str, ...]
    attributes: dict[str, Any]
    dtype: type = np.float64


def blank_results(plan: TailPlan, outcome: Outcome) -> dict[str, NDArray]:
    """One site's arrays with no numbers, and `outcome` as the status of the tests that apply."""
    sizes = dimension_sizes(plan)
    results: dict[str, NDArray] = {}
    for name, variable in variables(plan).items():
        fill = np.nan if np.issubdtype(variable.dtype, np.floating) else 0
        if name.endswith("status"):
            skipped = name in plan.skipped and outcome == Outcome.OK
            fill = Outcome.NOT_APPLICABLE if skipped else outcome
        results[name] = np.full([sizes[dim] for dim in variable.dims], fill, variable.dtype)
    return results


def dimension_sizes(plan: TailPlan) -> dict[str, int]:
    return {
        "method": len(plan.settings.methods),
        "cut": plan.n_cuts,
        "season": plan.n_seasons,
        "scan": len(plan.settings.rate_methods),
        "calendar_season": len(SEASON_MONTHS),
        "tail_quantile": len(TABLE_QUANTILES),
        "probability": len(CURVE_PROBABILITIES),
        "stretch": len(plan.stretches),
        "part": len(PARTS),
        "return_period": len(plan.gev_periods),
        "epoch": len(EPOCHS),
        "year": plan.n_years,
        "day": plan.n_days,
    }


def coordinates(plan: TailPlan, tile: xr.Dataset) -> dict[str, xr.Variable]:
    def labels(dim: str, names: Sequence[str], long_name: str) -> xr.Variable:
        return xr.Variable(dim, np.array(names, dtype=object), {"long_name": long_name})

    def numbers(dim: str, values: Sequence[float], long_name: str, units: str = "1") -> xr.Variable:
        return xr.Variable(dim, np.array(values, float), quantity_attributes(long_name, units))

    middles = [(days.start + 1 + days.stop) / 2 for days in plan.stretches]
    return {
        "method_name": labels("method", plan.settings.methods, "method that finds the seasons"),
        "scan_name": labels("scan", plan.settings.rate_methods, "scan along the years"),
        "calendar_season_name": labels("calendar_season", list(SEASON_MONTHS), "calendar season"),
        "part_name": labels("part", PARTS, "part of the series"),
        "epoch_name": labels("epoch", EPOCHS, "year whose climate is simulated"),
        "tail_quantile": numbers("tail_quantile", TABLE_QUANTILES, "quantile, towards the tail"),
        "probability": numbers("probability", CURVE_PROBABILITIES, "share of values below"),
        "stretch_day": numbers("stretch", middles, "middle day of a stretch of the year"),
        "return_period": numbers("return_period", plan.gev_periods, "return period, in years"),
        **{name: tile.variables[name] for name in ("year", "day", "month", "day_of_month")},
    }


def variables(plan: TailPlan) -> dict[str, Variable]:
    """Everything that `tails_site.site_results` fills, in the order of the file."""
    table = _seasons() | _changes(plan) | _descriptions(plan)
    if plan.settings.rate_methods:
        table |= _rates(plan)
    if plan.settings.gev != "none":
        table |= _gev(plan)
    if plan.settings.return_levels:
        table |= _return_levels(plan)
    return table


def _number(
    dims: str, long_name: str, units: str = "1", *, difference: bool = False, compact: bool = False
) -> Variable:
    attributes = quantity_attributes(long_name, units, difference=difference)
    return Variable(tuple(dims.split()), attributes, np.float32 if compact else np.float64)


def _flag(dims: str, long_name: str, flags: type[IntEnum] = Outcome) -> Variable:
    return Variable(tuple(dims.split()), flag_attributes(long_name, flags), np.int8)


def _test(prefix: str, dims: str, name: str) -> dict[str, Variable]:
    draws = quantity_attributes(f"resamples drawn by {name}")
    return {
        prefix + "statistic": _number(dims, f"statistic of {name}"),
        prefix + "pvalue": _number(dims, f"p-value of {name}"),
        prefix + "n_resamples": Variable(tuple(dims.split()), draws, np.int32),
        prefix + "status": _flag(dims, f"outcome of {name}"),
    }


def _input_units(plan: TailPlan) -> str:
    return plan.units if plan.input == "values" else "1"


def _seasons() -> dict[str, Variable]:
    by_cut = "method cut"
    return _test("", "method", "the test for seasons of the tail") | {
        "n_cuts": _number("method", "number of days on which the tail changes"),
        "wraps": _number("method", "1 if a season spans the start of the year, else 0"),
        "capped": _number("method", "1 if the method reached its most cuts, else 0"),
        "cut_day": _number(by_cut, "last day of the year before the tail changes"),
        "cut_day_low": _number(by_cut, "first day of the 95% interval of the cut"),
        "cut_day_high": _number(by_cut, "last day of the 95% interval of the cut"),
        "cut_weight": _number(by_cut, "probability that the true cut lies within four days"),
    }


def _changes(plan: TailPlan) -> dict[str, Variable]:
    dims, units = "method season", _input_units(plan)
    quantile = f"the {'0.99' if plan.sign > 0 else '0.01'} quantile of the {plan.input}"
    table = _test("change_", "method", "the change-year test over all seasons") | {
        "change_season": _number("method", "season of the strongest change, counted from 1"),
        "season_first_day": _number(dims, "first day of the season"),
        "season_last_day": _number(dims, "last day of the season"),
        "season_statistic": _number(dims, "twice the log-likelihood gain of a change year"),
        "season_pvalue": _number(dims, "p-value of a change, adjusted for the number of seasons"),
        "season_status": _flag(dims, "outcome of the change-year test in the season"),
        "season_change_year": _number(dims, "last year before the likeliest change of the tail"),
        "season_change_size": _number(dims, f"change in {quantile}", units, difference=True),
        "season_model": _flag(dims, "what changed significantly in the tail", ChangeModel),
        "season_threshold": _number(dims, "where the season's tail begins", units),
    }
    for side in ("before", "after"):
        name = f"of the generalised Pareto tail {side} the likeliest change"
        table[f"season_shape_{side}"] = _number(dims, f"shape {name}")
        table[f"season_scale_{side}"] = _number(dims, f"scale {name}", units, difference=True)
    return table


def _rates(plan: TailPlan) -> dict[str, Variable]:
    return _test("rate_", "scan", "the test for a change in the rate of extremes") | {
        "rate_change_year": _number("scan", "last year before the likeliest change of the rate"),
        "rate_threshold": _number("scan", "where the extremes begin", _input_units(plan)),
        "rate_before": _number("scan", "share of values beyond the threshold before the change"),
        "rate_after": _number("scan", "share of values beyond the threshold after the change"),
    }


def _descriptions(plan: TailPlan) -> dict[str, Variable]:
    dims = "calendar_season tail_quantile"
    return {
        "exceedance_threshold": _number(
            "tail_quantile", f"quantile of all the {plan.input}", _input_units(plan)
        ),
        "exceedance_count": _number(dims, "values beyond the threshold"),
        "exceedance_expected": _number(dims, "values expected beyond the threshold"),
        "exceedance_pvalue": _number(dims, "binomial p-value, which ignores dependence"),
        "exceedance_status": _flag("", "outcome of the exceedance table"),
        "seasonal_quantile": _number(
            "probability stretch", "quantile of the values of all years", plan.units, compact=True
        ),
    }


def _gev(plan: TailPlan) -> dict[str, Variable]:
    extreme, units = "maximum" if plan.sign > 0 else "minimum", plan.units
    table = {}
    sample = f"the most extreme quarter of the values of month {plan.settings.gev_month}"
    if plan.settings.gev == "annual_maxima":
        sample = f"the annual {extreme}"
        table["annual_extreme"] = _number("year", f"annual {extreme}", units, compact=True)
    elif plan.n_days == 1:
        sample = "the most extreme quarter of the values"
    by_period = "part return_period"
    return table | {
        "gev_level": _number(by_period, f"GEV return level from {sample}", units),
        "gev_level_low": _number(by_period, "low end of the level's 95% interval", units),
        "gev_level_high": _number(by_period, "high end of the level's 95% interval", units),
        "gev_location": _number("part", "GEV location", units),
        "gev_scale": _number("part", "GEV scale", units, difference=True),
        "gev_shape": _number("part", "GEV shape, positive for a heavy tail"),
        "gev_n": _number("part", "values that were fitted"),
        "gev_first_year": _number("part", "first year of the part"),
        "gev_last_year": _number("part", "last year of the part"),
        "gev_status": _flag("part", "outcome of the GEV fit"),
    }


def _return_levels(plan: TailPlan) -> dict[str, Variable]:
    extreme, units = "maximum" if plan.sign > 0 else "minimum", plan.units
    level = f"simulated {plan.settings.return_period:g}-year level"
    daily, annual = f"{level} of the calendar day", f"{level} of the annual {extreme}"
    change = ", last year minus first"
    return {
        "return_level_year": _number("epoch", "year whose climate is simulated"),
        "return_level_daily": _number("epoch day", daily, units, compact=True),
        "return_level_daily_change": _number(
            "day", daily + change, units, difference=True, compact=True
        ),
        "return_level_annual": _number("epoch", annual, units),
        "tail_return_level_change": _number("", annual + change, units, difference=True),
        "return_level_exceeded_fraction": _number(
            "", "share of the data beyond the daily level of their own year"
        ),
        "return_level_extreme_bias": _number(
            "", f"median annual {extreme}, simulated minus observed", units, difference=True
        ),
        "return_level_record_probability": _number(
            "", f"chance that a simulated series does not pass the observed {extreme}"
        ),
        "return_level_status": _flag("", "outcome of the simulation of return levels"),
    }
