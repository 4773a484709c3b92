import itertools
import math

import numpy as np
import pytest
from scipy import stats
from support.record_counts import counts_by_definition, reorder

from tailshift.core.errors import InputError, UntestableError
from tailshift.core.persistence import persistence
from tailshift.core.resampling import EXCEEDANCES, combine, resample, year_orders
from tailshift.records import change_point, count_test, foster_test, headline_tests
from tailshift.records.blocks import auto_block_length, damping, headline_block_length
from tailshift.records.classical.combined import combined_test
from tailshift.records.counting.expectation import permutation_mean
from tailshift.records.counting.kernel import rank_columns
from tailshift.records.counting.permutation import permuted_counts

ALL_ORDERS = [list(order) for order in itertools.permutations(range(6))]


def persistent(rng, size, correlation):
    series = rng.normal(size=size)
    for t in range(1, size):
        series[t] = correlation * series[t - 1] + math.sqrt(1 - correlation**2) * series[t]
    return series


def tied_with_gaps():
    rng = np.random.default_rng(1)
    x = rng.integers(4, size=(6, 8)).astype(float)
    x[rng.random(x.shape) < 0.2] = np.nan
    x[:, 0] = 0
    return x


def test_the_null_mean_is_the_mean_over_all_orders():
    x = tied_with_gaps()
    expected = np.mean([counts_by_definition(reorder(x, order)) for order in ALL_ORDERS], axis=0)
    np.testing.assert_allclose(permutation_mean(rank_columns(x))[0], expected, atol=1e-12)


def test_the_null_mean_of_a_long_dry_series():
    x = np.maximum(np.random.default_rng(2).normal(size=(2000, 3)) - 0.5, 0).round(1)
    totals = permuted_counts(x, n_resamples=2000, rng=1, reduce=lambda counts: counts.sum(axis=2))
    error = permutation_mean(rank_columns(x))[0].sum(axis=1) - totals.mean(axis=0)
    assert (np.abs(error) < 4 * stats.sem(totals)).all()


@pytest.mark.parametrize(
    ("name", "signs"),
    {
        "trend": [1, -1, -1, 1],
        "upper": [1, 0, -1, 0],
        "lower": [0, -1, 0, 1],
        "spread": [1, 1, -1, -1],
    }.items(),
)
def test_z_and_p_match_full_enumeration(name, signs):
    x, t = tied_with_gaps(), np.arange(2, 7)
    counts = np.array([counts_by_definition(reorder(x, order)) for order in ALL_ORDERS])
    null = counts[:, :, 1:] @ (t**2 / (t - 1)) @ signs
    null -= null.mean()
    test = headline_tests(x, n_resamples=40_000, block_length=1, rng=1).tests[name]
    assert test.pvalue == pytest.approx(np.mean(np.abs(null) >= abs(null[0]) - 1e-9), abs=0.01)
    assert test.statistic == pytest.approx(null[0] / null.std(), abs=0.03)


def test_the_change_test_is_the_papers():
    rng = np.random.default_rng(3)
    x = rng.normal(size=(50, 30)) + 0.02 * np.maximum(np.arange(50) - 25, 0)[:, None]
    x[rng.random(x.shape) < 0.1] = np.nan
    options = {"n_resamples": 499, "block_length": 1, "rng": 1}
    papers = change_point(x, record="d", weights="var", resampling="permutation", **options)
    ours = headline_tests(x, **options)
    assert ours.tests["change"].statistic == pytest.approx(papers.statistic)
    assert (ours.tests["change"].pvalue, ours.location) == (papers.pvalue, papers.location)
    assert ours.threshold == pytest.approx(papers.threshold())


def test_widening_shows_in_the_spread_and_in_the_combination():
    x = np.random.default_rng(4).normal(size=(60, 100)) * np.linspace(1, 1.5, 60)[:, None]
    result = headline_tests(x, n_resamples=999, rng=1)
    z = {name: test.statistic for name, test in result.tests.items()}
    assert z["spread"] > 4 and z["upper"] > 3 and z["lower"] < -3 and abs(z["trend"]) < 2
    assert result.tests["spread"].pvalue == 0.001
    assert result.pvalue < 0.01


def test_empty_years_at_the_ends_only_move_the_location():
    x = np.random.default_rng(5).normal(size=(40, 9))
    padded = np.pad(x, ((3, 2), (0, 0)), constant_values=np.nan)
    plain, moved = (headline_tests(a, n_resamples=199, block_length=2, rng=1) for a in (x, padded))
    assert (moved.tests, moved.location) == (plain.tests, plain.location + 3)


def test_false_alarms_under_persistence_with_early_gaps():
    rng, rejected = np.random.default_rng(6), []
    for _ in range(300):
        x = rng.normal(size=(70, 40)) + 0.4 * persistent(rng, 70, 0.5)[:, None]
        x[:20][rng.random((20, 40)) < 0.3] = np.nan
        results = [headline_tests(x, n_resamples=99, block_length=b, rng=rng) for b in (1, "auto")]
        rejected.append([[r.tests[n].pvalue <= 0.05 for n in ("trend", "change")] for r in results])
    single_years, default = np.mean(rejected, axis=0)
    assert (single_years > 0.12).all()
    assert (default < 0.1).all()


