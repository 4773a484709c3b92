"""Whether the high and the low extremes moved apart, once each year's own level is taken out."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from tailshift.analysis.declaration import Clause, Entry, Map, Question, Statistic
from tailshift.analysis.statistics.network import pooled_results
from tailshift.analysis.statistics.record_choices import choices
from tailshift.analysis.statistics.record_size import bounds_of, ruled_out, size_in_words
from tailshift.analysis.tile.record_cases import Case, beyond_the_mean
from tailshift.analysis.tile.record_series import (
    ORDERS,
    of_residuals,
    record_series,
    size_variables,
    store,
    store_size,
    why_no_residuals,
)
from tailshift.analysis.tile.work import Plan, Work
from tailshift.config.records import HEADLINE_LABELS
from tailshift.core.status import Outcome
from tailshift.core.wording import anywhere
from tailshift.prepare.annual import observed_span
from tailshift.records.catalogue import Finding
from tailshift.records.spread import spread_block_length, spread_test
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.reading import units_of
from tailshift.results.variable import Variable, for_summary, number

_TEST = HEADLINE_LABELS.index("spread")
_RANGE = "range between the high and the low extremes"


def _variables(plan: Plan) -> dict[str, Variable]:
    words = "the trend in spread (S), without each year's own level"
    tested = {
        "record_spread_z": number(f"z score of {words}"),
        "record_spread_p": number(f"p-value of {words}"),
    }
    return for_summary(tested | size_variables("record_spread", f"change of the {_RANGE}", plan))


def _skipped(plan: Plan) -> str:
    reason = why_no_residuals(plan)
    return reason and f"The spread of the extremes is not tested: {reason}."


def _compute(work: Work) -> None:
    for case in work.shared(record_series).cases:
        if case.outcome == Outcome.OK and case.aggregate == "values":
            work.put("", (_TEST, *case.index), status=Outcome.OK)
            store(work, "", _TEST, case, partial(_finding, work, case))
    z, p = (work.results[name][_TEST, 0, 0] for name in ("statistic", "pvalue"))
    work.put("record_spread_", z=z, p=p)


def _finding(work: Work, case: Case) -> Finding:
    settings, x = work.plan.settings, case.values
    x = x if of_residuals(work.plan) else beyond_the_mean(x, work.plan.n_days)
    x, blocks = x[observed_span(x)], settings.block_length
    result = spread_test(
        x,
        n_resamples=settings.n_resamples,
        block_length=spread_block_length(x) if blocks == "auto" else blocks,
        stop_early=settings.stop_early,
        rng=work.common_orders(ORDERS),
    )
    if case.index == (0, 0):
        store_size(work, "record_spread", result.size)
    return Finding(result.z, result.pvalue, result.n_resamples)


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    caveat = " A shift that speeds up or slows down shows here too."
    yield Map(
        "spread",
        "record_spread_z",
        "widening",
        title="Change in the spread of the extremes",
        label="Record spread, z (positive: widening; negative: narrowing)",
        tab="Spread",
        caption="Positive where record highs and record lows have both grown more frequent than "
        "chance allows, and negative where both have grown rarer."
        + (" Each year's own mean is taken out first." if _is_levelled(summary) else caveat),
        test="record_spread",
    )


def _is_levelled(summary: xr.Dataset) -> bool:
    """Results from before the spread had a size are of the values, mean and all."""
    return "record_spread_size" in summary


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    size = f"[; {{record_spread_size:+.2f}} {units_of(summary)} a decade]"
    yield Entry(
        "Spread",
        "z = {record_spread_z:+.1f}" + size * _is_levelled(summary),
        "record_spread",
        columns={"Spread z": "{record_spread_z:+.1f}"},
        choice="with a change in spread",
    )


def _answer(found: Found) -> Iterator[Clause]:
    if not (total := found.n_tested("record_spread")) or not _is_levelled(found.summary):
        return
    moved = found.directions("record_spread", "widened", "narrowed")
    size = size_in_words(found, "record_spread_size")
    brief = size_in_words(found, "record_spread_size", in_brief=True)
    figures = {"Significant change of the range": moved or "none"}
    figures |= {"Trend of the range": brief} if brief else {}
    text = f"the {_RANGE} {moved}"
    if not moved:
        where = anywhere(total, found.noun)
        text = f"the whole year's {_RANGE} shows no significant change at {where}"
    # Beside the excess, which has a size of its own, a second one would bury the answer.
    text += f", and its trend is {size}" * bool(size and not found.n_tested("tail_excess"))
    yield Clause(text, figures, "adds" if moved else "stands_in")


def _findings(found: Found) -> Iterator[str]:
    if not (total := found.n_tested("record_spread")):
        return
    moved = found.directions("record_spread", "widened", "narrowed")
    if not _is_levelled(found.summary):
        doubt = "In these older results a change of the mean alone can give that: run them again."
        nothing = "No significant widening or narrowing of the extremes was found."
        yield f"The {_RANGE} {moved}. {doubt}" if moved else nothing
        return
    elsewhere = list(_elsewhere(found))
    if moved:
        size = size_in_words(found, "record_spread_size")
        yield f"About each year's own mean, the {_RANGE} {moved}."
        if size:
            yield f"It changed by {size}."
    elif elsewhere:
        where = anywhere(total, found.noun)
        yield f"The whole year's test of the {_RANGE} falls short of significance at {where}."
    else:
        bound = ruled_out(found, bounds_of(found, "record_spread"))
        yield (
            "No significant widening or narrowing of the extremes was found at "
            f"{anywhere(total, found.noun)}{f': a steady change of over {bound}' * bool(bound)}."
        )
    yield from elsewhere


def _elsewhere(found: Found) -> Iterator[str]:
    for choice in choices(found):
        if choice.test == "spread" and choice.signs.size:
            moved = found.ways(choice.signs, choice.total, "widened", "narrowed")
            yield f"In {choice.case} it {moved}."
    for pooled in pooled_results(found, "spread"):
        if moved := pooled.moved("widened", "narrowed"):
            yield f"Pooled over {pooled.where}, it {moved}."


def _methods(run: Results) -> Iterator[str]:
    if run.having("record_spread_size"):
        yield (
            "The spread was tested with the statistic S (after Foster and Stuart 1954), after "
            "removing each year's own mean and first harmonic."
        )


STATISTIC = Statistic(
    "records",
    Question.BEYOND_THE_MEAN,
    variables=_variables,
    skipped=_skipped,
    compute=_compute,
    maps=_maps,
    entries=_entries,
    answer=_answer,
    findings=_findings,
    methods=_methods,
)
