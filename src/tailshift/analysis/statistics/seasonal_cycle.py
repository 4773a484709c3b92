"""Quantiles of the values through the year, for the site's figure."""

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.tile.work import Group, StagePlan
from tailshift.results.variable import Variable, axis, number

CURVE_PROBABILITIES = (0.0, 0.05, 0.5, 0.95, 1.0)
_STRETCHES = 36


def _stretches(n_days: int) -> list[slice]:
    """The parts of the year, of about ten days, in which values are pooled."""
    edges = np.linspace(0, n_days, min(n_days, _STRETCHES) + 1).round().astype(int)
    return list(map(slice, edges[:-1].tolist(), edges[1:].tolist()))


def _variables(plan: StagePlan) -> dict[str, Variable]:
    meaning, dims = "quantile of the values of all years", "probability stretch"
    return {"seasonal_quantile": number(meaning, dims, plan.units, dtype=np.float32)}


def _axes(plan: StagePlan) -> dict[str, xr.Variable]:
    middles = [(days.start + 1 + days.stop) / 2 for days in _stretches(plan.n_days)]
    return {
        "probability": axis("probability", CURVE_PROBABILITIES, "share of values below"),
        "stretch_day": axis("stretch", middles, "middle day of a stretch of the year"),
    }


def _compute(group: Group) -> None:
    values, curves = group.values, []
    for days in _stretches(group.plan.n_days):
        ordered = np.sort(values[..., days].reshape(len(values), -1))
        last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1, keepdims=True) - 1, 0)
        share, rank = np.modf(last * CURVE_PROBABILITIES)
        low, high = (
            np.take_along_axis(ordered, (rank + up).astype(int), 1) for up in (0, share > 0)
        )
        curves.append(low + share * (high.astype(np.float64) - low))
    group.put(seasonal_quantile=np.stack(curves, axis=-1))


STATISTIC = Statistic(
    "tails",
    variables=_variables,
    axes=_axes,
    compute_group=_compute,
)
