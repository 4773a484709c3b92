"""The exact mean of the record counts over all orders of the years, with gaps and ties."""

import numpy as np
from numpy.typing import NDArray

from tailshift.core.compiled import kernel
from tailshift.records.counting.kernel import Ranked


def permutation_mean(ranked: Ranked) -> NDArray[np.float64]:
    """Expected strict records `(group, 4, time)`, laid out as `count_records` gives them.

    Without ties a column's k-th observed value is a record with chance 1/k. With them, a value
    above `L` of the `n - 1` others is one with chance C(L, k - 1) / C(n - 1, k - 1).
    """
    ranks, n_rows = ranked.ranks, len(ranked.times)
    sizes = np.count_nonzero(ranks, axis=1)
    # The columns of a group that have no gaps are summed first, and then taken as one.
    alike = np.where(sizes == n_rows, -1 - ranked.groups, np.arange(len(ranks)))
    _, firsts, pools, n_pooled = np.unique(
        alike, return_index=True, return_inverse=True, return_counts=True
    )
    surplus = np.zeros((len(firsts), 2, n_rows), np.int32)
    _count_ties(ranks, sizes, pools, surplus)
    chance = np.empty(surplus.shape)
    chance[:] = n_pooled[:, None, None] / np.arange(1, n_rows + 1)
    tied, sizes = surplus.any(axis=(1, 2)), sizes[firsts]
    for size in np.unique(sizes[tied]):
        columns = np.flatnonzero(tied & (sizes == size))
        _correct_for_ties(surplus, columns, np.full(size, 1 / size), chance)
    mean = np.zeros((ranked.n_groups, 4, ranked.n_times))
    _add_at_times(chance, ranks[firsts], sizes, ranked.groups[firsts], ranked.times, mean)
    return mean


@kernel
def _count_ties(ranks: NDArray, sizes: NDArray, pools: NDArray, surplus: NDArray) -> None:
    """For each L: how many values beat exactly L others, less the one that would without ties."""
    by_rank = np.zeros(ranks.shape[1] + 1, np.int32)
    for column in range(len(ranks)):
        size, upper, lower = sizes[column], surplus[pools[column], 0], surplus[pools[column], 1]
        for rank in ranks[column]:
            by_rank[np.uint32(rank)] += 1
        for below in range(size):
            equal, by_rank[below + 1] = by_rank[below + 1], 0
            upper[below] += equal - 1
            lower[np.uint64(size - below - equal)] += equal
            lower[below] -= 1


@kernel
def _correct_for_ties(surplus: NDArray, columns: NDArray, term: NDArray, chance: NDArray) -> None:
    length = len(term)
    for beaten in range(len(term) - 1, -1, -1):
        for column in columns:
            for tail in range(2):
                weight = surplus[column, tail, beaten]
                if weight:
                    for k in range(length):
                        chance[column, tail, k] += weight * term[k]
        for k in range(length):
            term[k] *= (beaten - k) / max(beaten, 1)
        while length > 0 and term[length - 1] < 1e-20:
            length -= 1


@kernel
def _add_at_times(
    chance: NDArray, ranks: NDArray, sizes: NDArray, groups: NDArray, times: NDArray, mean: NDArray
) -> None:
    last = mean.shape[2] - 1
    for column in range(len(ranks)):
        seen, group = 0, groups[column]
        for row in range(len(times)):
            if ranks[column, row]:
                to_come = sizes[column] - 1 - seen
                for tail in range(2):
                    mean[group, tail, times[row]] += chance[column, tail, seen]
                    mean[group, 2 + tail, last - times[row]] += chance[column, tail, to_come]
                seen += 1
