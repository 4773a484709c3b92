"""The law of a number of records, accurate far into both tails."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailshift.core.arguments import Floats, Seed, as_floats, as_generator, check_count
from tailshift.core.errors import InputError


@dataclass(frozen=True, eq=False)
class PoissonBinomial:
    """Successes in independent trials with these `probabilities`, each tried `size` times.

    The methods are those of a frozen `scipy.stats` distribution. Each tail is summed directly,
    so it keeps its precision down to 1e-300; the log methods have no such floor, and are slower.
    The records of M complete series of length T follow `PoissonBinomial(1 / arange(1, T + 1), M)`.

    Attributes
    ----------
    probabilities
        The chance of success in each trial.
    size
        How often each trial is made.

    Examples
    --------
    >>> from tailshift import records
    >>> print(records.PoissonBinomial([1, 1 / 2, 1 / 3]).pmf([1, 2, 3]).round(3))
    [0.333 0.5   0.167]
    """

    probabilities: ArrayLike
    size: int = 1

    def __post_init__(self) -> None:
        p = as_floats(self.probabilities, "probabilities").flatten()
        check_count("size", self.size)
        if not ((p >= 0) & (p <= 1)).all():
            raise InputError("probabilities must lie from 0 to 1, with no NaN.")
        object.__setattr__(self, "probabilities", p)

    def mean(self) -> float:
        """The expected number of successes."""
        return float(self.size * np.sum(self.probabilities))

    def var(self) -> float:
        """The variance of the number of successes."""
        p = np.asarray(self.probabilities)
        return float(self.size * (p * (1 - p)).sum())

    def pmf(self, k: ArrayLike) -> Any:
        """The chance of exactly `k` successes."""
        return np.where(np.floor(k) < k, 0.0, _look_up(self._pmf, k, 0.0, 0.0))[()]

    def logpmf(self, k: ArrayLike) -> Any:
        """The logarithm of the chance of exactly `k`."""
        return np.where(np.floor(k) < k, -np.inf, _look_up(self._logpmf, k, -np.inf, -np.inf))[()]

    def cdf(self, k: ArrayLike) -> Any:
        """The chance of `k` or fewer."""
        return _look_up(self._tails[0], k, 0.0, 1.0)

    def sf(self, k: ArrayLike) -> Any:
        """The chance of more than `k`."""
        return _look_up(self._tails[1], k, 1.0, 0.0)

    def logcdf(self, k: ArrayLike) -> Any:
        """The logarithm of the chance of `k` or fewer."""
        return _look_up(self._log_tails[0], k, -np.inf, 0.0)

    def logsf(self, k: ArrayLike) -> Any:
        """The logarithm of the chance of more than `k`."""
        return _look_up(self._log_tails[1], k, 0.0, -np.inf)

    def ppf(self, q: ArrayLike) -> Any:
        """The smallest k with `cdf(k) >= q`; NaN unless `q` lies from 0 to 1."""
        q = np.asarray(q, dtype=float)
        k = np.searchsorted(self._tails[0], q * (1 - 1e-13))
        return np.where((q >= 0) & (q <= 1), np.where(q == 1, self._largest, k), np.nan)[()]

    def isf(self, q: ArrayLike) -> Any:
        """The smallest k with `sf(k) <= q`; NaN unless `q` lies from 0 to 1."""
        q = np.asarray(q, dtype=float)
        k = np.searchsorted(-self._tails[1], -q * (1 + 1e-13))
        return np.where((q >= 0) & (q <= 1), np.where(q == 0, self._largest, k), np.nan)[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, *, rng: Seed = None) -> Any:
        """Random counts of the shape `size`, drawn from `rng`, a seed or a generator."""
        generator = as_generator(rng)
        return sum(generator.binomial(n, p, size) for p, n in self._binomials)

    @cached_property
    def _binomials(self) -> list[tuple[float, int]]:
        p, repeats = np.unique(np.asarray(self.probabilities), return_counts=True)
        return list(zip(p.tolist(), (repeats * self.size).tolist(), strict=True))

    @property
    def _largest(self) -> int:
        return sum(n for p, n in self._binomials if p > 0)

    @cached_property
    def _pmf(self) -> Floats:
        # Dropping the ends that underflow keeps a million trials cheap.
        start, pmf = 0, np.ones(1)
        for p, n in self._binomials:
            offset, binomial = _trimmed(np.exp(_log_binomial(n, p)))
            shift, pmf = _trimmed(np.convolve(pmf, binomial))
            start += offset + shift
        return np.concatenate([np.zeros(start), pmf / pmf.sum()])

    @cached_property
    def _logpmf(self) -> Floats:
        logpmf = np.zeros(1)
        for p, n in self._binomials:
            longer = np.full(len(logpmf) + n, -np.inf)
            for k, term in enumerate(_log_binomial(n, p)):
                part = longer[k : k + len(logpmf)]
                np.logaddexp(part, logpmf + term, out=part)
            logpmf = longer
        return logpmf

    @cached_property
    def _tails(self) -> tuple[Floats, Floats]:
        below = np.cumsum(self._pmf)
        above = np.append(np.cumsum(self._pmf[::-1])[-2::-1], 0.0)
        return np.where(below < above, below, 1 - above), np.where(below < above, 1 - below, above)

    @cached_property
    def _log_tails(self) -> tuple[Floats, Floats]:
        below = np.logaddexp.accumulate(self._logpmf)
        above = np.append(np.logaddexp.accumulate(self._logpmf[::-1])[-2::-1], -np.inf)
        larger = np.log1p(-np.exp(np.minimum(below, above)))
        return np.where(below < above, below, larger), np.where(below < above, larger, above)


def _log_binomial(n: int, p: float) -> Floats:
    k = np.arange(n + 1)
    choose = special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
    return choose + special.xlogy(k, p) + special.xlog1py(n - k, -p)


def _trimmed(pmf: Floats) -> tuple[int, Floats]:
    kept = np.flatnonzero(pmf)
    return int(kept[0]), pmf[kept[0] : kept[-1] + 1]


def _look_up(table: Floats, k: ArrayLike, before: float, after: float) -> Any:
    whole = np.floor(np.asarray(k, dtype=float))
    index = np.clip(np.nan_to_num(whole), -1, len(table)).astype(np.intp) + 1
    return np.where(np.isnan(whole), np.nan, np.concatenate([[before], table, [after]])[index])[()]
