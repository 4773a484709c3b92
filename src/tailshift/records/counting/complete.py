"""The count of records in strips without gaps, by two loops that give the same numbers."""

import llvmlite.binding
import numpy as np
from numpy.typing import NDArray

from tailshift.core.alignment import aligned_zeros
from tailshift.core.compiled import kernel
from tailshift.records.counting import lanes
from tailshift.records.counting.lanes import DRAWS, TALLIES

# AVX-512 compares straight into bits, which halves the time. Elsewhere bits take a fifth longer.
_COMPARES_INTO_BITS = bool(llvmlite.binding.get_host_cpu_features().get("avx512bw"))
# A strip adds up to 2 to a tally of one byte.
_STRIPS_A_TALLY = 127


def count_complete(
    ranks: NDArray[np.signedinteger],
    n_columns: int,
    orders: NDArray[np.int32],
    counts: NDArray[np.int32],
) -> None:
    """Start `counts` from (strip, row, 64) `ranks`. Spare lanes never vary, so set no record."""
    n_rows = orders.shape[1]
    if _COMPARES_INTO_BITS:
        bits = aligned_zeros((n_rows, 4, DRAWS), np.int64)
        _count_in_bits(ranks, n_columns, orders, bits, counts)
    else:
        tallies = aligned_zeros((n_rows, 4, TALLIES), np.uint8)
        _count_in_tallies(ranks, n_columns, orders, tallies, counts)


@kernel
def _start(counts: NDArray, block: int, n_columns: int) -> None:
    """Each column's first value is a record of every kind."""
    for kind in range(4):
        for t in range(counts.shape[2]):
            lanes.store(counts, (block, kind, t), 0 if t else n_columns)


@kernel
def _count_in_bits(
    ranks: NDArray, n_columns: int, orders: NDArray, bits: NDArray, counts: NDArray
) -> None:
    n_rows = orders.shape[1]
    for block in range(len(counts)):
        _start(counts, block, n_columns)
        for strip in range(len(ranks)):
            for lane in range(min(DRAWS, len(orders) - block * DRAWS)):
                draw, at = np.uint64(block * DRAWS + lane), np.uint64(lane)
                high = low = lanes.load_strip(ranks, (strip, orders[draw, 0]))
                back_high = back_low = lanes.load_strip(ranks, (strip, orders[draw, -1]))
                for step in range(1, n_rows):
                    row, back_row = np.uint64(step), np.uint64(n_rows - 1 - step)
                    value = lanes.load_strip(ranks, (strip, orders[draw, row]))
                    bits[row, 0, at] = lanes.as_bits(value > high)
                    bits[row, 1, at] = lanes.as_bits(value < low)
                    high, low = lanes.larger(value, high), lanes.smaller(value, low)

                    value = lanes.load_strip(ranks, (strip, orders[draw, back_row]))
                    bits[row, 2, at] = lanes.as_bits(value > back_high)
                    bits[row, 3, at] = lanes.as_bits(value < back_low)
                    back_high = lanes.larger(value, back_high)
                    back_low = lanes.smaller(value, back_low)
            for t in range(1, n_rows):
                for kind in range(4):
                    found = lanes.count_bits(lanes.load(bits, (t, kind)))
                    place = block, kind, t
                    lanes.store(counts, place, lanes.load(counts, place) + found)


@kernel
def _count_in_tallies(
    ranks: NDArray, n_columns: int, orders: NDArray, tallies: NDArray, counts: NDArray
) -> None:
    n_rows = orders.shape[1]
    for block in range(len(counts)):
        _start(counts, block, n_columns)
        for lane in range(min(DRAWS, len(orders) - block * DRAWS)):
            draw, at = np.uint64(block * DRAWS + lane), np.uint64(lane)
            for strip in range(len(ranks)):
                high = low = lanes.load_strip(ranks, (strip, orders[draw, 0]))
                back_high = back_low = lanes.load_strip(ranks, (strip, orders[draw, -1]))
                for step in range(1, n_rows):
                    row, back_row = np.uint64(step), np.uint64(n_rows - 1 - step)
                    value = lanes.load_strip(ranks, (strip, orders[draw, row]))
                    lanes.tally(tallies, (row, 0), value > high)
                    lanes.tally(tallies, (row, 1), value < low)
                    high, low = lanes.larger(value, high), lanes.smaller(value, low)

                    value = lanes.load_strip(ranks, (strip, orders[draw, back_row]))
                    lanes.tally(tallies, (row, 2), value > back_high)
                    lanes.tally(tallies, (row, 3), value < back_low)
                    back_high = lanes.larger(value, back_high)
                    back_low = lanes.smaller(value, back_low)
                if strip == len(ranks) - 1 or (strip + 1) % _STRIPS_A_TALLY == 0:
                    for step in range(1, n_rows):
                        row = np.uint64(step)
                        for kind in range(4):
                            counts[block, kind, row, at] += lanes.collect(tallies, (row, kind))
