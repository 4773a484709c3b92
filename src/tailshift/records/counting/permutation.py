"""Record counts under permutations of whole years.

Counts are int32 of shape `(permutation, 4, time)`, or `(permutation, group, 4, time)` where
`groups` numbers the columns. kernel.py defines the four record types and the handling of gaps.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Seed
from tailshift.core.resampling import CommonOrders, batch_sizes, order_batches
from tailshift.records.counting.counted import Counted
from tailshift.records.counting.kernel import Ranked, count_records, counted_in, rank_columns
from tailshift.records.counting.lanes import DRAWS

# A batch of counts, and what callers make of it, should stay in the processor's cache.
_YEARS_PER_BATCH = 35_000
_MOST_BYTES_KEPT = 2**26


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


@dataclass(frozen=True)
class Permuted:
    """Iterates over small batches of orders and their counts, each made when it is asked for.

    With `CommonOrders` every iteration gives the same, and `keep` saves counting them again.
    """

    ranked: Ranked
    n_resamples: int
    rng: Seed | CommonOrders = None
    block_length: int = 1
    keep: bool = False
    _kept: list[Counted] = field(default_factory=list)

    def __iter__(self) -> Iterator[tuple[NDArray[np.int32], Counted]]:
        ranked = self.ranked
        size = max(1, _YEARS_PER_BATCH // (ranked.n_times * -(-ranked.n_groups // 8)))
        sizes = batch_sizes(self.n_resamples, size, size)
        batches = order_batches(
            ranked.n_times, sizes=sizes, rng=self.rng, block_length=self.block_length
        )
        for number, orders in enumerate(batches):
            if number == len(self._kept) and self.keep and self._has_room():
                self._kept.append(counted_in(ranked, orders))
            is_kept = number < len(self._kept)
            yield orders, self._kept[number] if is_kept else counted_in(ranked, orders)

    def counts(self, groups: Sequence[int], n_resamples: int) -> Iterator[Counted]:
        """Batches of the first so many counts, of `groups` together."""
        for _, counted in self:
            size = min(counted.n_orders, n_resamples)
            yield Counted(counted.of(groups).blocks[:, : -(-size // DRAWS)], size)
            n_resamples -= size
            if not n_resamples:
                return

    def _has_room(self) -> bool:
        return sum(counted.blocks.nbytes for counted in self._kept) < _MOST_BYTES_KEPT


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
    batches = (
        counted.by_order() for _, counted in Permuted(ranked, n_resamples, rng, block_length)
    )
    return (counts[:, 0] if groups is None else counts for counts in batches)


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
