"""Record counts in many orders, laid out so that a kernel can reduce several orders at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.records.counting import lanes
from tailshift.records.counting.lanes import DRAWS


@dataclass(frozen=True)
class Counted:
    blocks: NDArray[np.int32]
    """(group, block, 4, time, lane). Order n is in block n // `DRAWS`; spare lanes mean nothing."""
    n_orders: int

    def by_order(self) -> NDArray[np.int32]:
        """(order, group, 4, time)."""
        counts = np.ascontiguousarray(self.blocks.transpose(1, 4, 0, 2, 3))
        return counts.reshape(-1, *counts.shape[2:])[: self.n_orders]

    def of_type(self, kind: int) -> Floats:
        """(order, time), of the first group."""
        by_time = np.empty((self.blocks.shape[3], self.blocks.shape[1], DRAWS))
        _fill_by_time(self.blocks[0], kind, by_time)
        return by_time.reshape(len(by_time), -1)[:, : self.n_orders].T

    def of(self, groups: Sequence[int]) -> "Counted":
        """These groups as one."""
        first, *others = (self.blocks[group : group + 1] for group in groups)
        return Counted(sum(others, start=first), self.n_orders)

    def weighted(self, weights: Floats) -> Floats:
        """For each order, the sum of the first group's counts times `weights` (4, time)."""
        sums = np.empty((self.blocks.shape[1], DRAWS))
        _fill_weighted(self.blocks[0], np.ascontiguousarray(weights, np.float64), sums)
        return sums.ravel()[: self.n_orders]


def n_blocks(orders: NDArray) -> int:
    return -(-len(orders) // DRAWS)


@kernel
def in_orders(series: NDArray, size: int, orders: NDArray, block: int, values: NDArray) -> None:
    """Fill `values` (row, lane) with the `size` numbers of `series`, in each order of a block."""
    for lane in range(DRAWS):
        draw, filled = np.uint64(min(block * DRAWS + lane, len(orders) - 1)), 0
        if size == len(series):
            for i in range(size):
                values[i, lane] = series[np.uint32(orders[draw, i])]
        else:
            for i in range(len(series)):
                values[np.uint64(filled), lane] = value = series[np.uint32(orders[draw, i])]
                filled += value == value


@kernel
def _fill_weighted(counts: NDArray, weights: NDArray, sums: NDArray) -> None:
    for block in range(len(counts)):
        total = lanes.repeat(sums, 0)
        for t in range(weights.shape[1]):
            by_time = lanes.repeat(sums, 0)
            for kind in range(4):
                by_time += weights[kind, t] * lanes.load(counts, (block, kind, t))
            total += by_time
        lanes.store(sums, block, total)


@kernel
def _fill_by_time(counts: NDArray, kind: int, by_time: NDArray) -> None:
    for block in range(len(counts)):
        for t in range(len(by_time)):
            lanes.store(by_time, (t, block), lanes.load(counts, (block, kind, t)))
