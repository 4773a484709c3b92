"""The rank scan: is any part of the year richer in extremes, or in larger ones, than the rest?"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.errors import UntestableError
from tailshift.core.resampling import sequential_pvalues
from tailshift.core.status import Outcome
from tailshift.tails.seasons.rank_scan.cuts import Evidence, locate_cuts
from tailshift.tails.seasons.sample import Integers, Search, SeasonCuts, require_exceedances

# Added to the splits that start on the first day, because arcs are many more and peak higher.
_LINE_BONUS = 4.0
_BINS_PER_SHORTEST_SEASON = 6
# A set of days is scanned if it holds this share of the values of an average shortest season.
_MIN_FILL = 0.25
_DEPENDENCE_DAYS = 10


@dataclass(frozen=True)
class Scores:
    """The exceedances in time order, with scores of mean 1 that grow with rank as ln(1 / p)."""

    valid: NDArray[np.bool_]
    rows: Integers
    days: Integers
    sizes: Floats

    def expected(self, amounts: Floats) -> Floats:
        """Each day's total of `amounts`, if every year spread its own evenly over its values."""
        rates = np.bincount(self.rows, amounts, len(self.valid)) / self.valid.sum(axis=1)
        return (self.valid * rates[:, None]).sum(axis=0)

    def daily(self, amounts: Floats) -> Floats:
        return np.bincount(self.days, amounts, self.valid.shape[1]).astype(np.float64)


def rank_scan(values: Floats, search: Search) -> SeasonCuts:
    """Test by rotating each year, and on rejection weigh all the ways to divide the year."""
    scores = rank_scores(values, search.quantile)
    statistic, pvalue, draws = _rotation_test(scores, search)
    if pvalue > search.alpha:
        return SeasonCuts(statistic, pvalue, [], n_resamples=draws)
    cuts = locate_cuts(_evidence(scores), search.min_days, search.family)
    return SeasonCuts(
        statistic, pvalue, cuts.days, cuts.family, cuts.capped, draws, cuts.intervals, cuts.weights
    )


def rank_scores(values: Floats, quantile: float) -> Scores:
    """Tied values share their mid-rank, so they enter the tail together or not at all."""
    valid = ~np.isnan(values)
    sample = values[valid]
    share = 1 - quantile
    boundary = len(sample) - int(np.ceil(share * len(sample)))
    candidates = np.flatnonzero(values >= np.partition(sample, boundary)[boundary])
    _, level, ties = np.unique(-values.flat[candidates], return_inverse=True, return_counts=True)
    probabilities = ((np.cumsum(ties) - ties / 2) / len(sample))[level]
    inside = probabilities < share * (1 - 1e-12)
    require_exceedances(int(inside.sum()), quantile)
    sizes = np.log(share / probabilities[inside])
    sizes = sizes / sizes.mean() if np.ptp(sizes) > 0 else np.ones(len(sizes))
    rows, days = np.divmod(candidates[inside], values.shape[1])
    return Scores(valid, rows, days, sizes)


