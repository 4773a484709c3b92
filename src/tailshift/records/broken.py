"""Whole records, each beside the value that it beat and its chance without change."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Broken:
    """Each is `(year, day)`. A day's first value beats nothing, and a tie is no record."""

    is_record: NDArray[np.bool_]
    standing: NDArray[np.floating]
    """The highest value of the earlier years."""
    chance: NDArray[np.float64]
    """Of a record, if the values up to that year came in a random order."""


def broken_records(x: NDArray[np.floating]) -> Broken:
    known, highest = ~np.isnan(x), np.fmax.accumulate(x, axis=0)
    standing = np.vstack([np.full_like(x[:1], np.nan), highest[:-1]])
    is_record, place = x > standing, np.cumsum(known, axis=0)
    # Where the highest value so far came twice, no order ends in a record.
    rows = np.arange(len(x))[:, None]
    last_set, last_tied = (
        np.maximum.accumulate(np.where(event, rows, -1), axis=0)
        for event in (is_record | (known & (place == 1)), x == standing)
    )
    can_be = known & (place > 1) & (last_set > last_tied)
    return Broken(is_record, standing, can_be / np.maximum(place, 1))
