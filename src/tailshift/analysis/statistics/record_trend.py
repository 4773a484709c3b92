"""The record tests by permutation: the five of the headline, and those that the user chose."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.tile.record_passes import Pass, passes
from tailshift.analysis.tile.record_series import (
    ORDERS,
    allows_for_memory,
    finding_variables,
    record_series,
    store,
    testable_cases,
)
from tailshift.analysis.tile.work import StagePlan, Work
from tailshift.config.records import HEADLINE_LABELS
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.records.catalogue import Finding, by_permutation, own_stream
from tailshift.records.headline import HEADLINE, HeadlineResult, headline_pass
from tailshift.records.memory import rank_trend
from tailshift.results.variable import Variable, for_summary, labels, number

_WORDS = {
    "trend": "the trend in records (D), or in the ranks of annual values",
    "upper": "the trend in upper records (U)",
    "lower": "the trend in lower records (L)",
    "change": "the record change-point test",
    "combined": "the five headline record tests together",
}


def _in_summary() -> Iterator[tuple[str, str, int, str]]:
    """Name, source, test and meaning of what the summary takes from the whole year's values."""
    for test, words in _WORDS.items():
        index = HEADLINE_LABELS.index(test)
        if test not in ("change", "combined"):
            yield f"record_{test}_z", "statistic", index, f"z score of {words}"
        yield f"record_{test}_p", "pvalue", index, f"p-value of {words}"
        if test == "change":
            meaning = "last year before the records depart from chance"
            yield "record_change_year", "change_year", index, meaning


def _variables(plan: StagePlan) -> dict[str, Variable]:
    summary = {name: number(meaning) for name, *_, meaning in _in_summary()}
    return {
        **for_summary({"block_length": number("years permuted together"), **summary}),
        **finding_variables("", "years permuted"),
        "change_process": number("absolute bridge of the change test", "year", dtype=np.float32),
        "change_threshold": number("height of the bridge at which the change test rejects at 5%"),
    }


def _axes(plan: StagePlan) -> dict[str, xr.Variable]:
    settings = plan.settings
    return {
        **labels("test", [*HEADLINE_LABELS, *(test.label for test in settings.tests)], "test"),
        **labels("season", settings.seasons, "season"),
        **labels("aggregate", settings.aggregates, "aggregate"),
    }


def _attributes(plan: StagePlan) -> dict[str, object]:
    return {
        "records_input": plan.settings.input,
        "records_null": "long memory" if allows_for_memory(plan) else "blocks",
        "year_start_month": plan.attrs["year_start_month"],
    }


def _compute(work: Work) -> None:
    work.put(block_length=work.shared(record_series).block_length)
    cases = testable_cases(work, "")
    for case in cases:
        # On the values the mean can move it, so it only enters `combined`. `spread` has the test.
        work.put((HEADLINE_LABELS.index("spread"), *case.index), status=Outcome.NOT_APPLICABLE)
    for together in passes(work):
        _headline(work, together)
        _chosen_tests(work, together)
    work.put(**{name: work.result(source)[test, 0, 0] for name, source, test, _ in _in_summary()})


def _headline(work: Work, together: Pass) -> None:
    stop_early = work.plan.settings.stop_early
    try:
        results = headline_pass(
            together.for_headline, together.means, together.unions, stop_early=stop_early
        )
    except UntestableError as error:
        for case in together.cases:
            work.put((slice(len(HEADLINE_LABELS)), *case.index), status=error.outcome)
        return
    for case, result in zip(together.cases, results, strict=True):
        for test, label in enumerate(HEADLINE_LABELS):
            if label != "spread":
                store(work, "", test, case, partial(_headline_finding, result, label))
        if case.values.shape[1] == 1 and allows_for_memory(work.plan):
            given = case.values[:, 0], work.common_orders(ORDERS), work.plan.settings.resamples
            trend = partial(rank_trend, *given, stop_early=stop_early)
            store(work, "", HEADLINE_LABELS.index("trend"), case, trend)
        if case.index == (0, 0) and np.isfinite(result.tests["change"].pvalue):
            work.put(work.shared(record_series).rows(case), change_process=result.process)
            work.put(change_threshold=result.threshold)


def _chosen_tests(work: Work, together: Pass) -> None:
    settings = work.plan.settings
    for case, union in zip(together.cases, together.unions, strict=True):
        run = partial(
            by_permutation,
            x=case.values,
            sample=cache(partial(together.sample, union)),
            n_resamples=settings.resamples,
            block_length=together.permuted.block_length,
            stop_early=settings.stop_early,
        )
        for test, chosen in enumerate(settings.tests, start=len(HEADLINE_LABELS)):
            own = own_stream(chosen.test)
            new_rng = partial(work.own_draws, own) if own else partial(work.common_draws, ORDERS)
            store(work, "", test, case, partial(run, chosen.test, chosen.options, new_rng=new_rng))


def _headline_finding(result: HeadlineResult, label: str) -> Finding:
    test = result.tests[label] if label in HEADLINE else result
    location = result.location if label == "change" else np.nan
    return Finding(test.statistic, test.pvalue, test.n_resamples, location)


STATISTIC = Statistic(
    "records",
    variables=_variables,
    axes=_axes,
    attributes=_attributes,
    compute=_compute,
)
