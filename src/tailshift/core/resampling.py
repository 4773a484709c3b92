"""Random orders of the years, and the p-values that follow from resamples of any kind."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Floats, Seed, as_generator, check_count
from tailshift.core.compiled import kernel
from tailshift.core.errors import UntestableError
from tailshift.core.ordering import rough_order
from tailshift.core.seeds import stream

# Stopping at this many exceedances leaves a p-value a relative standard error of 10% at most.
EXCEEDANCES = 100
# The same at 14%, for the tail tests, whose resamples cost more.
ENOUGH_EXTREME = 50
# The mean and SD behind a z score come from at least this many resamples.
_MIN_RESAMPLES = 500
FIRST_BATCH = 504
"""The least that holds them in whole rows of a kernel's eight lanes."""
# Four blocks have too few orders for a p-value near 0.01.
MIN_BLOCKS = 5
# Common orders are kept in pages of so many years.
_PAGE = 2**15


@dataclass(frozen=True)
class Resampled:
    """Several tests on one stream of resamples. The last axis of each array is the test."""

    pvalue: Floats
    n_resamples: NDArray[np.int64]
    observed: Floats
    null: Floats
    two_sided: bool

    def z(self, test: int) -> float:
        """The observed statistic in standard deviations of the resamples; NaN if they are equal."""
        null = self.own_resamples(test)
        if np.ptp(null) <= _tolerance(self.observed[test]):
            return np.nan
        return float((self.observed[test] - null.mean()) / null.std(ddof=1))

    def critical(self, test: int, alpha: float) -> float:
        """The value that the statistic must pass at level `alpha`; NaN with too few resamples."""
        return critical_value(self.own_resamples(test), alpha, np.nan)

    def own_resamples(self, test: int) -> Floats:
        """Those that it would have had alone, and in batches of any size."""
        return self.null[: max(self.n_resamples[test], _MIN_RESAMPLES), test]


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
    shape = (n_resamples, _words_an_order(n_blocks))
    words = as_generator(rng).integers(2**64, size=shape, dtype=np.uint64)
    orders = np.empty((n_resamples, n_years), np.int32)
    _shuffle(words.view(np.uint32), int(block_length), np.zeros(n_blocks, np.int32), orders)
    return orders


