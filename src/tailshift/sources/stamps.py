"""Which day, month or year a time stamp stands for, where it may be the one before or after."""

import numpy as np
from numpy.typing import NDArray

from tailshift.config.reading import ReaderSettings
from tailshift.sources.dates import DAY
from tailshift.sources.series import Remark


def as_meant(seconds: NDArray[np.int64], settings: ReaderSettings) -> NDArray[np.int64]:
    """Instants within the day, month or year that each stamp is said to stand for."""
    return seconds - round(3600 * (settings.day_starts_at or 0)) - (settings.stamps == "end")


def late_stamps(clock: NDArray[np.integer], settings: ReaderSettings, label: str) -> list[Remark]:
    """Midnight in Europe, written in UTC, falls on the day before."""
    if settings.day_starts_at is not None or settings.stamps:
        return []
    if not clock.size or not np.isin(clock % DAY, [22 * 3600, 23 * 3600]).all():
        return []
    message = (
        f"{label}: the values are stamped at 22:00 or 23:00, and were dated as written. If that is "
        "local midnight in UTC, each is a day early: set `day_starts_at` to -2."
    )
    return [Remark("time_stamps", message)]
