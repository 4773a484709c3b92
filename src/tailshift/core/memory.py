"""Long memory: slow natural swings, as fractional Gaussian noise of an unknown Hurst exponent."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.ordering import rough_order
from tailshift.core.resampling import CommonOrders
from tailshift.core.seeds import stream
from tailshift.core.sums import plus

# From independent years to the strongest memory seen at land stations. The Spanish stations'
# medians are 0.65 for the maxima and 0.77 for the minima.
HURSTS = np.linspace(0.5, 0.9, 9)
# Means of some years have the same exponent, so a longer series is averaged down to this.
_MOST_VALUES = 200
_YEARS_A_PAGE = 2**15


def hurst_weights(series: ArrayLike, degree: int = 2) -> Floats:
    """The chance of each of `HURSTS`, from the restricted likelihood about a polynomial.

    `series` has a value a year, with NaN for gaps, or a row of them for each member of a model.
    """
    heights = np.zeros(len(HURSTS))
    for row in np.atleast_2d(np.asarray(series, np.float64)):
        row = _averaged_down(row)
        known = np.isfinite(row)
        if known.sum() < degree + 4 or np.ptp(row[known]) == 0:
            continue
        contrasts, determinants = _whitened_contrasts(known.tobytes(), degree)
        _subtract_misfits(contrasts, determinants, row[known], heights)
    weights = np.exp(heights - heights.max())
    return weights / weights.sum()


@kernel
def _subtract_misfits(contrasts: Floats, scales: Floats, series: Floats, heights: Floats) -> None:
    mean = 0.0
    for value in series:
        mean += value / len(series)
    for hurst in range(len(heights)):
        squares = 0.0
        for i in range(contrasts.shape[1]):
            contrast, white = contrasts[hurst, i], 0.0
            for year in range(len(series)):
                white = plus(white, contrast[year] * (series[year] - mean))
            squares += white * white
        heights[hurst] -= scales[hurst] + contrasts.shape[1] / 2 * np.log(max(squares, 1e-300))


def trend_widening(series: ArrayLike) -> float:
    """How many times wider a trend's 95% interval must be than it is for independent years."""
    years = np.flatnonzero(np.isfinite(series))
    if len(years) < 3:
        return 1.0
    reaches, by_exponent = _slope_laws(int(years[-1] - years[0]) + 1)
    inside = (hurst_weights(series) * by_exponent).sum(axis=1)
    return float(np.interp(0.975, inside, reaches) / ndtri(0.975))


def with_memory(white: Floats, weights: Floats) -> Floats:
    """Give memory to the noise `(year, draw)`, in place, and return each draw's exponent."""
    n_years, n_draws = white.shape
    chosen = _chosen(weights, (np.arange(n_draws) + 0.5) / n_draws)
    for index in np.unique(chosen[chosen > 0]):
        first, stop = np.searchsorted(chosen, [index, index + 1])
        _colour(white, _covariances(n_years, HURSTS[index]), first, stop)
    return HURSTS[chosen]


def variance_about_a_line(n_years: int, hursts: Floats) -> Floats:
    """The share of the noise's variance that shows about a fitted line. It is 1 without memory."""
    shown = [
        (n_years - n_years ** (2 * hurst - 1) - _slope_variance(n_years, hurst)) / (n_years - 2)
        for hurst in HURSTS
    ]
    return np.interp(hursts, HURSTS, shown)


