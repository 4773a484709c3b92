import itertools
import warnings

import numpy as np
import pytest

from tailshift.records.broken import broken_records
from tailshift.records.clipping import is_clipped
from tailshift.records.counting.history import broken_by_group, record_history
from tailshift.records.margins import record_margins

NAN = np.nan


def test_ties_share_a_record_and_gaps_delay_the_expectation():
    history = record_history(np.array([[NAN, 5, 5, NAN, 5, 7, 7, 1.0]]).T)
    np.testing.assert_allclose(history.upper, [0, 1, 1 / 2, 0, 1 / 3, 1, 1 / 2, 0])
    np.testing.assert_allclose(history.lower, [0, 1, 1 / 2, 0, 1 / 3, 0, 0, 1])
    np.testing.assert_allclose(history.expected, [0, 1, 1 / 2, 0, 1 / 3, 1 / 4, 1 / 5, 1 / 6])
    assert history.first.tolist() == [0, 1, 0, 0, 0, 0, 0, 0]


def test_shared_ties_keep_the_expectation_over_all_orders():
    history = record_history(np.array(list(itertools.permutations([0.0, 0, 0, 2, 2, 3]))).T)
    np.testing.assert_allclose(history.upper, history.expected)
    np.testing.assert_allclose(history.lower, history.expected)


def test_margins_are_in_standard_deviations():
    series = np.array([NAN, 10, 12, 12, 11, 15, 9])
    sd = np.nanstd(series, ddof=1)
    np.testing.assert_allclose(record_margins(series) * sd, [NAN, NAN, 2, NAN, NAN, 3, NAN])
    np.testing.assert_allclose(record_margins(series, record="lower") * sd, [NAN] * 6 + [1])


def test_yearly_margins_are_the_means_of_the_margins():
    rng = np.random.default_rng(1)
    x = np.where(rng.random((30, 9)) < 0.2, NAN, rng.normal(size=(30, 9)).round(1))
    x[:, 0], x[:, 1] = 3, NAN
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        expected = np.nanmean(record_margins(x, record="lower"), axis=1)
    np.testing.assert_allclose(record_history(x).lower_margin, expected)


@pytest.mark.filterwarnings("ignore::tailshift.core.errors.TailshiftWarning")
@pytest.mark.parametrize(
    ("instrument", "clipped"),
    [
        (lambda x: np.minimum(x, 1), True),
        (lambda x: x, False),
        (lambda x: (4 * x).round(), False),
        (lambda x: np.maximum(x, 1), False),
    ],
    ids=["ceiling", "sound", "whole degrees", "dry days"],
)
def test_only_a_ceiling_is_called_clipped(instrument, clipped):
    rng = np.random.default_rng(2)
    assert is_clipped(instrument(rng.normal(size=(70, 76))), rng=rng) is clipped


def test_the_compiled_sums_of_broken_records_are_those_of_each_day():
    rng = np.random.default_rng(0)
    x = np.where(rng.random((30, 40)) < 0.2, np.nan, rng.normal(size=(30, 40)).round(1) // 0.5)
    groups = np.arange(40) % 3
    in_group = (groups == np.arange(3)[:, None]).astype(float)
    counts, chances = broken_by_group(x, groups, 3)
    for tail, broken in enumerate(map(broken_records, (x, -x))):
        np.testing.assert_array_equal(counts[tail], in_group @ broken.is_record.T)
        np.testing.assert_allclose(chances[tail], in_group @ broken.chance.T)
