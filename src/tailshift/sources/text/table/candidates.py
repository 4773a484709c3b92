"""The header of a table that begins at a given line: by its names, by its dates, or as told."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from tailshift.sources.text.table.cells import (
    SEPARATORS,
    cells_of,
    is_comment,
    is_number,
    is_whole,
    names_in,
    names_over,
    spans_of_names,
)
from tailshift.sources.text.table.header import ROWS_TO_JUDGE, Header, body_lines, rows_from
from tailshift.sources.text.table.header_rows import merged_names
from tailshift.sources.text.table.names import TIME_ROLES, role_of
from tailshift.sources.text.table.spelled_dates import month_number, parse_date
from tailshift.sources.text.table.time_columns import (
    counted_days,
    names_a_time,
    rival_dates,
    time_columns,
)
from tailshift.sources.units import simple_name

_MOST_HEADER_ROWS = 6
_FACTS = ("station", "name", "lat", "lon", "elevation", "units", "element", "other")


def under_names(
    lines: Sequence[str], number: int, separator: str, wanted: Sequence[str]
) -> tuple[Header, bool] | None:
    """The table whose names are on this line, and whether its first row has their number."""
    names = names_in(lines[number], separator)
    if sum(map(bool, names)) < 2 or not names_a_time(names, wanted):
        return None
    if any(not is_number(name) and (date := parse_date(name)) and date.day for name in names):
        return None  # "Date,2024-03-01" says when the file was made
    between: list[int] = []
    first_row = None
    below = itertools.islice(rows_from(lines, number + 1, separator), ROWS_TO_JUDGE)
    for count, (row_number, row) in enumerate(below):
        if count == 0 and _has_later_names(lines[number + 1 : row_number], names, separator):
            break
        # R writes row names with no name above them.
        is_wider = len(row) == len(names) + 1 and row[-1]
        for candidate in (["", *names], names) if is_wider else (names,):
            time = time_columns(candidate, row, wanted)
            if is_wider and "year" in time and not is_whole(row[time["year"]], 1000, 9999):
                continue
            if time:
                rivals = rival_dates(candidate, row) if "date" in time and not wanted else ()
                start = first_row or row_number
                header = Header(separator, tuple(candidate), time, start, (), True, rivals, number)
                fits = len(row) >= len(candidate) and not any(row[len(candidate) :])
                return _with_rows_between(lines, header, between), fits
        if not row or (names_a_time(row, wanted) and _could_be_names(row, names)):
            break
        has_numbers = any(map(is_number, row)) and role_of(row[0]) not in _FACTS
        if len(row) == len(names) and has_numbers:
            first_row = first_row or row_number  # a row with a damaged date is not passed over
        elif first_row is None:
            if count == _MOST_HEADER_ROWS or has_numbers or (count > 1 and len(row) != len(names)):
                break
            between.append(row_number)
    return None


def _with_rows_between(lines: Sequence[str], header: Header, between: Sequence[int]) -> Header:
    number = header.names_row or 0
    rows = [cells_of(lines[n], header.separator) for n in between]
    if header.separator == " ":
        spans = spans_of_names(lines[number])
        rows = [
            row if len(row) == len(spans) else names_over(lines[n], spans) or row
            for n, row in zip(between, rows, strict=True)
        ]
    above = names_in(lines[number - 1], header.separator) if number else []
    rows = [row for row in rows if not any(map(is_number, row))]
    names, units = merged_names(header.names, rows, above, header.time.values())
    return replace(header, names=names, units=units)


def _has_later_names(comments: Sequence[str], names: Sequence[str], separator: str) -> bool:
    """Whether one of the comment lines between these names and the data is the real header."""
    rows = [names_in(line, separator) for line in comments]
    return any(
        any(role_of(cell) in TIME_ROLES for cell in row[:4]) and _could_be_names(row, names)
        for row in rows
        if len(row) >= 2
    )


def _could_be_names(row: Sequence[str], above: Sequence[str]) -> bool:
    """Whether a row that names a time is the header itself, and not units such as `yyyy-mm-dd`."""
    unit_words = {"yyyymmdd", "yyyymm", "yyyy", "mm", "dd", "day", "year", "month", "years"}
    if any(re.fullmatch(r"float\d*|double|real", cell) for cell in row):
        return False
    times = {simple_name(cell) for cell in row if role_of(cell) in TIME_ROLES}
    if times == {"mm"}:
        return False
    return len(row) != len(above) or not all(above) or not times <= unit_words


def above_dates(lines: Sequence[str], number: int, separator: str) -> Header | None:
    """The table whose first row is this line, known by the dates that it holds."""
    if separator not in lines[number] or is_comment(lines[number]):
        return None
    first = cells_of(lines[number], separator)
    if len(first) < 2 or not any(map(parse_date, first[:8])):
        return None
    below = itertools.islice(rows_from(lines, number, separator), ROWS_TO_JUDGE)
    rows = [row for _, row in below]
    # Months across the page differ in length.
    if len(rows) > 1 and len(rows[1]) != len(first) and min(map(len, rows[:2])) < 30:
        return None
    width = 33 if 30 <= len(first) < 33 == max(map(len, rows)) else len(first)
    rows = [row for row in rows if len(row) == width or 30 <= len(row) < width == 33]
    time = _time_by_content(rows)
    if not time or not any(is_number(cell) for row in rows for cell in row):
        return None
    above = _line_above(lines, number)
    previous = "" if above is None else lines[above]
    names = names_in(previous, separator)
    if len(names) == width - 1 and sum(bool(month_number(name)) for name in names) == 12:
        names = ["", *names]
    if above is None or len(names) != width or not any(names[1:]) or previous.endswith("."):
        if _looks_like_data(previous, first):
            return None
        return Header(separator, tuple(_numbered(width)), time, number, (), False, (), above)
    if "date" in time and re.search(r"\d\D+\d", names[time["date"]]):
        return None  # the line above is a row with a damaged date
    if "date" not in time and not counted_days(rows):
        if names[0] and sum(bool(month_number(name)) for name in names) != 12:
            return None
        time = {"year": 0}
    elif "date" not in time and any(is_number(names[index]) for index in time.values()):
        return None
    header = Header(separator, tuple(names), time, number, names_row=above)
    top = _line_above(lines, above)
    if top is not None and _is_second_row(names, names_in(lines[top], separator), time):
        header = replace(header, names=tuple(names_in(lines[top], separator)), names_row=top)
        return _with_rows_between(lines, header, [above])
    return _with_rows_between(lines, header, [])


def _looks_like_data(line: str, row: Sequence[str]) -> bool:
    """Whether the line above a table with no names is a damaged row of it, rather than a title."""
    if is_comment(line):
        return False
    words = re.findall(r"[^\s,;|\"]+", line)
    if 3 * len(words) < len(row):
        return False  # such as the first and the last year
    return sum(map(is_number, words)) >= max(1, len(words) / 2) or (
        len(row) > 2 and row[0] in words
    )


def _numbered(width: int) -> list[str]:
    return [f"column {index + 1}" for index in range(width)]


def _line_above(lines: Sequence[str], number: int) -> int | None:
    return next((above for above in range(number - 1, -1, -1) if lines[above]), None)


def _is_second_row(row: Sequence[str], above: Sequence[str], time: dict[str, int]) -> bool:
    """Whether this row is units or types under the names: it leaves the dates' column unnamed."""
    if len(row) != len(above) or any(map(is_number, above)):
        return False
    index = next(iter(time.values()))
    return bool(above[index]) and bool(re.fullmatch(r"\d*[sd]?|[-/ymdYMD ]+|[(\[].*", row[index]))


