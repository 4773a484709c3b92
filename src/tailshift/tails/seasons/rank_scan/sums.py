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
from tailshift.tails.seasons.sample import Integers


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
    multiply: Callable[[Floats, Floats, Integers, int, Floats, Floats], None]

    def product(self, left: Floats, right: Floats, min_days: int) -> Floats:
        """The matrix product, wherever the column is `min_days` or more beyond the row."""
        present = right != self.zero
        ends = (right.shape[1] - present[:, ::-1].argmax(axis=1)) * present.any(axis=1)
        extents = np.column_stack([present.argmax(axis=1), ends])
        result = np.full((len(left), right.shape[1]), self.zero)
        left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
        self.multiply(left, right, extents, min_days, np.zeros(right.shape[1]), result)
        return result


def _rescaled(inside: Floats, outside: Floats) -> tuple[Floats, Floats, dict[str, float]]:
    """Divide by the evidence of the best path to each day, which cancels along any partition."""
    best, scaled = np.zeros(len(inside)), np.zeros((2, *inside.shape))
    ring = _rescale(inside, outside, best, scaled)
    return scaled[0], scaled[1], {"line": best[-1], "ring": ring}


@kernel
def _rescale(inside: Floats, outside: Floats, best: Floats, scaled: Floats) -> float:
    ring = 0.0
    for a in range(len(best)):
        for b in range(a + 1, len(best)):
            best[b] = max(best[b], best[a] + inside[a, b])
    for a in range(len(best)):
        for b in range(a + 1, len(best)):
            ring = max(ring, outside[a, b] + best[b] - best[a])
    for a in range(len(best)):
        for b in range(a + 1, len(best)):
            if inside[a, b] > -np.inf:
                scaled[0, a, b] = np.exp(inside[a, b] - best[b] + best[a])
                scaled[1, a, b] = np.exp(outside[a, b] + best[b] - best[a] - ring)
    return ring


def _unscaled(inside: Floats, outside: Floats) -> tuple[Floats, Floats, dict[str, float]]:
    return inside, outside, {"line": 0.0, "ring": 0.0}


@kernel
def _multiply(
    left: Floats, right: Floats, extents: Integers, min_days: int, _: Floats, result: Floats
) -> None:
    for a in range(len(left)):
        sums = result[a]
        for c in range(len(right)):
            factor, row = left[a, c], right[c]
            if factor != 0:
                # Unsigned indices spare numba its check for negative ones, so the loop vectorises.
                start, end = max(extents[c, 0], a + min_days), extents[c, 1]
                for b in range(np.uint64(start), np.uint64(end)):
                    sums[b] += factor * row[b]


@kernel
def _multiply_logs(
    left: Floats, right: Floats, extents: Integers, min_days: int, sums: Floats, result: Floats
) -> None:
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


RESCALED = Arithmetic(0.0, 1e-280, _rescaled, np.log, np.multiply, np.sum, _multiply)
LOGARITHMIC = Arithmetic(-np.inf, -np.inf, _unscaled, np.asarray, np.add, logsumexp, _multiply_logs)
