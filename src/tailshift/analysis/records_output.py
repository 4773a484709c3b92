"""The variables of records.nc."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from tailshift.config.records import HEADLINE_LABELS, RecordSettings
from tailshift.core.status import Outcome
from tailshift.results.cf import flag_attributes, quantity_attributes

_BY_TEST = ("test", "season", "aggregate")
_BY_YEAR = ("season", "year")


@dataclass(frozen=True)
class _Variable:
    long_name: str
    dims: tuple[str, ...] = ()
    dtype: type = np.float64
    units: str | None = "1"
    """None for those of the data."""


def _test_variables(prefix: str, how: str) -> dict[str, _Variable]:
    return {
        f"{prefix}statistic": _Variable(f"test statistic, {how}", _BY_TEST),
        f"{prefix}pvalue": _Variable(f"p-value, {how}", _BY_TEST),
        f"{prefix}n_resamples": _Variable(f"resamples used, {how}", _BY_TEST, np.int32),
        f"{prefix}change_year": _Variable(f"last year before the change, {how}", _BY_TEST),
        f"{prefix}status": _Variable(f"whether the test could run, {how}", _BY_TEST, np.int8),
    }


def _yearly(long_name: str) -> _Variable:
    return _Variable(long_name, _BY_YEAR, np.float32)


VARIABLES = {
    "block_length": _Variable("years permuted together"),
    "record_onset_year": _Variable("last year before the drift began"),
    "record_onset_year_low": _Variable("lower end of the 95% interval of the onset year"),
    "record_onset_year_high": _Variable("upper end of the 95% interval of the onset year"),
    "record_onset_p": _Variable("p-value of a ramp against a straight line"),
    "record_count": _Variable("upper records in the site's last ten years"),
    "record_count_expected": _Variable("upper records expected in them without change"),
    "record_ratio": _Variable("upper records in the last ten years over those expected"),
    **_test_variables("", "years permuted"),
    **_test_variables("recipe_", "published recipe"),
    "recipe_n_series": _Variable("decorrelated series in the recipe", _BY_TEST[1:], np.int32),
    "onset_slope": _Variable("drift after the onset, in standard deviations a decade"),
    "onset_n_resamples": _Variable("resamples used in the onset test", dtype=np.int32),
    "onset_status": _Variable("whether the onset could be fitted", dtype=np.int8),
    "step_year": _Variable("last year before each step in the level", ("step",)),
    "step_status": _Variable("whether steps could be looked for", dtype=np.int8),
    "first_year": _Variable("first year with data"),
    "last_year": _Variable("last year with data"),
    "upper_records": _yearly("upper records, with an r-way tie as 1/r"),
    "lower_records": _yearly("lower records, with an r-way tie as 1/r"),
    "expected_records": _yearly("records of either kind expected without change"),
    "first_values": _yearly("first values of their calendar day, counted as records of both kinds"),
    "upper_margin": _yearly("mean margin of the upper records, in standard deviations"),
    "lower_margin": _yearly("mean margin of the lower records, in standard deviations"),
    "annual_mean": _Variable("annual mean", ("year",), np.float32, None),
    "annual_max": _Variable("annual maximum", ("year",), np.float32, None),
    "change_process": _Variable("absolute bridge of the change test", ("year",), np.float32),
    "change_threshold": _Variable("height of the bridge at which the change test rejects at 5%"),
    "clipped": _Variable("1 where a ceiling leaves too few upper records, forward and backward"),
    "clipped_lower": _Variable("1 where a floor leaves too few lower records, both ways"),
}
_SUMMARY_TESTS = {
    "trend": "the trend in records (D)",
    "upper": "the trend in upper records (U)",
    "lower": "the trend in lower records (L)",
    "spread": "the trend in spread (S)",
    "change": "the record change-point test",
    "combined": "the five headline record tests together",
}


def empty_results(tile: xr.Dataset, settings: RecordSettings) -> xr.Dataset:
    """Every variable that `settings` asks for, as it stands at a site that is not usable."""
    labels: dict[str, list] = {
        "test": [*HEADLINE_LABELS, *(test.label for test in settings.tests)],
        "season": settings.seasons,
        "aggregate": settings.aggregates,
    }
    sizes = {dim: len(names) for dim, names in labels.items()}
    sizes |= {"site": tile.sizes["site"], "year": tile.sizes["year"], "step": settings.max_changes}
    units = tile.attrs["units"] if settings.input == "values" else "1"
    variables = {}
    for name, variable in VARIABLES.items():
        if name.startswith("recipe_") and not settings.recipe:
            continue
        if name.startswith("step_") and not settings.max_changes:
            continue
        dims = ("site", *variable.dims)
        fills: dict[type, Any] = {np.int8: Outcome.SITE_NOT_USABLE, np.int32: 0}
        fill = fills.get(variable.dtype, np.nan)
        attributes = (
            flag_attributes(variable.long_name)
            if variable.dtype is np.int8
            else quantity_attributes(variable.long_name, variable.units or units)
        )
        array: Any = np.full([sizes[dim] for dim in dims], fill, variable.dtype)
        variables[name] = (dims, array, attributes)
    coordinates: dict[str, Any] = {
        f"{dim}_name": (dim, np.array(names), {"long_name": dim}) for dim, names in labels.items()
    }
    years = tile["year"].values.astype(np.int32)
    coordinates["year"] = ("year", years, quantity_attributes("year"))
    attributes = {"records_input": settings.input, "year_start_month": tile.year_start_month}
    return xr.Dataset(variables, coordinates, attributes)


def with_summary(results: xr.Dataset) -> xr.Dataset:
    """Put the headline tests of the whole year's values first, under their summary names."""
    summary: dict[str, Any] = {"block_length": results.variables["block_length"]}

    def copy(name: str, source: str, test: str, long_name: str) -> None:
        values = results[source].values[:, HEADLINE_LABELS.index(test), 0, 0].copy()
        summary[f"record_{test}_{name}"] = ("site", values, quantity_attributes(long_name))

    for test, words in _SUMMARY_TESTS.items():
        if test not in ("change", "combined"):
            copy("z", "statistic", test, f"z score of {words}")
        copy("p", "pvalue", test, f"p-value of {words}")
        if test == "change":
            copy("year", "change_year", test, "last year before the records depart from chance")
    return xr.Dataset(summary | dict(results.data_vars.variables), results.coords, results.attrs)
