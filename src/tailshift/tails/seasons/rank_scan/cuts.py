"""How many seasons the tail has and where they end, from the evidence of every partition."""

from dataclasses import dataclass
from functools import lru_cache, partial
from math import comb, log

import numpy as np
from scipy.special import gammaln

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.elementary import log_in_place
from tailshift.tails.seasons.rank_scan.sums import LOGARITHMIC, RESCALED, Arithmetic
from tailshift.tails.seasons.sample import Integers

MAX_CUTS = 4  # `_posterior` spells out the rings of up to four.
# The shape and rate of the Gamma prior on a season's multipliers, and a season's prior odds.
_PRIOR_STRENGTH = 20.0
_SEASON_ODDS = 0.1
# A cut is placed to maximise the chance that it is within this many days of the truth.
_WINDOW = 4
_COVERAGE = 0.95


@dataclass(frozen=True)
class Evidence:
    """The exceedances of each day, and by how much their dependence discounts them."""

    counts: Integers
    expected: Floats
    sizes: Floats
    count_discount: float
    size_discount: float


@dataclass(frozen=True)
class Cuts:
    days: list[int]
    intervals: list[tuple[int, int]]
    weights: list[float]
    family: str
    capped: bool


def locate_cuts(evidence: Evidence, min_days: int, family: str | None) -> Cuts:
    """The cuts of the most probable family and number of cuts."""
    inside, outside = season_evidence(evidence, min_days)
    family, n_cuts, posterior = cut_posterior(inside, outside, min_days, family)
    days, weights = _best_days(posterior, n_cuts, min_days)
    intervals = _intervals(posterior, days, circular=family == "ring")
    return Cuts(days, intervals, weights, family, n_cuts == MAX_CUTS)


def season_evidence(evidence: Evidence, min_days: int) -> tuple[Floats, Floats]:
    """Log Bayes factors of the days (a, b] as one season, and of all the other days as one.

    Entry [a, b] is -inf where a season would be too short.
    """
    n_days = len(evidence.counts)
    counts = np.append(0, np.cumsum(evidence.counts))
    expected = np.append(0, np.cumsum(evidence.expected)) / evidence.count_discount
    sizes = np.append(0, np.cumsum(evidence.sizes)) / evidence.size_discount
    r = _PRIOR_STRENGTH
    shapes = r + np.arange(counts[-1] + 1) / [[evidence.count_discount], [evidence.size_discount]]
    constants = 2 * (r * log(r) - gammaln(r)) + gammaln(shapes).sum(axis=0)
    inside, outside = np.full((2, n_days + 1, n_days + 1), -np.inf)
    _fill_evidence(counts, expected, sizes, shapes, constants, min_days, inside, outside)
    return inside, outside


@kernel
def _fill_evidence(
    counts: Integers,
    expected: Floats,
    sizes: Floats,
    shapes: Floats,
    constants: Floats,
    min_days: int,
    inside: Floats,
    outside: Floats,
) -> None:
    end = len(counts) - 1
    log_means, log_sizes = np.empty(end + 1), np.empty(end + 1)
    for a in range(end + 1 - min_days):
        for is_outside in range(2 if a else 1):
            first, stop = a + min_days, min(end, a + end - min_days + 1) if is_outside else end + 1
            # The sums are those from a to b, or the year's less those.
            sign, factors = 1 - 2 * is_outside, outside if is_outside else inside
            count_base = is_outside * counts[end] - sign * counts[a]
            mean_base = is_outside * expected[end] - sign * expected[a]
            size_base = is_outside * sizes[end] - sign * sizes[a]
            for b in range(np.uint64(first), np.uint64(stop)):
                log_means[b] = _PRIOR_STRENGTH + (mean_base + sign * expected[b])
                log_sizes[b] = _PRIOR_STRENGTH + (size_base + sign * sizes[b])
            log_in_place(log_means[first:stop])
            log_in_place(log_sizes[first:stop])
            for b in range(np.uint64(first), np.uint64(stop)):
                k = np.uint64(count_base + sign * counts[b])
                of_count = mean_base + sign * expected[b] - shapes[0, k] * log_means[b]
                of_size = size_base + sign * sizes[b] - shapes[1, k] * log_sizes[b]
                factors[a, b] = constants[k] + of_count + of_size


def cut_posterior(
    inside: Floats, outside: Floats, min_days: int, family: str | None
) -> tuple[str, int, Floats]:
    """The best family, its number of cuts, and the probability of a cut after each of 0..T days."""
    found = _posterior(RESCALED, inside, outside, min_days, family)
    found = found or _posterior(LOGARITHMIC, inside, outside, min_days, family)
    assert found is not None
    return found


