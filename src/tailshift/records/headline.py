"""The five record tests of the summary, from one pass of year permutations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Floats, Seed, as_testable, check_choice, check_count
from tailshift.core.compiled import kernel
from tailshift.core.errors import UntestableError
from tailshift.core.resampling import EXCEEDANCES, Resampled, combine, resample
from tailshift.core.status import Outcome
from tailshift.records.blocks import Damping, damping, headline_block_length
from tailshift.records.counting.expectation import permutation_mean
from tailshift.records.counting.kernel import count_records, rank_columns
from tailshift.records.counting.permutation import ranked_batches
from tailshift.records.level import standard_scores, yearly_level
from tailshift.records.recent import first_values
from tailshift.records.weights import score_weights

HEADLINE = ("trend", "upper", "lower", "spread", "change")
_CHANGE = HEADLINE.index("change")
# A warm spell adds records of one kind and takes the other, so it does not inflate the spread.
_FOLLOWS_LEVEL = np.array([name != "spread" for name in HEADLINE])


@dataclass(frozen=True)
class HeadlineTest:
    """`statistic` is a z score, or for "change" the largest height of the bridge.

    It and `pvalue` are NaN where no order of the years changes the statistic.
    """

    statistic: float
    pvalue: float
    n_resamples: int


@dataclass(frozen=True)
class HeadlineResult:
    """`statistic` and `pvalue` combine the `tests`.

    `location` is the number of rows before the change test's `process` is highest, and that test
    rejects at about 5% where the process passes `threshold`.
    """

    statistic: float
    pvalue: float
    n_resamples: int
    tests: dict[str, HeadlineTest]
    block_length: int
    location: int
    threshold: float
    process: Floats = field(repr=False, compare=False)


def headline_tests(
    x: ArrayLike,
    *,
    tests: Sequence[str] = HEADLINE,
    n_resamples: int = 9999,
    block_length: int | str = "auto",
    stop_early: bool = False,
    rng: Seed = None,
) -> HeadlineResult:
    """Record tests on all columns of `x` (time, series), and one p-value for them together.

    "trend", "upper", "lower" and "spread" are the statistics D, U, L and S with score weights
    (Cebrián, Castillo-Mateo and Asín, 2022), two-sided. "change" is the change-point test on d
    with variance weights (Castillo-Mateo, 2022). The null is no change: rows are permuted, so
    columns may be dependent and tied. Gaps stay in place. A `block_length` above 1 allows for
    persistence from row to row, and "auto" chooses it from the data.

    A change of the mean alone can reject "spread". To ask about the spread itself, pass
    `prepare.without_yearly_level(x)`, as the workflow does.
    """
    values = as_testable(x)
    names = (tests,) if isinstance(tests, str) else tuple(dict.fromkeys(tests))
    for name in names or (None,):
        check_choice("tests", name, HEADLINE)
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    spanned = values[rows[0] : rows[-1] + 1]
    if isinstance(block_length, str):
        check_choice("block_length", block_length, ("auto",))
        block_length = block_length_of(spanned)
    check_count("block_length", block_length)
    (result,) = headline_pass(
        [spanned],
        [(0,)],
        tests=names,
        n_resamples=n_resamples,
        block_length=block_length,
        stop_early=stop_early,
        rng=rng,
    )
    if np.isnan(result.pvalue):
        raise UntestableError(
            "Every order of the rows of x that was drawn gives the same statistics. Use more "
            "resamples, or data with fewer ties.",
            Outcome.CONSTANT,
        )
    process = np.full(len(values), np.nan)
    process[rows[0] : rows[-1] + 1] = result.process
    return replace(result, location=int(rows[0]) + result.location, process=process)


def block_length_of(x: Floats) -> int:
    """The automatic block length, from the yearly level of `x` itself."""
    return headline_block_length(damping(*yearly_level(standard_scores(x))).level)


def headline_pass(
    parts: Sequence[Floats],
    unions: Sequence[tuple[int, ...]],
    *,
    tests: Sequence[str] = HEADLINE,
    n_resamples: int,
    block_length: int,
    stop_early: bool,
    rng: Seed,
) -> list[HeadlineResult]:
    """A result for each union of `parts`, which are sets of columns over the same rows.

    Each part is counted once an order, so the year costs little more than its seasons.
    """
    groups = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    ranked = rank_columns(np.hstack(parts), groups=groups)
    means = permutation_mean(ranked)
    measures = [
        _measure(np.hstack([parts[i] for i in union]), means[list(union)].sum(axis=0), block_length)
        for union in unions
    ]

    def of_union(counts: NDArray[np.int32], union: tuple[int, ...]) -> NDArray[np.int32]:
        return sum((counts[:, part] for part in union[1:]), start=counts[:, union[0]])

    def statistics(orders: NDArray[np.int32], counts: NDArray[np.int32]) -> Floats:
        pairs = zip(measures, unions, strict=True)
        return np.hstack([measure(orders, of_union(counts, union)) for measure, union in pairs])

    def batches() -> Iterator[Floats]:
        drawn = ranked_batches(ranked, n_resamples=n_resamples, rng=rng, block_length=block_length)
        return (statistics(orders, counts) for orders, counts in drawn)

    counts = count_records(ranked)
    observed = statistics(np.arange(ranked.n_times, dtype=np.int32)[None], counts)[0]
    stop_after = EXCEEDANCES if stop_early else None
    resampled = resample(observed, batches(), two_sided=True, stop_after=stop_after)
    results = []
    for number, (measure, union) in enumerate(zip(measures, unions, strict=True)):
        process = measure.bridge(of_union(counts, union)[0])
        results.append(_result(resampled, number * len(HEADLINE), tests, process, block_length))
    return results


def _result(
    resampled: Resampled, first: int, tests: Sequence[str], process: Floats, block_length: int
) -> HeadlineResult:
    """Of the union whose statistics start at column `first`."""
    height, columns = float(process.max()), [first + HEADLINE.index(name) for name in tests]
    found = {}
    for name, column in zip(tests, columns, strict=True):
        z, pvalue = resampled.z(column), float(resampled.pvalue[column])
        numbers = (np.nan, np.nan) if np.isnan(z) else (height if name == "change" else z, pvalue)
        found[name] = HeadlineTest(*numbers, int(resampled.n_resamples[column]))
    varies = any(np.isfinite(test.pvalue) for test in found.values())
    combined = combine(resampled, columns) if varies else (np.nan, np.nan, 0)
    # The resamples are damped and the process is not.
    damped = resampled.observed[first + _CHANGE]
    threshold = resampled.critical(first + _CHANGE, 0.05) * (height / damped if damped else 1)
    location = int(np.argmax(process >= height * (1 - 1e-9))) + 1
    return HeadlineResult(*combined, found, block_length, location, float(threshold), process)


@dataclass(frozen=True)
class _Measure:
    """Turns orders and their counts into the `HEADLINE` statistics, centred on their null mean."""

    mean: Floats
    score_weights: Floats
    bridge_weights: Floats
    """Scaled so that the weighted sum of d has variance 1 for independent columns."""
    variance_share: Floats
    damping: Damping | None

    def __call__(self, orders: NDArray[np.int32], counts: NDArray[np.int32]) -> Floats:
        statistics = np.empty((len(counts), len(HEADLINE)))
        _fill_statistics(
            np.ascontiguousarray(counts),
            self.mean,
            self.score_weights,
            self.bridge_weights,
            self.variance_share,
            np.empty(counts.shape[-1]),
            statistics,
        )
        if self.damping:
            statistics[:, _FOLLOWS_LEVEL] *= self.damping(orders)[:, None]
        return statistics

    def bridge(self, counts: NDArray[np.int32]) -> Floats:
        excess = counts - self.mean
        walk = np.cumsum(self.bridge_weights * (excess[0] - excess[1]))
        return np.abs(walk - self.variance_share * walk[-1])


def _measure(x: Floats, mean: Floats, block_length: int) -> _Measure:
    t = np.arange(1.0, len(x) + 1)
    # A column's first value is a record of both kinds, which adds nothing to d or its variance.
    variance = np.cumsum(t * np.maximum(mean[0] + mean[1] - 2 * first_values(x), 0))
    return _Measure(
        mean,
        score_weights=score_weights(t),
        bridge_weights=np.sqrt(t / variance[-1]),
        variance_share=variance / variance[-1],
        damping=damping(*yearly_level(standard_scores(x))) if block_length > 1 else None,
    )


@kernel
def _fill_statistics(
    counts: NDArray,
    mean: NDArray,
    score_weights: NDArray,
    bridge_weights: NDArray,
    variance_share: NDArray,
    walk: NDArray,
    statistics: NDArray,
) -> None:
    for draw in range(len(counts)):
        upper = lower = total = largest = 0.0
        for t in range(len(walk)):
            highs, lows = counts[draw, 0, t] - mean[0, t], counts[draw, 1, t] - mean[1, t]
            upper += score_weights[t] * (highs - (counts[draw, 2, t] - mean[2, t]))
            lower += score_weights[t] * ((counts[draw, 3, t] - mean[3, t]) - lows)
            total += bridge_weights[t] * (highs - lows)
            walk[t] = total
        for t in range(len(walk)):
            largest = max(largest, abs(walk[t] - variance_share[t] * total))
        statistics[draw, 0] = upper + lower
        statistics[draw, 1] = upper
        statistics[draw, 2] = lower
        statistics[draw, 3] = upper - lower
        statistics[draw, 4] = largest
