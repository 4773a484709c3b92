"""Every record result of one site, as plain arrays."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailshift.analysis.records_cases import Case, cases_of, shared_passes
from tailshift.analysis.tile.sites import Site
from tailshift.config.records import HEADLINE_LABELS, RecordSettings
from tailshift.core.arguments import Floats
from tailshift.core.errors import UntestableError
from tailshift.core.seeds import stream
from tailshift.core.status import Outcome
from tailshift.prepare.annual import annual_maxima, annual_means, observed_span
from tailshift.prepare.decorrelate import uncorrelated
from tailshift.records.blocks import headline_block_length
from tailshift.records.catalogue import Finding, as_published, by_permutation
from tailshift.records.cautions import without_cautions
from tailshift.records.clipping import is_clipped
from tailshift.records.counting.history import record_history
from tailshift.records.headline import HEADLINE, HeadlineResult, block_length_of, headline_pass
from tailshift.records.ramp import onset
from tailshift.records.segments import change_points

RECENT_YEARS = 10
_RECIPE_SIMULATIONS = 999
_HEADLINE_AS_PUBLISHED: list[tuple[str, dict[str, Any]]] = [
    *(("foster", {"statistic": s, "weights": "score", "alternative": "two-sided"}) for s in "DULS"),
    ("change_point", {"record": "d", "weights": "var"}),
]

# For each variable of records_output.VARIABLES, its values by their index along its dimensions.
Entries = dict[str, list[tuple[Any, Any]]]


@dataclass(frozen=True)
class Plan:
    """What all sites of a tile share."""

    settings: RecordSettings
    seed: int
    min_year_fraction: float
    min_years: int
    has_floor: bool
    """The variable has a natural lowest value, as rain has, which is no fault of an instrument."""


@dataclass(frozen=True)
class SiteInput:
    site: Site
    persistence: float
    annual_means: Floats


def analyse_site(given: SiteInput, plan: Plan) -> Entries:
    """Work on the site's own years, so that nothing depends on the other sites' spans."""
    site, settings = given.site, plan.settings
    source = site.residuals if settings.input == "residuals" else site.values
    assert source is not None
    span = observed_span(source)
    x = source[span].astype(np.float64)
    cases = list(
        cases_of(
            x,
            site.months,
            settings.seasons,
            settings.aggregates,
            min_year_fraction=plan.min_year_fraction,
            min_years=plan.min_years,
        )
    )
    work = _Work(site, plan, span, _block_length(given, settings, cases[0]), defaultdict(list))
    work.put("block_length", work.block_length)
    work.put("first_year", site.years[span.start])
    work.put("last_year", site.years[span.stop - 1])
    work.put("annual_mean", annual_means(x, plan.min_year_fraction), span)
    work.put("annual_max", annual_maxima(x, plan.min_year_fraction), span)

    # The recipe is shown as published, whatever the library thinks of it.
    with without_cautions():
        _headline(work, cases)
        for case in cases:
            if case.outcome != Outcome.OK:
                work.put("status", case.outcome, (slice(None), *case.index))
                if settings.recipe:
                    work.put("recipe_status", case.outcome, (slice(None), *case.index))
                continue
            _chosen_tests(work, case)
            if settings.recipe:
                _recipe(work, case)
            if case.aggregate == "values":
                _history(work, case)
        _onset_and_steps(work, cases[0])
        _clipping(work, site.values[observed_span(site.values)].astype(np.float64))
    return dict(work.entries)


@dataclass(frozen=True)
class _Work:
    site: Site
    plan: Plan
    span: slice
    block_length: int
    entries: Entries

    def put(self, name: str, value: Any, index: Any = ()) -> None:
        self.entries[name].append((index, value))

    def rows(self, case: Case) -> slice:
        """Of the tile."""
        return slice(self.span.start + case.span.start, self.span.start + case.span.stop)

    def year(self, case: Case, location: float) -> float:
        """The last year before a change."""
        return float(self.site.years[self.rows(case).start]) + location - 1

    def orders(self) -> np.random.Generator:
        """The same at every site, so that sites with the same years have the same permutations."""
        return stream(self.plan.seed, "year_orders")

    def draws(self, *purpose: str) -> np.random.Generator:
        return stream(self.plan.seed, *purpose, self.site.key)

    def report(self, prefix: str, test: int, case: Case, run: Callable[[], Finding]) -> None:
        """Store what a test finds, or why it cannot run."""
        index = (test, *case.index)
        try:
            finding = run()
        except UntestableError as error:
            self.put(f"{prefix}status", error.outcome, index)
            return
        if np.isnan(finding.pvalue):
            self.put(f"{prefix}status", Outcome.CONSTANT, index)
            return
        self.put(f"{prefix}status", Outcome.OK, index)
        self.put(f"{prefix}statistic", finding.statistic, index)
        self.put(f"{prefix}pvalue", finding.pvalue, index)
        self.put(f"{prefix}n_resamples", finding.n_resamples, index)
        self.put(f"{prefix}change_year", self.year(case, finding.location), index)


def _block_length(given: SiteInput, settings: RecordSettings, whole: Case) -> int:
    if settings.block_length != "auto":
        return settings.block_length
    if np.isfinite(given.persistence):
        return headline_block_length(given.annual_means)
    # Too few complete years for annual means is no sign that the years are independent.
    return block_length_of(whole.values) if whole.outcome == Outcome.OK else 1


def _headline(work: _Work, cases: list[Case]) -> None:
    settings = work.plan.settings
    for together, parts, unions in shared_passes(cases):
        try:
            results = headline_pass(
                parts,
                unions,
                n_resamples=settings.n_resamples,
                block_length=work.block_length,
                stop_early=settings.stop_early,
                rng=work.orders(),
            )
        except UntestableError as error:
            for case in together:
                work.put("status", error.outcome, (slice(len(HEADLINE_LABELS)), *case.index))
            continue
        for case, result in zip(together, results, strict=True):
            for number, label in enumerate(HEADLINE_LABELS):
                work.report("", number, case, partial(_headline_finding, result, label))
            if case.index == (0, 0) and np.isfinite(result.tests["change"].pvalue):
                work.put("change_process", result.process, work.rows(case))
                work.put("change_threshold", result.threshold)


def _headline_finding(result: HeadlineResult, label: str) -> Finding:
    test = result.tests[label] if label in HEADLINE else result
    location = result.location if label == "change" else np.nan
    return Finding(test.statistic, test.pvalue, test.n_resamples, location)


def _chosen_tests(work: _Work, case: Case) -> None:
    settings = work.plan.settings
    for number, chosen in enumerate(settings.tests, start=len(HEADLINE_LABELS)):
        run = partial(
            by_permutation,
            chosen.test,
            chosen.options,
            case.values,
            n_resamples=settings.n_resamples,
            block_length=work.block_length,
            stop_early=settings.stop_early,
            new_rng=partial(work.draws, "onset") if chosen.test == "onset" else work.orders,
        )
        work.report("", number, case, run)


def _recipe(work: _Work, case: Case) -> None:
    settings = work.plan.settings
    days = _decorrelated(work, case)
    work.put("recipe_n_series", len(days), case.index)
    tests: dict[int, tuple[str, Mapping[str, Any]]] = dict(enumerate(_HEADLINE_AS_PUBLISHED))
    for number, chosen in enumerate(settings.tests, start=len(HEADLINE_LABELS)):
        tests[number] = chosen.test, chosen.options
    work.put("recipe_status", Outcome.NOT_APPLICABLE, (len(HEADLINE), *case.index))
    x, n_resamples = case.values[:, days], min(settings.n_resamples, _RECIPE_SIMULATIONS)
    for number, (test, options) in tests.items():
        rng = work.draws("recipe", test, case.season, case.aggregate)
        run = partial(as_published, test, options, x, n_resamples=n_resamples, rng=rng)
        work.report("recipe_", number, case, run)


def _decorrelated(work: _Work, case: Case) -> NDArray[np.intp]:
    if case.values.shape[1] == 1:
        return np.zeros(1, np.intp)
    prepared = work.site.decorrelated
    if case.index == (0, 0) and work.plan.settings.input == "values" and prepared is not None:
        return np.flatnonzero(prepared)
    try:
        return uncorrelated(case.values)
    except UntestableError:
        return np.zeros(0, np.intp)


def _history(work: _Work, case: Case) -> None:
    history, index = record_history(case.values), (case.index[0], work.rows(case))
    work.put("upper_records", history.upper, index)
    work.put("lower_records", history.lower, index)
    work.put("expected_records", history.expected, index)
    work.put("first_values", history.first, index)
    work.put("upper_margin", history.upper_margin, index)
    work.put("lower_margin", history.lower_margin, index)
    if case.season == "year":
        count = float((history.upper - history.first)[-RECENT_YEARS:].sum())
        expected = float((history.expected - history.first)[-RECENT_YEARS:].sum())
        work.put("record_count", count)
        work.put("record_count_expected", expected)
        work.put("record_ratio", count / expected if expected > 0 else np.nan)


def _onset_and_steps(work: _Work, whole: Case) -> None:
    settings = work.plan.settings
    work.put("onset_status", whole.outcome)
    if settings.max_changes:
        work.put("step_status", whole.outcome)
    if whole.outcome != Outcome.OK:
        return
    try:
        ramp = onset(
            whole.values,
            n_resamples=settings.n_resamples,
            stop_early=settings.stop_early,
            rng=work.draws("onset"),
        )
    except UntestableError as error:
        work.put("onset_status", error.outcome)
    else:
        work.put("record_onset_year", work.year(whole, ramp.location))
        work.put("record_onset_year_low", work.year(whole, ramp.interval[0]))
        work.put("record_onset_year_high", work.year(whole, ramp.interval[1]))
        work.put("record_onset_p", ramp.pvalue)
        work.put("onset_slope", 10 * ramp.slope)
        work.put("onset_n_resamples", ramp.n_resamples)
    if not settings.max_changes:
        return
    try:
        steps = change_points(
            whole.values,
            max_changes=settings.max_changes,
            n_resamples=settings.n_resamples,
            block_length=work.block_length,
            rng=work.orders(),
        )
    except UntestableError as error:
        work.put("step_status", error.outcome)
    else:
        years = [work.year(whole, location) for location in steps.locations]
        work.put("step_year", years, slice(len(years)))


def _clipping(work: _Work, values: Floats) -> None:
    """Of the instrument, so always on the values."""
    prepared = work.site.decorrelated
    x = values if prepared is None else values[:, prepared]
    if not x.size:
        return
    work.put("clipped", is_clipped(x, rng=work.draws("clipped", "upper")))
    if not work.plan.has_floor:
        work.put("clipped_lower", is_clipped(-x, rng=work.draws("clipped", "lower")))
