"""The respects in which a model is compared with observations."""

from dataclasses import dataclass
from enum import IntEnum

from tailshift.analysis.validation.evidence import Floats

# The name in the result files, and what its `_observed` and `_model` values are.
METRICS = {
    "record_trend": "record trend statistic S4 per observed value",
    "record_ratio": "upper records of the last ten years over those expected without change",
    "record_ratio_lower": "lower records of the last ten years over those expected without change",
    "record_curve": "mean excess of the upper over the lower record ratio",
    "record_onset": "last year before the drift in records",
    "tail_quantile": "size of the residual passed once in 100 values",
    "tail_shape": "generalised Pareto shape of the residuals' tail",
    "tail_scale": "generalised Pareto scale of the residuals' tail",
    "tail_season": "range over the seasons of the residual passed once in 100 values",
}
METRIC_WORDS = {
    "record_trend": "the trend in records",
    "record_ratio": "recent record highs",
    "record_ratio_lower": "recent record lows",
    "record_curve": "the course of records over time",
    "record_onset": "the onset of the drift",
    "tail_quantile": "the size of rare anomalies",
    "tail_shape": "the shape of the tail",
    "tail_scale": "the scale of the tail",
    "tail_season": "the seasonality of the tail",
}


class Verdict(IntEnum):
    """What the whole network says about one metric."""

    CONSISTENT = 0
    DIFFERS = 1
    NOT_TESTED = 2


@dataclass(frozen=True)
class Measured:
    """One metric of one trajectory, for each of some draws."""

    value: Floats
    """(draw,): the number that users read."""
    features: Floats
    """(draw, component): what is tested, on a scale that chance varies about evenly."""
