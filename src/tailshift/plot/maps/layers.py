"""What each map shows: which variable, marked by which test, on which scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.core.wording import pretty_units
from tailshift.plot.maps import scales
from tailshift.plot.maps.scales import Numbers, Scale
from tailshift.results.reading import describe, month_of_day, site_dims, site_values

_NO_DATA = 1


@dataclass(frozen=True)
class Layer:
    """Flat arrays over the sites. A tested site whose value is NaN is drawn without colour."""

    values: Numbers
    tested: NDArray[np.bool_]
    significant: NDArray[np.bool_]
    empty: NDArray[np.bool_]
    scale: Scale | None
    title: str = ""
    subtitle: str = ""
    scale_label: str = ""
    significant_label: str = "Significant"
    other_label: str = "Not significant"
    untested_label: str = "Not tested"


@dataclass(frozen=True)
class Recipe:
    variable: str
    qvalue: str | None
    title: str
    label: str
    scale: Callable[[Numbers], Scale]
    signed: bool = False
    is_warming: bool = False  # red for more, unless it is rain
    is_date: bool = False  # a year or a day means nothing where its test is not significant
    test: str = "Significant"


_years = partial(scales.sequential, whole=True)

RECIPES = {
    "trend": Recipe(
        "record_trend_z",
        "record_trend_q",
        "Trend in the extremes",
        "Record trend, z (positive: more record highs, fewer record lows)",
        partial(scales.diverging, notable=3),
        signed=True,
        is_warming=True,
    ),
    "spread": Recipe(
        "record_spread_z",
        "record_spread_q",
        "Change in the spread of the extremes",
        "Record spread, z (positive: widening; negative: narrowing)",
        partial(scales.diverging, palette="PuOr_r", notable=3),
        signed=True,
    ),
    "onset_year": Recipe(
        "record_onset_year",
        "record_onset_q",
        "When the drift began",
        "Last year before the drift",
        _years,
        is_date=True,
        test="Significant onset",
    ),
    "record_ratio": Recipe(
        "record_ratio",
        "record_upper_q",
        "Record highs in the last ten years",
        "Record highs counted, over the number expected without change",
        scales.ratios,
        is_warming=True,
        test="Significant trend in record highs",
    ),
    "tail_seasons": Recipe(
        "tail_season_day",
        "tail_season_q",
        "Seasons of the tail",
        "Number of times that the tail changes within the year",
        lambda values: scales.counts(1, max(4, int(np.ceil(values.max())))),
        is_date=True,
    ),
    "tail_season_month": Recipe(
        "tail_season_day",
        "tail_season_q",
        "When in the year the tail first changes",
        "Month of the year's first change",
        lambda values: scales.months(),
        is_date=True,
    ),
    "tail_change_year": Recipe(
        "tail_change_year",
        "tail_change_q",
        "When the tail changed",
        "Last year before the change",
        _years,
        is_date=True,
    ),
    "return_level_change": Recipe(
        "tail_return_level_change",
        None,
        "Change in the return level",
        "Return level of the last year minus that of the first{units}",
        scales.diverging,
        signed=True,
        is_warming=True,
    ),
}


def can_map(summary: xr.Dataset, name: str) -> bool:
    """Whether the results hold this map's numbers, at one site at least."""
    recipe = RECIPES[name]
    needed = [recipe.variable, recipe.qvalue or recipe.variable]
    if name == "tail_season_month" and summary.sizes.get("member", 1) > 1:
        return False  # the members' first cuts need not be the same cut
    return all(n in summary for n in needed) and bool(summary[needed[1]].notnull().any())


def _recipe(summary: xr.Dataset, name: str) -> Recipe:
    """Where under one record is expected, a ratio is either 0 or huge, so the count is drawn."""
    if name == "record_ratio" and "record_count_expected" in summary:
        expected = float(summary["record_count_expected"].median())
        if expected < 1:
            return replace(
                RECIPES[name],
                variable="record_count",
                label=f"Record highs counted (without change, about {expected:.2g} on average)",
                scale=lambda values: scales.counts(0, int(np.ceil(values.max()))),
                is_warming=False,
            )
    return RECIPES[name]


