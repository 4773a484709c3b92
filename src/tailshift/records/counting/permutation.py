"""Record counts under permutations of whole years.

Counts are int32 of shape `(permutation, 4, time)`, or `(permutation, group, 4, time)` where
`groups` numbers the columns. kernel.py defines the four record types and the handling of gaps.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Seed, as_generator, check_count
from tailshift.core.resampling import year_orders
from tailshift.records.counting.kernel import Ranked, count_records, rank_columns

# A batch of counts, and what callers make of it, should stay in the processor's cache.
_YEARS_PER_BATCH = 35_000


def observed_counts(
    x: ArrayLike, *, groups: ArrayLike | None = None, missing: str = "skip"
) -> NDArray[np.int32]:
    """The counts `(4, time)` of `x` as it stands."""
    counts = count_records(rank_columns(x, groups=groups, missing=missing))[0]
    return counts[0] if groups is None else counts


def counts_in_orders(
    x: ArrayLike, orders: ArrayLike, *, groups: ArrayLike | None = None, missing: str = "skip"
) -> NDArray[np.int32]:
    """The counts with the years in each of the given `orders`, such as those of `year_orders`.

    To count one array in batch after batch of orders, use `rank_columns` and `count_records`.
    """
    counts = count_records(rank_columns(x, groups=groups, missing=missing), orders)
    return counts[:, 0] if groups is None else counts


def ranked_batches(
    ranked: Ranked, *, n_resamples: int, rng: Seed = None, block_length: int = 1
) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
    """Small batches of orders and their counts by group, each drawn when it is asked for."""
    check_count("n_resamples", n_resamples)
    rng = as_generator(rng)
    batch_size = max(1, _YEARS_PER_BATCH // (ranked.n_times * -(-ranked.n_groups // 8)))
    for start in range(0, n_resamples, batch_size):
        size = min(batch_size, n_resamples - start)
        orders = year_orders(ranked.n_times, n_resamples=size, rng=rng, block_length=block_length)
        yield orders, count_records(ranked, orders)


def permuted_batches(
    x: ArrayLike,
    *,
    n_resamples: int,
    rng: Seed = None,
    block_length: int = 1,
    groups: ArrayLike | None = None,
    missing: str = "skip",
) -> Iterator[NDArray[np.int32]]:
    """`permuted_counts` in small batches: faster, in bounded memory, and free to stop early."""
    ranked = rank_columns(x, groups=groups, missing=missing)
    batches = ranked_batches(ranked, n_resamples=n_resamples, rng=rng, block_length=block_length)
    return (counts[:, 0] if groups is None else counts for _, counts in batches)


def permuted_counts(
    x: ArrayLike,
    *,
    n_resamples: int,
    rng: Seed = None,
    block_length: int = 1,
    groups: ArrayLike | None = None,
    missing: str = "skip",
    reduce: Callable[[NDArray[np.int32]], NDArray] | None = None,
) -> NDArray:
    """The counts by year of the four record types, for each random order of the years.

    `reduce` turns a batch of counts into its statistics, and these are returned instead. Tests
    should use it: all the counts of 9,999 orders of 2,000 years take 320 MB.
    """
    batches = permuted_batches(
        x,
        n_resamples=n_resamples,
        rng=rng,
        block_length=block_length,
        groups=groups,
        missing=missing,
    )
    return np.concatenate([counts if reduce is None else reduce(counts) for counts in batches])
