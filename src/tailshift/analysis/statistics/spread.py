"""Whether the high and the low extremes moved apart. The headline's pass computes it."""

from collections.abc import Iterator

import xarray as xr

from tailshift.analysis.declaration import Entry, Map, Question, Statistic
from tailshift.results.found import Found


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    yield Map(
        "spread",
        "record_spread_z",
        "widening",
        title="Change in the spread of the extremes",
        label="Record spread, z (positive: widening; negative: narrowing)",
        tab="Spread",
        caption="Positive where record highs and record lows have both grown more frequent than "
        "chance allows, and negative where both have grown rarer. A shift that speeds up or slows "
        "down shows here too.",
        test="record_spread",
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    yield Entry(
        "Spread",
        "z = {record_spread_z:+.1f}",
        "record_spread",
        columns={"Spread z": "{record_spread_z:+.1f}"},
        choice="with a change in spread",
    )


def _findings(found: Found) -> Iterator[str]:
    if not found.n_tested("record_spread"):
        return
    if not (moved := found.directions("record_spread", "widened", "narrowed")):
        yield "No significant widening or narrowing of the extremes was found."
        return
    yield f"The range between the high and the low extremes {moved}."
    changed = found.significant("record_spread")
    if both := int((changed & found.significant("record_trend")).sum()):
        yield (
            f"{'There' if both == changed.sum() else f'At {both:,} of them'} the extremes also "
            "shifted, and a shift that speeds up or slows down can give that result by itself."
        )


STATISTIC = Statistic(
    "records", Question.BEYOND_THE_MEAN, maps=_maps, entries=_entries, findings=_findings
)
