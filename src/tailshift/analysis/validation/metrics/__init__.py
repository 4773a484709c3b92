"""The respects in which a model is compared with observations."""

from collections.abc import Iterable

from tailshift.analysis.validation.metrics import anomalies, extremes, records, tails

# New metrics go at the end, so that each keeps its place in the result file.
METRICS = {
    metric.name: metric
    for metric in (*records.METRICS, *tails.METRICS, *extremes.METRICS, *anomalies.METRICS)
}
GROUPS = {
    "extremes": "Does it have the right extremes?",
    "change": "Does it change them rightly?",
}
# The first of these that was tested must be consistent for its group to be.
LEADING = {"extremes": ("extreme_mean", "variability"), "change": ("extreme_trend", "record_trend")}
_SAMPLES = ("extremes", "anomalies", "records", "tail")


def in_groups(names: Iterable[str]) -> dict[str, list[str]]:
    """The metrics by group, those in the data's units first."""
    ordered = sorted(map(str, names), key=lambda name: _SAMPLES.index(METRICS[name].sample))
    return {group: [n for n in ordered if METRICS[n].group == group] for group in GROUPS}
