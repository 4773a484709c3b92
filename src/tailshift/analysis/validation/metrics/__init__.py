"""The respects in which a model is compared with observations."""

from tailshift.analysis.validation.metrics import records, tails

METRICS = {metric.name: metric for metric in (*records.METRICS, *tails.METRICS)}
