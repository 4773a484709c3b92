"""Series of the European Climate Assessment & Dataset, blended or not."""

import html
import io
import re
import warnings

import numpy as np
from numpy.typing import NDArray

from tailshift.config.reading import ReaderSettings
from tailshift.core.errors import InputError
from tailshift.sources.dates import exists, iso
from tailshift.sources.series import Remark
from tailshift.sources.text.contents import Contents, Observations, Station, groups
from tailshift.sources.text.documents import Text
from tailshift.sources.text.table.names import Column, choose, variable_of

_ELEMENTS = {
    "TX": ("tasmax", "0.1 degC"),
    "TN": ("tasmin", "0.1 degC"),
    "TG": ("tas", "0.1 degC"),
    "RR": ("pr", "0.1 mm"),
}
_SEPARATORS = bytes.maketrans(b',;"', b"   ")
_COLUMN_LINE = re.compile(r"(STAID )?(SOUID )?DATE (\w\w) Q_\3")
_MISSING = -9999
_Integers = NDArray[np.integer]


def is_series(text: Text) -> bool:
    return _column_line(text) is not None


def is_other_file(text: Text) -> bool:
    """One of the lists and notes that come with the series."""
    is_theirs = "(ECA&D)" in text.first_line or text.name == "date_timestamp.txt"
    return is_theirs and not is_series(text) and not re.match(r"\w\w_S(TA|OU)ID", text.name)


def read(text: Text, settings: ReaderSettings) -> Contents:
    found = _column_line(text)
    if found is None:
        raise InputError(
            f"{text.label} lacks ECA&D's line of column names, such as `SOUID, DATE, TX, Q_TX`. "
            "Fetch it again, or remove `format`."
        )
    number, names = found
    preamble, element = html.unescape("\n".join(text.lines[:number])), names[-2]
    variable, units = _ELEMENTS.get(element, (element, None))
    if stated := re.search(rf"\b{element} *:.* in (.+)", preamble):
        units = stated[1].strip() if units is None or "0.1" not in stated[1] else units
    column = choose([Column(0, element, variable, units)], settings, text.label)
    table = dict(zip(names, _integers(text, number + 1, len(names)).T, strict=True))
    dates, values, quality = table["DATE"], table[element], table[names[-1]]
    present = (values != _MISSING) & (quality != 9)
    real = exists(dates // 10000, dates // 100 % 100, dates % 100, "standard")
    real &= (dates > 10**7) & (dates < 10**8)
    if (present & ~real).any():
        raise InputError(
            f"{text.label} has a value for {dates[present & ~real][0]}, which is not a date. "
            "Fetch the file again."
        )
    station = _station(text, preamble, table)
    # A non-blended file is one source of a station that may have several.
    ids = table.get("SOUID" if station.aliases else "STAID", np.zeros(len(dates), int))
    parts = list(groups(ids)) or [np.arange(0)]
    observations = []
    for rows in parts:
        own = station if len(parts) == 1 else Station(str(ids[rows[0]]))
        rows = rows[present[rows]]
        rows = rows[np.argsort(dates[rows], kind="stable")]
        flags = np.where(quality[rows] == 0, "", "1")
        valid = rows[quality[rows] == 0]
        remarks = (
            _sources(dates[valid], values[valid], table["SOUID"][valid]) if "SOUID" in table else ()
        )
        observations.append(Observations(own, dates[rows], values[rows] * 1.0, flags, remarks))
    return Contents(variable_of(column, settings), units, "daily", observations)


def _column_line(text: Text) -> tuple[int, list[str]] | None:
    for number, line in enumerate(text.lines[:100]):
        if "q_" in line.lower():
            names = re.findall(r"\w+", line.upper())
            if _COLUMN_LINE.fullmatch(" ".join(names)) and names[0] != "DATE":
                return number, names
    return None


def _integers(text: Text, start: int, width: int) -> _Integers:
    body = b"".join(text.data.split(b"\n", start)[start:]).translate(_SEPARATORS)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # no rows
            warnings.simplefilter("error", DeprecationWarning)  # older NumPy rounds decimals
            table = np.loadtxt(io.BytesIO(body), np.int64, ndmin=2)
        if table.shape[1] == width or not table.size:
            return table.reshape(-1, width)
    except (ValueError, OverflowError, DeprecationWarning):
        pass
    row = re.compile(rb"\s*|\s*(-?\d{1,9}\s+){%d}\d\s*" % (width - 1))
    lines = enumerate(body.split(b"\n"), start + 1)
    number = next((number for number, line in lines if not row.fullmatch(line)), start + 1)
    raise InputError(
        f"{text.label}, line {number} is not a row of {width} whole numbers, as in ECA&D's files. "
        "Fetch the file again, or set `format: table` and `units` if it was edited."
    )


def _station(text: Text, preamble: str, table: dict[str, _Integers]) -> Station:
    def identifier(kind: str) -> str | None:
        if kind in table and table[kind].size and kind == "STAID":
            return str(table[kind][0])
        stated = re.search(rf"\({kind}: *([0-9]{{1,9}})\)", preamble)
        stated = stated or re.search(rf"{kind}([0-9]{{1,9}})", text.name)
        return str(int(stated[1])) if stated else None

    staid, souid = identifier("STAID"), identifier("SOUID")
    title = re.search(r"of station (.+?) *\(STAID|series of (.+?) *\(SOUID", preamble)
    name = (title[1] or title[2]) if title else ""
    if souid is not None:
        return Station(souid, name, aliases=(staid or souid,))
    return Station(staid or text.stem, name)


def _sources(dates: _Integers, values: _Integers, sources: _Integers) -> tuple[Remark, ...]:
    """Lasting changes of source, and the days that were filled in from another."""
    if not sources.size or (sources == sources[0]).all():
        return ()
    years = list(groups(dates // 10000))
    main = [_commonest(sources[rows]) for rows in years]
    prevailing = np.full(len(sources), main[0])
    remarks = []
    for k in np.flatnonzero(np.diff(main)):
        rows = np.concatenate(years[k : k + 2])
        lead = np.cumsum((sources[rows] == main[k]) * 1 - (sources[rows] == main[k + 1]))
        first = rows[0] + np.r_[0, lead[:-1]].argmax()
        prevailing[first:] = main[k + 1]
        kind = " (synoptic reports)" if 900_000 <= main[k + 1] < 1_000_000 else ""
        message = (
            f"The source changes from {main[k]} to {main[k + 1]}{kind} on {iso(dates[first])}."
        )
        remarks.append(Remark("source_change", message, date=int(dates[first])))
    if (filled := sources != prevailing).any():
        records = filled & _are_records(dates, values)
        message = f"{filled.sum():,} values are filled in from other sources"
        if records.any():
            message += f"; {records.sum():,} set a record, the last on {iso(dates[records][-1])}"
        remarks.append(Remark("blended", f"{message}.", value=float(filled.sum())))
    return tuple(remarks)


def _commonest(values: _Integers) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _are_records(dates: _Integers, values: _Integers) -> NDArray[np.bool_]:
    """Whether each value lies beyond all earlier ones of its calendar day."""
    rows = np.unique(dates // 10000, return_inverse=True)[1]
    columns = np.unique(dates % 10000, return_inverse=True)[1]
    earlier = np.full((rows.max() + 2, columns.max() + 1), np.nan)
    earlier[rows + 1, columns] = values
    highest, lowest = np.fmax.accumulate(earlier), np.fmin.accumulate(earlier)
    return (values > highest[rows, columns]) | (values < lowest[rows, columns])
