"""Zeros, repeats and nines that stand for gaps, told from weather by the site's other years."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailshift.core.variables import WET_DAY

Values = NDArray[np.floating]

_FEWEST_YEARS = 10
# A run is no weather if the whole series would hold one as long by this chance, or less.
_CHANCE_OF_A_RUN = 1e-4
# Real repeats cluster, so the chance of one is never taken as lower. No run under 10 days goes.
_LEAST_REPEATS = 0.1
_SHORTEST_RUN = 7
# A floor such as ice or a dry river is reached gradually, and a code by a jump of so many changes.
_JUMP = 3
# A dry spell is a gap if it lasts a third of a year, over dates that have so many wet days.
_LONGEST_DRY_SPELL, _WET_DAYS_LOST = 120, 40
# A zero is a gap if it lies this many SDs beyond every other value of its calendar month.
_SDS_BEYOND = 3
# These are possible somewhere, as a year's rain or a river's flow. They are codes where they are so
# many times a site's every other value: real outliers are that large, but hardly all nines too.
_NINES, _TIMES_BEYOND = (999, 999.9, 999.99, 9999, 9999.9, 99999), 2


class Run(NamedTuple):
    """Places in the flattened `(year, day)`."""

    start: int
    stop: int


def gap_codes(x: Values, months: NDArray[np.integer], *, is_amount: bool) -> list[Run]:
    """The runs of one value in `(year, day)` that cannot be weather, in order."""
    flat = x.ravel()
    edges = np.flatnonzero(np.r_[True, flat[1:] != flat[:-1], True])
    starts, lengths = edges[:-1], np.diff(edges)
    is_daily, has_zero = x.shape[1] > 12, (flat[starts] == 0) & (not is_amount)
    is_long = (lengths >= _SHORTEST_RUN) & is_daily
    if is_amount:
        is_long &= np.where(
            flat[starts] == 0, lengths >= _LONGEST_DRY_SPELL, flat[starts] >= WET_DAY
        )
    is_nines = _odd_nines(flat[starts])
    if (
        not (is_long | has_zero | is_nines).any()
        or (~np.isnan(x)).any(axis=1).sum() < _FEWEST_YEARS
    ):
        return []
    odd_months = list(_months_without_zeros(x, months)) if has_zero.any() else []
    is_code = is_nines | has_zero & np.isin(months[starts % x.shape[1]], odd_months)
    runs = [(Run(int(starts[i]), int(edges[i + 1])), i) for i in np.flatnonzero(is_long | is_code)]
    return [
        run
        for run, i in runs
        if is_code[i]
        or (_lacks_rain(x, run) if is_amount and flat[run.start] == 0 else _is_stuck(x, run))
    ]


def _odd_nines(values: Values) -> NDArray[np.bool_]:
    if not (values >= _NINES[0]).any():
        return np.zeros(len(values), bool)
    is_nines = np.isin(values, np.array(_NINES, values.dtype))
    largest = np.fmax.reduce(abs(values[~is_nines]), initial=0)
    return is_nines & (values > _TIMES_BEYOND * largest)


def _months_without_zeros(x: Values, months: NDArray[np.integer]) -> Iterator[int]:
    for month in np.unique(months[(x == 0).any(axis=0)]).tolist():
        own = x[:, months == month]
        others = own[~np.isnan(own) & (own != 0)]
        # Where zero is common, it is the weather of that month.
        is_rare = 4 * np.count_nonzero(own == 0) < len(others) >= _FEWEST_YEARS
        if is_rare and max(others.min(), -others.max()) > _SDS_BEYOND * others.std() > 0:
            yield month


def _elsewhere(x: Values, run: Run) -> tuple[Values, NDArray[np.intp]]:
    """The values without the run, and the run's days of the year."""
    others = x.copy()
    others.ravel()[run.start : run.stop] = np.nan
    return others, np.arange(run.start, run.stop) % x.shape[1]


def _lacks_rain(x: Values, run: Run) -> bool:
    others, days = _elsewhere(x, run)
    wet = (others >= WET_DAY).sum(axis=0) / np.maximum((~np.isnan(others)).sum(axis=0), 1)
    # Where whole years go without rain, one more such spell is no surprise.
    wet_days = (others >= WET_DAY).sum(axis=1)[np.isfinite(others).mean(axis=1) > 0.9]
    is_wet_climate = wet_days.size and np.median(wet_days) >= _WET_DAYS_LOST
    return bool(is_wet_climate and wet[days].sum() >= _WET_DAYS_LOST)


def _is_stuck(x: Values, run: Run) -> bool:
    (others, days), value = _elsewhere(x, run), x.flat[run.start]
    changes = np.abs(np.diff(others.ravel(), prepend=np.nan))
    is_known = ~np.isnan(changes) & ((others.ravel() != 0) | (value == 0))
    # In the other years on these dates, and in the year around it, whose rounding may be its own.
    on_these_dates = np.isin(np.arange(x.size) % x.shape[1], days)
    around = abs(np.arange(x.size) - (run.start + run.stop) / 2) < (run.stop - run.start + 365) / 2
    repeats = [
        np.mean(changes[at] == 0)
        for at in (is_known & on_these_dates, is_known & around)
        if at.any()
    ]
    if not repeats:
        return False
    chance = max(*repeats, _LEAST_REPEATS) ** (run.stop - run.start - 1) * is_known.sum()
    if chance > _CHANCE_OF_A_RUN:
        return False
    if np.nanmin(others) < value < np.nanmax(others):
        return True
    beside = x.ravel()[[max(run.start - 1, 0), min(run.stop, x.size - 1)]]
    jumps = np.abs(beside - value)
    return not (jumps[jumps > 0] <= _JUMP * np.nanmedian(changes[changes > 0])).any()
