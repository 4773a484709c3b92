"""Where each calendar date goes in the (year, day) matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tailshift.core.months import MONTH_LENGTHS


@dataclass(frozen=True)
class Folding:
    """Columns are calendar dates from `start_month` on. 29 February has none, but in 360_day."""

    frequency: str
    calendar: str
    start_month: int = 1

    @cached_property
    def columns(self) -> NDArray[np.int32]:
        """Each column's date, as `100 * month + day`."""
        if self.frequency == "annual":
            return np.array([101], dtype=np.int32)
        lengths = (30,) * 12 if self.calendar == "360_day" else MONTH_LENGTHS
        months = np.roll(np.arange(1, 13), 1 - self.start_month)
        return np.array(
            [
                100 * month + day
                for month in months
                for day in (range(1, lengths[month - 1] + 1) if self.frequency == "daily" else [1])
            ],
            dtype=np.int32,
        )

    def year_of(self, dates: NDArray[np.integer]) -> NDArray[np.integer]:
        """The year that holds each `yyyymmdd`, named after the calendar year in which it ends."""
        return dates // 10000 + ((self.start_month > 1) & (dates // 100 % 100 >= self.start_month))

    def column_of(self, dates: NDArray[np.integer]) -> NDArray[np.integer]:
        """The column of each `yyyymmdd`, or -1 for 29 February."""
        lookup = np.full(10000, -1)
        lookup[self.columns] = np.arange(len(self.columns))
        columns = lookup[dates % 10000]
        strays = dates[(columns < 0) & (dates % 10000 != 229)]
        if strays.size:
            raise ValueError(f"{strays[0]} is no {self.frequency} date of {self.calendar}")
        return columns