def test_blocks_keep_the_power_of_the_change_test():
    rng = np.random.default_rng(7)
    ramp = 0.04 * np.maximum(np.arange(70) - 35, 0)[:, None]
    results = [
        headline_tests(rng.normal(size=(70, 60)) + ramp, n_resamples=199, block_length=8, rng=rng)
        for _ in range(20)
    ]
    assert sum(result.tests["change"].pvalue <= 0.05 for result in results) >= 17


@pytest.mark.parametrize("onset_year", [25, 40])
@pytest.mark.parametrize("slope", [0.05, 0.5])
def test_the_clearest_changes_are_not_taken_for_persistence(onset_year, slope):
    ramp = slope * np.maximum(np.arange(50) - onset_year, 0)[:, None]
    x = np.random.default_rng(1).normal(size=(50, 365)) + ramp
    assert persistence(x.mean(axis=1)) > 0.5
    assert headline_tests(x, n_resamples=999, rng=1).tests["trend"].pvalue == 0.001


def test_persistence_removes_the_line_and_pairs_only_neighbours():
    noise = persistent(np.random.default_rng(8), 4000, 0.6)
    means = noise + np.arange(4000)
    assert persistence(means) == pytest.approx(0.6, abs=0.03)
    means[::3] = np.nan
    assert persistence(means) == pytest.approx(0.6, abs=0.04)
    assert np.isnan([persistence(np.arange(30) * 0.1), persistence(np.ones(30))]).all()
    assert np.isnan(persistence([1, 2, np.nan, 0, 5]))
    assert auto_block_length(np.ones(30)) == 1


def test_blocks_grow_with_persistence_and_length_but_leave_seven():
    rng = np.random.default_rng(1)

    def typical(years, correlation):
        lengths = [headline_block_length(persistent(rng, years, correlation)) for _ in range(41)]
        return np.median(lengths)

    assert [typical(70, correlation) for correlation in (-0.4, 0, 0.35, 0.75)] == [1, 1, 3, 5]
    assert typical(630, 0.37) == 9
    assert typical(20, 0.95) == 2


def test_damping_follows_the_persistence_of_each_order():
    level = persistent(np.random.default_rng(9), 30, 0.5)
    orders = year_orders(30, n_resamples=5, rng=1, block_length=4)
    time = np.arange(30)
    left = level[orders].T - np.vander(time, 4) @ np.polyfit(time, level[orders].T, 3)
    r = np.minimum((left[1:] * left[:-1]).sum(axis=0) / (left**2).sum(axis=0), 0.6)
    np.testing.assert_allclose(damping(level, np.ones(30))(orders), np.sqrt((1 - r) / (1 + r)))


@pytest.mark.parametrize("batch_size", [7, 500, 5000])
def test_early_stopping_follows_besag_and_clifford(batch_size):
    null = np.random.default_rng(10).normal(size=(5000, 3))
    observed = np.array([0.0, 1.5, 9.0])
    result = resample(
        observed, np.split(null, range(batch_size, 5000, batch_size)), stop_after=EXCEEDANCES
    )
    stops = [np.flatnonzero(null[:, i] >= observed[i])[EXCEEDANCES - 1] + 1 for i in (0, 1)]
    assert result.n_resamples.tolist() == [*stops, 5000]
    assert result.pvalue.tolist() == [EXCEEDANCES / stops[0], EXCEEDANCES / stops[1], 1 / 5001]


def test_no_batch_is_drawn_once_all_tests_have_stopped():
    batches = iter([np.ones((500, 2))] * 4)
    assert resample(np.zeros(2), batches, stop_after=EXCEEDANCES).pvalue.tolist() == [1, 1]
    assert len(list(batches)) == 3


def test_the_combination_spans_identical_and_independent_tests():
    null = np.random.default_rng(11).normal(size=(40_000, 2))
    result = resample(np.full(3, 1.5), [null[:, [0, 0, 1]]])
    assert combine(result, [0, 1])[1] == result.pvalue[0]
    fisher = stats.combine_pvalues(result.pvalue[[0, 2]]).pvalue
    assert combine(result, [0, 2])[1] == pytest.approx(fisher, rel=0.1)


def test_any_tests_can_be_combined_and_a_repeat_adds_no_evidence():
    x = np.random.default_rng(12).normal(size=(30, 8)) + 0.01 * np.arange(30)[:, None]
    twice = combined_test(x, [count_test, count_test], n_resamples=199, rng=1)
    alone = count_test(x, resampling="permutation", n_resamples=199, rng=1)
    assert twice.pvalue == alone.pvalue == twice.pvalues[0]
    steep = x + 0.1 * np.arange(30)[:, None]
    assert combined_test(steep, [count_test, foster_test], n_resamples=99, rng=1).pvalue == 0.01
    with pytest.raises(InputError, match="tests must list"):
        combined_test(x, ["count"])


@pytest.mark.parametrize(
    ("x", "options", "error", "words"),
    [
        ([], {}, UntestableError, "empty"),
        (np.ones((20, 3)), {}, UntestableError, "constant"),
        ([1, 2], {}, UntestableError, "too short"),
        ([1, 2, np.inf, 3], {}, InputError, "infinite"),
        ([1, 3, 2, 4], {"tests": ["tend"]}, InputError, "tend"),
        ([1, 3, 2, 4], {"tests": []}, InputError, "tests"),
        ([1, 3, 2, 4], {"block_length": "long"}, InputError, "block_length"),
        ([1, 3, 2, 4], {"n_resamples": 0}, InputError, "n_resamples"),
    ],
)
def test_bad_input_is_named(x, options, error, words):
    with pytest.raises(error, match=words):
        headline_tests(x, **options)
