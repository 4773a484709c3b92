"""What a run found, in plain sentences. They count and quote results, and test nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.core.wording import (
    SEASON_WORDS,
    after_years,
    anywhere,
    counted,
    listed,
    pretty_units,
    share,
    signed,
)
from tailshift.prepare.annual import SEASON_MONTHS
from tailshift.report.cautions import stated_cautions
from tailshift.report.findings.models import model_findings
from tailshift.report.findings_pooled import high_low_findings, network_findings
from tailshift.results.folder import Results, open_results
from tailshift.results.reading import (
    day_labels,
    flat_values,
    month_of_day,
    n_places,
    place_noun,
    site_noun,
    subject,
)

_NO_DATA = 1
_WHOLE_YEAR = 360  # days; a season at least this long is no season


@dataclass(frozen=True)
class _Summary:
    """A summary's variables over all sites and members at once."""

    data: xr.Dataset
    alpha: float

    @property
    def noun(self) -> str:
        return site_noun(self.data)

    def __getitem__(self, name: str) -> NDArray:
        return flat_values(self.data, name)

    def n_tested(self, test: str) -> int:
        return int(np.isfinite(self[f"{test}_q"]).sum()) if f"{test}_q" in self.data else 0

    def significant(self, test: str) -> NDArray[np.bool_]:
        return self[f"{test}_q"] <= self.alpha

    def by_sign(self, test: str) -> tuple[int, int]:
        z = self[f"{test}_z"][self.significant(test)]
        return int((z > 0).sum()), int((z < 0).sum())


def findings(results: Path) -> list[str]:
    """The findings of the run in the folder `results`, then the cautions that its files state."""
    with open_results(results) as run:
        lines = []
        for name in run.datasets:
            # A validated model matters by its verdict; the report has its own findings too.
            if name not in run.models:
                first, *others = dataset_findings(run, name)
                lines += [f"{name} ({subject(run.summary(name))}): {first}", *others]
        for model in run.models:
            lines.append(" ".join(model_findings(run, model)))
        stated = [(name, run.summary(name)) for name in run.datasets]
        stated += [(f"validation of {model}", run.validation(model)) for model in run.models]
        for name, file in stated:
            lines += [f"Caution ({name}): {line}" for line in stated_cautions(file)]
        return lines


def dataset_findings(run: Results, name: str) -> list[str]:
    summary = _Summary(run.summary(name), run.alpha)
    if not (summary["status"] == 0).any():
        return [f"No {summary.noun} could be tested, so there are no findings."]
    topics = [
        _trend(summary),
        _seasons_of_trend(summary, run.stage(name, "records")),
        chain(_recent_records(summary), _mean(summary)),
        _onset(summary),
        _spread(summary),
        network_findings(run, name),
        high_low_findings(run, name),
        _tail_seasons(summary),
        _tail_change(summary),
        _return_levels(summary),
    ]
    return [_coverage(summary), *filter(None, map(" ".join, topics))]


def _coverage(s: _Summary) -> str:
    status, members = s["status"], s.data.sizes.get("member", 1)
    # The empty cells of a grid, such as the sea, are not sites that failed.
    with_data = status[status != _NO_DATA] if place_noun(s.data) == "cell" else status
    sentence = share(int((status == 0).sum()), with_data.size, s.noun)
    if with_data.size < status.size:
        sentence += " with data"
    if members > 1:
        sentence += f" ({members} members at {counted(n_places(s.data), place_noun(s.data))})"
    return f"{sentence[0].upper()}{sentence[1:]} could be tested."


def _directions(counts: tuple[int, int], total: int, noun: str, words: tuple[str, str]) -> str:
    """The commoner direction first; the other too, unless there is no site left for it."""
    first, second = (0, 1) if counts[0] >= counts[1] else (1, 0)
    text = f"{words[first]} at {share(counts[first], total, noun)}"
    if counts[first] < total:
        text += f" and {words[second]} at {f'{counts[second]:,}' if counts[second] else 'none'}"
    return text


def _beyond_mean(s: _Summary) -> str:
    return (
        " beyond the change in the mean" if s.data.attrs.get("records_input") == "residuals" else ""
    )


