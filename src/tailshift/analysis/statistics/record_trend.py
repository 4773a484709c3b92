"""The record tests by permutation: the five of the headline, and those that the user chose."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Caution, Entry, Map, Statistic
from tailshift.analysis.tile.record_cases import shared_passes
from tailshift.analysis.tile.record_series import (
    ORDERS,
    finding_variables,
    record_series,
    store,
    testable_cases,
)
from tailshift.analysis.tile.work import Plan, Work
from tailshift.config.records import HEADLINE_LABELS
from tailshift.core.errors import UntestableError
from tailshift.core.wording import RESIDUALS, SEASON_WORDS, anywhere, listed, permuted, plural
from tailshift.records.catalogue import Finding, by_permutation, own_stream
from tailshift.records.headline import HEADLINE, HeadlineResult, headline_pass
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.variable import Variable, for_summary, labels, number

_WORDS = {
    "trend": "the trend in records (D)",
    "upper": "the trend in upper records (U)",
    "lower": "the trend in lower records (L)",
    "spread": "the trend in spread (S)",
    "change": "the record change-point test",
    "combined": "the five headline record tests together",
}
_STEPS = {"daily": "calendar day", "monthly": "calendar month"}
_STRONG_PERSISTENCE = 0.5


def _in_summary() -> Iterator[tuple[str, str, int, str]]:
    """Name, source, test and meaning of what the summary takes from the whole year's values."""
    for index, (test, words) in enumerate(_WORDS.items()):
        if test not in ("change", "combined"):
            yield f"record_{test}_z", "statistic", index, f"z score of {words}"
        yield f"record_{test}_p", "pvalue", index, f"p-value of {words}"
        if test == "change":
            meaning = "last year before the records depart from chance"
            yield "record_change_year", "change_year", index, meaning


def _variables(plan: Plan) -> dict[str, Variable]:
    summary = {name: number(meaning) for name, *_, meaning in _in_summary()}
    return {
        **for_summary({"block_length": number("years permuted together"), **summary}),
        **finding_variables("", "years permuted"),
        "change_process": number("absolute bridge of the change test", "year", dtype=np.float32),
        "change_threshold": number("height of the bridge at which the change test rejects at 5%"),
    }


def _axes(plan: Plan) -> dict[str, xr.Variable]:
    settings = plan.settings
    return {
        **labels("test", [*HEADLINE_LABELS, *(test.label for test in settings.tests)], "test"),
        **labels("season", settings.seasons, "season"),
        **labels("aggregate", settings.aggregates, "aggregate"),
    }


def _attributes(plan: Plan) -> dict[str, object]:
    return {
        "records_input": plan.settings.input,
        "year_start_month": plan.attrs["year_start_month"],
    }


def _compute(work: Work) -> None:
    series, settings = work.shared(record_series), work.plan.settings
    work.put(block_length=series.block_length)
    resampling = {
        "n_resamples": settings.n_resamples,
        "block_length": series.block_length,
        "stop_early": settings.stop_early,
    }
    cases = testable_cases(work, "")
    for together, parts, unions in shared_passes(cases):
        try:
            results = headline_pass(parts, unions, rng=work.common_draws(ORDERS), **resampling)
        except UntestableError as error:
            for case in together:
                work.put("", (slice(len(HEADLINE_LABELS)), *case.index), status=error.outcome)
            continue
        for case, result in zip(together, results, strict=True):
            for test, label in enumerate(HEADLINE_LABELS):
                store(work, "", test, case, partial(_headline_finding, result, label))
            if case.index == (0, 0) and np.isfinite(result.tests["change"].pvalue):
                work.put("change_", series.rows(case), process=result.process)
                work.put(change_threshold=result.threshold)
    for test, chosen in enumerate(settings.tests, start=len(HEADLINE_LABELS)):
        own = own_stream(chosen.test)
        new_rng = partial(work.own_draws, own) if own else partial(work.common_draws, ORDERS)
        run = partial(by_permutation, chosen.test, chosen.options, new_rng=new_rng, **resampling)
        for case in cases:
            store(work, "", test, case, partial(run, case.values))
    for name, source, test, _ in _in_summary():
        work.results[name][...] = work.results[source][test, 0, 0]


def _headline_finding(result: HeadlineResult, label: str) -> Finding:
    test = result.tests[label] if label in HEADLINE else result
    location = result.location if label == "change" else np.nan
    return Finding(test.statistic, test.pvalue, test.n_resamples, location)


