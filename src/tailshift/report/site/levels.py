"""The panels of a site's figure that show its moving levels."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from tailshift.analysis.levels.site import POOR_FIT
from tailshift.analysis.levels.words import Three, sized
from tailshift.plot.levels import moving_levels_plot, return_curves_plot
from tailshift.results.reading import units_of


def level_panels(levels: xr.Dataset) -> Iterator[tuple[str, Callable[..., object]]]:
    if levels["extreme_trend"].isnull():
        return
    units, attrs = units_of(levels), levels.attrs
    rate = sized(_three(levels, "extreme_trend"), f"{units} a decade".strip(), "+")
    title = f"Trend: {rate}\nFitted against {attrs['levels_covariate']}"
    yield title, partial(moving_levels_plot, levels)
    if levels["epoch_level"].notnull().any():
        title = "Return levels then and now, with the data moved to each"
        if np.isfinite(levels["level_now"]):
            level = sized(_three(levels, "level_now"), units)
            title += f"\n{attrs['levels_return_period']:g}-year level now: {level}"
        if levels["fit_pvalue"] <= POOR_FIT:
            title += "; a poor fit"
        yield title, partial(return_curves_plot, levels)


def _three(levels: xr.Dataset, name: str) -> Three:
    return float(levels[name]), float(levels[f"{name}_low"]), float(levels[f"{name}_high"])