def _trend(s: _Summary) -> Iterator[str]:
    if not (total := s.n_tested("record_trend")):
        return
    counts, level = s.by_sign("record_trend"), f"false-discovery rate {100 * s.alpha:g}%"
    if not any(counts):
        yield (
            f"No significant trend in the extremes{_beyond_mean(s)} was found at "
            f"{anywhere(total, s.noun)} ({level})."
        )
        return
    moved = _directions(counts, total, s.noun, ("upward", "downward"))
    yield f"The extremes shifted{_beyond_mean(s)} significantly {moved} ({level})."


def _seasons_of_trend(s: _Summary, records: xr.Dataset | None) -> Iterator[str]:
    if records is None or records.sizes["season"] < 2:
        return
    trend = records.isel(test=list(records["test_name"].values).index("trend"), aggregate=0)
    counts = []
    for number, season in enumerate(records["season_name"].values):
        q, z = (trend[name].isel(season=number).values for name in ("qvalue", "statistic"))
        if season in SEASON_WORDS and np.isfinite(q).any():
            up, down = (int((sign * z[q <= s.alpha] > 0).sum()) for sign in (1, -1))
            parts = [f"{n:,} {way}" for n, way in ((up, "upward"), (down, "downward")) if n]
            counts.append(f"{SEASON_WORDS[season]}: {listed(parts) or 'none'}")
    if counts:
        plural = counted(2, s.noun).split()[1]
        yield f"The {plural} with a significant shift, by season, are {'; '.join(counts)}."


def _recent_records(s: _Summary) -> Iterator[str]:
    if "record_count" not in s.data:
        return
    count, expected = np.nansum(s["record_count"]), np.nansum(s["record_count_expected"])
    if expected > 0:
        digits = 0 if expected >= 10 else 1 if expected >= 1 else 2
        of = " of the residuals" if _beyond_mean(s) else ""
        yield (
            f"Record highs{of} in the last ten years number {count:,.{digits}f}, against "
            f"{expected:,.{digits}f} expected without change: {count / expected:.1f} times as many."
        )


def _onset(s: _Summary) -> Iterator[str]:
    if not (total := s.n_tested("record_onset")):
        return
    years = s["record_onset_year"][s.significant("record_onset")]
    drifting = s.significant("record_trend") & np.isfinite(s["record_onset_q"])
    steady = int((drifting & ~s.significant("record_onset")).sum())
    if years.size:
        yield (
            f"At {share(years.size, total, s.noun)} a drift began within the period, "
            f"{after_years(years)}."
        )
    if steady:
        yield (
            f"At {counted(steady, 'other ' * bool(years.size) + s.noun)} with a trend, no onset "
            "stands out: the drift may have been steady from the start of the data."
        )


def _spread(s: _Summary) -> Iterator[str]:
    if not (total := s.n_tested("record_spread")):
        return
    if any(counts := s.by_sign("record_spread")):
        moved = _directions(counts, total, s.noun, ("widened", "narrowed"))
        yield f"The range between the high and the low extremes {moved}."
        if both := int((s.significant("record_spread") & s.significant("record_trend")).sum()):
            yield (
                f"{'There' if both == sum(counts) else f'At {both:,} of them'} the extremes also "
                "shifted, and a shift that speeds up or slows down can give that result by itself."
            )
    else:
        yield "No significant widening or narrowing of the extremes was found."


def _mean(s: _Summary) -> Iterator[str]:
    trends = s["mean_trend"][np.isfinite(s["mean_trend"])]
    if trends.size:
        size = f"{signed(float(np.median(trends)))} {_units(s)}".strip()
        median = " (the median over sites)" if trends.size > 1 else ""
        yield f"For scale, the annual mean changed by {size} a decade{median}."


def _tail_name(s: _Summary) -> str:
    of = " of the residuals" if s.data.attrs.get("tails_input") == "residuals" else ""
    return f"{s.data.attrs.get('tail', 'upper')} tail{of}"