@dataclass(frozen=True)
class CommonOrders:
    """The `year_orders` of `stream(seed, purpose)`, drawn once for all sites with as many years."""

    seed: int
    purpose: str

    def batch(self, n_years: int, block_length: int, start: int, size: int) -> NDArray[np.int32]:
        """`size` of them from the `start`-th on."""
        if not (per_page := _PAGE // n_years):
            return _orders_from(self, n_years, block_length, start, size)
        parts = [
            _page(self, n_years, block_length, first)[max(start - first, 0) : start + size - first]
            for first in range(start - start % per_page, start + size, per_page)
        ]
        return np.concatenate(parts, dtype=np.int32)


def _orders_from(
    common: CommonOrders, n_years: int, block_length: int, start: int, size: int
) -> NDArray[np.int32]:
    rng: Any = stream(common.seed, common.purpose)
    rng.bit_generator.advance(start * _words_an_order(-(-n_years // block_length)))
    return year_orders(n_years, n_resamples=size, rng=rng, block_length=block_length)


# At most 98 MB. The 9,999 orders of 70 years take 0.7 MB for each block length.
@lru_cache(maxsize=1500)
def _page(common: CommonOrders, n_years: int, block_length: int, start: int) -> NDArray[np.integer]:
    orders = _orders_from(common, n_years, block_length, start, _PAGE // n_years)
    return orders.astype(np.min_scalar_type(n_years - 1))


def batch_sizes(n_resamples: int, first: int, largest: int) -> Iterator[int]:
    """They grow, since most tests stop early, and one that has not will seldom stop soon."""
    check_count("n_resamples", n_resamples)
    drawn = 0
    while size := min(first * max(drawn // (2 * first), 1), largest, n_resamples - drawn):
        yield size
        drawn += size


def order_batches(
    n_years: int, *, sizes: Iterable[int], rng: Seed | CommonOrders, block_length: int
) -> Iterator[NDArray[np.int32]]:
    """`year_orders` in batches of these `sizes`, each drawn when it is asked for."""
    source, start = rng if isinstance(rng, CommonOrders) else as_generator(rng), 0
    for size in sizes:
        if isinstance(source, CommonOrders):
            yield source.batch(n_years, block_length, start, size)
        else:
            yield year_orders(n_years, n_resamples=size, rng=source, block_length=block_length)
        start += size


def _words_an_order(n_blocks: int) -> int:
    return (n_blocks + 1) // 2


def resampled_pvalue(observed: float, null: Floats) -> float:
    """The share of resamples at least as large, counting the data as one, so never 0."""
    sizes = np.abs(np.append(null, observed))
    # These statistics may be in any unit, as with a user's weights.
    bar = observed - _tolerance(observed, sizes[np.isfinite(sizes)].sum() / len(sizes))
    return (1 + int(np.count_nonzero(null >= bar))) / len(sizes)


def critical_value(null: Floats, alpha: float, unreachable: float) -> float:
    """What a statistic must pass at level `alpha`, or `unreachable` with too few resamples."""
    above = int(alpha * (len(null) + 1) + 1e-9)
    return float(np.sort(null)[-above]) if above else unreachable


def resample(
    observed: Floats,
    batches: Iterable[Floats],
    *,
    two_sided: bool = False,
    stop_after: int | None = None,
    min_resamples: int = _MIN_RESAMPLES,
) -> Resampled:
    """P-values of statistics that are large, or for `two_sided` ones far from 0, under change.

    With `stop_after` = h, a test stops at the resample that gives its h-th exceedance, the n-th
    say, with p = h / n (Besag and Clifford, 1991). Otherwise p = (exceedances + 1) / (resamples
    + 1). So no test's result depends on the other tests or on the size of the batches.
    """
    threshold = (np.abs(observed) if two_sided else observed) - _tolerance(observed)
    threshold, two_sided, limit = (
        threshold.astype(np.float64),
        bool(two_sided),
        int(stop_after or 0),
    )
    exceedances, stops = np.zeros((2, len(observed)), np.int64)
    drawn, kept = 0, []
    for batch in batches:
        kept.append(batch)
        by_test = np.empty((len(observed), len(batch)))
        by_test[:] = batch.T  # One column may serve all the tests.
        _count_exceedances(by_test, threshold, two_sided, limit, drawn, exceedances, stops)
        drawn += len(batch)
        if drawn >= min_resamples and stops.all():
            break
    used = np.where(stops > 0, stops, drawn)
    pvalue = np.where(stops > 0, limit / used, (exceedances + 1) / (drawn + 1))
    return Resampled(pvalue, used, observed, np.concatenate(kept), two_sided)


@kernel
def _count_exceedances(
    by_test: Floats,
    threshold: Floats,
    two_sided: bool,
    limit: int,
    drawn: int,
    exceedances: NDArray,
    stops: NDArray,
) -> None:
    """A test that reaches its `limit` notes in `stops` how many resamples that took."""
    for test in range(len(by_test)):
        for i in range(by_test.shape[1] if stops[test] == 0 else 0):
            if (abs(by_test[test, i]) if two_sided else by_test[test, i]) >= threshold[test]:
                exceedances[test] += 1
                if exceedances[test] == limit:
                    stops[test] = drawn + i + 1
                    break


def sequential_pvalues(
    observed: ArrayLike,
    draw: Callable[[int], Floats],
    n_resamples: int,
    stop_after: int | None,
    largest_batch: int = 250,
) -> tuple[list[float], int]:
    """`resample` for each of `observed` against `draw(size)` statistics, and how many it used."""
    batches = (draw(size)[:, None] for size in batch_sizes(n_resamples, 50, largest_batch))
    statistics = np.array(observed, np.float64, ndmin=1)
    result = resample(statistics, batches, stop_after=stop_after, min_resamples=0)
    return result.pvalue.tolist(), int(result.n_resamples.max())


def combine(result: Resampled, tests: list[int]) -> tuple[float, float, int]:
    """Fisher's -2 sum(ln p) of `tests`, its p-value, and the number of resamples behind it.

    Each resample is given the p-values that it would have had as the data, so the reference
    distribution has the tests' own dependence (Pesarin's nonparametric combination).
    """
    used = min(len(result.null), max(int(result.n_resamples[tests].max()), _MIN_RESAMPLES))
    values = np.empty((len(tests), used + 1))
    for row, test in zip(values, tests, strict=True):
        row[0], row[1:] = result.observed[test], result.null[:used, test]
    if result.two_sided:
        np.abs(values, out=values)
    sums = np.zeros(used + 1)
    _add_fisher_terms(values, rough_order(values), _fisher_terms(used + 1), sums)
    statistic = float(sums[0])
    return statistic, np.count_nonzero(sums >= statistic - _tolerance(statistic)) / (used + 1), used


@lru_cache(maxsize=8)
def _fisher_terms(size: int) -> Floats:
    """-2 ln p, by the number of smaller values among so many."""
    return -2 * np.log1p(-np.arange(size) / size)


@kernel
def _add_fisher_terms(values: Floats, ascending: NDArray, terms: Floats, sums: Floats) -> None:
    for test in range(len(values)):
        own, order, smaller = values[test], ascending[test], 0
        for draw in order:
            bar = own[draw] - 1e-9 * max(abs(own[draw]), 1)  # As `_tolerance` has it.
            while own[order[smaller]] < bar:
                smaller += 1
            sums[draw] += terms[smaller]


def _tolerance(statistic: ArrayLike, unit: float = 1) -> Floats:
    """A resample that equals the data but for rounding must count as an exceedance."""
    return 1e-9 * np.minimum(np.maximum(np.abs(statistic), unit), 1e300)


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


@kernel
def fill_drawn(pool: Floats, key: np.uint64, start: int, drawn: Floats) -> None:
    """Draws with replacement from `pool`: those from the `start`-th on of the stream `key`.

    Both `start` and the length of `drawn` are even. Each pair of draws is one word of SplitMix64
    (Steele, Lea and Flood, 2014), which costs a fraction of a call to a NumPy generator.
    """
    size, half, step = np.uint64(len(pool)), np.uint64(32), np.uint64(0x9E3779B97F4A7C15)
    state = key + np.uint64(start // 2) * step
    for pair in range(len(drawn) // 2):
        state += step
        word = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        word ^= word >> np.uint64(31)
        drawn[2 * pair] = pool[((word >> half) * size) >> half]
        drawn[2 * pair + 1] = pool[((word & np.uint64(2**32 - 1)) * size) >> half]
