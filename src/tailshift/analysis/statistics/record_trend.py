"""The record tests by permutation: the five of the headline, and those that the user chose."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Caution, Clause, Entry, Map, Statistic, Trend
from tailshift.analysis.statistics.network import pooled_results
from tailshift.analysis.statistics.record_choices import choices
from tailshift.analysis.statistics.record_size import (
    bounds_of,
    ruled_out,
    size_in_words,
    tail_names,
)
from tailshift.analysis.tile.record_cases import drops_drizzle
from tailshift.analysis.tile.record_passes import Pass, passes
from tailshift.analysis.tile.record_series import (
    ORDERS,
    finding_variables,
    of_residuals,
    record_series,
    store,
    testable_cases,
    why_no_residuals,
)
from tailshift.analysis.tile.work import Plan, Work
from tailshift.config.records import HEADLINE_LABELS
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.core.variables import WET_DAY
from tailshift.core.wording import RESIDUALS, anywhere, listed, permuted
from tailshift.records.catalogue import Finding, by_permutation, own_stream
from tailshift.records.headline import HEADLINE, HeadlineResult, headline_pass
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.variable import Variable, for_summary, labels, number

_WORDS = {
    "trend": "the trend in records (D)",
    "upper": "the trend in upper records (U)",
    "lower": "the trend in lower records (L)",
    "change": "the record change-point test",
    "combined": "the five headline record tests together",
}
_STEPS = {"daily": "calendar day", "monthly": "calendar month"}
_STRONG_PERSISTENCE = 0.5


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
    work.put(block_length=work.shared(record_series).block_length)
    cases = testable_cases(work, "")
    for case in cases:
        # On the values the mean can move it, so it only enters `combined`. `spread` has the test.
        work.put("", (HEADLINE_LABELS.index("spread"), *case.index), status=Outcome.NOT_APPLICABLE)
    for together in passes(work):
        _headline(work, together)
        _chosen_tests(work, together)
    for name, source, test, _ in _in_summary():
        work.results[name][...] = work.results[source][test, 0, 0]


def _headline(work: Work, together: Pass) -> None:
    stop_early = work.plan.settings.stop_early
    try:
        results = headline_pass(
            together.permuted, together.means, together.unions, stop_early=stop_early
        )
    except UntestableError as error:
        for case in together.cases:
            work.put("", (slice(len(HEADLINE_LABELS)), *case.index), status=error.outcome)
        return
    for case, result in zip(together.cases, results, strict=True):
        for test, label in enumerate(HEADLINE_LABELS):
            if label != "spread":
                store(work, "", test, case, partial(_headline_finding, result, label))
        if case.index == (0, 0) and np.isfinite(result.tests["change"].pvalue):
            work.put("change_", work.shared(record_series).rows(case), process=result.process)
            work.put(change_threshold=result.threshold)


def _chosen_tests(work: Work, together: Pass) -> None:
    settings = work.plan.settings
    for case, union in zip(together.cases, together.unions, strict=True):
        run = partial(
            by_permutation,
            x=case.values,
            sample=cache(partial(together.sample, union)),
            n_resamples=settings.n_resamples,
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


def _setting_cautions(plan: Plan) -> Iterator[str]:
    if of_residuals(plan) and (reason := why_no_residuals(plan)):
        yield f"No record test ran on residuals: {reason}. Set records.input to values."


_CAUTIONS = (
    Caution(
        "Persistence. Years were permuted in blocks",
        "That allows for years that resemble the one before, at some cost in power.",
        lambda s, _: (s["block_length"] > 1) & ~(s["persistence"] > _STRONG_PERSISTENCE),
        undermines=(),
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
    is_beyond = summary.attrs.get("records_input") == "residuals"
    yield Map(
        "trend",
        "record_trend_z",
        "z",
        title="Trend in the extremes" + ", beyond the change in the mean" * is_beyond,
        label="Record trend, z (positive: more record highs, fewer record lows)",
        tab="Trend",
        caption="How far the balance of record highs and record lows is from chance, in standard "
        "deviations. It measures the strength of the evidence, not the size of the change."
        + " The records are those of the residuals."
        * is_beyond,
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
    for test, words in tail_names(summary).items():
        yield Entry(f"Trend of the {words}", f"z = {{{test}_z:+.1f}}", test)


def _verdict(found: Found, level: str = "") -> tuple[str, list[str]]:
    """The first sentence without its full stop, and those that follow it."""
    is_beyond = found.summary.attrs.get("records_input") == "residuals"
    beyond = " beyond the change in the mean" * is_beyond
    where = anywhere(found.n_tested("record_trend"), found.noun)
    if moved := found.directions("record_trend", "upward", "downward"):
        subject, details = _tails_that_moved(found)
        return f"{subject} shifted{beyond} significantly {moved}{level}", details
    if alone := _single_tails(found, beyond):
        together = f"The two tails together show no significant shift at {where}"
        return f"{together}, but {alone}{level}", []
    if _is_found_elsewhere(found):
        return (
            f"The whole year's trend in the extremes{beyond} falls short of significance at "
            f"{where}{level}, but a season, a pooled region or a further test is significant"
        ), []
    bound = ruled_out(found, bounds_of(found, "record_trend"))
    nothing = f"No significant trend in the extremes{beyond} was found at {where}{level}"
    return nothing, [f"A steady shift of over {bound}."] * bool(bound)


def _answer(found: Found) -> Iterator[Clause]:
    if not found.n_tested("record_trend"):
        return
    text, names = _verdict(found)[0], tail_names(found.summary)
    sizes = {test: size_in_words(found, f"{test}_size") for test in names}
    own = f"record_{found.summary.attrs.get('tail', found.summary.attrs.get('levels_tail'))}"
    # The tail that the study is about, unless only the other one moved.
    if sized := [test for test, size in sizes.items() if size]:
        test = max(sized, key=lambda test: (found.significant(test).any(), test == own))
        text += f"; the shift of the {names[test]} is {sizes[test]}"
    figures = {"Significant shift": found.directions("record_trend", "up", "down") or "none"}
    for test in sized:
        size = size_in_words(found, f"{test}_size", in_brief=True)
        figures[f"Shift of the {names[test]}"] = size
    yield Clause(text[0].lower() + text[1:], figures, "leads")


def _findings(found: Found) -> Iterator[str]:
    if found.n_tested("record_trend"):
        first, others = _verdict(found, f" (false-discovery rate {100 * found.alpha:g}%)")
        yield from (f"{first}.", *others)


def _terms(summary: xr.Dataset) -> dict[str, str]:
    if "record_trend_q" not in summary:
        return {}
    step = {"daily": " on the same date", "monthly": " in the same month"}
    when, (high, low) = step.get(summary.attrs["frequency"], ""), tail_names(summary).values()
    return {
        "Records": f"A record high beats every earlier year{when}. If nothing changes, the n-th "
        "year sets one with chance 1/n, whatever the distribution. More highs than that mean that "
        f"the {high} have shifted upward, and fewer lows that the {low} have."
    }


def _tails_that_moved(found: Found) -> tuple[str, list[str]]:
    """The headline's subject, and what it leaves to be said."""
    trend, (high, low) = found.significant("record_trend"), tail_names(found.summary).values()
    upper, lower = (
        (found.significant(tail) & (found[f"{tail}_z"] * found["record_trend_z"] > 0))[trend]
        for tail in ("record_upper", "record_lower")
    )
    groups = [
        (upper & lower, f"Both the {high} and the {low.split()[0]}", "in both tails"),
        (upper & ~lower, f"The {high}", f"in the {high} alone"),
        (~upper & lower, f"The {low}", f"in the {low} alone"),
        (~upper & ~lower, "The two tails, together but neither alone,", "only in the two together"),
    ]
    present = [
        (int(sites.sum()), subject, words) for sites, subject, words in groups if sites.any()
    ]
    if len(present) > 1:
        counts = listed([f"{words} at {n:,}" for n, _, words in present])
        return "The extremes", [f"The shift is significant {counts}."]
    if upper[0] == lower[0]:
        return present[0][1], []
    return present[0][1], [f"The {low if upper[0] else high} show no such shift there."]


