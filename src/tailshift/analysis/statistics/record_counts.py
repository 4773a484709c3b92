"""Records year by year beside those expected without change, and the count of the last ten."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Entry, Map, Statistic
from tailshift.analysis.tile.record_series import ORDERS, ranked_year, record_series
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.status import Outcome
from tailshift.prepare.annual import annual_maxima, annual_means
from tailshift.records.counting.history import record_history
from tailshift.records.counting.kernel import as_observed
from tailshift.records.recent import (
    CHANCE_RESAMPLES,
    RECENT_YEARS,
    chance_range,
    recent_by_chance,
    recent_highs,
)
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.variable import Variable, for_summary, number

_BY_YEAR = {
    "upper_records": "upper records, with an r-way tie as 1/r",
    "lower_records": "lower records, with an r-way tie as 1/r",
    "expected_records": "records of either kind expected without change",
    "first_values": "first values of their calendar day, counted as records of both kinds",
    "upper_margin": "mean margin of the upper records, in standard deviations",
    "lower_margin": "mean margin of the lower records, in standard deviations",
}


def _variables(plan: Plan) -> dict[str, Variable]:
    units, left = plan.units, plan.settings.input == "residuals"
    summary = {
        "record_count": number("upper records in the site's last ten years, ties as shares"),
        "record_count_expected": number("upper records expected in them without change"),
        "record_ratio": number("upper records in the last ten years over those expected"),
        "record_count_strict": number("whole upper records in the site's last ten years"),
        "record_count_strict_expected": number("whole upper records expected without change"),
        "record_ratio_chance_low": number("2.5% point of whole records over expected, by chance"),
        "record_ratio_chance_high": number("97.5% point of whole records over expected, by chance"),
    }
    return for_summary(summary) | {
        "first_year": number("first year with data"),
        "last_year": number("last year with data"),
        **{name: number(text, "season year", dtype=np.float32) for name, text in _BY_YEAR.items()},
        "annual_mean": number("annual mean", "year", units, difference=left, dtype=np.float32),
        "annual_max": number("annual maximum", "year", units, difference=left, dtype=np.float32),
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
    _count_whole_records(work)


def _count_whole_records(work: Work) -> None:
    series, (ranked, mean) = work.shared(record_series), work.shared(ranked_year)
    x = series.whole().values
    expected = max(float(recent_highs(mean, x)), 0)
    count = recent_highs(as_observed(ranked).by_order()[0, 0], x)
    work.put("record_count_", strict=count, strict_expected=expected)
    orders = work.common_orders(ORDERS).batch(len(x), series.block_length, 0, CHANCE_RESAMPLES)
    counts = recent_by_chance(x, orders, proportional=work.plan.traits.is_amount)
    if counts.any():
        low, high = chance_range(counts / counts.mean())
        work.put("record_ratio_chance_", low=low, high=high)


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    marked = "It has no test of its own: sites are marked by the trend in record highs over the "
    of = " of the residuals" * (summary.attrs.get("records_input") == "residuals")
    ratio = Map(
        "record_ratio",
        "record_ratio",
        "ratio",
        title=f"Record highs{of} in the last ten years",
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
    chance = "[ (by chance {record_ratio_chance_low:.2f} to {record_ratio_chance_high:.2f})]"
    yield Entry(
        "Record ratio",
        "{record_ratio:.2f}" + chance * ("record_ratio_chance_low" in summary),
        columns={"Record ratio": "{record_ratio:.2f}"},
    )


def _findings(found: Found) -> Iterator[str]:
    is_whole = "record_count_strict" in found
    name = "record_count_strict" if is_whole else "record_count"
    if name not in found:
        return
    count, expected = np.nansum(found[name]), np.nansum(found[f"{name}_expected"])
    if expected > 1e-9:
        digits = 0 if expected >= 10 else 1 if expected >= 1 else 2
        of = " of the residuals" if found.summary.attrs.get("records_input") == "residuals" else ""
        yield (
            f"Record highs{of} in the last ten years{', with ties as shares,' * (not is_whole)} "
            f"number {count:,.{0 if is_whole else digits}f}, against {expected:,.{digits}f} "
            f"expected without change: {count / expected:.1f} times as many{_by_chance(found)}."
        )


def _by_chance(found: Found) -> str:
    """The network's range allows for the weather that sites share. A site's own is wider."""
    if "record_ratio_chance_low" not in found:
        return ""
    ends = np.array([found[f"record_ratio_chance_{end}"] for end in ("low", "high")])
    ends, network = ends[:, np.isfinite(ends[0])], found.stage("network")
    where = f" at a single {found.noun}" * (ends.shape[1] > 1)
    if where and network is not None and found.summary.attrs["records_input"] == "values":
        pooled = network.isel(region=0)
        ends = np.array([np.ravel(pooled[f"ratio_chance_{end}"]) for end in ("low", "high")])
        ends, where = ends[:, np.isfinite(ends[0])], " in a single member" * (ends.shape[1] > 1)
    if not ends.size:
        return ""
    low, high = np.median(ends, axis=1)
    return f", where chance gives {low:.1f} to {high:.1f}{where}"


def _methods(run: Results) -> Iterator[str]:
    if run.having("record_ratio"):
        yield (
            "The record ratio is the number of upper records in a site's last ten years over the "
            "number expected without change, with an r-way tie counted as 1/r."
        )
    if run.having("record_count_strict"):
        yield (
            "The counts that we quote are of whole records, without ties, and the range of chance "
            "holds 95% of the ratios in random orders of the detrended years."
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
