"""A station less the mean of its neighbours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from tailshift.breaks.neighbours import MIN_NEIGHBOURS, Neighbours
from tailshift.breaks.pieces import shortest_piece
from tailshift.core.arguments import Floats
from tailshift.core.columns import column_means
from tailshift.core.compiled import kernel

# A neighbour weighs as 1 / (1 - r), the precision of the pair's difference. The cap keeps the
# closest from having the only say.
_MOST_CORRELATION = 0.9
# A value is held within this many SDs of the running median, so that a wild one makes no step.
_WILD_SDS = 4


@dataclass(frozen=True)
class Difference:
    """`y` has no gaps. Its `places` count the values of the flattened `(year, period)`."""

    shape: tuple[int, ...]
    places: NDArray[np.intp]
    y: Floats
    per_year: int

    @cached_property
    def years(self) -> NDArray[np.intp]:
        return self.places // self.shape[1]

    def by_year(self, series: Floats) -> Floats:
        """The annual means of `y`, or of a fit to it."""
        counts = np.bincount(self.years, minlength=self.shape[0])
        return np.bincount(self.years, series, self.shape[0]) / np.where(counts, counts, np.nan)


def difference(
    values: NDArray[np.float32], shifts: NDArray[np.float32], station: int, neighbours: Neighbours
) -> Difference:
    """The neighbours lose their `shifts`, the steps and drifts that are their own.

    Each pair loses its mean difference in each month. So a neighbour that starts late adds no step,
    and the seasonal cycle of the difference goes too.
    """
    shape = values.shape[1:]
    weights = 1 / (1 - np.minimum(neighbours.correlations, _MOST_CORRELATION))
    sums = np.zeros((3, *shape))
    _add_pairs(values, shifts, station, neighbours.stations, weights, sums)
    total, weight, count = sums.reshape(3, -1)
    places = np.flatnonzero(count >= MIN_NEIGHBOURS)
    y = total[places] / weight[places] + shifts[station].ravel()[places]
    per_year = int(np.count_nonzero(np.bincount(places % shape[1])))
    if len(y) > 1:
        usual = median_filter(y, 2 * shortest_piece(per_year) - 1, mode="mirror")
        reach = _WILD_SDS * np.abs(np.diff(y)).mean() * np.sqrt(np.pi) / 2
        y = np.clip(y, usual - reach, usual + reach)
    return Difference(shape, places, y, per_year)


@kernel
def _add_pairs(
    values: NDArray, shifts: NDArray, station: int, others: NDArray, weights: NDArray, sums: NDArray
) -> None:
    n_years, n_periods = values.shape[1:]
    pairs = np.empty((n_years, n_periods))
    for k in range(len(others)):
        for year in range(n_years):
            for period in range(n_periods):
                own = values[station, year, period] - shifts[station, year, period]
                other = values[others[k], year, period] - shifts[others[k], year, period]
                pairs[year, period] = own - other
        means = column_means(pairs)[0]
        for year in range(n_years):
            for period in range(n_periods):
                if pairs[year, period] == pairs[year, period]:
                    sums[0, year, period] += weights[k] * (pairs[year, period] - means[period])
                    sums[1, year, period] += weights[k]
                    sums[2, year, period] += 1