def _single_tails(found: Found, beyond: str) -> str:
    return listed(
        [
            f"the {words} shifted{beyond} {moved}"
            for test, words in tail_names(found.summary).items()
            if (moved := found.directions(test, "upward", "downward"))
        ],
        "while",
    )


def _is_found_elsewhere(found: Found) -> bool:
    """In a season, an aggregate, a further test or a pooled region."""
    unspoken = ("spread", "change", "combined")
    return any(c.signs.size for c in choices(found) if c.test not in unspoken) or any(
        pooled.moved("upward", "downward") for pooled in pooled_results(found, "trend")
    )


def _methods(run: Results) -> Iterator[str]:
    if not (tested := run.having("record_trend_p")):
        return
    settings = run.config["records"]
    steps = dict.fromkeys(_STEPS.get(s.attrs["frequency"]) for s in tested)
    counted_in = ", after removing each year's own mean and first harmonic"
    if "record_trend_size" not in tested[0]:
        counted_in = f", in the {RESIDUALS}"  # as results from before the sizes were
    counted_in *= settings["input"] == "residuals"
    by_step = listed([step for step in steps if step], "or")
    yield (
        "Upper and lower records were counted forward and backward in time"
        + (f", for each {by_step} separately" if by_step else "")
        + f"{counted_in}."
    )
    if any(drops_drizzle(s.attrs) and "record_trend_size" in s for s in tested):
        yield f"Days with under {WET_DAY:g} mm of precipitation counted as dry."
    yield (
        "Trends in the extremes were tested, two-sided, with the score-weighted statistic S4 "
        "(Cebrián et al. 2022), and trends in either tail with the related "
        "statistics U and L (after Foster and Stuart 1954). Records were also tested for a "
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
        yield f"Further tests were {listed(list(dict.fromkeys(chosen)))}."


STATISTIC = Statistic(
    "records",
    variables=_variables,
    axes=_axes,
    attributes=_attributes,
    compute=_compute,
    cautions=_CAUTIONS,
    setting_cautions=_setting_cautions,
    statuses={"status": "The record trend test"},
    change_years=["record_change"],
    trends=[Trend("the record trend", "mean_trend", "record_trend", sign="record_trend_z")],
    maps=_maps,
    entries=_entries,
    answer=_answer,
    findings=_findings,
    terms=_terms,
    methods=_methods,
)
