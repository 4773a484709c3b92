"""Figures from many series at once: a model's members in one fit, and the mean over a region."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tailshift.analysis.levels.site import Resolved, fit_extremes, level_numbers, numbers_of
from tailshift.analysis.tile.sites import spread
from tailshift.core.arguments import Floats
from tailshift.core.errors import UntestableError
from tailshift.core.persistence import persistence
from tailshift.core.seeds import stream
from tailshift.core.status import Outcome
from tailshift.results.layout import count_members, list_sites

_ENDS = ("", "_low", "_high")
_POOLED = ("extreme_trend", "level_then", "level_now", "level_change", "level_percent")
_REGIONAL = ("extreme_trend", "level_change", "level_percent")


def pooled_members(levels: xr.Dataset, layout: xr.Dataset) -> dict[str, xr.Variable]:
    """`pooled_*` of each place, repeated for each of its members."""
    n_members = count_members(layout)
    if n_members < 2:
        return {}
    names = ("annual_extreme", "covariate", "epoch_covariate")
    arrays = [levels[n].values.reshape(n_members, -1, levels[n].shape[-1]) for n in names]
    places = [(place, *(a[:, place] for a in arrays)) for place in range(arrays[0].shape[1])]
    pool = partial(_pool, attrs=dict(levels.attrs), years=levels["year"].values)
    found = spread(pool, places, name=lambda place: f"{place[0]}, with its members pooled")
    return {
        f"pooled_{name}": xr.Variable(
            "site",
            np.tile([numbers.get(name, np.nan) for numbers in found], n_members),
            _like(levels[name], "from one fit to all members"),
        )
        for name in (*(stem + end for stem in _POOLED for end in _ENDS), "fit_pvalue")
        if name in levels
    }


def _pool(place: tuple, attrs: Mapping[str, Any], years: np.ndarray) -> dict[str, float]:
    _, extremes, covariate, ends = place
    members = np.isfinite(extremes + covariate).any(axis=1)
    if members.sum() < 2:
        return {}
    settings = Resolved.model_validate_json(attrs["levels_settings"])
    try:
        fitted = fit_extremes(
            settings,
            years,
            extremes[members].astype(np.float64),
            covariate[members],
            ends[members].mean(axis=0),
            kind=attrs["levels_kind"],
            floor=0.0 if attrs["levels_has_floor"] else -np.inf,
            rng=stream(int(attrs["levels_seed"]), "levels", "pooled"),
        )
    except UntestableError:
        return {}
    numbers = numbers_of("extreme_trend", fitted.trend()[0]) | {"fit_pvalue": fitted.fit.fit_pvalue}
    if fitted.level_status == Outcome.OK:
        numbers |= level_numbers(fitted, bool(attrs["levels_has_floor"]))
    return numbers


def regional_means(levels: xr.Dataset, layout: xr.Dataset) -> dict[str, xr.Variable]:
    """`regional_*`: the mean over all sites and members, with grid cells weighted by area."""
    area, scores = list_sites(layout)["area"].values, levels["score"].values
    variables = {}
    for stem in (stem for stem in _REGIONAL if stem in levels):
        estimates, low, high = (levels[stem + end].values for end in _ENDS)
        sites = np.isfinite(estimates + low + high) & (area > 0)
        if sites.sum() < 2:
            continue
        numbers = regional_mean(
            estimates[sites],
            (high - low)[sites] / 2,
            area[sites],
            scores[sites],
            levels["covariate"].values[sites],
        )
        for end, value in zip(_ENDS, numbers, strict=True):
            attributes = _like(levels[stem + end], "as a mean over all sites")
            variables[f"regional_{stem}{end}"] = xr.Variable((), value, attributes)
    return variables


def regional_mean(
    estimates: Floats, margins: Floats, weights: Floats, scores: Floats, covariate: Floats
) -> tuple[float, float, float]:
    """The weighted mean of the sites' changes, and its 95% interval.

    A site's error is shared out over its years, by its residuals' normal `scores` and their
    leverage on a trend. Adding the sites year by year then keeps their dependence: sites that
    all have the same weather give the mean of their `margins`, and independent ones far less.
    """
    present, weights = np.isfinite(scores), weights / weights.sum()
    at, scores = np.where(present, covariate, np.nan), np.nan_to_num(scores.astype(np.float64))
    leverage = np.nan_to_num(at - np.nanmean(at, axis=1, keepdims=True))
    shares = leverage * scores
    shares /= np.sqrt((shares**2).sum(axis=1, keepdims=True))
    margin = np.sqrt(((((weights * margins)[:, None] * shares).sum(axis=0)) ** 2).sum())

    # What the sites share may persist longer than each one's own weather, which its margin holds.
    years = present.any(axis=0)
    shared = _inflation(np.where(years, (weights[:, None] * scores).sum(axis=0), np.nan))
    own = np.mean([_inflation(row) for row in np.where(present, scores, np.nan)])
    margin *= np.sqrt(max(shared / own, 1))
    mean = float((weights * estimates).sum())
    return mean, mean - margin, mean + margin


def _inflation(series: Floats) -> float:
    """Of a trend's variance, by the lag-1 correlation."""
    correlation = float(np.clip(np.nan_to_num(persistence(series)), 0, 0.9))
    return (1 + correlation) / (1 - correlation)


def _like(variable: xr.DataArray, how: str) -> dict[str, Any]:
    return variable.attrs | {"long_name": f"{variable.attrs['long_name']}, {how}"}