def summary_layer(summary: xr.Dataset, name: str, alpha: float) -> Layer:
    recipe = _recipe(summary, name)
    values = site_values(summary, recipe.variable).astype(float)
    if name == "tail_seasons":
        values = np.where(np.isfinite(values).any(axis=-1), np.isfinite(values).sum(-1), np.nan)
    elif name == "tail_season_month":
        values = month_of_day(summary, np.fmin.reduce(values, axis=-1))
    if recipe.qvalue is None:
        tested = significant = np.isfinite(values)
    else:
        qvalues = site_values(summary, recipe.qvalue)
        tested, significant = np.isfinite(qvalues), qvalues <= alpha
    values = np.where(significant if recipe.is_date else tested, values, np.nan)
    n_members = len(values)
    middle = _median(values, whole=recipe.is_date)
    if recipe.signed:
        significant = significant & (np.sign(values) == np.sign(middle))
    agreed = 2 * significant.sum(axis=0) > tested.sum(axis=0)
    if recipe.is_date:
        middle[~agreed] = np.nan
    scale = recipe.scale
    if summary.attrs.get("variable") == "pr" and recipe.is_warming:
        scale = partial(scale, palette="BrBG")  # type: ignore[call-arg]
    units = pretty_units(summary[recipe.variable].attrs.get("units", ""))
    most = " in most members" if n_members > 1 else ""
    layer = Layer(
        middle,
        tested.any(axis=0),
        agreed,
        empty=(site_values(summary, "status") == _NO_DATA).all(axis=0),
        scale=_fit(scale, middle),
        title=recipe.title.replace("the tail", f"the {_tail(summary)}tail"),
        subtitle=describe(summary) + (f", median of {n_members} members" if most else ""),
        scale_label=recipe.label.format(units=f" ({units})" if units else ""),
        significant_label=f"{recipe.test}{most} (q ≤ {alpha:g})",
    )
    if recipe.qvalue is None:
        return replace(
            layer,
            significant=layer.tested,
            significant_label="Estimated, with no test of the change",
            untested_label="Not estimated",
        )
    return layer


def metrics_of(validation: xr.Dataset) -> list[str]:
    """The metrics that were compared at one site at least."""
    dims = set(site_dims(validation))
    names = [str(n).removesuffix("_q") for n in validation.data_vars if str(n).endswith("_q")]
    return [
        name
        for name in names
        if set(validation[f"{name}_q"].dims) == dims and validation[f"{name}_q"].notnull().any()
    ]


def agreement_layer(validation: xr.Dataset, metric: str | None, alpha: float) -> Layer:
    """One metric's difference, model minus observed; or in how many metrics each site differs."""
    metrics = metrics_of(validation) if metric is None else [metric]
    qvalues = np.concatenate([site_values(validation, f"{m}_q") for m in metrics])
    tested, differs = np.isfinite(qvalues).any(axis=0), (qvalues <= alpha).sum(axis=0)
    if metric is None:
        values = np.where(differs > 0, differs, np.nan)
        scale = _fit(lambda v: scales.counts(1, max(3, int(v.max())), "magma_r"), values)
        title = "Where the model differs from the observations"
        label = f"Number of metrics that differ, of {len(metrics)}"
    else:
        model, observed = (site_values(validation, f"{metric}_{s}")[0] for s in _SIDES)
        values = np.where(tested, model - observed, np.nan)
        scale = _fit(partial(scales.diverging, palette="PuOr_r"), values)
        units = pretty_units(validation[f"{metric}_observed"].attrs.get("units", ""))
        title = f"Model against observations: {metric.replace('_', ' ')}"
        label = "Model minus observed" + (f" ({units})" if units else "")
    return Layer(
        values,
        tested,
        differs > 0,
        empty=np.zeros_like(tested),
        scale=scale,
        title=title,
        subtitle=describe(validation),
        scale_label=label,
        significant_label=f"Differs (q ≤ {alpha:g})",
        other_label="No difference found",
        untested_label="Not compared",
    )


_SIDES = ("model", "observed")


def _tail(summary: xr.Dataset) -> str:
    tail = summary.attrs.get("tail")
    return f"{tail} " if tail in ("upper", "lower") else ""


def _fit(scale: Callable[[Numbers], Scale], values: Numbers) -> Scale | None:
    known = values[np.isfinite(values)]
    return scale(known) if known.size else None


def _median(values: Numbers, *, whole: bool) -> Numbers:
    """Over the members that have a value. `whole` takes the lower of two middle values."""
    ordered, n = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    sites = np.arange(values.shape[1])
    lower = ordered[np.maximum(n - 1, 0) // 2, sites]
    return lower if whole else (lower + ordered[n // 2, sites]) / 2
