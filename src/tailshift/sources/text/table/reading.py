"""The one table reader: a single series, wide, long, or with months or days across the page."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tailshift.config.reading import ReaderSettings
from tailshift.core.errors import InputError
from tailshift.core.variables import traits_of
from tailshift.sources.series import Remark
from tailshift.sources.text.contents import Contents, Observations, Station, groups, listing
from tailshift.sources.text.documents import Text
from tailshift.sources.text.station_lists import station_from
from tailshift.sources.text.table.body import Body, read_body
from tailshift.sources.text.table.dates import calendar_of, row_dates, with_frequency
from tailshift.sources.text.table.header import (
    Header,
    cells_of,
    find_header,
    is_number,
    undated_row,
)
from tailshift.sources.text.table.names import (
    describe_column,
    named,
    without_brackets,
)
from tailshift.sources.text.table.numbers import NumberReader
from tailshift.sources.text.table.plan import Dialect, Plan, column_roles, plan_table, station_id_of
from tailshift.sources.units import quantity_in, simple_name

MAX_COLUMNS = 100_000

_TRACES = dict.fromkeys(["t", "tr", "trace", "ip"], 0.0)


def header_of(text: Text, settings: ReaderSettings) -> Header:
    wanted = settings.date_column
    header = text.header if wanted is None else find_header(text.lines, wanted)
    if header is None:
        raise InputError(f"{text.label} {_why_no_table(text, wanted)}")
    if header.rival_dates:
        raise InputError(
            f"{text.label} has several columns of dates: {listing(header.rival_dates)}. "
            "Choose one with `date_column`."
        )
    if any(describe_column(0, cell).variable for cell in header.units):
        raise InputError(
            f"{text.label} has two rows of column names above line {header.first_row + 1}. Merge "
            "them into one."
        )
    if len(header.names) > MAX_COLUMNS:
        raise InputError(f"{text.label} has more than {MAX_COLUMNS:,} columns. Split the table.")
    return header


def read_table(
    text: Text,
    settings: ReaderSettings,
    dialect: Dialect | None = None,
    header: Header | None = None,
) -> Contents:
    dialect = dialect or Dialect()
    header = header or header_of(text, settings)
    roles = column_roles(header, settings, text.label)
    plan = plan_table(text, header, roles, dialect, settings)
    flag = next(iter(named(header.names, dialect.flag_column.format(plan.columns[0].name))), None)

    words = {**dialect.words, **dict.fromkeys(settings.missing or [], np.nan)}
    if traits_of(plan.variable).quantity == "precipitation":
        words = {**_TRACES, **dialect.rain_words, **words}
    numbers = NumberReader(text.label, header.separator, settings.decimal, words)
    label_columns = [*header.time.values(), *roles.values(), *([] if flag is None else [flag])]
    indices = [column.index for column in plan.columns]
    body = read_body(text, header, label_columns, indices, numbers, plan.only)
    kept = _readable_columns(body, plan, text.label)

    dates = row_dates(body, header, settings.date_order, text.label)[:, None]
    dates = (dates + np.array(plan.date_offsets or [0])).astype(np.int32)
    calendar, is_real = calendar_of(dates, body.values, body.lines, text.label)
    values = np.where(is_real, body.values, np.nan)
    dates, frequency = with_frequency(dates, as_written=bool(dialect.variables))
    units = plan.units or _units_in_rows(body, roles, text.label)
    remarks = (*body.remarks, *_unused_columns(text, header, plan, kept, flag))
    contents = Contents(plan.variable, units, frequency, [], calendar, remarks=remarks)
    if plan.are_stations:
        columns = [(Station(station_id_of(plan.columns[i])), values[:, i]) for i in kept]
        return replace(contents, observations=[Observations(s, dates[:, 0], x) for s, x in columns])

    flags = None if flag is None else dialect.failed(body.labels[flag].array())

    def observed(station: Station, rows: NDArray[np.intp]) -> Observations:
        row, column = np.nonzero(~np.isnan(values[rows]))
        row = rows[row]
        own_flags = None if flags is None else flags[row]
        return Observations(station, dates[row, column], values[row, column], own_flags)

    if stations := _stations(text, body, roles, dates):
        return replace(contents, observations=[observed(*station) for station in stations])
    alone = replace(
        _described(text.stem, body, roles, -1, text.label), aliases=(plan.columns[0].name,)
    )
    return replace(contents, observations=[observed(alone, np.arange(len(dates)))], anonymous=True)


def _why_no_table(text: Text, date_column: str | None) -> str:
    lines = [line for line in text.lines if line.strip()]
    if not lines:
        return "is empty. Export or fetch it again."
    if re.match(r"\s*<(!doctype|html|\?xml)", lines[0], re.IGNORECASE):
        return "is a web page, not data. Fetch the file itself."
    if lines[0].startswith("version https://git-lfs"):
        return "is a Git LFS pointer, not data. Run `git lfs pull`."
    if len(lines) == 1:
        return f"has no rows of data below {lines[0][:60]!r}. Export or fetch it again."
    if date_column is not None:
        return f"has no column of dates called {date_column!r}. Check `date_column`."
    if found := undated_row(text.lines):
        return (
            f"has {found[2][:40]!r} on line {found[0]} in the column {found[1]!r}, which is not a "
            "date. Write dates like 2000-01-31, and years like 2000."
        )
    return (
        f"holds no table of dates and values; it starts {lines[0][:60]!r}, {lines[1][:60]!r}. Give "
        "it a `date` column (or `year`, `month`, `day`) and a column of values, with a row for "
        "each date, or set `date_column`."
    )


def _readable_columns(body: Body, plan: Plan, label: str) -> list[int]:
    """Positions of the value columns, less those of a wide table that hold only words."""
    has_numbers = np.logical_not(np.isnan(body.values).all(axis=0))
    for position, (line, cell) in sorted(body.unreadable.items(), key=lambda item: item[1]):
        if has_numbers[position] or not plan.are_stations or not has_numbers.any():
            raise InputError(
                f"{label}, line {line}: {cell.strip()[:40]!r} in column "
                f"{plan.columns[position].name!r} is not a number. Mend it, or add it to `missing` "
                "if it stands for a gap."
            )
    return [position for position in range(len(plan.columns)) if position not in body.unreadable]


def _unused_columns(
    text: Text, header: Header, plan: Plan, kept: list[int], flag: int | None
) -> Iterator[Remark]:
    if plan.are_stations and len(plan.columns) > 1:
        used = {*header.time.values(), *(plan.columns[position].index for position in kept)}
        first = cells_of(text.lines[header.first_row], header.separator)
        unused = [
            name or f"column {index + 1}"
            for index, (name, cell) in enumerate(zip(header.names, first, strict=False))
            if index not in used and (name or (cell and index))
        ]
        if unused:
            message = f"{text.label}: each column is read as a station, except {listing(unused)}."
            yield Remark("skipped_column", message)
    key = simple_name(without_brackets(plan.columns[0].name))
    usual = {"flag", "flags", "quality", "qc", "qflag", f"q{key}"}
    usual |= {key + suffix for suffix in ("flag", "quality", "qc", "q", "attributes")}
    names = [name for name, k in zip(header.names, header.keys, strict=True) if k in usual]
    if flag is None and names:
        message = (
            f"{text.label}: the codes in {listing(names)} are not known, so they mask nothing."
        )
        yield Remark("flags_not_applied", message)


def _stations(
    text: Text, body: Body, roles: dict[str, int], dates: NDArray[np.integer]
) -> list[tuple[Station, NDArray[np.intp]]] | None:
    """Each station and its rows, or None if the table names none."""
    for role in ("station", "name"):
        if role not in roles:
            continue
        ids = body.labels[roles[role]]
        if ids.distinct == [""] or _numbers_the_rows(ids.distinct, dates):
            continue
        if "" in ids.distinct:
            line = body.lines[(ids.codes == ids.distinct.index("")).argmax()]
            raise InputError(f"{text.label}, line {line} names no station. Fill in its id.")
        return [
            (_described(ids[rows[-1]], body, roles, rows[-1], text.label), rows)
            for rows in groups(ids.codes)
        ]
    return None


def _numbers_the_rows(ids: list[str], dates: NDArray[np.integer]) -> bool:
    return len(ids) == len(dates) == len(np.unique(dates[:, 0])) > 1 and all(map(is_number, ids))


def _described(
    station_id: str, body: Body, roles: dict[str, int], row: int | np.integer, label: str
) -> Station:
    cells: dict[str, str] = {
        r: body.labels[roles[r]][row] for r in ("name", "lat", "lon", "elevation") if r in roles
    }
    return station_from(station_id, cells, f"{label}, line {body.lines[row]}")


def _units_in_rows(body: Body, roles: dict[str, int], label: str) -> str | None:
    if "units" not in roles:
        return None
    column, rows = body.labels[roles["units"]], ~np.isnan(body.values).all(axis=1)
    stated = sorted({column.distinct[code] for code in np.unique(column.codes[rows])} - {""})
    if len(stated) > 1:
        raise InputError(f"{label} mixes the units {listing(stated)}. Give each its own file.")
    return stated[0] if stated and quantity_in(stated[0]) else None
