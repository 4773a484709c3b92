"""The seasons, aggregates and further tests that the user chose, in the summary and in words."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.declaration import Clause, Question, Statistic
from tailshift.analysis.statistics.record_size import ruled_out, tail_names
from tailshift.config.records import HEADLINE_LABELS
from tailshift.core.status import Outcome
from tailshift.core.wording import SEASON_WORDS, anywhere, listed, share
from tailshift.results.cf import quantity_attributes
from tailshift.results.found import Found
from tailshift.results.reading import flat_values

_AGGREGATE_WORDS = {"annual_max": "maxima", "annual_min": "minima", "annual_mean": "means"}
_Z_SCORES = ("trend", "upper", "lower", "spread")
_DIMS = ("test", "season", "aggregate")


@dataclass(frozen=True)
class Choice:
    """One test on one season and aggregate, at the sites where it ran."""

    test: str
    case: str
    """In words, such as "the annual maxima"."""
    total: int
    signs: NDArray[np.floating]
    """The statistic at the significant sites."""
    bounds: NDArray[np.floating]


def choices(found: Found) -> list[Choice]:
    """All but the headline tests on the whole year's values."""
    records = found.stage("records")
    if records is None or "qvalue" not in records or not (chosen := list(_chosen(records))):
        return []
    q, statistic = (flat_values(records, name) for name in ("qvalue", "statistic"))
    bounds = flat_values(records, "trend_bound") if "trend_bound" in records else np.nan * q[:, 0]
    results = []
    for (i, j, k), (test, season, aggregate) in chosen:
        if (tested := np.isfinite(q[:, i, j, k])).any():
            signs = statistic[q[:, i, j, k] <= found.alpha, i, j, k]
            case = _case_words(season, aggregate)
            results.append(Choice(test, case, int(tested.sum()), signs, bounds[tested, j, k]))
    return results


def _chosen(records: xr.Dataset) -> Iterator[tuple[tuple[int, ...], tuple[str, ...]]]:
    for labelled in product(*(enumerate(records[f"{dim}_name"].values) for dim in _DIMS)):
        index, labels = zip(*labelled, strict=True)
        if index[0] >= len(HEADLINE_LABELS) or index[1:] != (0, 0):
            yield index, tuple(map(str, labels))


def _case_words(season: str, aggregate: str) -> str:
    if aggregate == "values":
        return SEASON_WORDS.get(season, "the whole year")
    return f"the {SEASON_WORDS.get(season, 'annual')} {_AGGREGATE_WORDS[aggregate]}"


def _for_summary(summary: xr.Dataset, records: xr.Dataset, alpha: float) -> dict[str, tuple]:
    """Such as `record_trend_JJA_z`, `record_upper_annual_max_p` and `record_test_S2_q`."""
    columns: dict[str, tuple] = {}
    for index, (test, season, aggregate) in _chosen(records):
        at = dict(zip(_DIMS, index, strict=True))
        if records["status"][at].isin([Outcome.NOT_APPLICABLE, Outcome.SITE_NOT_USABLE]).all():
            continue
        label = test if test in HEADLINE_LABELS else "test_" + re.sub(r"\W", "_", test, flags=re.A)
        name = "_".join(["record", label, *[season][: index[1]], *[aggregate][: index[2]]])
        while f"{name}_p" in columns:
            name += "_"  # The labels differed only in their punctuation.
        sources = {
            "z" if test in _Z_SCORES else "statistic": ("statistic", "statistic"),
            "p": ("pvalue", "p-value"),
            "q": ("qvalue", "false-discovery-rate q-value"),
        }
        if records["change_year"][at].notnull().any():
            sources["year"] = ("change_year", "last year before the change")
        for suffix, (source, meaning) in sources.items():
            words = f"{meaning} of the record test {test}, for {_case_words(season, aggregate)}"
            values = records[source][at].values
            columns[f"{name}_{suffix}"] = ("site", values, quantity_attributes(words))
    return columns


def _answer(found: Found) -> Iterator[Clause]:
    in_seasons = [
        c for c in choices(found) if c.test == "trend" and c.case in SEASON_WORDS.values()
    ]
    moves = {c.case: found.ways(c.signs, c.total, "upward", "downward") for c in in_seasons}
    figures = {f"Significant shift in {season}": moved or "none" for season, moved in moves.items()}
    if shifted := [f"in {season} {moved}" for season, moved in moves.items() if moved]:
        text = f"by season, the extremes shifted {', '.join(shifted)}"
        yield Clause(text, figures, question=Question.WHEN)
    elif moves:
        text = f"the extremes show no significant shift in {listed(list(moves), 'or')} alone"
        yield Clause(text, figures, question=Question.WHEN)


def _findings(found: Found) -> Iterator[str]:
    chosen = choices(found)
    if shifts := [_shift(found, choice, chosen) for choice in chosen if choice.test == "trend"]:
        yield f"Tested apart, with no allowance for their number: {'; '.join(shifts)}."
    for test in dict.fromkeys(c.test for c in chosen if c.test not in HEADLINE_LABELS):
        own = [choice for choice in chosen if choice.test == test]
        places = [
            f"at {share(c.signs.size, c.total, found.noun)} for {c.case}"
            for c in own
            if c.signs.size
        ]
        nowhere = f"not significant at {anywhere(max(c.total for c in own), found.noun)}"
        yield f"The test {test} is {f'significant {listed(places)}' if places else nowhere}."


def _shift(found: Found, trend: Choice, chosen: list[Choice]) -> str:
    if moved := found.ways(trend.signs, trend.total, "upward", "downward"):
        return f"{trend.case}, a shift {moved}"
    names = tail_names(found.summary)
    tails = [
        f"the {names[f'record_{c.test}']} {moved}"
        for c in chosen
        if c.case == trend.case and f"record_{c.test}" in names
        if (moved := found.ways(c.signs, c.total, "upward", "downward"))
    ]
    if tails:
        return f"{trend.case}, a shift in single tails only ({listed(tails)})"
    bound = ruled_out(found, trend.bounds)
    return f"{trend.case}, no significant shift" + f" (over {bound})" * bool(bound)


STATISTIC = Statistic("records", finish=_for_summary, answer=_answer, findings=_findings)