@dataclass(frozen=True, eq=False)
class MemoryOrders(CommonOrders):
    """Orders of the years in which their `level` has the ranks of noise with long memory.

    Each order draws its exponent by the `weights`. Years whose level is NaN keep their places.
    """

    level: Floats
    weights: Floats

    def batch(self, n_years: int, block_length: int, start: int, size: int) -> NDArray[np.int32]:
        per_page, orders = max(_YEARS_A_PAGE // n_years, 64), np.empty((size, n_years), np.int32)
        for first in range(start - start % per_page, start + size, per_page):
            luck, places = _page(self.seed, self.purpose, n_years, first, per_page)
            own = orders[max(first - start, 0) :]
            _follow(luck, places, *self._plan, max(start - first, 0), own)
        return orders

    @cached_property
    def _plan(self) -> tuple[Floats, NDArray[np.bool_], NDArray[np.int32]]:
        """Where luck passes to the next exponent, which years have a level, and those by level."""
        known = ~np.isnan(self.level)
        ascending = np.argsort(self.level, kind="stable")[: known.sum()].astype(np.int32)
        return np.cumsum(self.weights)[:-1], known, ascending


def _chosen(weights: Floats, luck: Floats) -> NDArray[np.intp]:
    return np.searchsorted(np.cumsum(weights)[:-1], luck)


@lru_cache(maxsize=256)  # A page takes 0.3 MB, and the 9,999 orders of 64 years take 20.
def _page(seed: int, purpose: str, n_years: int, first: int, size: int) -> tuple[Floats, NDArray]:
    """For each draw, a uniform number, and by exponent the years in the order of its noise."""
    rng = stream(seed, purpose, "memory", first)
    luck, white = rng.random(size), rng.standard_normal((n_years, size))
    places = np.empty((len(HURSTS), size, n_years), np.min_scalar_type(n_years - 1))
    noise = np.empty((n_years, size + 8))  # Rows of a power of two would evict each other.
    for own, hurst in zip(places, HURSTS, strict=True):
        noise[:, :size] = white
        if hurst > HURSTS[0]:
            _colour(noise, _covariances(n_years, hurst), 0, size)
        own[:] = rough_order(noise[:, :size].T)
    return luck, places


@kernel
def _follow(
    luck: Floats,
    places: NDArray,
    limits: Floats,
    known: NDArray,
    ascending: NDArray,
    first: int,
    orders: NDArray,
) -> None:
    """Fill `orders` from the draw `first` of a page on, as far as either goes."""
    for row in range(np.uint64(min(len(orders), len(luck) - first))):
        draw, chosen, taken = row + np.uint64(first), np.uint64(0), np.uint64(0)
        for hurst in range(len(limits)):
            chosen += np.uint64(limits[hurst] < luck[draw])
        if len(ascending) == len(known):
            for rank in range(len(known)):
                orders[row, places[chosen, draw, rank]] = ascending[rank]
            continue
        for rank in range(len(known)):
            place = places[chosen, draw, rank]
            orders[row, place] = ascending[taken] if known[place] else place
            taken += np.uint64(known[place])


@lru_cache(maxsize=256)
def _covariances(n_years: int, hurst: float) -> Floats:
    lags, power = np.arange(n_years, dtype=np.float64), 2 * hurst
    return ((lags + 1) ** power + np.abs(lags - 1) ** power) / 2 - lags**power


def _averaged_down(series: Floats) -> Floats:
    if (size := -(-len(series) // _MOST_VALUES)) <= 1:
        return series
    blocks = series[: len(series) // size * size].reshape(-1, size)
    counts = np.isfinite(blocks).sum(axis=1)
    return np.nansum(blocks, axis=1) / np.where(2 * counts >= size, counts, np.nan)


@lru_cache(maxsize=16)
def _whitened_contrasts(known: bytes, degree: int) -> tuple[Floats, Floats]:
    """By exponent: the independent contrasts that no polynomial moves, and their log scale."""
    years = np.flatnonzero(np.frombuffer(known, bool))
    time = 2 * (years - years[0]) / (years[-1] - years[0]) - 1
    free = np.linalg.qr(np.vander(time, degree + 1), mode="complete")[0][:, degree + 1 :]
    lags = np.abs(years[:, None] - years)
    covariances = np.array([_covariances(len(known), hurst)[lags] for hurst in HURSTS])
    roots = np.linalg.cholesky(free.T @ covariances @ free)
    scales = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
    return np.ascontiguousarray(np.linalg.solve(roots, free.T[None])), scales


@lru_cache(maxsize=1024)
def _slope_variance(n_years: int, hurst: float) -> float:
    """As a multiple of that for independent years."""
    time = np.arange(n_years) - (n_years - 1) / 2
    products = np.correlate(time, time, "full")[n_years - 1 :]
    return float(2 * (products * _covariances(n_years, hurst)).sum() / products[0] - 1)


@lru_cache(maxsize=256)
def _slope_laws(n_years: int) -> tuple[Floats, Floats]:
    """Multiples of a slope's error without memory, and by exponent the chance of a smaller one."""
    variances = np.array([_slope_variance(n_years, hurst) for hurst in HURSTS])
    errors = np.sqrt(variances / variance_about_a_line(n_years, HURSTS))
    reaches = ndtri(0.975) * np.linspace(1, errors[-1], 200)
    return reaches, ndtr(reaches[:, None] / errors)


@kernel
def _colour(noise: Floats, covariances: Floats, first: int, stop: int) -> None:
    """The Durbin-Levinson recursion, on the columns from `first` to `stop` of `(year, draw)`."""
    weights, earlier, variance = np.zeros(len(noise)), np.zeros(len(noise)), 1.0
    for t in range(1, len(noise)):
        new = covariances[t]
        for lag in range(1, t):
            earlier[lag] = weights[lag]
            new -= weights[lag] * covariances[t - lag]
        weights[t] = new = new / variance
        for lag in range(1, t):
            weights[lag] -= new * earlier[t - lag]
        variance *= 1 - new * new
        now, scale = noise[t, first:stop], np.sqrt(variance)
        for draw in range(len(now)):
            now[draw] *= scale
        for lag in range(1, t + 1):
            before, weight = noise[t - lag, first:stop], weights[lag]
            for draw in range(len(now)):
                now[draw] += weight * before[draw]


def slow_errors(
    estimator: Floats, shared: float, weights: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """`(coefficient, count)` draws of what memory adds to the error of least squares.

    `estimator` is `(member, coefficient, year)`, and turns values of variance 1 into coefficients.
    The members correlate by `shared`. Each draw has an exponent by its `weights`.
    """
    roots = _slow_roots(estimator.tobytes(), estimator.shape, shared)
    half = -(-count // 2)
    chosen = _chosen(weights, (np.arange(half) + rng.random()) / half)
    white = rng.standard_normal((half, estimator.shape[1]))
    errors = np.einsum("dab,db->ad", roots.take(chosen, axis=0), white)
    return np.hstack([errors, -errors])[:, :count]


@lru_cache(maxsize=16)
def _slow_roots(given: bytes, shape: tuple[int, ...], shared: float) -> Floats:
    """By exponent, the root of the errors' covariance. Sites with the same years share them."""
    estimator, (n_members, _, n_years) = np.frombuffer(given).reshape(shape), shape
    own = np.fft.rfft(estimator, 2 * n_years)
    common = own.sum(axis=0, keepdims=True)
    products = sum(
        share * np.einsum("maf,mbf->abf", waves, waves.conj()).real
        for share, waves in ((1 - shared, own), (shared, common))
    )
    spectra, shown = _spectra(n_years)
    shown = 1 - (1 - shown) / n_members
    slow = np.einsum("abf,hf->hab", products, spectra / shown[:, None])
    variances, axes = np.linalg.eigh(slow - np.einsum("mat,mbt->ab", estimator, estimator))
    # The symmetric root, which does not depend on the signs that the solver gives the axes.
    return (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ axes.transpose(0, 2, 1)


@lru_cache(maxsize=64)
def _spectra(n_years: int) -> tuple[Floats, Floats]:
    """By exponent: what each frequency adds to a covariance, and `variance_about_a_line`."""
    lags = np.array([_covariances(n_years + 1, hurst) for hurst in HURSTS])
    spectra = np.fft.rfft(np.hstack([lags, lags[:, -2:0:-1]])).real / n_years
    spectra[:, [0, -1]] /= 2
    return spectra, variance_about_a_line(n_years, HURSTS)
