"""The compiled count of records in many orders of the years.

Records depend on ranks alone, so each column is ranked once into small integers and 64 columns
are compared at a time. A single series, such as annual data, has orders in the lanes instead.
Counts have the record types FU, FL, BU, BL (forward or backward, upper or lower) on their last axis
but one. Backward types are indexed by position in the reversed series. Only strict records count,
and a column's first observed value is a record of both kinds.

Gaps stay where they are: a column's observed values, in the new order of the years, fill its
observed places. Which values are records does not depend on that, so only the records are moved,
as one bit a column. Each moves by its own amount, one binary digit at a time, which is the same
operation in all 64 columns.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.alignment import aligned_empty, aligned_zeros
from tailshift.core.compiled import kernel
from tailshift.core.errors import InputError
from tailshift.records.counting import lanes
from tailshift.records.counting.complete import count_complete
from tailshift.records.counting.counted import Counted, in_orders, n_blocks
from tailshift.records.counting.lanes import DRAWS, WIDTH
from tailshift.records.counting.ranks import column_ranks

RECORD_TYPES = ("FU", "FL", "BU", "BL")
# Planes of bits, after those of the four types.
_PRESENT, _CARRY, _DIGITS = 4, 5, 6


@dataclass(frozen=True)
class _GappyStrip:
    ranks: NDArray[np.signedinteger]
    present: NDArray[np.int64]
    """By row, a bit for each column that has a value."""
    routes: NDArray[np.int64]
    """(digit, row): the bits that move on, from closed up back to their observed places."""


@dataclass(frozen=True)
class _Strips:
    """The columns of one group, 64 at a time.

    Ranks count from the lowest signed integer, because processors compare those fastest.
    """

    complete: NDArray[np.signedinteger]
    """(strip, row, 64)."""
    n_complete: int
    """The columns in those."""
    gappy: list[_GappyStrip]

    def count(self, orders: NDArray[np.int32], counts: NDArray[np.int32]) -> None:
        count_complete(self.complete, self.n_complete, orders, counts)
        for strip in self.gappy:
            shape = (2 * orders.shape[1], _DIGITS + len(strip.routes), DRAWS)
            bits = aligned_zeros(shape, np.int64)
            _count_with_gaps(strip.ranks, strip.present, strip.routes, orders, bits, counts)


@dataclass(frozen=True)
class _SingleSeries:
    ranks: NDArray[np.float32]
    """NaN for a gap. They are exact up to 16 million, and longer series go into a strip."""

    def count(self, orders: NDArray[np.int32], counts: NDArray[np.int32]) -> None:
        rows = np.flatnonzero(~np.isnan(self.ranks))
        if len(rows) < len(self.ranks):
            counts[:] = 0
        values = aligned_empty((len(self.ranks), DRAWS), np.float32)
        _count_single(self.ranks, rows, orders, values, counts)


@dataclass(frozen=True)
class Ranked:
    """The columns of one array, ready to be counted in any order of its rows."""

    n_times: int
    n_groups: int
    times: NDArray[np.int64]
    """The rows that hold data."""
    ranks: NDArray[np.int32]
    """The `column_ranks` of those rows."""
    groups: NDArray[np.int64]
    """Of each column."""
    counters: list[_Strips | _SingleSeries]
    """One for each group."""
    first_counts: NDArray[np.int64] | None
    """Each group's count in the first row, where it is fixed by convention."""


def rank_columns(x: ArrayLike, *, groups: ArrayLike | None = None, missing: str = "skip") -> Ranked:
    """Rank `x`, which is `(time, series)` or one series, with NaN for gaps.

    `groups` numbers the columns from 0, for a count by group. With `missing="no_record"` gaps
    travel with their rows and the first row is all records, as in RecordTest.
    """
    if missing not in ("skip", "no_record"):
        raise InputError(f"missing is {missing!r}; use 'skip' or 'no_record'.")
    values = np.asarray(x, dtype=np.float64)
    if values.ndim not in (1, 2) or values.size == 0:
        raise InputError(f"x has shape {values.shape}; give one series or (time, series).")
    values = values.reshape(len(values), -1)
    n_times, n_columns = values.shape
    labels = np.zeros(n_columns, np.int64) if groups is None else np.array(groups, np.int64)
    if labels.shape != (n_columns,) or labels.min() < 0:
        raise InputError(f"groups must give each of the {n_columns} columns a number from 0 up.")

    skip = missing == "skip"
    gaps = np.isnan(values)
    times = np.flatnonzero(~gaps.all(axis=1)) if skip else np.arange(n_times)
    n_gaps = gaps.sum(axis=0) - (n_times - len(times))
    ranks = column_ranks(values if len(times) == n_times else values[times])

    # Columns with few gaps share a strip, which then needs few steps or none.
    by_gaps = np.argsort(n_gaps, kind="stable")
    by_gaps = by_gaps[n_gaps[by_gaps] < len(times)]
    sizes = np.bincount(labels)
    counters = [
        _SingleSeries(np.where(ranks[members[0]], ranks[members[0]], np.nan).astype(np.float32))
        if skip and len(members) == 1 and len(times) <= 2**24
        else _strips(ranks[members], n_gaps[members].tolist(), skip)
        for members in (by_gaps[labels[by_gaps] == group] for group in range(len(sizes)))
    ]
    return Ranked(n_times, len(sizes), times, ranks, labels, counters, None if skip else sizes)


