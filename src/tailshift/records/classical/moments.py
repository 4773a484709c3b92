"""Exact null means and covariances of weighted record counts, for any pattern of gaps."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tailshift.core.arguments import Floats
from tailshift.records.classical.sample import Sample
from tailshift.records.counting.kernel import RECORD_TYPES

# The sign of each record type in each statistic of Foster and Stuart, and Diersen and Trenkler.
SIGNS: dict[str, dict[str, int]] = {
    "D": {"FU": 1, "FL": -1, "BU": -1, "BL": 1},
    "d": {"FU": 1, "FL": -1},
    "S": {"FU": 1, "FL": 1, "BU": -1, "BL": -1},
    "s": {"FU": 1, "FL": 1},
    "U": {"FU": 1, "BU": -1},
    "L": {"FL": -1, "BL": 1},
    "W": {"FU": 1, "BL": 1},
}
_SHORT = 256


def null_mean(sample: Sample, signs: Mapping[str, int], w: Floats) -> float:
    return sum(sign * float(w @ sample.chances(name).expected) for name, sign in signs.items())


def null_variance(observed: NDArray[np.bool_], signs: Mapping[str, int], w: Floats) -> float:
    g = np.array([signs.get(name, 0) for name in RECORD_TYPES])
    # In short series those pairs cost little, and one covariance then serves every statistic.
    needs_opposite = bool(g[0] * g[3] or g[1] * g[2]) or len(w) <= _SHORT
    return max(0.0, float(g @ covariance(observed, w, opposite=needs_opposite) @ g))


def covariance(observed: NDArray[np.bool_], w: Floats, *, opposite: bool = True) -> Floats:
    """Covariances of the four weighted totals, in the order of `RECORD_TYPES`.

    A series with n observed values is a complete series of length n, whose values carry the
    weights of the rows they stand in. The costly pairs FU-BL and FL-BU are 0 unless `opposite`.
    """
    weights = np.asarray(w, np.float64).tobytes()
    return _covariance(np.packbits(observed).tobytes(), observed.shape, weights, opposite).copy()


@lru_cache(maxsize=64)
def _covariance(pattern: bytes, shape: tuple[int, int], weights: bytes, opposite: bool) -> Floats:
    """Kept, because the tests of a site ask for the same, as do sites with the same gaps."""
    bits = np.unpackbits(np.frombuffer(pattern, np.uint8), count=shape[0] * shape[1])
    observed, w = bits.reshape(shape).view(bool), np.frombuffer(weights)
    total = np.zeros((4, 4))
    lengths = observed.sum(axis=0)
    for n in np.unique(lengths[lengths > 1]).tolist():
        rows = np.nonzero(observed[:, lengths == n].T)[1].reshape(-1, n)
        total += _covariance_of_length(w[rows], w[::-1][rows], opposite)
    return total


def _covariance_of_length(forward: Floats, backward: Floats, opposite: bool) -> Floats:
    """Both sets of weights are (series, n), in forward order of time."""
    n = forward.shape[1]
    p = 1 / np.arange(1.0, n + 1)
    q = p[::-1]
    own, other = p * (1 - p), -(p**2) * (p < 1)
    v_f, a_f = (forward**2).sum(axis=0) @ own, (forward**2).sum(axis=0) @ other
    v_b, a_b = (backward**2).sum(axis=0) @ own[::-1], (backward**2).sum(axis=0) @ other[::-1]
    # A forward record at t and a backward one at r > t are independent, so only r <= t counts.
    product = (forward * p * np.cumsum(backward * q, axis=1)).sum()
    b = (forward * backward).sum() / n - product
    c = 0.0
    if opposite:
        joint = _cached_joint_chance(n) if n <= _SHORT else _joint_chance(n)
        c = ((backward @ joint) * forward).sum() - product
    return np.array([[v_f, a_f, b, c], [a_f, v_f, c, b], [b, c, v_b, a_b], [c, b, a_b, v_b]])


def _joint_chance(n: int) -> Floats:
    """Q[r - 1, t - 1]: the chance that value t tops all before it and r is below all after it.

    For r < t, (r - 1) Q(r - 1) + (t - r) Q(r) = 1 / (n - r + 1). Each half of the range of r is
    reached from its own end, since the recurrence is unstable beyond the middle. 0 for r > t.
    """
    t = np.arange(1.0, n + 1)
    joint = np.zeros((n, n))
    inverse_choose = (n + 1) * special.beta(t + 1, n - t + 1)
    np.fill_diagonal(joint, inverse_choose / t)
    for r in range(1, n // 2 + 1):
        later = slice(2 * r - 1, None)
        joint[r - 1, later] = (1 / (n - r + 1) - (r - 1) * joint[r - 2, later]) / (t[later] - r)
    for r in range(n - 1, 1, -1):
        # At t = r + 1 the term of r + 1 is the diagonal, with the factor 1 in place of 0.
        later = slice(r, 2 * r - 1)
        factor = t[later] - r - 1
        factor[0] = 1
        joint[r - 1, later] = (1 / (n - r) - factor * joint[r, later]) / r
    return joint


_cached_joint_chance = lru_cache(maxsize=128)(_joint_chance)
