"""Turn a stream of blocks into tiles of sites, reading the source once and in flat memory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tailshift.analysis.views.parking import append, appended, by_group
from tailshift.core.errors import InputError
from tailshift.prepare.fold import Folding
from tailshift.results.cf import quantity_attributes
from tailshift.results.layout import describe_layout, list_sites
from tailshift.sources.series import Block, Masked, Remark, Series

# Prepare holds a tile's values, its residuals and a copy; this keeps a job under a gigabyte.
_MAX_TILE_BYTES = 128 * 2**20


@dataclass(frozen=True)
class Spool:
    """A series parked on disk by groups of sites. Only now are its years known."""

    layout: xr.Dataset
    years: range
    cautions: list[str]
    remarks: list[Remark]
    masked: pd.DataFrame
    folder: Path
    group_size: int
    n_sites: int

    @property
    def n_days(self) -> int:
        return len(_folding(self.layout).columns)

    def tiles(self) -> Iterator[xr.Dataset]:
        """The tiles in order. Each group's file is deleted once used."""
        shape = (len(self.years), self.n_days)
        most = max(1, _MAX_TILE_BYTES // (4 * math.prod(shape)))
        for start in range(0, self.n_sites, self.group_size):
            file = self.folder / str(start)
            group = np.arange(start, min(start + self.group_size, self.n_sites))
            for sites in np.array_split(group, math.ceil(len(group) / most)):
                values = np.full((len(sites), *shape), np.nan, dtype=np.float32)
                for first, (years, columns), by_date in appended(file, 3):
                    piece = by_date.T
                    low, high = max(first, sites[0]), min(first + len(piece), sites[-1] + 1)
                    inside = (years >= self.years.start) & (years < self.years.stop)
                    if low < high:
                        rows = values[low - sites[0] : high - sites[0]]
                        piece = piece[low - first : high - first, inside]
                        rows[:, years[inside] - self.years.start, columns[inside]] = piece
                yield build_tile(values, self.years, self.layout, int(sites[0]))
            file.unlink(missing_ok=True)


def spool(
    series: Series,
    folder: Path,
    *,
    period: tuple[int, int] | None,
    year_start_month: int,
    tile_size: int,
) -> Spool:
    """Read the series into `folder`, which must be empty."""
    layout = describe_layout(series, year_start_month)
    folding = _folding(layout)
    low, high = period or (-math.inf, math.inf)
    # Tiles of equal size finish together.
    group_size = math.ceil(series.n_sites / math.ceil(series.n_sites / tile_size))
    remarks = list(series.remarks)
    masked: list[Masked] = []
    observed: set[int] = set()
    for block in series.blocks():
        remarks += block.remarks
        masked += block.masked
        dates = np.asarray(block.dates, dtype=np.int64)
        years, columns = folding.year_of(dates), folding.column_of(dates)
        keep = (columns >= 0) & (years >= low) & (years <= high)
        keep &= ~np.isnan(block.values).all(axis=1)
        observed.update(np.unique(years[keep]).tolist())
        if keep.any():
            _park(block, keep, years, columns, folder, group_size)
    if not observed:
        where = f" in the period {low} to {high}. Widen the period" if period else ". Check it"
        raise InputError(f"the data hold no valid value of {series.variable}{where}.")
    span = range(min(observed), max(observed) + 1)
    layout.attrs |= {"first_year": span[0], "last_year": span[-1]}
    cautions = []
    if period and period != (span[0], span[-1]):
        cautions.append(
            f"The data cover only {span[0]} to {span[-1]} of the period {low} to {high}."
        )
    if layout.attrs["year_start_month"] != year_start_month:
        cautions.append("Annual values keep their own years; year_start_month does not apply.")
    return Spool(
        layout, span, cautions, remarks, _tabulate(masked), folder, group_size, series.n_sites
    )


def build_tile(values: np.ndarray, years: range, layout: xr.Dataset, first: int = 0) -> xr.Dataset:
    """Label the (site, year, day) values of the sites from number `first` on."""
    dates = _folding(layout).columns
    tile = list_sites(layout, slice(first, first + len(values)))
    attributes = quantity_attributes(layout.attrs["variable"], layout.attrs["units"])
    tile["values"] = (("site", "year", "day"), values, attributes)
    days = np.arange(1, len(dates) + 1, dtype=np.int32)
    return tile.assign_coords(
        year=("year", np.array(years, dtype=np.int32), quantity_attributes("year")),
        day=("day", days, quantity_attributes("position in the year")),
        month=("day", dates // 100, quantity_attributes("calendar month")),
        day_of_month=("day", dates % 100, quantity_attributes("day of the month")),
    )


def _folding(layout: xr.Dataset) -> Folding:
    attributes = layout.attrs
    return Folding(
        attributes["frequency"], attributes["calendar"], int(attributes["year_start_month"])
    )


def _park(
    block: Block, keep: np.ndarray, years: np.ndarray, columns: np.ndarray, folder: Path, size: int
) -> None:
    places = np.stack([years[keep], columns[keep]]).astype(np.int32)
    for start, low, piece in by_group(block, size):
        append(folder / str(start), np.array(low), places, piece[keep])


def _tabulate(masked: list[Masked]) -> pd.DataFrame:
    def joined(name: str, dtype: type) -> np.ndarray:
        return np.concatenate([np.empty(0, dtype), *(getattr(part, name) for part in masked)])

    reasons = np.array([part.reason for part in masked], dtype=object)
    return pd.DataFrame(
        {
            "reason": np.repeat(reasons, [len(part.sites) for part in masked]),
            "site": joined("sites", np.int64),
            "date": joined("dates", np.int64),
            "value": joined("values", np.float64),
        }
    )
