"""Sums over the partitions of the year, as products of matrices indexed by [start, end].

The evidence of raw temperatures passes exp(1500), so the sums run on rescaled numbers. In the rare
case that these underflow, the same sums run on logarithms, ten times more slowly.
Neither uses BLAS, whose last bits depend on the number of threads.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.elementary import exp_in_place


@dataclass(frozen=True)
class Arithmetic:
    zero: float
    smallest: float
    """A smaller sum may have lost terms."""
    encode: Callable[[Floats, Floats], tuple[Floats, Floats, dict[str, float]]]
    """From log evidence inside and outside (a, b]; also the log divisor of each family's sums."""
    to_log: Callable[[Floats], Floats]
    times: Callable[[Floats, Floats], Floats]
    sum: Callable[..., Floats]
    multiply: Callable[[Floats, Floats, int, Floats], None]
    overlap: Callable[[Floats, Floats, str], Floats]
    """The sums of two matrices' elementwise product, by row ("a") or by column ("b")."""

    def product(self, left: Floats, right: Floats, min_days: int) -> Floats:
        """The matrix product, wherever the column is `min_days` or more beyond the row."""
        result = np.full((len(left), right.shape[1]), self.zero)
        self.multiply(np.ascontiguousarray(left), np.ascontiguousarray(right), min_days, result)
        return result


def _rescaled(inside: Floats, outside: Floats) -> tuple[Floats, Floats, dict[str, float]]:
    """Divide by the evidence of the best path to each day, which cancels along any partition."""
    best, scaled = np.zeros(len(inside)), np.zeros((2, *inside.shape))
    ring = _rescale(inside, outside, best, scaled)
    return scaled[0], scaled[1], {"line": best[-1], "ring": ring}


@kernel
def _rescale(inside: Floats, outside: Floats, best: Floats, scaled: Floats) -> float:
    ring, end = 0.0, np.uint64(len(best))
    for a in range(len(best)):
        so_far = best[a]
        for b in range(np.uint64(a + 1), end):
            path = so_far + inside[a, b]
            best[b] = path if path > best[b] else best[b]
    for a in range(len(best)):
        for b in range(np.uint64(a + 1), end):
            if outside[a, b] + best[b] - best[a] > ring:
                ring = outside[a, b] + best[b] - best[a]
    for a in range(len(best) - 1):
        for b in range(np.uint64(a + 1), end):
            scaled[0, a, b] = inside[a, b] - best[b] + best[a]
            scaled[1, a, b] = outside[a, b] + best[b] - best[a] - ring
        exp_in_place(scaled[0, a, a + 1 :])
        exp_in_place(scaled[1, a, a + 1 :])
    return ring


def _unscaled(inside: Floats, outside: Floats) -> tuple[Floats, Floats, dict[str, float]]:
    return inside, outside, {"line": 0.0, "ring": 0.0}


def _overlap(first: Floats, second: Floats, kept: str) -> Floats:
    return np.einsum(f"ab,ab->{kept}", first, second)


def _overlap_logs(first: Floats, second: Floats, kept: str) -> Floats:
    return logsumexp(first + second, axis="ba".index(kept))


@kernel
def _extent(row: Floats, zero: float) -> tuple[int, int]:
    """From the first entry that is not `zero` to just beyond the last. Empty: (length, 0)."""
    start, end = 0, len(row)
    while start < end and row[start] == zero:
        start += 1
    while end > start and row[end - 1] == zero:
        end -= 1
    return start, end if start < end else 0


@kernel
def _multiply(left: Floats, right: Floats, min_days: int, result: Floats) -> None:
    """Four rows of `right` at a time, so that each sum is stored a quarter as often."""
    last = len(right) - 1
    for c in range(0, len(right), 4):
        start, end = right.shape[1], 0
        for row in range(c, min(c + 4, len(right))):
            own_start, own_end = _extent(right[row], 0.0)
            start, end = min(start, own_start), max(end, own_end)
        d, e, f = min(c + 1, last), min(c + 2, last), min(c + 3, last)
        first, second, third, fourth = right[c], right[d], right[e], right[f]
        for a in range(min(len(left), end - min_days)):
            p, q = left[a, c], left[a, d] * (d > c)
            r, s = left[a, e] * (e > d), left[a, f] * (f > e)
            if p + q + r + s == 0:
                continue
            sums = result[a]
            # Unsigned indices spare numba its check for negative ones, so the loop vectorises.
            for b in range(np.uint64(max(start, a + min_days)), np.uint64(end)):
                sums[b] += (p * first[b] + q * second[b]) + (r * third[b] + s * fourth[b])


@kernel
def _multiply_logs(left: Floats, right: Floats, min_days: int, result: Floats) -> None:
    sums, extents = np.zeros(right.shape[1]), np.zeros((len(right), 2), np.int64)
    for c in range(len(right)):
        extents[c, 0], extents[c, 1] = _extent(right[c], -np.inf)
    for a in range(len(left)):
        peaks = result[a]
        for finding_peaks in (True, False):
            for c in range(len(right)):
                factor, row = left[a, c], right[c]
                if factor == -np.inf:
                    continue
                start, end = max(extents[c, 0], a + min_days), extents[c, 1]
                if finding_peaks:
                    for b in range(np.uint64(start), np.uint64(end)):
                        term = factor + row[b]
                        peaks[b] = term if term > peaks[b] else peaks[b]
                else:
                    for b in range(np.uint64(start), np.uint64(end)):
                        term = factor + row[b] - peaks[b]
                        if term > -30:
                            sums[b] += np.exp(term)
        for column in range(len(sums)):
            if sums[column] > 0:
                peaks[column] += np.log(sums[column])
                sums[column] = 0


RESCALED = Arithmetic(0.0, 1e-280, _rescaled, np.log, np.multiply, np.sum, _multiply, _overlap)
LOGARITHMIC = Arithmetic(
    -np.inf, -np.inf, _unscaled, np.asarray, np.add, logsumexp, _multiply_logs, _overlap_logs
)