_CAUTIONS = (
    Caution(
        "Persistence. Years were permuted in blocks",
        "That allows for years that resemble the one before, at some cost in power.",
        lambda s, _: (s["block_length"] > 1) & ~(s["persistence"] > _STRONG_PERSISTENCE),
    ),
    Caution(
        "Strong persistence. The detrended annual means have a lag-1 correlation above "
        f"{_STRONG_PERSISTENCE:g}",
        "Slow natural swings and a trend that bends both cause this, and the tests cannot fully "
        "tell them apart: read p-values near the threshold with care.",
        lambda s, _: s["persistence"] > _STRONG_PERSISTENCE,
    ),
)


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    yield Map(
        "trend",
        "record_trend_z",
        "z",
        title="Trend in the extremes",
        label="Record trend, z (positive: more record highs, fewer record lows)",
        tab="Trend",
        caption="How far the balance of record highs and record lows is from chance, in standard "
        "deviations. It measures the strength of the evidence, not the size of the change.",
        test="record_trend",
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    yield Entry(
        "Record trend",
        "z = {record_trend_z:+.1f}",
        "record_trend",
        columns={"Trend z": "{record_trend_z:+.1f}", "Trend q": "{record_trend_q:q}"},
        choice="with a trend",
        coloured=True,
    )
    yield Entry("Upper extremes", "z = {record_upper_z:+.1f}", "record_upper")
    yield Entry("Lower extremes", "z = {record_lower_z:+.1f}", "record_lower")


def _findings(found: Found) -> Iterator[str]:
    if total := found.n_tested("record_trend"):
        of_residuals = found.summary.attrs.get("records_input") == "residuals"
        beyond = " beyond the change in the mean" * of_residuals
        level = f"false-discovery rate {100 * found.alpha:g}%"
        if moved := found.directions("record_trend", "upward", "downward"):
            yield f"The extremes shifted{beyond} significantly {moved} ({level})."
        else:
            where = anywhere(total, found.noun)
            yield f"No significant trend in the extremes{beyond} was found at {where} ({level})."
    records = found.stage("records")
    if records is not None and (counts := list(_by_season(records, found.alpha))):
        sites = plural(found.noun)
        yield f"The {sites} with a significant shift, by season, are {'; '.join(counts)}."


def _by_season(records: xr.Dataset, alpha: float) -> Iterator[str]:
    for index in range(1, records.sizes["season"]):
        trend = records.isel(test=HEADLINE_LABELS.index("trend"), season=index, aggregate=0)
        q, z = trend["qvalue"].values, trend["statistic"].values
        if np.isfinite(q).any():
            up, down = (int((sign * z[q <= alpha] > 0).sum()) for sign in (1, -1))
            parts = [f"{n:,} {way}" for n, way in ((up, "upward"), (down, "downward")) if n]
            yield f"{SEASON_WORDS[trend['season_name'].item()]}: {listed(parts) or 'none'}"


def _methods(run: Results) -> Iterator[str]:
    if not (tested := run.having("record_trend_p")):
        return
    settings = run.config["records"]
    steps = dict.fromkeys(_STEPS.get(s.attrs["frequency"]) for s in tested)
    counted_in = f", in the {RESIDUALS}" if settings["input"] == "residuals" else ""
    by_step = listed([step for step in steps if step], "or")
    yield (
        "Upper and lower records were counted forward and backward in time"
        + (f", for each {by_step} separately" if by_step else "")
        + f"{counted_in}."
    )
    yield (
        "Trends in the extremes were tested, two-sided, with the score-weighted statistic S4 "
        "(Cebrián et al. 2022), and trends in either tail and in the spread with the related "
        "statistics U, L and S (after Foster and Stuart 1954). Records were also tested for a "
        "change point (Castillo-Mateo 2022)."
    )
    early = settings["stop_early"]
    stopping = ", stopping early where the result was clear (Besag and Clifford 1991)"
    yield (
        "Instead of the published null distributions, which assume independent series, we took "
        f"p-values from {'up to ' * early}{settings['n_resamples']:,} permutations of "
        f"{permuted(settings['block_length'], 'site')}, with gaps kept in place{stopping * early}."
    )
    if seasons := settings["seasons"][1:]:
        yield f"The tests were repeated for {listed(seasons)}."
    if chosen := [test.get("name") or test["test"] for test in settings["tests"]]:
        yield f"Further tests, reported in records.nc, were {listed(list(dict.fromkeys(chosen)))}."


STATISTIC = Statistic(
    "records",
    variables=_variables,
    axes=_axes,
    attributes=_attributes,
    compute=_compute,
    cautions=_CAUTIONS,
    statuses={"status": "The record trend test"},
    change_years=["record_change"],
    maps=_maps,
    entries=_entries,
    findings=_findings,
    methods=_methods,
)
