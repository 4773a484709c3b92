"""Masking the zeros, repeats and nines that stand for gaps, and listing them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from tailshift.analysis.quality import dates_of
from tailshift.core.variables import traits_in
from tailshift.core.wording import counted
from tailshift.prepare.gap_codes import gap_codes
from tailshift.sources.dates import iso
from tailshift.sources.series import KEEPS_GAP_CODES, Block, Remark, Series


@dataclass(frozen=True)
class GapCode:
    site: int
    first: int
    last: int
    value: float
    length: int

    @property
    def remark(self) -> Remark:
        when = " to ".join(map(iso, dict.fromkeys([self.first, self.last])))
        values = f"{counted(self.length, 'value')} {'was' if self.length == 1 else 'were'}"
        message = f"{self.value:g} on {when} cannot be weather at this site, so {values} masked."
        return Remark("gap_code", message, self.site, self.first, float(f"{self.value:g}"))

    def covers(self, dates: np.ndarray, values: np.ndarray) -> np.ndarray:
        """29 February belongs to a run that it touches."""
        first = self.first - 72 * (self.first % 10000 == 301)
        return (dates >= first) & (dates <= self.last + 1) & (values == np.float32(self.value))


def mask_gap_codes(tile: xr.Dataset) -> list[GapCode]:
    """In the tile itself."""
    if tile.attrs.get("annual_kind") == "count" or KEEPS_GAP_CODES in tile.attrs:
        return []
    dates, months, found = dates_of(tile), tile["month"].values, []
    is_amount, sites = traits_in(tile.attrs).is_amount, tile["site"].values.tolist()
    for row, x in enumerate(tile["values"].values):
        for start, stop in gap_codes(x, months, is_amount=is_amount):
            ends = dates.ravel()[[start, stop - 1]].tolist()
            found.append(GapCode(sites[row], ends[0], ends[1], float(x.flat[start]), stop - start))
            x.flat[start:stop] = np.nan
            if "leap_day" in tile:
                leap = tile["leap_day"].values[row]
                leap[found[-1].covers(dates[:, months == 2][:, -1] + 1, leap)] = np.nan
    return found


def without_gap_codes(series: Series, codes: Sequence[GapCode]) -> Series:
    """The series from which those tiles were made, masked alike."""

    def blocks() -> Iterator[Block]:
        for block in series.blocks():
            values = block.values.copy()
            for code in codes:
                if 0 <= (column := code.site - block.first_site) < values.shape[1]:
                    values[code.covers(block.dates, values[:, column]), column] = np.nan
            yield replace(block, values=values)

    return replace(series, blocks=blocks) if codes else series
