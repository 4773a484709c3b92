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

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.errors import InputError
from tailshift.records.counting import lanes
from tailshift.records.counting.counted import Counted, in_orders, n_blocks
from tailshift.records.counting.lanes import DRAWS, WIDTH

RECORD_TYPES = ("FU", "FL", "BU", "BL")


@dataclass(frozen=True)
class Ranked:
    """The columns of one array, ready to be counted in any order of its rows."""

    n_times: int
    n_groups: int
    times: NDArray[np.int64]
    """The rows that hold data."""
    ranks: NDArray[np.unsignedinteger]
    """(strip, row, 64): one more than the number of smaller values in the column; 0 for a gap."""
    signed: NDArray[np.signedinteger]
    """`ranks` from the lowest signed integer up, because processors compare those fastest."""
    present: NDArray[np.int64]
    """(strip, row): a bit for each column that has a value."""
    routes: NDArray[np.int64]
    """(strip, digit, row): the bits that move on, from closed up back to their observed places."""
    digits: NDArray[np.int64]
    """For each strip, the binary digits of the most gaps that one column must keep in place."""
    gappy: NDArray[np.bool_]
    """For each strip, whether it has gaps."""
    strip_groups: NDArray[np.int64]
    first_counts: NDArray[np.int64] | None
    """Each group's count in the first row, where it is fixed by convention."""
    single: dict[int, Floats]
    """The values of each group that is a single series."""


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
    labels = np.zeros(n_columns, np.int64) if groups is None else np.asarray(groups, np.int64)
    if labels.shape != (n_columns,) or labels.min() < 0:
        raise InputError(f"groups must give each of the {n_columns} columns a number from 0 up.")

    skip = missing == "skip"
    gaps = np.isnan(values)
    times = np.flatnonzero(~gaps.all(axis=1)) if skip else np.arange(n_times)
    n_gaps = gaps.sum(axis=0) - (n_times - len(times))
    # Columns with few gaps share a strip, which then needs few steps or none.
    by_gaps = np.argsort(n_gaps, kind="stable")
    by_gaps = by_gaps[n_gaps[by_gaps] < len(times)]
    sizes = np.bincount(labels)
    slots = np.full(n_columns, -1)
    strip_groups: list[int] = []
    single = {}
    for group in range(len(sizes)):
        members = by_gaps[labels[by_gaps] == group]
        slots[members] = len(strip_groups) * WIDTH + np.arange(len(members))
        strip_groups += [group] * -(-len(members) // WIDTH)
        if skip and len(members) == 1:
            single[group] = values[:, members[0]].copy()

    most_gaps = np.zeros(len(strip_groups), np.int64)
    np.maximum.at(most_gaps, slots[by_gaps] // WIDTH, n_gaps[by_gaps])
    digits = np.frexp(most_gaps * skip)[1].astype(np.int64)
    shape = (len(strip_groups), len(times))
    ranks = np.zeros((*shape, WIDTH), np.min_scalar_type(len(times)))
    routes = np.zeros((shape[0], digits.max(initial=0), shape[1]), np.int64)
    present = np.zeros(shape, np.int64)
    # NumPy's vectorised sort declines arrays that hold NaN.
    columns = np.fmin(values.T if len(times) == n_times else values[times].T, np.inf, order="C")
    _fill_ranks(columns, np.argsort(columns, axis=1), len(times) - n_gaps, slots, ranks, present)
    if routes.size:
        _fill_routes(present, routes)
    signed = _aligned(ranks.shape, np.dtype(f"i{ranks.itemsize}"))
    np.add(ranks.view(signed.dtype), np.iinfo(signed.dtype).min, out=signed)
    return Ranked(
        n_times,
        len(sizes),
        times,
        ranks,
        signed,
        present,
        routes,
        digits,
        most_gaps > 0,
        np.array(strip_groups, np.int64),
        None if skip else sizes,
        single,
    )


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
    counts = np.zeros((ranked.n_groups, n_blocks(orders), 4, ranked.n_times, DRAWS), np.int32)
    for group, series in ranked.single.items():
        times = np.flatnonzero(~np.isnan(series))
        _count_single(series, times, orders, np.empty((len(series), DRAWS)), counts[group])
    strips = [n for n, group in enumerate(ranked.strip_groups) if group not in ranked.single]
    if strips:
        n_rows = len(ranked.times)
        row_of_time = np.full(ranked.n_times, -1, np.int32)
        row_of_time[ranked.times] = np.arange(n_rows)
        # Without its empty years, an order of the years is one of the rows.
        rows = orders if n_rows == ranked.n_times else row_of_time[orders]
        rows = rows if n_rows == ranked.n_times else rows[rows >= 0].reshape(-1, n_rows)
        bits = _aligned((6 + ranked.routes.shape[1], 2 * n_rows, DRAWS), np.dtype(np.int64))
        for strip in strips:
            ranks, present = ranked.signed[strip], ranked.present[strip]
            total = counts[ranked.strip_groups[strip]]
            if ranked.gappy[strip]:
                routes = ranked.routes[strip, : ranked.digits[strip]]
                _count_with_gaps(ranks, present, routes, ranked.times, rows, bits, total)
            else:
                _count_complete(ranks, present[0], ranked.times, rows, total)
    if ranked.first_counts is not None:
        counts[:, :, :, 0] = ranked.first_counts[:, None, None, None]
    return Counted(counts, len(orders))


def as_observed(ranked: Ranked) -> Counted:
    return counted_in(ranked, np.arange(ranked.n_times, dtype=np.int32)[None])


def _aligned(shape: tuple[int, ...], dtype: np.dtype) -> NDArray[Any]:
    """Zeros whose rows do not straddle cache lines."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.zeros(size + WIDTH, np.uint8)
    start = -memory.ctypes.data % WIDTH
    return memory[start : start + size].view(dtype).reshape(shape)


@kernel
def _fill_ranks(
    columns: NDArray,
    ascending: NDArray,
    sizes: NDArray,
    slots: NDArray,
    ranks: NDArray,
    present: NDArray,
) -> None:
    for column in range(len(columns)):
        strip, lane = np.uint64(slots[column] // WIDTH), np.uint64(slots[column] % WIDTH)
        previous, rank = np.nan, 0
        for i in range(sizes[column]):
            row = np.uint64(ascending[column, i])
            rank = rank if columns[column, row] == previous else i + 1
            previous = columns[column, row]
            ranks[strip, row, lane] = rank
            present[strip, row] |= 1 << np.int64(lane)


@kernel
def _fill_routes(present: NDArray, routes: NDArray) -> None:
    """Note where each step of closing up the observed order lands, to run it backwards later."""
    for strip in range(len(present)):
        for lane in range(WIDTH):
            gaps_before, bit = 0, 1 << lane
            for row in range(present.shape[1]):
                if not present[strip, row] & bit:
                    gaps_before += 1
                    continue
                place = row
                for digit in range(routes.shape[1]):
                    if gaps_before >> digit & 1:
                        place -= 1 << digit
                        routes[strip, digit, place] |= bit


@kernel
def _count_single(
    series: NDArray, times: NDArray, orders: NDArray, values: NDArray, counts: NDArray
) -> None:
    last = len(series) - 1
    for block in range(len(counts)):
        in_orders(series, orders, block, values)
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
def _count_complete(
    ranks: NDArray, columns: int, times: NDArray, orders: NDArray, counts: NDArray
) -> None:
    """Add a strip without gaps. Its spare lanes never vary, and so set no record."""
    last_row, last = len(times) - 1, counts.shape[2] - 1
    for draw in range(len(orders)):
        block, lane = np.uint64(draw // DRAWS), np.uint64(draw % DRAWS)
        high = low = lanes.load_strip(ranks, orders[draw, 0])
        back_high = back_low = lanes.load_strip(ranks, orders[draw, last_row])
        for kind in range(4):
            time = times[0] if kind < 2 else last - times[last_row]
            counts[block, kind, time, lane] += lanes.count_bits(columns)
        for step in range(1, last_row + 1):
            row = np.uint64(step)
            value, at = lanes.load_strip(ranks, orders[draw, row]), np.uint64(times[row])
            counts[block, 0, at, lane] += lanes.count_bits(lanes.as_bits(value > high))
            counts[block, 1, at, lane] += lanes.count_bits(lanes.as_bits(value < low))
            high, low = lanes.larger(value, high), lanes.smaller(value, low)

            row = np.uint64(last_row - step)
            value, at = lanes.load_strip(ranks, orders[draw, row]), np.uint64(last - times[row])
            counts[block, 2, at, lane] += lanes.count_bits(lanes.as_bits(value > back_high))
            counts[block, 3, at, lane] += lanes.count_bits(lanes.as_bits(value < back_low))
            back_high, back_low = lanes.larger(value, back_high), lanes.smaller(value, back_low)


@kernel
def _count_with_gaps(
    ranks: NDArray,
    present: NDArray,
    routes: NDArray,
    times: NDArray,
    orders: NDArray,
    bits: NDArray,
    counts: NDArray,
) -> None:
    """`bits` is (plane, row, order): the four types of record, the digits of their moves, and two
    planes to work in. Its rows past the last are 0.
    """
    n_rows, n_digits, last = len(times), len(routes), counts.shape[2] - 1
    for block in range(len(counts)):
        for lane in range(min(DRAWS, len(orders) - block * DRAWS)):
            _mark_records(ranks, present, orders[block * DRAWS + lane], bits, np.uint64(lane))
        if n_digits:
            _keep_gaps_in_place(routes, bits)
        for kind in range(4):
            for row in range(n_rows):
                place = block, kind, times[row] if kind < 2 else last - times[row]
                found = lanes.count_bits(lanes.load(bits, (kind, row)))
                lanes.store(counts, place, lanes.load(counts, place) + found)


@kernel
def _mark_records(
    ranks: NDArray, present: NDArray, order: NDArray, bits: NDArray, lane: int
) -> None:
    """With the gaps travelling. The last plane of `bits` takes what is `present`."""
    last_row = np.uint64(len(order) - 1)
    # Less one, a gap wraps round to the largest number, and so is no lower record either.
    high, back_high = lanes.load_strip(ranks, order[0]), lanes.load_strip(ranks, order[last_row])
    low, back_low = high - 1, back_high - 1
    bits[0, 0, lane] = bits[1, 0, lane] = bits[-1, 0, lane] = present[order[0]]
    bits[2, last_row, lane] = bits[3, last_row, lane] = present[order[last_row]]
    for step in range(1, len(order)):
        row = np.uint64(step)
        value = lanes.load_strip(ranks, order[row])
        bits[-1, row, lane] = present[np.uint32(order[row])]
        bits[0, row, lane] = lanes.as_bits(value > high)
        bits[1, row, lane] = lanes.as_bits(value - 1 < low)
        high, low = lanes.larger(value, high), lanes.smaller(value - 1, low)

        row = last_row - row
        value = lanes.load_strip(ranks, order[row])
        bits[2, row, lane] = lanes.as_bits(value > back_high)
        bits[3, row, lane] = lanes.as_bits(value - 1 < back_low)
        back_high, back_low = lanes.larger(value, back_high), lanes.smaller(value - 1, back_low)


@kernel
def _keep_gaps_in_place(routes: NDArray, bits: NDArray) -> None:
    n_digits, n_rows = routes.shape
    # Each record must move up by the number of gaps above it. A digit of that number flips
    # wherever the one below it carries.
    carries, present = len(bits) - 2, len(bits) - 1
    for row in range(n_rows):
        lanes.store(bits, (carries, row), lanes.load(bits, (present, row)) ^ -1)
    for plane in range(4, 4 + n_digits):
        digit = lanes.repeat(bits, 0)
        for row in range(n_rows):
            carry = lanes.load(bits, (carries, row))
            lanes.store(bits, (plane, row), digit & lanes.load(bits, (present, row)))
            lanes.store(bits, (carries, row), digit & carry)
            digit = digit ^ carry

    for power in range(n_digits):
        step, moves = 1 << power, 4 + power
        for plane in range(4 + n_digits):
            if 4 <= plane <= moves:
                continue
            for row in range(n_rows):
                stays = lanes.load(bits, (plane, row)) & (lanes.load(bits, (moves, row)) ^ -1)
                below = lanes.load(bits, (plane, row + step))
                arrives = below & lanes.load(bits, (moves, row + step))
                lanes.store(bits, (plane, row), stays | arrives)
    # Open the observed gaps again.
    for power in range(n_digits - 1, -1, -1):
        step = 1 << power
        for row in range(n_rows - step - 1, -1, -1):
            route = routes[power, np.uint64(row)]
            for kind in range(4):
                here, below = lanes.load(bits, (kind, row)), lanes.load(bits, (kind, row + step))
                lanes.store(bits, (kind, row + step), below | (here & route))
                lanes.store(bits, (kind, row), here & ~route)