def _rotation_test(scores: Scores, search: Search) -> tuple[float, float, int]:
    """Rotate each year's values within that year's valid days, so that the gaps stay in place.

    For independent values every such rotation is as likely as the data, whatever the gaps.
    """
    n_years, n_days = scores.valid.shape
    width = max(1, search.min_days // _BINS_PER_SHORTEST_SEASON)
    edges = np.append(np.arange(0, n_days, width), n_days)
    lengths = scores.valid.sum(axis=1)
    # The bin of each year's j-th valid day, written out twice so that no rotation has to wrap.
    # Years without gaps share the first row, which keeps the table in the fastest cache.
    bins, slots = np.zeros((n_years + 1, 2 * n_days), np.uint16), scores.days.astype(np.uint32)
    of_day = np.arange(n_days) // width
    bins[0], own_rows = np.tile(of_day, 2), (lengths < n_days) * np.arange(1, n_years + 1)
    row_starts = np.searchsorted(scores.rows, np.arange(n_years + 1))
    for row in np.flatnonzero(own_rows):
        days, own = np.flatnonzero(scores.valid[row]), slice(*row_starts[row : row + 2])
        bins[row + 1, : 2 * len(days)] = np.tile(of_day[days], 2)
        slots[own] = days.searchsorted(scores.days[own])

    count, total = len(scores.sizes), int(lengths.sum())
    excess = scores.sizes - 1
    size_variance = (excess * excess).sum() / total
    units = np.array([1 / np.sqrt(count / total * (1 - count / total)), 0.0])
    units[1] = 1 / np.sqrt(size_variance) if size_variance > 0 else 0
    centres = np.column_stack(
        [np.add.reduceat(scores.expected(x), edges[:-1]) for x in (np.ones(count), excess)]
    )
    weights, line_bonus = _arc_weights(scores.valid.sum(axis=0), edges, search)
    # One integer holds a count above its `low_bits` and a size within them, which halves the work.
    low_bits = 62 - count.bit_length()
    size_step = 2.0 ** (count.bit_length() + 1 - low_bits)
    arguments = (
        bins,
        own_rows,
        row_starts,
        slots,
        (1 << low_bits) + np.rint(scores.sizes / size_step).astype(np.int64),
        low_bits,
        size_step,
        centres,
        units,
        weights,
        weights.max(axis=1),
        line_bonus,
        np.zeros(len(edges) - 1, np.int64),
        np.zeros((3, len(edges))),
    )

    def scan(shifts: NDArray[np.number], bar: float) -> Floats:
        statistics = np.zeros(len(shifts))
        _scan(shifts.astype(np.uint32), bar, *arguments, statistics)
        return statistics

    observed = float(scan(np.zeros((1, n_years)), 0.0)[0])
    (pvalue,), draws = sequential_pvalues(
        observed,
        lambda size: scan(search.rng.random((size, n_years)) * lengths, 0.999 * observed),
        search.n_resamples,
        search.stop_after,
    )
    return observed, pvalue, draws


def _arc_weights(n_valid: Integers, edges: Integers, search: Search) -> tuple[Floats, float]:
    """1 / variance of the bins from a to a + length, at [length, a]; 0 if they are not scanned.

    An arc over the new year scores the same as the rest of the year, so it needs no entry.
    """
    n_days, n_bins = len(n_valid), len(edges) - 1
    running = np.concatenate([[0], np.cumsum(n_valid)])[edges]
    starts = np.arange(n_bins + 1)
    ends = np.minimum(starts + starts[:, None], n_bins)
    days, values, total = edges[ends] - edges, running[ends] - running, running[-1]
    fewest = _MIN_FILL * total * search.min_days / n_days
    scanned = (
        (starts + starts[:, None] <= n_bins)
        & (np.minimum(days, n_days - days) >= search.min_days)
        & (np.minimum(values, total - values) >= fewest)
    )
    weights = np.zeros(scanned.shape)
    weights[scanned] = total / (values[scanned] * (total - values[scanned]))
    if not scanned.any():
        raise UntestableError(
            f"z has too few values outside its best-observed {search.min_days} days to compare "
            "two seasons.",
            Outcome.TOO_MANY_GAPS,
        )
    return weights, _LINE_BONUS if scanned[:, 0].any() else 0.0


@kernel
def _scan(
    shifts: NDArray[np.uint32],
    bar: float,
    bins: NDArray[np.uint16],
    own_rows: Integers,
    row_starts: Integers,
    slots: NDArray[np.uint32],
    amounts: Integers,
    low_bits: int,
    size_step: float,
    centres: Floats,
    units: Floats,
    weights: Floats,
    heaviest: Floats,
    line_bonus: float,
    totals: Integers,
    work: Floats,
    statistics: Floats,
) -> None:
    """The statistic of each row of `shifts`. One below `bar` may come out lower still."""
    n_bins = len(totals)
    counts, sizes, best = work[0], work[1], work[2]
    for draw in range(len(shifts)):
        for b in range(n_bins):
            totals[b], best[b] = 0, 0.0
        for row in range(len(own_rows)):
            rotated = bins[np.uint64(own_rows[row]), shifts[draw, row] :]
            # Unsigned indices spare numba its check for negative ones, which halves the time.
            for i in range(np.uint64(row_starts[row]), np.uint64(row_starts[row + 1])):
                totals[rotated[slots[i]]] += amounts[i]
        fewest = most = smallest = greatest = 0.0
        for b in range(n_bins):
            number = totals[b] >> low_bits
            excess = (totals[b] - (number << low_bits)) * size_step - number
            counts[b + 1] = counts[b] + (number - centres[b, 0]) * units[0]
            sizes[b + 1] = sizes[b] + (excess - centres[b, 1]) * units[1]
            fewest, most = min(fewest, counts[b + 1]), max(most, counts[b + 1])
            smallest, greatest = min(smallest, sizes[b + 1]), max(greatest, sizes[b + 1])
        reach = (most - fewest) * (most - fewest) + (greatest - smallest) * (greatest - smallest)
        for length in range(1, n_bins):
            if reach * heaviest[length] + line_bonus < bar:
                continue
            count_ends, size_ends, weight = counts[length:], sizes[length:], weights[length]
            for a in range(n_bins + 1 - length):
                count, size = count_ends[a] - counts[a], size_ends[a] - sizes[a]
                q = (count * count + size * size) * weight[a]
                best[a] = q if q > best[a] else best[a]
        largest = best[0] + line_bonus
        for a in range(1, n_bins):
            largest = best[a] if best[a] > largest else largest
        statistics[draw] = largest


def _evidence(scores: Scores) -> Evidence:
    ones = np.ones(len(scores.sizes))
    thinning = 1 - len(ones) / scores.valid.sum()
    return Evidence(
        counts=np.bincount(scores.days, minlength=scores.valid.shape[1]),
        expected=scores.expected(ones),
        sizes=scores.daily(scores.sizes),
        count_discount=_dependence(scores, ones) * float(thinning),
        size_discount=_dependence(scores, scores.sizes - 1),
    )


def _dependence(scores: Scores, amounts: Floats) -> float:
    """How many values of `amounts` are worth one independent value, from their running sums."""
    series = np.where(scores.valid, -scores.daily(amounts) / scores.valid.sum(axis=0), 0)
    series[scores.rows, scores.days] += amounts
    running = np.cumsum(np.append(0, series))
    sums = running[_DEPENDENCE_DAYS:] - running[:-_DEPENDENCE_DAYS]
    independent = _DEPENDENCE_DAYS * (series * series).mean()
    return max(1.0, float((sums * sums).mean() / independent)) if independent > 0 else 1.0
