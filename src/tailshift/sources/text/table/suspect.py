"""What a table's own numbers make doubtful: codes for a dry day, and maxima below minima."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tailshift.core.errors import InputError
from tailshift.core.wording import counted
from tailshift.sources.plausible import USUAL_CODES
from tailshift.sources.series import Remark


def negative_rain(values: NDArray[np.floating], label: str) -> Iterator[Remark]:
    """A small negative code may be a dry day. Read as a gap, it would leave only the wet ones."""
    codes, counts = np.unique(values[(values <= -0.1) & (values > -9)], return_counts=True)
    if not counts.size or counts.max() < max(3, counts.sum() / 2):
        return
    code, count = codes[counts.argmax()], int(counts.max())
    message = (
        f"{label}: the precipitation is {code:g} in {counted(count, 'cell')}. If that means a dry "
        f"day, set `dry` (--dry) to {code:g}; if it means a gap, set `missing` to {code:g}."
    )
    if count > np.count_nonzero(values == 0):
        raise InputError(message)
    yield Remark("negative_code", f"{message} They were masked.")


def crossed_extremes(
    highs: NDArray[np.floating], lows: NDArray[np.floating], lines: NDArray[np.integer], label: str
) -> Iterator[Remark]:
    crossed = (highs < lows) & ~np.isin(highs, USUAL_CODES) & ~np.isin(lows, USUAL_CODES)
    if crossed.any():
        row = int(crossed.argmax())
        message = (
            f"{label}: the maximum is below the minimum in {counted(int(crossed.sum()), 'row')}, "
            f"first on line {lines[row]} ({highs[row]:g} and {lows[row]:g}). The values were kept."
        )
        yield Remark("max_below_min", message)
