"""Dates far from all the others of a series, as a mistyped year leaves them.

One such value would move the end of the series, and with it every figure for its last years.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tailshift.config.reading import ReaderSettings
from tailshift.core.wording import counted
from tailshift.sources.dates import iso
from tailshift.sources.series import Block, Masked, Remark

REASON = "stray_date"

# The most values that one slip misdates (a row may hold a month of days), and the years of
# silence that part them from the rest.
_MOST = {"daily": 31, "monthly": 1, "annual": 1}
_YEARS_APART = {"daily": 2, "monthly": 2, "annual": 10}
_OTHERS_FOR_EACH = 20
# Real records often open with a lone month, which leaves their last years as they are.
_MOST_AT_START = 3


def masks_strays(settings: ReaderSettings) -> bool:
    return not {REASON, "all"} & set(settings.keep_flags or [])


def stray_among(dates: NDArray[np.integer], frequency: str) -> NDArray[np.integer]:
    """Of distinct dates in rising order, the few that lie years before or after the rest."""
    most = min(_MOST[frequency], len(dates) // (_OTHERS_FOR_EACH + 1))
    after_gap = np.flatnonzero(np.diff(dates) > 10000 * _YEARS_APART[frequency]) + 1
    start = after_gap[after_gap <= min(most, _MOST_AT_START)].max(initial=0)
    stop = after_gap[after_gap >= len(dates) - most].min(initial=len(dates))
    return np.r_[dates[:start], dates[stop:]]


def without_strays(block: Block, frequency: str) -> Block:
    """For a block that holds the whole series of each of its sites."""
    order = np.argsort(block.dates)
    dates, valid = block.dates[order], ~np.isnan(block.values[order])
    stray = np.zeros(valid.shape, bool)
    remarks = []
    for column in range(valid.shape[1]):
        if (found := stray_among(dates[valid[:, column]], frequency)).size:
            stray[:, column] = np.isin(block.dates, found)
            remarks.append(stray_remark(found, block.first_site + column))
    return replace(masking(block, stray), remarks=(*block.remarks, *remarks))


def masking(block: Block, stray: NDArray[np.bool_]) -> Block:
    if not stray.any():
        return block
    rows, columns = np.nonzero(stray & ~np.isnan(block.values))
    masked = Masked(
        REASON, block.first_site + columns, block.dates[rows], block.values[rows, columns]
    )
    values = np.where(stray, np.nan, block.values)
    return replace(block, values=values, masked=(*block.masked, masked))


def stray_remark(found: NDArray[np.integer], site: int | None = None) -> Remark:
    others = f" and {counted(len(found) - 1, 'more date')} lie" if len(found) > 1 else " lies"
    message = (
        f"{iso(found[-1])}{others} years from all other dates, so the year may be mistyped. What "
        f"stands there was masked; `keep_flags: [{REASON}]` keeps it."
    )
    return Remark(REASON, message, site, int(found[-1]))