def _tail_seasons(s: _Summary) -> Iterator[str]:
    if not (total := s.n_tested("tail_season")):
        return
    days = s["tail_season_day"][s.significant("tail_season")]
    if not len(days):
        yield (
            f"The {_tail_name(s)} does not differ significantly between parts of the year at "
            f"{anywhere(total, s.noun)}."
        )
        return
    sentence = f"The {_tail_name(s)} differs between parts of the year at "
    sentence += share(len(days), total, s.noun)
    if len(days) == 1:
        labels = day_labels(s.data)
        dates = [labels[int(day) - 1] for day in days[np.isfinite(days)]]
        yield f"{sentence}, changing around {listed(dates)}." if dates else f"{sentence}."
    else:
        where, n = _commonest_season(month_of_day(s.data, days))
        yield f"{sentence}."
        yield f"The boundaries between those parts fall most often in {where} (at {n:,} of them)."


def _commonest_season(months: NDArray[np.float64]) -> tuple[str, int]:
    """Of `(site, any)` months: the seasons in which most sites have one, and that many."""
    counts = {
        SEASON_WORDS[season]: int(np.isin(months, its_months).any(axis=1).sum())
        for season, its_months in SEASON_MONTHS.items()
    }
    most = max(counts.values())
    return listed([season for season, n in counts.items() if n == most]), most


def _tail_change(s: _Summary) -> Iterator[str]:
    if not (total := s.n_tested("tail_change")):
        return
    changed = s.significant("tail_change")
    if not changed.any():
        yield (
            f"The {_tail_name(s)} did not change significantly over the years at "
            f"{anywhere(total, s.noun)}."
        )
        return
    outward = s["tail_change_size"][changed] * (-1 if s.data.attrs.get("tail") == "lower" else 1)
    ways = [(int((outward > 0).sum()), "more extreme"), (int((outward < 0).sum()), "less extreme")]
    became = [way if n == outward.size else f"{way} at {n:,}" for n, way in ways if n]
    yield (
        f"The {_tail_name(s)} changed at {share(outward.size, total, s.noun)}, "
        f"{after_years(s['tail_change_year'][changed])}"
        + (f": its rarest values became {listed(became)}." if became else ".")
    )
    if "tail_change_first_day" in s.data:
        yield from _season_of_change(s, changed)


def _season_of_change(s: _Summary, changed: NDArray[np.bool_]) -> Iterator[str]:
    labels = day_labels(s.data)
    first, last = (
        s[f"tail_change_{end}_day"][changed].astype(int) - 1 for end in ("first", "last")
    )
    lengths = (last - first) % len(labels) + 1
    seasonal = lengths < len(labels)
    if not seasonal.any():
        yield "That change was tested on the year as a whole, not by season."
    elif changed.sum() == 1:
        yield f"That change is strongest from {labels[first[0]]} to {labels[last[0]]}."
    else:
        middles = ((first + lengths // 2) % len(labels))[seasonal]
        # A monthly series counts its months as days.
        days = middles + 1.0 if len(labels) >= _WHOLE_YEAR else 30.0 * middles + 15
        where, n = _commonest_season(month_of_day(s.data, days)[:, None])
        sentence = f"The season of that change is most often centred in {where} (at {n:,} of them)"
        whole = int((~seasonal).sum())
        yield sentence + (f"; at {whole:,} the year was tested as a whole." if whole else ".")


def _return_levels(s: _Summary) -> Iterator[str]:
    if "tail_return_level_change" not in s.data:
        return
    changes = s["tail_return_level_change"]
    if not (changes := changes[np.isfinite(changes)]).size:
        return
    size = " to ".join(dict.fromkeys([signed(changes.min()), signed(changes.max())]))
    extreme = "minimum" if s.data.attrs.get("tail") == "lower" else "maximum"
    yield (
        f"The simulated {s.data.attrs.get('tails_return_period', 100):g}-year level of the annual "
        f"{extreme} changed by {f'{size} {_units(s)}'.strip()} from the first year to the last, at "
        f"{counted(changes.size, s.noun)}. This is an estimate, not a test."
    )


def _units(s: _Summary) -> str:
    return pretty_units(str(s.data.attrs.get("variable_units", "")))
