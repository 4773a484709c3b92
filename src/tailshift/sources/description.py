"""What a reader understood, in one pass and flat memory."""

from collections import Counter
from typing import Any

import numpy as np

from tailshift.sources.dates import iso
from tailshift.sources.series import Remark, Series

_MAX_LISTED = 20


def describe(series: Series) -> dict[str, Any]:
    """The object that `tailshift inspect --json` prints. Its dates are those of valid values.

    Parameters
    ----------
    series
        As `read_series` returns it. All of its values are read.

    Returns
    -------
    dict
        The format, variable, units, frequency, calendar, sites, dates and range of the values, and
        what was masked or remarked on.
    """
    n_valid, total = 0, 0.0
    first, last, lowest, highest = 10**9, 0, np.inf, -np.inf
    masked: Counter[str] = Counter()
    remarks, n_remarks = list(series.remarks[:_MAX_LISTED]), len(series.remarks)
    for block in series.blocks():
        for part in block.masked:
            masked[part.reason] += len(part.values)
        remarks += block.remarks[: _MAX_LISTED - len(remarks)]
        n_remarks += len(block.remarks)
        valid = ~np.isnan(block.values)
        if valid.any():
            dates, values = block.dates[valid.any(axis=1)], block.values[valid]
            first, last = min(first, int(dates.min())), max(last, int(dates.max()))
            lowest, highest = (
                min(lowest, _shortest(values.min())),
                max(highest, _shortest(values.max())),
            )
            n_valid += values.size
            total += float(values.sum(dtype=np.float64))
    figures = {"min": lowest, "max": highest, "mean": total / max(n_valid, 1)}
    return {
        "format": series.format,
        "variable": series.variable,
        "units": series.units,
        "frequency": series.frequency,
        "calendar": series.calendar,
        "n_sites": series.n_sites,
        "dimensions": {dim: series.layout.sizes[dim] for dim in series.dims},
        **_stations(series),
        "first": iso(first) if n_valid else None,
        "last": iso(last) if n_valid else None,
        "n_valid": n_valid,
        **{key: value if n_valid else None for key, value in figures.items()},
        "n_masked": masked.total(),
        "masked": dict(sorted(masked.items())),
        "n_remarks": n_remarks,
        "remarks": [_sentence(remark, series) for remark in remarks],
    }


def _shortest(value: np.floating) -> float:
    """40.7, not the 40.70000076 that a float32 becomes."""
    return float(str(value))


def _stations(series: Series) -> dict[str, Any]:
    if "station" not in series.dims:
        return {}
    return {
        "first_stations": [str(name) for name in series.layout["station_id"].values[:5]],
        "n_without_position": int(np.isnan(series.layout["lat"].values).sum()),
    }


def _sentence(remark: Remark, series: Series) -> str:
    if remark.site is None or "station" not in series.dims:
        return remark.message
    ids = series.layout["station_id"].values
    return f"{ids[remark.site % len(ids)]}: {remark.message}"
