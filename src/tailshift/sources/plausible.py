"""The one place where undeclared fill values and impossible values are masked, for all readers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tailshift.core.errors import InputError
from tailshift.core.variables import HUGE, traits_of
from tailshift.sources.accumulation import RisesAndFalls
from tailshift.sources.series import Block, Masked, Remark, Series, remarks_only
from tailshift.sources.units import Conversion

MAX_YEARS = 5000

# Rain in metres read as mm stays below this, in mm/day, unless 500 mm fell in a day.
_LEAST_WETTEST = 0.5
_MONTH_OF_DAYS = 28

_FILLS = np.array([-99999, -32768, -32767, -9999.9, -9999, -999.9, -999])
_RAIN_FILLS = np.array([999, 999.9])
USUAL_CODES = [
    -99,
    -99.9,
    -99.99,
    99.9,
    99.99,
    999,
    999.9,
    9999,
    9999.9,
    32767,
    99999,
    *_FILLS.tolist(),
]


def table_fill_codes(variable: str, convert: Conversion, frequency: str) -> list[float]:
    """The usual codes for a gap that cannot be weather in these units: -99 tenths can."""
    if (quantity := traits_of(variable).quantity) is None:
        return [-99.9, -99.99, *_FILLS.tolist()]
    wettest = {"daily": 900, "monthly": 999.5, "annual": 9000}[frequency]
    low, high = (0, wettest) if quantity == "precipitation" else (-60, 60)
    return [
        code for code in USUAL_CODES if not low <= code * convert.scale + convert.offset <= high
    ]


def screened(
    series: Series, label: str, period: tuple[int, int] | None = None, *, check_totals: bool = True
) -> Series:
    """The series with such values masked. Its blocks raise InputError if the units are wrong."""
    is_rain = traits_of(series.variable).quantity == "precipitation"

    def blocks() -> Iterator[Block]:
        tally, wettest, n_steps = RisesAndFalls(label), 0.0, 0
        first, last, has_values, has_said = 10**9, 0, False, False
        for block in series.blocks():
            if block.dates.size:
                first, last = min(first, block.dates.min()), max(last, block.dates.max())
                _check_span(first // 10000, last // 10000, label)
            if is_rain and check_totals and series.frequency == "daily":
                tally.add(block.values)
            block, has_empty_sites = screened_block(block, series, label)
            if is_rain and block.values.size:
                wettest = np.fmax(wettest, np.fmax.reduce(block.values, axis=None))
                n_steps += len(block.dates)
            if has_empty_sites and not has_said:
                message = "Some sites hold only an undeclared fill value, which was read as a gap."
                block = replace(block, remarks=(*block.remarks, Remark("fill_value", message)))
                has_said = True
            has_values = has_values or not np.isnan(block.values).all()
            yield block
        if not has_values:
            within = f" in the period {period[0]}-{period[1]}" if period else ""
            remedy = "Check `period` against" if period else "Check `variable` and `units` against"
            raise InputError(
                f"{label}: there is no valid value of {series.variable}{within}. {remedy} the data."
            )
        if 0 < wettest < _LEAST_WETTEST and n_steps >= _MONTH_OF_DAYS:
            message = (
                f"The wettest value is {wettest:.2g} mm/day, which is implausibly little. If the "
                "stored numbers are metres, or a rate, say so in `units`."
            )
            yield remarks_only(Remark("too_dry", message, value=float(wettest)))

    return replace(series, blocks=blocks)


def _check_span(first: int, last: int, label: str) -> None:
    if last - first >= MAX_YEARS:
        raise InputError(
            f"{label}: the dates run from the year {first} to {last}, and the limit is "
            f"{MAX_YEARS:,} years. Mend a mistyped year, or choose a `period`."
        )


def screened_block(block: Block, series: Series, label: str) -> tuple[Block, bool]:
    """The block with such values masked, and whether some site holds nothing but a fill value."""
    values, traits = block.values, traits_of(series.variable)
    low, high = traits.limits
    high += 0 if "station" in series.dims else traits.model_room
    bad = (values < low) | (values > high)
    if traits.quantity == "precipitation":
        if (noise := (values < 0) & ~bad).any():
            values = np.where(noise, 0, values)
        codes = _RAIN_FILLS if series.frequency == "daily" else _RAIN_FILLS[:0]
    else:
        codes = _FILLS[np.greater(_FILLS, low)]
    for code in codes.astype(values.dtype):
        bad |= values == code
    if not bad.any():
        return replace(block, values=values), False
    found = values[bad]
    is_fill = are_fills(found, codes)
    _check_units(
        found[~is_fill], np.count_nonzero(~np.isnan(values)) - is_fill.sum(), block, series, label
    )
    values = np.where(bad, np.nan, values)
    rows, columns = np.nonzero(bad)
    # An ocean of fill values is not listed one by one.
    is_empty = np.isnan(values).all(axis=0) & (values.shape[1] > 1)
    unlisted = is_fill & is_empty[columns]
    masked = tuple(
        Masked(reason, block.first_site + columns[own], block.dates[rows[own]], found[own])
        for reason, own in [("fill_value", is_fill & ~unlisted), ("impossible", ~is_fill)]
        if own.any()
    )
    return replace(block, values=values, masked=block.masked + masked), bool(unlisted.any())


def are_fills(found: NDArray[np.floating], codes: NDArray = _FILLS) -> NDArray[np.bool_]:
    """A usual code, or the one number that makes up most of the impossible values."""
    is_fill = (np.abs(found) >= HUGE) | np.isin(
        found, np.r_[USUAL_CODES, codes].astype(found.dtype)
    )
    distinct, counts = np.unique(found[~is_fill], return_counts=True)
    if counts.size and counts.max() >= max(3, counts.sum() / 2):
        is_fill |= found == distinct[counts.argmax()]
    return is_fill


def _check_units(
    impossible: NDArray[np.floating], n_values: int, block: Block, series: Series, label: str
) -> None:
    """Tenths or Fahrenheit read as degC leave many values possible, so a majority is not needed."""
    share, n_distinct = impossible.size / max(n_values, 1), np.unique(impossible).size
    if (share > 0.5 and n_distinct > 1) or (share > 0.05 and n_distinct >= 10):
        where = ""
        if series.dims == ("station",) and block.values.shape[1] == 1:
            where = f" at station {series.layout['station_id'].values[block.first_site]}"
        raise InputError(
            f"{label}: {share:.0%} of the values{where} are impossible for {series.variable}, such "
            f"as {np.median(impossible):.4g} {series.units}. The units are probably wrong: set "
            "`units` (--units) to those of the stored numbers."
        )
