"""NOAA's fixed-width files: GHCN-Daily (.dly) and GHCN-Monthly (.dat)."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tailshift.config.reading import ReaderSettings
from tailshift.core.errors import InputError
from tailshift.sources.dates import exists, iso
from tailshift.sources.series import Frequency, Remark
from tailshift.sources.text.contents import (
    AbsentVariableError,
    Contents,
    Observations,
    Station,
    groups,
)
from tailshift.sources.text.documents import Text
from tailshift.sources.text.table.names import Column, choose, variable_of
from tailshift.sources.units import cmip_name

DAILY_ELEMENTS = {
    "tmax": ("tasmax", "0.1 degC"),
    "tmin": ("tasmin", "0.1 degC"),
    "tavg": ("tas", "0.1 degC"),
    "prcp": ("pr", "0.1 mm"),
    "snow": ("SNOW", "mm"),
    "snwd": ("SNWD", "mm"),
}
_MONTHLY_ELEMENTS = {key: (DAILY_ELEMENTS[key][0], "0.01 degC") for key in ("tmax", "tmin", "tavg")}
_MISSING = -9999
_Bytes = NDArray[np.uint8]


def is_daily(text: Text) -> bool:
    return bool(re.match(r"[\w-]{11}\d{6}[A-Z][A-Z\d*]{3}[ \d-]{4}\d", text.first_line))


def is_monthly(text: Text) -> bool:
    return bool(re.match(r"[\w-]{11}\d{4}T(AVG|MAX|MIN)[ \d-]{4}\d", text.first_line))


def choose_element(
    held: Sequence[str], known: dict[str, tuple[str, str]], settings: ReaderSettings, label: str
) -> tuple[Column, tuple[Remark, ...]]:
    """The element to read. A station that lacks it stays in the network, with a remark."""
    columns = [Column(i, n, *known.get(n.lower(), (n, None))) for i, n in enumerate(held)]
    try:
        return choose(columns, settings, label), ()
    except AbsentVariableError as error:
        wanted = cmip_name(settings.column or settings.variable or "")
        for name, (variable, units) in known.items():
            if variable == wanted:
                remark = Remark("variable_absent", str(error))
                return Column(-1, name.upper(), variable, units), (remark,)
        return Column(-1, wanted, wanted, "1"), (Remark("variable_absent", str(error)),)


def read_daily(text: Text, settings: ReaderSettings) -> Contents:
    return _read(text, settings, daily=True)


def read_monthly(text: Text, settings: ReaderSettings) -> Contents:
    return _read(text, settings, daily=False)


def _read(text: Text, settings: ReaderSettings, *, daily: bool) -> Contents:
    start, count = (21, 31) if daily else (19, 12)
    rows, lines = _rows(text, start + 8 * count)
    ids, elements = _field(rows, 0, 11), _field(rows, start - 4, start)
    held = [element.decode() for element in np.unique(elements)]
    known = DAILY_ELEMENTS if daily else _MONTHLY_ELEMENTS
    element, remarks = choose_element(held, known, settings, text.label)
    wanted = elements == element.name.encode()
    observations = []
    for positions in groups(ids):
        station = Station(ids[positions[0]].decode())
        positions = positions[wanted[positions]]
        own, own_lines = rows[positions], lines[positions]
        cells = own[:, start:].reshape(len(own), count, 8)
        values = _integers(cells[..., :5], own_lines, text.label)
        years = _integers(own[:, None, 11:15], own_lines, text.label)
        steps = np.arange(1, count + 1)
        months = _integers(own[:, None, 15:17], own_lines, text.label) if daily else steps
        days = steps if daily else 1
        dates = 10000 * years + 100 * months + days
        present = values != _MISSING
        if (unreal := present & ~(exists(years, months, days, "standard") & (years > 0))).any():
            raise InputError(
                f"{text.label}, line {own_lines[unreal.any(axis=1)][0]}: there is a value for "
                f"{iso(dates[unreal][0])}, a date that does not exist. Fetch the file again."
            )
        flags = _failed(cells[..., 5][present], cells[..., 6][present], daily)
        observations.append(Observations(station, dates[present], values[present] * 1.0, flags))
    variable = variable_of(element, settings)
    frequency: Frequency = "daily" if daily else "monthly"
    return Contents(variable, element.units, frequency, observations, remarks=remarks)


def _rows(text: Text, width: int) -> tuple[_Bytes, NDArray[np.integer]]:
    """The lines that are not blank, padded to `width`, and their numbers."""
    lines = [line.rstrip() for line in text.data.split(b"\n")]
    lengths = np.fromiter(map(len, lines), int, len(lines))
    # Editors trim the blank flags at the end of a line.
    wrong = (lengths > width) | ((lengths > 0) & (lengths < width - 3))
    if wrong.any() or not lengths.any():
        raise InputError(
            f"{text.label}, line {wrong.argmax() + 1} has {lengths[wrong.argmax()]} characters "
            f"where this GHCN format has {width}. The file is damaged or cut short: fetch it again."
        )
    rows = np.array(lines, f"S{width}").view(np.uint8).reshape(-1, width)[lengths > 0]
    numbers = np.flatnonzero(lengths) + 1
    if rows.max() > 126:
        raise _damaged(text.label, numbers[(rows > 126).any(axis=1)][0])
    return np.maximum(rows, ord(" "), out=rows), numbers


def _field(rows: _Bytes, start: int, stop: int) -> NDArray[np.bytes_]:
    return np.ascontiguousarray(rows[:, start:stop]).view(f"S{stop - start}")[:, 0]


def _integers(cells: _Bytes, lines: NDArray[np.integer], label: str) -> NDArray[np.int32]:
    """Right-aligned whole numbers from `(row, cell, character)`."""
    total = np.zeros(cells.shape[:2], np.int32)
    started, negative, bad = np.zeros((3, *total.shape), bool)
    for character in np.ascontiguousarray(np.moveaxis(cells, -1, 0)):
        digit = character - np.uint8(ord("0"))
        is_digit, is_minus = digit < 10, character == ord("-")
        bad |= ~is_digit & (started | ~(is_minus | (character == ord(" "))))
        total = 10 * total + digit * is_digit
        negative |= is_minus
        started |= is_digit | is_minus
    if (bad := bad | ~is_digit).any():
        raise _damaged(label, lines[bad.any(axis=1)][0])
    return np.where(negative, -total, total)


def _failed(measurement: _Bytes, quality: _Bytes, daily: bool) -> NDArray[np.str_]:
    # In the monthly files A marks another method of adjustment, not a failure.
    passed = (quality == ord(" ")) | ((quality == ord("A")) & (not daily))
    flags = np.where(passed, 0, quality).astype(np.uint32).view("U1")
    if daily or not (estimated := passed & (measurement == ord("E"))).any():
        return flags
    return np.where(estimated, "estimated", flags)


def _damaged(label: str, line: int) -> InputError:
    return InputError(
        f"{label}, line {line} does not keep to the columns of a GHCN file. Fetch the file again."
    )