def _posterior(
    arithmetic: Arithmetic, inside: Floats, outside: Floats, min_days: int, family: str | None
) -> tuple[str, int, Floats] | None:
    """None if the best model's sum may have underflowed."""
    inside, outside, divisors = arithmetic.encode(inside, outside)
    n_days = len(inside) - 1
    product, overlap = partial(arithmetic.product, min_days=min_days), arithmetic.overlap
    # heads[j][c] sums over the divisions of (0, c] into j seasons.
    heads = {1: inside[0]}
    totals = {}
    if family != "ring":
        for m in range(1, MAX_CUTS + 1):
            heads[m + 1] = product(heads[m][None], inside)[0]
            totals["line", m] = heads[m + 1][-1]
    if family != "line":
        # The days (a, b] as two seasons; and all other days as two, of which one starts after b.
        two_inside, two_outside = product(inside, inside), product(outside, inside.T)
        rings = {2: (inside, outside), 3: (two_inside, outside), 4: (two_inside, two_outside)}
        first_cuts = {m: overlap(*parts, "a") for m, parts in rings.items()}
        totals |= {("ring", m): arithmetic.sum(sums) for m, sums in first_cuts.items()}
    merits = {
        (name, m): float(arithmetic.to_log(np.maximum(total, arithmetic.smallest)))
        + divisors[name]
        - log(ways)
        + (m + (name == "line")) * log(_SEASON_ODDS)
        for (name, m), total in totals.items()
        if (ways := count_partitions(name, m, n_days, min_days))
    }
    family, m = max(merits, key=merits.__getitem__)
    if totals[family, m] <= arithmetic.smallest:
        return None

    # Each term is the evidence that one of the m cuts falls on each day.
    if family == "line":
        # Reversing the days turns sums over (c, T] into sums over (0, c].
        backwards = inside[::-1, ::-1].T.copy()
        tails = {1: backwards[0]}
        for j in range(2, m + 1):
            tails[j] = product(tails[j - 1][None], backwards)[0]
        terms = [arithmetic.times(heads[j], tails[m + 1 - j][::-1]) for j in range(1, m + 1)]
    else:
        terms = [first_cuts[m], overlap(*rings[m], "b")]
        if m == 3:
            terms.append(overlap(inside, two_outside, "b"))
        if m == 4:
            # Those were the first and the third. Here a season outside ends at a instead.
            before = product(inside.T, outside)
            terms += [overlap(two_inside, before, cut) for cut in "ab"]
    with np.errstate(divide="ignore"):
        logs = arithmetic.to_log(np.array(terms))
    weights = np.exp(logs - logs.max()).sum(axis=0)
    return family, m, m * weights / weights.sum()


@lru_cache(maxsize=256)
def count_partitions(family: str, m: int, n_days: int, min_days: int) -> int:
    """The number of ways to place m cuts so that every season has `min_days`."""

    def ways(days: int, seasons: int) -> int:
        spare = days - seasons * min_days
        return comb(spare + seasons - 1, seasons - 1) if spare >= 0 else 0

    if family == "line":
        return ways(n_days, m + 1)
    return sum((outer - 1) * ways(n_days - outer, m - 1) for outer in range(min_days, n_days))


def _best_days(posterior: Floats, n_cuts: int, min_days: int) -> tuple[list[int], list[float]]:
    """The days whose windows hold most weight, `min_days` apart, and those weights."""
    weight = posterior[:-1]
    days = np.arange(len(weight))
    reach = min(_WINDOW, (min_days - 1) // 2)
    offsets = np.arange(-reach, reach + 1)
    windows = weight[(days[:, None] + offsets) % len(days)]
    # The slight peak centres the window when several hold the same weight.
    merit = (windows * (1 + 0.001 * (1 - abs(offsets) / (reach + 1)))).sum(axis=1)
    free = weight > 0
    chosen: list[int] = []
    while len(chosen) < n_cuts and free.any():
        chosen.append(int(np.where(free, merit, -1).argmax()))
        free &= abs(_circular(days - chosen[-1], len(days))) >= min_days
    chosen.sort()
    return chosen, [min(1.0, float(windows[day].sum())) for day in chosen]


def _intervals(posterior: Floats, cuts: list[int], *, circular: bool) -> list[tuple[int, int]]:
    """Each day goes to its nearest cut; an interval is the middle of that cut's weight."""
    n_days = len(posterior) - 1
    offsets = np.arange(n_days) - np.array(cuts)[:, None]
    if circular:
        offsets = _circular(offsets, n_days)
    nearest = abs(offsets).argmin(axis=0)
    intervals = []
    for j, cut in enumerate(cuts):
        days = np.flatnonzero(nearest == j)
        days = days[np.argsort(offsets[j, days])]
        running = np.cumsum(posterior[days])
        shares = np.array([1 - _COVERAGE, 1 + _COVERAGE]) / 2
        low, high = days[np.searchsorted(running, shares * running[-1])]
        # The best window can be centred just outside the middle of a very narrow peak.
        intervals.append(
            (int(low) if offsets[j, low] < 0 else cut, int(high) if offsets[j, high] > 0 else cut)
        )
    return intervals


def _circular(offsets: Integers, n_days: int) -> Integers:
    return (offsets + n_days // 2) % n_days - n_days // 2