def _strips(ranks: NDArray[np.int32], n_gaps: list[int], skip: bool) -> _Strips:
    """Of columns in the order of their `n_gaps`."""
    n_strips, n_rows = -(-len(ranks) // WIDTH), ranks.shape[1]
    dtype = np.dtype(f"i{np.min_scalar_type(n_rows).itemsize}")
    padded = np.zeros((n_strips, WIDTH, n_rows), dtype)
    padded.reshape(n_strips * WIDTH, n_rows)[: len(ranks)] = ranks
    signed = aligned_empty((n_strips, n_rows, WIDTH), dtype)
    signed[:] = padded.swapaxes(1, 2)
    present = np.packbits(signed != 0, axis=2, bitorder="little").view(np.int64)[..., 0]
    signed ^= np.iinfo(dtype).min
    gappy = []
    for number in range(n_strips):
        if most_gaps := n_gaps[: (number + 1) * WIDTH][-1]:
            routes = np.zeros((most_gaps.bit_length() if skip else 0, n_rows), np.int64)
            _fill_routes(present[number], routes)
            gappy.append(_GappyStrip(signed[number], present[number], routes))
    complete = signed[: n_strips - len(gappy)]
    return _Strips(complete, min(len(complete) * WIDTH, len(ranks)), gappy)


def count_records(ranked: Ranked, orders: ArrayLike | None = None) -> NDArray[np.int32]:
    """Counts `(order, group, 4, time)`. Each row of `orders` lists the rows of x in a new order.

    The default is the one order in which they were observed.
    """
    rows = np.arange(ranked.n_times)[None] if orders is None else np.asarray(orders)
    if rows.ndim != 2 or rows.shape[1] != ranked.n_times or rows.dtype.kind not in "iu":
        raise InputError(f"orders must be integers of shape (n, {ranked.n_times}).")
    if (np.sort(rows, axis=1) != np.arange(ranked.n_times)).any():
        raise InputError(f"each row of orders must hold 0 to {ranked.n_times - 1} once each.")
    return counted_in(ranked, np.require(rows, np.int32, ["C", "W"])).by_order()


def counted_in(ranked: Ranked, orders: NDArray[np.int32]) -> Counted:
    """`count_records` for orders that are known to be permutations, as `year_orders` are."""
    times, rows = ranked.times, _without_empty_years(ranked, orders)
    counts = aligned_empty((ranked.n_groups, n_blocks(orders), 4, len(times), DRAWS), np.int32)
    for counter, own in zip(ranked.counters, counts, strict=True):
        counter.count(rows, own)
    if len(times) < ranked.n_times:
        by_row, counts = counts, np.zeros((*counts.shape[:3], ranked.n_times, DRAWS), np.int32)
        counts[:, :, :2, times] = by_row[:, :, :2]
        counts[:, :, 2:, ranked.n_times - 1 - times[::-1]] = by_row[:, :, 2:]
    if ranked.first_counts is not None:
        counts[:, :, :, 0] = ranked.first_counts[:, None, None, None]
    return Counted(counts, len(orders))


def as_observed(ranked: Ranked) -> Counted:
    return counted_in(ranked, np.arange(ranked.n_times, dtype=np.int32)[None])


def _without_empty_years(ranked: Ranked, orders: NDArray[np.int32]) -> NDArray[np.int32]:
    """As orders of the rows that hold data."""
    if len(ranked.times) == ranked.n_times:
        return orders
    row_of_time = np.full(ranked.n_times, -1, np.int32)
    row_of_time[ranked.times] = np.arange(len(ranked.times))
    rows = row_of_time.take(orders)
    return rows[rows >= 0].reshape(len(orders), len(ranked.times))


@kernel
def _fill_routes(present: NDArray, routes: NDArray) -> None:
    """Note where each step of closing up the observed order lands, to run it backwards later."""
    for lane in range(WIDTH):
        gaps_before, bit = 0, 1 << lane
        for row in range(len(present)):
            if not present[row] & bit:
                gaps_before += 1
                continue
            place = row
            for digit in range(len(routes)):
                if gaps_before >> digit & 1:
                    place -= 1 << digit
                    routes[digit, place] |= bit


@kernel
def _count_single(
    series: NDArray, times: NDArray, orders: NDArray, values: NDArray, counts: NDArray
) -> None:
    last = len(series) - 1
    for block in range(len(counts)):
        in_orders(series, len(times), orders, block, values)
        high = back_high = lanes.repeat(values, -np.inf)
        low = back_low = lanes.repeat(values, np.inf)
        for row in range(len(times)):
            value, time = lanes.load(values, row), times[row]
            lanes.store(counts, (block, 0, time), value > high)
            lanes.store(counts, (block, 1, time), value < low)
            high, low = lanes.larger(value, high), lanes.smaller(value, low)

            back_row = np.uint64(len(times) - 1 - row)
            value, time = lanes.load(values, back_row), last - times[back_row]
            lanes.store(counts, (block, 2, time), value > back_high)
            lanes.store(counts, (block, 3, time), value < back_low)
            back_high, back_low = lanes.larger(value, back_high), lanes.smaller(value, back_low)


@kernel
def _count_with_gaps(
    ranks: NDArray,
    present: NDArray,
    routes: NDArray,
    orders: NDArray,
    bits: NDArray,
    counts: NDArray,
) -> None:
    """Add a strip with gaps. `bits` is (row, plane, order), and 0 past the last row with data.

    The planes are the four types of record, what is present, a carry and the digits of each move.
    """
    n_rows = len(present)
    last_row = np.uint64(n_rows - 1)
    for block in range(len(counts)):
        for lane in range(min(DRAWS, len(orders) - block * DRAWS)):
            draw = np.uint64(block * DRAWS + lane)
            first, final = orders[draw, 0], orders[draw, last_row]
            # Less one, a gap wraps round to the largest number, and so is no lower record either.
            high, back_high = lanes.load_strip(ranks, first), lanes.load_strip(ranks, final)
            low, back_low = high - 1, back_high - 1
            bits[0, 0, lane] = bits[0, 1, lane] = bits[0, _PRESENT, lane] = present[first]
            bits[last_row, 2, lane] = bits[last_row, 3, lane] = present[final]
            for step in range(1, n_rows):
                row = np.uint64(step)
                value = lanes.load_strip(ranks, orders[draw, row])
                bits[row, _PRESENT, lane] = present[np.uint32(orders[draw, row])]
                bits[row, 0, lane] = lanes.as_bits(value > high)
                bits[row, 1, lane] = lanes.as_bits(value - 1 < low)
                high, low = lanes.larger(value, high), lanes.smaller(value - 1, low)

                row = last_row - row
                value = lanes.load_strip(ranks, orders[draw, row])
                bits[row, 2, lane] = lanes.as_bits(value > back_high)
                bits[row, 3, lane] = lanes.as_bits(value - 1 < back_low)
                back_high = lanes.larger(value, back_high)
                back_low = lanes.smaller(value - 1, back_low)
        _keep_gaps_in_place(routes, bits)
        for t in range(n_rows):
            for kind in range(4):
                place = block, kind, t if kind < 2 else n_rows - 1 - t
                found = lanes.count_bits(lanes.load(bits, (t, kind)))
                lanes.store(counts, place, lanes.load(counts, place) + found)


@kernel
def _keep_gaps_in_place(routes: NDArray, bits: NDArray) -> None:
    n_digits, n_rows = routes.shape
    # Each record must move up by the number of gaps above it, which is counted digit by digit.
    for row in range(n_rows):
        lanes.store(bits, (row, _CARRY), lanes.load(bits, (row, _PRESENT)) ^ -1)
    for plane in range(_DIGITS, _DIGITS + n_digits):
        digit = lanes.repeat(bits, 0)
        for row in range(n_rows):
            carry = lanes.load(bits, (row, _CARRY))
            lanes.store(bits, (row, plane), digit & lanes.load(bits, (row, _PRESENT)))
            lanes.store(bits, (row, _CARRY), carry & digit)
            digit = digit ^ carry

    for power in range(n_digits):
        step, moves = 1 << power, _DIGITS + power
        for row in range(n_rows):
            stays = lanes.load(bits, (row, moves)) ^ -1
            arrives = lanes.load(bits, (row + step, moves))
            for plane in range(4):
                here, below = lanes.load(bits, (row, plane)), lanes.load(bits, (row + step, plane))
                lanes.store(bits, (row, plane), here & stays | below & arrives)
        for plane in range(moves + 1, _DIGITS + n_digits):
            for row in range(n_rows):
                stays = lanes.load(bits, (row, moves)) ^ -1
                arrives = lanes.load(bits, (row + step, moves))
                here, below = lanes.load(bits, (row, plane)), lanes.load(bits, (row + step, plane))
                lanes.store(bits, (row, plane), here & stays | below & arrives)
    # Open the observed gaps again.
    for power in range(n_digits - 1, -1, -1):
        step = 1 << power
        for row in range(n_rows - 1, -1, -1):
            stays = ~routes[np.uint64(power), np.uint64(row)]
            arrives = routes[np.uint64(power), np.uint64(row - step)] if row >= step else 0
            for plane in range(4):
                here = lanes.load(bits, (row, plane))
                above = lanes.load(bits, (max(row - step, 0), plane))
                lanes.store(bits, (row, plane), here & stays | above & arrives)
