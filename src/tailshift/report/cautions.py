"""What a run left out, and the reasons to read its results with care."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.core.status import Outcome
from tailshift.core.wording import counted, share
from tailshift.prepare.screen import SiteStatus
from tailshift.results.folder import Results
from tailshift.results.reading import (
    has_positions,
    place_noun,
    positions,
    site_labels,
    site_noun,
    site_values,
)

_NAMES_SHOWN = 6
_EXAMPLES_SHOWN = 10
# Seventy years of temperatures to a tenth of a degree tie in about half their values.
_HEAVY_TIES = 0.8
_MANY_GAPS = 0.1
_STRONG_PERSISTENCE = 0.5

_TEST_REASONS = {
    Outcome.NOT_APPLICABLE: "it does not apply to these data",
    Outcome.TOO_SHORT: "the series is too short for it",
    Outcome.TOO_MANY_GAPS: "there are too many gaps for it",
    Outcome.CONSTANT: "the values do not vary",
    Outcome.TOO_FEW_EXCEEDANCES: "too few values lie in the tail",
    Outcome.FIT_FAILED: "the fit failed",
    Outcome.THRESHOLD_NOT_POSITIVE: "the tail's threshold is not positive",
}
_TEST_STATUSES = (
    ("records", "status", "The record trend test"),
    ("records", "onset_status", "The onset test"),
    ("tails", "tail_season_status", "The test for seasons of the tail"),
    ("tails", "tail_change_status", "The test for a change year of the tail"),
    ("tails", "return_level_status", "The simulation of return levels"),
)


@dataclass(frozen=True)
class Remarks:
    """The rows of `quality.csv` of one kind."""

    kind: str
    count: int
    examples: list[dict[str, str]]


def stated_cautions(results: xr.Dataset) -> list[str]:
    """Those that the stages wrote into the file."""
    texts = [str(text) for key, text in results.attrs.items() if key.endswith("cautions")]
    return list(dict.fromkeys(line for text in texts for line in text.splitlines() if line))


def left_out(run: Results, name: str) -> list[str]:
    summary = run.summary(name)
    rules = dict(summary.attrs) | run.config.get("screening", {})
    most = rules.get("max_missing", np.nan)
    reasons = {
        SiteStatus.NO_DATA: "no data",
        SiteStatus.TOO_SHORT: f"fewer than {rules.get('min_years')} years (screening.min_years)",
        SiteStatus.TOO_MANY_GAPS: f"over {most:.0%} of the values missing (screening.max_missing)",
        SiteStatus.CONSTANT: "the same values every year",
    }
    status, lines = site_values(summary, "status"), []
    for code, reason in reasons.items():
        if (sites := status == code).any():
            lines.append(
                f"{counted(int(sites.sum()), site_noun(summary))} with {reason}"
                f"{_naming(summary, sites)}."
            )
    lines += _tests_left_out(run, name)
    lines += [str(summary.attrs["tails_skipped"])] if summary.attrs.get("tails_skipped") else []
    for stage, tests in (("records", "record tests"), ("tails", "tail tests")):
        if not run.enabled(stage):
            lines.append(f"The {tests} are switched off ({stage}.enabled).")
    unplaced = ~np.isfinite(sum(positions(summary))).reshape(1, -1)
    if not has_positions(summary):
        lines.append("There are no maps, as no site has a position. The key `sites` can give them.")
    elif unplaced.any():
        count = counted(int(unplaced.sum()), place_noun(summary))
        lines.append(f"The maps lack {count} with no position{_naming(summary, unplaced)}.")
    return lines


def _tests_left_out(run: Results, name: str) -> Iterator[str]:
    summary = run.summary(name)
    for stage, variable, test in _TEST_STATUSES:
        results = run.stage(name, stage)
        if results is None or variable not in results:
            continue
        status = site_values(results, variable)
        status = status.reshape(*status.shape[:2], -1)[..., 0]  # the headline comes first
        for outcome, reason in _TEST_REASONS.items():
            explained = outcome == Outcome.NOT_APPLICABLE and summary.attrs.get("tails_skipped")
            if (sites := status == outcome).any() and not explained:
                count = counted(int(sites.sum()), site_noun(summary))
                yield f"{test} did not run at {count}, because {reason}{_naming(summary, sites)}."


def cautions(run: Results, name: str) -> list[str]:
    summary, records = run.summary(name), run.stage(name, "records")
    usable, lines = site_values(summary, "status") == 0, stated_cautions(summary)

    def note(sites: NDArray[np.bool_], what: str, advice: str) -> None:
        if (sites := sites & usable).any():
            where = share(int(sites.sum()), int(usable.sum()), site_noun(summary))
            names = "" if sites.sum() == usable.sum() else _naming(summary, sites)
            lines.append(f"{what} at {where}{names}. {advice}")

    note(
        site_values(summary, "tie_fraction") > _HEAVY_TIES,
        f"Ties. Over {_HEAVY_TIES:.0%} of the values equal another year's on the same date",
        "Coarse rounding or dry days cause this. The permutation p-values allow for ties, but "
        "lose power; those of the papers' own recipes do not allow for them.",
    )
    note(
        site_values(summary, "missing_fraction") > _MANY_GAPS,
        f"Gaps. Over {_MANY_GAPS:.0%} of the values are missing",
        "Gaps are never filled, and the tests allow for them. A year of change that falls in or "
        "near a long gap is uncertain.",
    )
    if "block_length" in summary:
        persistence, blocks = (site_values(summary, n) for n in ("persistence", "block_length"))
        note(
            (blocks > 1) & ~(persistence > _STRONG_PERSISTENCE),
            "Persistence. Years were permuted in blocks",
            "That allows for years that resemble the one before, at some cost in power.",
        )
        note(
            persistence > _STRONG_PERSISTENCE,
            f"Strong persistence. The detrended annual means have a lag-1 correlation above "
            f"{_STRONG_PERSISTENCE:g}",
            "Slow natural swings and a trend that bends both cause this, and the tests cannot "
            "fully tell them apart: read p-values near the threshold with care.",
        )
    for variable, side, limit in (
        ("clipped", "highs", "ceiling"),
        ("clipped_lower", "lows", "floor"),
    ):
        if records is not None and variable in records:
            note(
                site_values(records, variable) == 1,
                f"Too few record {side} occur, both forward and backward in time,",
                f"An instrument's {limit} or clipped data would cause this.",
            )
    if "tail_stationarity" in summary and run.config.get("tails", {}).get("gev") != "none":
        fitted = _has_gev(run.stage(name, "tails"))
        note(
            (site_values(summary, "tail_stationarity") == _misleading(summary)) & fitted,
            "Return levels. The record tests reject an unchanging climate",
            "There, the GEV return level of the whole series in tails.nc would mislead.",
        )
    return lines


def _misleading(summary: xr.Dataset) -> int:
    attrs = summary["tail_stationarity"].attrs
    return int(attrs["flag_values"][attrs["flag_meanings"].split().index("misleading")])


def _has_gev(tails: xr.Dataset | None) -> NDArray[np.bool_] | bool:
    if tails is None or "gev_status" not in tails:
        return False
    return site_values(tails, "gev_status")[..., 0] == Outcome.OK


def remarks(run: Results, name: str) -> list[Remarks]:
    """What reading and checking the data turned up: suspect values, flags, repeated dates."""
    path = run.root / name / "quality.csv"
    if not path.is_file():
        return []
    counts: Counter[str] = Counter()
    examples: dict[str, list[dict[str, str]]] = defaultdict(list)
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            counts[row["kind"]] += 1
            if counts[row["kind"]] <= _EXAMPLES_SHOWN:
                examples[row["kind"]].append(row)
    return [Remarks(kind.replace("_", " "), n, examples[kind]) for kind, n in counts.items()]


def _naming(summary: xr.Dataset, sites: NDArray[np.bool_]) -> str:
    """The first few stations among `(member, site)`, after a colon. Cells have no names."""
    if place_noun(summary) != "station":
        return ""
    names = site_labels(summary)[sites.any(axis=0)]
    more = len(names) - _NAMES_SHOWN
    return f": {'; '.join(names[:_NAMES_SHOWN])}{f'; and {more:,} more' if more > 0 else ''}"
