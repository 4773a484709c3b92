"""Tests of change that look only at when records are broken.

`x` is one series or an array (time, series), with NaN for gaps. The tests take `missing`, and
`resampling=None | "simulation" | "permutation"` with `n_resamples`, `block_length` and `rng`.
Only permutation is valid for series that are tied or depend on each other, as days of a year do.
"""

from tailshift.records.blocks import auto_block_length
from tailshift.records.classical.benestad import benestad_analysis, chance_of_record
from tailshift.records.classical.brown import brown_test, fisher_test, trend_test
from tailshift.records.classical.combined import combined_test
from tailshift.records.classical.crosschecks import mann_kendall, pettitt, sen_slope
from tailshift.records.classical.cusum import change_point
from tailshift.records.classical.likelihood import chisq_test, lr_test, score_test
from tailshift.records.classical.nulls import null_series
from tailshift.records.classical.omnibus import global_test
from tailshift.records.classical.poisson_binomial import PoissonBinomial
from tailshift.records.classical.regression import regression_test
from tailshift.records.classical.totals import count_test, foster_test
from tailshift.records.describe import (
    cumulative_records,
    expected_records,
    list_records,
    mean_records,
    record_counts,
    record_indicators,
    record_probabilities,
    record_times,
    record_values,
)
from tailshift.records.headline import headline_tests
from tailshift.records.margins import record_margins
from tailshift.records.ramp import onset
from tailshift.records.segments import change_points

__all__ = [
    "PoissonBinomial",
    "auto_block_length",
    "benestad_analysis",
    "brown_test",
    "chance_of_record",
    "change_point",
    "change_points",
    "chisq_test",
    "combined_test",
    "count_test",
    "cumulative_records",
    "expected_records",
    "fisher_test",
    "foster_test",
    "global_test",
    "headline_tests",
    "list_records",
    "lr_test",
    "mann_kendall",
    "mean_records",
    "null_series",
    "onset",
    "pettitt",
    "record_counts",
    "record_indicators",
    "record_margins",
    "record_probabilities",
    "record_times",
    "record_values",
    "regression_test",
    "score_test",
    "sen_slope",
    "trend_test",
]
