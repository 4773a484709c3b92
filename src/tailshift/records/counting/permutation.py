"""Record counts under permutations of whole years, and the p-values that follow from them.

Counts are int32 of shape `(permutation, 4, time)`, or `(permutation, group, 4, time)` where
`groups` numbers the columns. kernel.py defines the four record types and the handling of gaps.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Seed, as_generator, check_count
from tailshift.core.compiled import kernel
from tailshift.core.errors import UntestableError
from tailshift.records.counting.kernel import Ranked, count_records, rank_columns

# Four blocks have too few orders for a p-value near 0.01.
MIN_BLOCKS = 5
# A batch of counts, and what callers make of it, should stay in the processor's cache.
_YEARS_PER_BATCH = 35_000


def year_orders(
    n_years: int, *, n_resamples: int, rng: Seed = None, block_length: int = 1
) -> NDArray[np.int32]:
    """Random orders of the years, `(n_resamples, n_years)`.

    For blocks, the years form a circle that is cut at a random place into runs of `block_length`
    (the last may be shorter), and the runs are shuffled. Successive calls on one generator give
    the same orders as a single call.
    """
    check_count("n_resamples", n_resamples)
    check_count("block_length", block_length)
    n_blocks = -(-n_years // block_length)
    if block_length > 1 and n_blocks < MIN_BLOCKS:
        raise UntestableError(
            f"block_length {block_length} cuts {n_years} years into fewer than {MIN_BLOCKS} "
            "blocks, which have too few orders; use shorter blocks."
        )
    shape = (n_resamples, (n_blocks + 1) // 2)
    words = as_generator(rng).integers(2**64, size=shape, dtype=np.uint64)
    orders = np.empty((n_resamples, n_years), np.int32)
    _shuffle(words.view(np.uint32), int(block_length), np.zeros(n_blocks, np.int32), orders)
    return orders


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


@kernel
def _shuffle(words: NDArray, block_length: int, blocks: NDArray, orders: NDArray) -> None:
    """Fisher-Yates. Scaling a 32-bit word is uniform to within years / 2**32."""
    n_years = orders.shape[1]
    for draw in range(len(orders)):
        blocks[0] = 0
        for i in range(1, len(blocks)):
            other = np.uint64((np.int64(words[draw, i]) * (i + 1)) >> 32)
            blocks[i] = blocks[other]
            blocks[other] = i
        if block_length == 1:
            for i in range(n_years):
                orders[draw, i] = blocks[i]
            continue
        cut = (np.int64(words[draw, 0]) * n_years) >> 32
        filled = 0
        for block in blocks:
            start = block * block_length
            for year in range(cut + start, cut + min(start + block_length, n_years)):
                orders[draw, np.uint64(filled)] = year - n_years if year >= n_years else year
                filled += 1
