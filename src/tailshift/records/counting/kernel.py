"""The compiled count of records in many orders of the years.

Records depend on ranks alone, so each column is ranked once into small integers and 64 columns
are compared at a time. Counts have the record types FU, FL, BU, BL (forward or backward, upper or
lower) on their last axis but one. Backward types are indexed by position in the reversed series.
Only strict records count, and a column's first observed value is a record of both kinds.

Gaps stay where they are: a column's observed values, in the new order of the years, fill its
observed places. Moving each column by its own amount would be scalar work, so the moves are made
one binary digit at a time, which is the same operation in all 64 columns.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.compiled import kernel
from tailshift.core.errors import InputError
from tailshift.records.counting import lanes
from tailshift.records.counting.lanes import WIDTH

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
    routes: NDArray[np.unsignedinteger]
    """Like `ranks`: the steps that take a column from closed up back to its observed places."""
    most_gaps: NDArray[np.int64]
    """For each strip, the most gaps in one of its columns that must be kept in place."""
    strip_groups: NDArray[np.int64]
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
    for group in range(len(sizes)):
        members = by_gaps[labels[by_gaps] == group]
        slots[members] = len(strip_groups) * WIDTH + np.arange(len(members))
        strip_groups += [group] * -(-len(members) // WIDTH)

    shape = (len(strip_groups), len(times), WIDTH)
    dtype = np.min_scalar_type(len(times))
    ranks, routes = _aligned_zeros(shape, dtype), _aligned_zeros(shape, dtype)
    most_gaps = np.zeros(len(strip_groups), np.int64)
    columns = np.ascontiguousarray(values[times].T)
    # NumPy's vectorised sort declines arrays that hold NaN.
    ascending = np.argsort(np.fmin(columns, np.inf), axis=1)
    _fill_ranks(columns, ascending, slots, ranks)
    if skip and n_gaps[by_gaps].any():
        _fill_routes(columns, slots, routes)
        np.maximum.at(most_gaps, slots[by_gaps] // WIDTH, n_gaps[by_gaps])
    return Ranked(
        n_times,
        len(sizes),
        times,
        ranks,
        routes,
        most_gaps,
        np.array(strip_groups, np.int64),
        None if skip else sizes,
    )


def count_records(ranked: Ranked, orders: ArrayLike | None = None) -> NDArray[np.int32]:
    """Counts `(order, group, 4, time)`. Each row of `orders` lists the rows of x in a new order.

    The default is the one order in which they were observed.
    """
    rows = np.arange(ranked.n_times)[None] if orders is None else np.asarray(orders)
    if rows.ndim != 2 or rows.shape[1] != ranked.n_times or rows.dtype.kind not in "iu":
        raise InputError(f"orders must be integers of shape (n, {ranked.n_times}).")
    n_rows = len(ranked.times)
    row_of_time = np.full(ranked.n_times, -1)
    row_of_time[ranked.times] = np.arange(n_rows)
    counts = np.zeros((len(rows), ranked.n_groups, 4, ranked.n_times), np.int32)
    all_are_permutations = _count_all(
        ranked.ranks,
        ranked.routes,
        ranked.most_gaps,
        ranked.strip_groups,
        ranked.times,
        row_of_time,
        np.require(rows, np.int32, ["C", "W"]),
        np.empty(ranked.n_times, np.int64),
        np.full(ranked.n_times, -1),
        _aligned_zeros((2 * n_rows, WIDTH), ranked.ranks.dtype),
        _aligned_zeros((2 * n_rows, WIDTH), ranked.ranks.dtype),
        counts,
    )
    if not all_are_permutations:
        raise InputError(f"each row of orders must hold 0 to {ranked.n_times - 1} once each.")
    if ranked.first_counts is not None:
        counts[..., 0] = ranked.first_counts[:, None]
    return counts


def _aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> NDArray[Any]:
    """Zeros whose rows do not straddle cache lines."""
    size = int(np.prod(shape)) * dtype.itemsize
    memory = np.zeros(size + WIDTH, np.uint8)
    start = -memory.ctypes.data % WIDTH
    return memory[start : start + size].view(dtype).reshape(shape)


@kernel
def _fill_ranks(columns: NDArray, ascending: NDArray, slots: NDArray, ranks: NDArray) -> None:
    for column in range(len(columns)):
        if slots[column] < 0:
            continue
        strip, lane = slots[column] // WIDTH, slots[column] % WIDTH
        previous, rank, seen = np.nan, 0, 0
        for i in range(columns.shape[1]):
            row = ascending[column, i]
            value = columns[column, row]
            if value == value:
                seen += 1
                rank = rank if value == previous else seen
                previous = value
                ranks[strip, row, lane] = rank


@kernel
def _fill_routes(columns: NDArray, slots: NDArray, routes: NDArray) -> None:
    """Note where each step of closing up the observed order lands, to run it backwards later."""
    for column in range(len(columns)):
        if slots[column] < 0:
            continue
        strip, lane = slots[column] // WIDTH, slots[column] % WIDTH
        gaps_before = 0
        for row in range(columns.shape[1]):
            if columns[column, row] != columns[column, row]:
                gaps_before += 1
                continue
            place, step = row, 1
            while step <= gaps_before:
                place -= gaps_before & step
                routes[strip, place, lane] |= gaps_before & step
                step *= 2


@kernel
def _count_all(
    ranks: NDArray,
    routes: NDArray,
    most_gaps: NDArray,
    strip_groups: NDArray,
    times: NDArray,
    row_of_time: NDArray,
    orders: NDArray,
    order: NDArray,
    last_seen: NDArray,
    values: NDArray,
    shifts: NDArray,
    counts: NDArray,
) -> bool:
    n_rows, n_times = len(times), len(row_of_time)
    zero, one, minus_one = lanes.repeat(ranks, 0), lanes.repeat(ranks, 1), lanes.repeat(ranks, -1)
    for draw in range(len(orders)):
        filled = 0
        for i in range(n_times):
            drawn = np.uint32(orders[draw, i])
            if drawn >= n_times or last_seen[drawn] == draw:
                return False
            last_seen[drawn] = draw
            order[np.uint64(filled)] = row_of_time[drawn]
            filled += row_of_time[drawn] >= 0

        for strip in range(len(ranks)):
            first = strip * n_rows
            if most_gaps[strip] == 0:
                for row in range(n_rows):
                    lanes.store(values, row, lanes.load(ranks, first + order[row]))
            else:
                # Each value must move up by the number of gaps above it.
                gaps_above = zero
                for row in range(n_rows):
                    value = lanes.load(ranks, first + order[row])
                    lanes.store(values, row, value)
                    lanes.store(shifts, row, lanes.where(value, gaps_above, zero))
                    gaps_above = lanes.where(value, gaps_above, lanes.add(gaps_above, one))
                step = 1
                while step <= most_gaps[strip]:
                    digit = lanes.repeat(ranks, step)
                    for row in range(n_rows):
                        here, below = lanes.load(shifts, row), lanes.load(shifts, row + step)
                        arrives = lanes.common_bits(below, digit)
                        stays = lanes.where(lanes.common_bits(here, digit), zero, here)
                        lanes.store(shifts, row, lanes.where(arrives, below, stays))
                        here, below = lanes.load(values, row), lanes.load(values, row + step)
                        lanes.store(values, row, lanes.where(arrives, below, here))
                    step *= 2
                # Open the observed gaps again.
                while step > 1:
                    step //= 2
                    digit = lanes.repeat(ranks, step)
                    for row in range(n_rows - step - 1, -1, -1):
                        leaves = lanes.common_bits(lanes.load(routes, first + row), digit)
                        here, below = lanes.load(values, row), lanes.load(values, row + step)
                        lanes.store(values, row + step, lanes.where(leaves, here, below))
                for row in range(n_rows):
                    observed = lanes.load(ranks, first + row)
                    lanes.store(values, row, lanes.where(observed, lanes.load(values, row), zero))

            # Less one, a gap wraps round to the largest number, and so is no lower record either.
            total = counts[draw, strip_groups[strip]]
            high, low, back_high, back_low = zero, minus_one, zero, minus_one
            for row in range(n_rows):
                time = np.uint64(times[row])
                value = lanes.load(values, row)
                total[0, time] += lanes.count_greater(value, high)
                high = lanes.larger(value, high)
                value = lanes.add(value, minus_one)
                total[1, time] += lanes.count_greater(low, value)
                low = lanes.smaller(value, low)

                back_row = np.uint64(n_rows - 1 - row)
                time = np.uint64(n_times - 1 - times[back_row])
                value = lanes.load(values, back_row)
                total[2, time] += lanes.count_greater(value, back_high)
                back_high = lanes.larger(value, back_high)
                value = lanes.add(value, minus_one)
                total[3, time] += lanes.count_greater(back_low, value)
                back_low = lanes.smaller(value, back_low)
    return True
