"""Records year by year beside those expected without change, and the count of the last ten."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Entry, Map, Statistic
from tailshift.analysis.tile.record_series import record_series
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.status import Outcome
from tailshift.prepare.annual import annual_maxima, annual_means
from tailshift.records.counting.history import record_history
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.variable import Variable, for_summary, number

RECENT_YEARS = 10
_BY_YEAR = {
    "upper_records": "upper records, with an r-way tie as 1/r",
    "lower_records": "lower records, with an r-way tie as 1/r",
    "expected_records": "records of either kind expected without change",
    "first_values": "first values of their calendar day, counted as records of both kinds",
    "upper_margin": "mean margin of the upper records, in standard deviations",
    "lower_margin": "mean margin of the lower records, in standard deviations",
}


def _variables(plan: Plan) -> dict[str, Variable]:
    units = plan.units if plan.settings.input == "values" else "1"
    summary = {
        "record_count": number("upper records in the site's last ten years"),
        "record_count_expected": number("upper records expected in them without change"),
        "record_ratio": number("upper records in the last ten years over those expected"),
    }
    return for_summary(summary) | {
        "first_year": number("first year with data"),
        "last_year": number("last year with data"),
        **{name: number(text, "season year", dtype=np.float32) for name, text in _BY_YEAR.items()},
        "annual_mean": number("annual mean", "year", units, dtype=np.float32),
        "annual_max": number("annual maximum", "year", units, dtype=np.float32),
    }


def _compute(work: Work) -> None:
    series, share = work.shared(record_series), work.plan.min_year_fraction
    x = series.values
    work.put(first_year=series.first_year, last_year=series.first_year + len(x) - 1)
    work.put("annual_", series.span, mean=annual_means(x, share), max=annual_maxima(x, share))
    for case in series.cases:
        if case.outcome != Outcome.OK or case.aggregate != "values":
            continue
        history = record_history(case.values)
        work.put(
            "",
            (case.index[0], series.rows(case)),
            upper_records=history.upper,
            lower_records=history.lower,
            expected_records=history.expected,
            first_values=history.first,
            upper_margin=history.upper_margin,
            lower_margin=history.lower_margin,
        )
        if case.season == "year":
            count = float((history.upper - history.first)[-RECENT_YEARS:].sum())
            expected = float((history.expected - history.first)[-RECENT_YEARS:].sum())
            ratio = count / expected if expected > 0 else np.nan
            work.put("record_", count=count, count_expected=expected, ratio=ratio)


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    marked = "It has no test of its own: sites are marked by the trend in record highs over the "
    ratio = Map(
        "record_ratio",
        "record_ratio",
        "ratio",
        title="Record highs in the last ten years",
        label="Record highs counted, over the number expected without change",
        tab="Record ratio",
        caption=f"An unchanging climate gives a ratio of 1 on average. {marked}whole period.",
        test="record_upper",
        significant="Significant trend in record highs",
    )
    expected = summary.get("record_count_expected")
    if expected is None or not (usual := float(expected.to_series().median())) < 1:
        yield ratio
        return
    yield replace(
        ratio,
        variable="record_count",
        scale="counts",
        label=f"Record highs counted (without change, about {usual:.2g} on average)",
        tab="Record count",
        caption="Under one record is expected, so a ratio would be either 0 or huge, and the count "
        f"is drawn. {marked}whole period.",
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    yield Entry(
        "Record ratio", "{record_ratio:.2f}", columns={"Record ratio": "{record_ratio:.2f}"}
    )


def _findings(found: Found) -> Iterator[str]:
    if "record_count" not in found:
        return
    count, expected = np.nansum(found["record_count"]), np.nansum(found["record_count_expected"])
    if expected > 0:
        digits = 0 if expected >= 10 else 1 if expected >= 1 else 2
        of = " of the residuals" if found.summary.attrs.get("records_input") == "residuals" else ""
        yield (
            f"Record highs{of} in the last ten years number {count:,.{digits}f}, against "
            f"{expected:,.{digits}f} expected without change: {count / expected:.1f} times as many."
        )


def _methods(run: Results) -> Iterator[str]:
    if run.having("record_ratio"):
        yield (
            "The record ratio is the number of upper records in a site's last ten years over the "
            "number expected without change, with an r-way tie counted as 1/r."
        )


STATISTIC = Statistic(
    "records",
    variables=_variables,
    compute=_compute,
    maps=_maps,
    entries=_entries,
    findings=_findings,
    methods=_methods,
)