def _time_by_content(rows: Sequence[Sequence[str]]) -> dict[str, int]:
    first = rows[0]
    for index in range(min(4, len(first))):
        if all((d := parse_date(row[index])) and 0 < d.month < 32 for row in rows[:3]):
            if is_number(first[index]) and len({row[index] for row in rows}) == 1 < len(rows):
                continue  # a station number
            return {"date": index}
    if time := counted_days(rows):
        return time
    if not all(is_whole(row[0], 1000, 2999) for row in rows[:3]):
        return {}
    time = {"year": 0}
    for index, (role, high) in enumerate([("month", 12), ("day", 31)], 1):
        if len(first) <= index + 1 or not all(is_whole(row[index], 1, high) for row in rows):
            break
        time[role] = index
    return {"year": 0, "month": 1} if len(time) == 3 and len(first) == 33 else time


def as_told(lines: Sequence[str], wanted: Sequence[str], header_row: int | None) -> Header | None:
    """The table under the line `header_row`, or the one with dates in the columns `wanted`."""
    tables = []
    for separator in SEPARATORS:
        given = names_in(lines[header_row - 1], separator) if header_row else None
        for number, row in rows_from(lines, header_row or 0, separator):
            names = given or _numbered(len(row))
            if min(len(row), len(names)) < 2 or (wanted and not names_a_time(names, wanted)):
                continue
            following = itertools.islice(rows_from(lines, number + 1, separator), 2)
            if not given and min((len(own) for _, own in following), default=0) > 3 * len(row):
                continue
            time = time_columns(names, row, wanted)
            if not time and not wanted and len(row) == len(names):
                rows = itertools.islice(rows_from(lines, number, separator), ROWS_TO_JUDGE)
                time = _time_by_content([own for _, own in rows if len(own) == len(row)])
                time = {} if given and len(time) == 2 else time
            if not time:
                continue
            above = header_row - 1 if header_row else _line_above(lines, number)
            if header_row is None and above is not None:
                found = names_in(lines[above], separator)
                is_header = len(found) == len(row) and not any(
                    is_number(found[i]) for i in time.values()
                )
                given = found if is_header else None
            header = Header(separator, tuple(given or names), time, number, (), bool(given))
            header = replace(header, names_row=above)
            if given and above is not None:
                between = [n for n, _ in rows_from(lines[:number], above + 1, separator)]
                header = _with_rows_between(lines, header, between)
            tables.append((len(body_lines(lines, header)), len(row) == len(header.names), header))
            break
    return max(tables, key=lambda table: table[:2])[2] if tables else None
