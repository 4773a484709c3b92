"""The best description of a series as level pieces and slow straight drifts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel

# In units of the noise variance; chosen on NOAA's networks 1 to 5. A cut is dearer than a slope, so
# that a change which a line describes as well as a step is fitted as a drift.
CUT_PRICE = 9.0
SLOPE_PRICE = 7.0
MIN_DRIFT_YEARS = 10
MIN_PIECE_YEARS = 1.5
# The 95% point of the likelihood ratio for the place of a change (Siegmund 1988).
_DATE_DROP = 7.35


@dataclass(frozen=True)
class Pieces:
    """A cut at `i` lies between the values `i - 1` and `i`."""

    fitted: Floats
    cuts: NDArray[np.intp]
    earliest: NDArray[np.intp]
    latest: NDArray[np.intp]
    """With `earliest`, a 95% interval for each cut."""
    jumps: Floats
    leverages: Floats
    """The variance of each jump, for noise of variance 1."""
    leads: Floats
    """The squares that each cut explains beyond one line through both its pieces."""
    n_slopes: int
    drift: float
    """The net change within the sloping pieces."""


def shortest_piece(per_year: int) -> int:
    return max(2, round(MIN_PIECE_YEARS * per_year))


def fit_pieces(time: Floats, y: Floats, noise: float, per_year: int) -> Pieces:
    """Least squares with a price on each cut and slope. `time` is in years, and `y` has no gaps.

    `noise` is the variance of a long mean of `y`, times its length.
    """
    time = time - time.mean()
    sums, scaled = np.zeros((5, len(y) + 1)), y / np.sqrt(noise)
    sums[:, 1:] = np.cumsum([np.ones(len(y)), time, time**2, scaled, time * scaled], axis=1)
    shortest, drifting = shortest_piece(per_year), MIN_DRIFT_YEARS * per_year
    # The exact search tries every third month, and each cut then moves to its best month.
    places = np.append(np.arange(0, len(y), max(per_year // 4, 1)), len(y))
    best, before = np.zeros(len(places)), np.zeros(len(places), np.intp)
    _partition(sums.take(places, 1), shortest, drifting, CUT_PRICE, SLOPE_PRICE, best, before)
    path = [len(places) - 1]
    while path[-1]:
        path.append(before[path[-1]])
    edges = places[path[::-1]]
    earliest, latest = np.zeros((2, len(edges) - 2), np.intp)
    leads = np.full(len(edges) - 2, np.inf)
    for k in range(len(edges) - 2):
        tried = np.arange(edges[k] + shortest, edges[k + 2] - shortest + 1)
        gains, upto = np.zeros(len(tried)), sums.take(tried, 1)
        _add_gains(upto - sums[:, edges[k], None], drifting, SLOPE_PRICE, gains)
        _add_gains(sums[:, edges[k + 2], None] - upto, drifting, SLOPE_PRICE, gains)
        # The median of the likelihood is closer to a faint step than its peak is.
        likelihood = np.cumsum(np.exp((gains - gains.max()) / 2))
        edges[k + 1] = tried[np.searchsorted(likelihood, likelihood[-1] / 2)]
        earliest[k], latest[k] = tried[gains >= gains.max() - _DATE_DROP][[0, -1]]
        if edges[k + 2] - edges[k] >= drifting:
            line = np.zeros(1)
            _add_gains(sums[:, edges[k + 2], None] - sums[:, edges[k], None], drifting, 0.0, line)
            leads[k] = noise * (gains.max() - line[0])

    fitted, leverage, n_slopes, drift = np.empty(len(y)), np.empty(len(y)), 0, 0.0
    for piece in map(slice, edges[:-1], edges[1:]):
        centred = time[piece] - time[piece].mean()
        spread, rise = (centred**2).sum(), (centred * y[piece]).sum()
        fitted[piece], leverage[piece] = y[piece].mean(), 1 / len(centred)
        if len(centred) >= drifting and rise**2 / spread > SLOPE_PRICE * noise:
            fitted[piece] += rise / spread * centred
            leverage[piece] += centred**2 / spread
            n_slopes, drift = n_slopes + 1, drift + rise / spread * np.ptp(centred)
    cuts = edges[1:-1]
    jumps, leverages = fitted[cuts] - fitted[cuts - 1], leverage[cuts] + leverage[cuts - 1]
    return Pieces(fitted, cuts, earliest, latest, jumps, leverages, leads, n_slopes, float(drift))


@kernel
def _gain(n: float, t: float, tt: float, y: float, ty: float, drifting: int, price: float) -> float:
    """The sum of squares that a piece with these sums explains, less the price of any slope."""
    spread, rise = n * tt - t * t, n * ty - t * y
    if n >= drifting and rise * rise > price * n * spread:
        return (y * y + rise * rise / spread) / n - price
    return y * y / n


@kernel
def _partition(
    sums: NDArray,
    shortest: int,
    drifting: int,
    cut_price: float,
    slope_price: float,
    best: NDArray,
    before: NDArray,
) -> None:
    """Optimal partitioning: `before[j]` starts the last piece of the best fit up to place `j`."""
    n, t, tt, y, ty = sums[0], sums[1], sums[2], sums[3], sums[4]
    totals = np.empty(len(n))
    for j in range(1, len(n)):
        # A loop that only stores is taken several places at a time.
        for i in range(j):
            piece = n[j] - n[i], t[j] - t[i], tt[j] - tt[i], y[j] - y[i], ty[j] - ty[i]
            total = best[i] + _gain(*piece, drifting, slope_price)
            totals[i] = total if piece[0] >= shortest else -np.inf
        top, start = -np.inf, 0
        for i in range(j):
            if totals[i] > top:
                top, start = totals[i], i
        best[j], before[j] = top - cut_price, start


@kernel
def _add_gains(pieces: NDArray, drifting: int, slope_price: float, gains: NDArray) -> None:
    for k in range(len(gains)):
        piece = pieces[0, k], pieces[1, k], pieces[2, k], pieces[3, k], pieces[4, k]
        gains[k] += _gain(*piece, drifting, slope_price)
