import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats
from support.record_counts import counts_by_definition, reorder

from tailshift.core.errors import InputError, UntestableError
from tailshift.core.resampling import CommonOrders, batch_sizes, order_batches, year_orders
from tailshift.core.seeds import stream
from tailshift.records.counting import complete
from tailshift.records.counting.permutation import (
    counts_in_orders,
    observed_counts,
    permuted_batches,
    permuted_counts,
)
from tailshift.records.counting.ranks import column_ranks


def test_the_five_years_of_one_day():
    counts = observed_counts([10, 12, 11, 13, 9])
    assert counts.tolist() == [[1, 1, 0, 1, 0], [1, 0, 0, 0, 1], [1, 1, 0, 0, 0], [1, 0, 0, 0, 0]]


@pytest.mark.parametrize(
    "shape", [(1, 3), (2, 1), (9, 64), (70, 130), (255, 5), (256, 5), (300, 1)]
)
@pytest.mark.parametrize("missing", [0, 0.05, 0.5, 0.97])
@pytest.mark.parametrize("decimals", [0, 9])
def test_counts_follow_the_definition(shape, missing, decimals):
    rng = np.random.default_rng(1)
    x = rng.normal(size=shape).round(decimals)
    x[rng.random(shape) < missing] = np.nan
    orders = year_orders(len(x), n_resamples=9, rng=rng)
    expected = [counts_by_definition(reorder(x, order)) for order in orders]
    np.testing.assert_array_equal(counts_in_orders(x, orders), expected)
    np.testing.assert_array_equal(observed_counts(x), counts_by_definition(x))


@pytest.mark.parametrize("into_bits", [False, True])
@pytest.mark.parametrize("shape", [(2, 2), (70, 365), (300, 65)])
def test_the_loop_for_either_kind_of_processor_follows_the_definition(
    shape, into_bits, monkeypatch
):
    monkeypatch.setattr(complete, "_COMPARES_INTO_BITS", into_bits)
    x = np.random.default_rng(2).normal(size=shape).round(1)
    orders = year_orders(len(x), n_resamples=11, rng=1)
    expected = [counts_by_definition(x[order]) for order in orders]
    np.testing.assert_array_equal(counts_in_orders(x, orders), expected)


def test_more_records_in_a_year_than_the_tallies_hold(monkeypatch):
    monkeypatch.setattr(complete, "_COMPARES_INTO_BITS", False)
    counts = observed_counts(np.arange(3.0)[:, None] * np.ones(17_000))
    assert (counts / 17_000).tolist() == [[1, 1, 1], [1, 0, 0], [1, 0, 0], [1, 1, 1]]


@pytest.mark.parametrize("copies", [1, 2], ids=["single series", "strips"])
def test_every_pattern_of_gaps_in_every_order_of_five_years(copies):
    x = np.where(list(itertools.product([False, True], repeat=5)), np.nan, [3.0, 1, 4, 2, 5]).T
    orders = np.array(list(itertools.permutations(range(5))))
    counts = counts_in_orders(np.tile(x, copies), orders, groups=np.arange(32 * copies) % 32)
    for order, by_column in zip(orders, counts, strict=True):
        moved = reorder(x, order)
        expected = [counts_by_definition(moved[:, [column]]) for column in range(32)]
        np.testing.assert_array_equal(by_column, copies * np.array(expected))


def test_ranks_tell_apart_values_that_differ_in_their_last_bit():
    rng = np.random.default_rng(0)
    close = [1 + np.arange(40) * 2.0**-52, -3 - np.arange(40) * 2.0**-51, np.arange(-5, 5) * 5e-324]
    odd = [0.0, -0.0, np.nan, np.inf, -np.inf, np.finfo(float).max]
    x = rng.choice(np.concatenate([*close, odd, odd]), (70, 30))
    expected = np.nan_to_num(stats.rankdata(x, "min", axis=0, nan_policy="omit"))
    np.testing.assert_array_equal(column_ranks(x), expected.T)


def test_two_thousand_years_with_empty_years_and_columns():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(2000, 6))
    x[:700, 1] = x[:, 2] = x[[0, 50, 1999]] = np.nan
    orders = year_orders(2000, n_resamples=3, rng=rng, block_length=7)
    expected = [counts_by_definition(reorder(x, order)) for order in orders]
    np.testing.assert_array_equal(counts_in_orders(x, orders), expected)
    assert next(permuted_batches(x, n_resamples=9999, rng=1)).nbytes < 1e6


def test_recordtest_gaps_travel_with_their_rows():
    rng = np.random.default_rng(3)
    x = np.where(rng.random((12, 7)) < 0.3, np.nan, rng.normal(size=(12, 7)))
    orders = year_orders(12, n_resamples=5, rng=rng)
    expected = np.array([counts_by_definition(x[order]) for order in orders])
    expected[..., 0] = 7
    np.testing.assert_array_equal(counts_in_orders(x, orders, missing="no_record"), expected)


def test_groups_add_up_and_batches_change_nothing():
    x = np.random.default_rng(4).normal(size=(70, 200))
    whole = counts_in_orders(x, year_orders(70, n_resamples=1200, rng=5))
    grouped = permuted_counts(x, n_resamples=1200, rng=5, groups=np.arange(200) % 3)
    np.testing.assert_array_equal(grouped.sum(axis=1), whole)
    reduced = permuted_counts(x, n_resamples=1200, rng=5, reduce=lambda counts: counts[:, 0, -1])
    np.testing.assert_array_equal(reduced, whole[:, 0, -1])


def test_all_orders_are_equally_likely():
    seen = Counter(map(tuple, year_orders(5, n_resamples=24_000, rng=6).tolist()))
    assert len(seen) == 120
    assert stats.chisquare(list(seen.values())).pvalue > 0.01


@pytest.mark.parametrize("block_length", [1, 2, 3])
def test_common_orders_are_those_of_their_stream_in_batches_of_any_size(block_length):
    options = {"n_resamples": 250, "block_length": block_length}
    n_years = {1: 17, 2: 256, 3: 700}[block_length]  # The longer ones are kept in several pages.
    expected = year_orders(n_years, rng=stream(3, "purpose"), **options)
    for size in (37, 250):
        common = CommonOrders(3, "purpose")
        sizes = batch_sizes(250, size, 2 * size)
        batches = order_batches(n_years, sizes=sizes, rng=common, block_length=block_length)
        np.testing.assert_array_equal(np.concatenate(list(batches)), expected)


def test_blocks_keep_neighbours_and_put_any_year_anywhere():
    orders = year_orders(17, n_resamples=17_000, rng=7, block_length=3)
    assert (np.sort(orders) == np.arange(17)).all()
    assert ((np.diff(orders) % 17 != 1).sum(axis=1) <= 5).all()
    assert stats.chisquare(np.bincount(orders[:, 4])).pvalue > 0.01


@pytest.mark.parametrize("orders", [[[0, 1, 1]], [[0, 1, 3]], [[-1, 0, 1]], [[0, 1]], [0, 1, 2]])
def test_orders_must_be_permutations(orders):
    with pytest.raises(InputError, match="orders"):
        counts_in_orders([1.0, 2.0, 3.0], orders)


def test_bad_options_are_named():
    x = np.arange(12.0)
    with pytest.raises(InputError, match="n_resamples"):
        permuted_counts(x, n_resamples=0)
    with pytest.raises(InputError, match="block_length"):
        permuted_counts(x, n_resamples=9, block_length=1.5)
    with pytest.raises(UntestableError, match="shorter blocks"):
        permuted_counts(x, n_resamples=9, block_length=3)
