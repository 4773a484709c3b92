"""Finding a table in a file's first lines: its separator, its column names and its dates."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tailshift.sources.text.table.names import TIME_ROLES, named, role_of, with_role
from tailshift.sources.text.table.spelled_dates import month_number, parse_date, why_not_a_date
from tailshift.sources.units import simple_name

HEAD_LINES = 500
SEPARATORS = ("\t", ";", "|", ",", " ")
COMMENT_MARKS = ("#", "%", "//", "!", "```")

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_ROWS_TO_JUDGE = 40


@dataclass(frozen=True)
class Header:
    separator: str
    names: tuple[str, ...]
    time: dict[str, int]
    """The column of each time role: `date`, or `year` with `month` and `day` or `day_of_year`."""
    first_row: int
    """The index of the first line of data."""
    units: tuple[str, ...] = ()
    has_names: bool = True
    rival_dates: tuple[str, ...] = ()
    """Columns with an equal claim to hold the dates."""

    @property
    def time_column(self) -> int:
        return self.time.get("date", self.time.get("year", 0))

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(simple_name(name) for name in self.names)


def csv_rows(lines: Iterable[str], separator: str, *, strict: bool = False) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def cells_of(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv_rows([line], separator), [])]
    except csv.Error:
        return []


def names_in(line: str, separator: str) -> list[str]:
    line = re.sub(r"^\s*[#%!]+ *", "", line)
    if separator == " ":
        line = re.sub(r"\s+([(\[][^()\[\]]*[)\]])", lambda m: m[1].replace(" ", "\xa0"), line)
    return [name.replace("\xa0", " ") for name in cells_of(line, separator)]


def is_number(cell: str) -> bool:
    return len(cell) < 40 and _NUMBER.fullmatch(cell.strip()) is not None


def find_header(lines: Sequence[str], date_column: str | None = None) -> Header | None:
    """The first table whose columns are named as dates, or failing that hold dates."""
    lines = [line if re.search(r"[^\s,;|:\"+=-]", line) else "" for line in lines]
    misfit = None
    for number, line in enumerate(lines):
        for separator in SEPARATORS:
            if separator in line or (separator == " " and "\t" in line):
                header, fits = _under_names(lines, number, separator, date_column)
                if header and fits:
                    return header
                misfit = misfit or header
        if misfit:  # the body's reader says what is wrong with the row
            return misfit
    if date_column is None:
        for number in range(len(lines)):
            for separator in SEPARATORS:
                if header := _above_dates(lines, number, separator):
                    return header
    return None


def _rows_from(lines: Sequence[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    numbers = iter(range(start, len(lines)))
    for number in numbers:
        line = lines[number]
        if line and not line.lstrip().startswith(COMMENT_MARKS):
            if line.count('"') % 2 and re.search(r'(^|[,;|\t] *)"[^"]*$', line):
                for following in itertools.islice(numbers, 10):  # a cell of several lines
                    line += f" {lines[following]}"
                    if line.count('"') % 2 == 0:
                        break
            yield number, cells_of(line, separator)


def _under_names(
    lines: Sequence[str], number: int, separator: str, date_column: str | None
) -> tuple[Header | None, bool]:
    """The table whose names are on this line, and whether its first row has their number."""
    names = names_in(lines[number], separator)
    if sum(map(bool, names)) < 2 or not _names_a_time(names, date_column):
        return None, False
    if any(not is_number(name) and (date := parse_date(name)) and date.day for name in names):
        return None, False  # "Date,2024-03-01" says when the file was made
    units: list[str] = []
    first_row = None
    below = itertools.islice(_rows_from(lines, number + 1, separator), _ROWS_TO_JUDGE)
    for count, (row_number, row) in enumerate(below):
        if count == 0 and _has_later_names(lines[number + 1 : row_number], names, separator):
            break
        # R writes row names with no name above them.
        is_wider = len(row) == len(names) + 1 and row[-1]
        for candidate in (["", *names], names) if is_wider else (names,):
            time = _time_columns(candidate, row, date_column)
            if time and not (is_wider and "year" in time and not _is_year(row, time["year"])):
                rivals = _rival_dates(candidate, row) if "date" in time and not date_column else ()
                stated = tuple(units) if len(units) == len(candidate) else ()
                start = first_row or row_number
                header = Header(separator, tuple(candidate), time, start, stated, True, rivals)
                return header, len(row) >= len(candidate) and not any(row[len(candidate) :])
        if not row or (_names_a_time(row, date_column) and _could_be_names(row, names)):
            break
        if len(row) == len(names) and any(map(is_number, row)):
            first_row = first_row or row_number  # a row with a damaged date is not passed over
        elif first_row is None:
            if count == 2 or any(map(is_number, row)):
                break
            units = units or row
    return None, False


def _is_year(row: Sequence[str], index: int) -> bool:
    return _is_whole(row[index], 1000, 9999)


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
    times = {simple_name(cell) for cell in row if role_of(cell) in TIME_ROLES}
    return len(row) != len(above) or not all(above) or not times <= unit_words


def _names_a_time(names: Sequence[str], date_column: str | None) -> bool:
    if date_column is not None:
        return bool(named(names, date_column))
    return any(role_of(name) in TIME_ROLES or _mentions_date(name) for name in names)


def _mentions_date(name: str) -> bool:
    return bool(re.search(r"(?i:(?<![a-z])(date|fecha|datum)(?![a-z]))|[a-z]Date", name))


def _is_date(cell: str) -> bool:
    return parse_date(cell) is not None or why_not_a_date(cell) is not None


def _is_whole(cell: str, low: int, high: int) -> bool:
    if not is_number(cell):
        return False
    value = float(cell.replace(",", "."))
    return low <= value <= high and value.is_integer()


def _time_columns(names: Sequence[str], row: Sequence[str], wanted: str | None) -> dict[str, int]:
    cells = [*row, *[""] * (len(names) - len(row))]
    if wanted is not None:
        return next(({"date": i} for i in named(names, wanted) if _is_date(cells[i])), {})
    dated = [*with_role(names, "date"), *(i for i, n in enumerate(names) if _mentions_date(n))]
    dated += [*with_role(names, "day"), *with_role(names, "month")]
    candidates = {
        "year": [i for i in with_role(names, "year") if _is_whole(cells[i], 0, 9999)]
        + [i for i in dated if _is_whole(cells[i], 1000, 2999)],
        "month": [
            i
            for i in with_role(names, "month")
            if _is_whole(cells[i], 0, 99) or month_number(cells[i])
        ],
        "day": [
            i for i in with_role(names, "day") + named(names, "date") if _is_whole(cells[i], 0, 99)
        ],
        "day_of_year": [i for i in with_role(names, "day_of_year") if _is_whole(cells[i], 0, 366)],
    }
    parts = {role: found[0] for role, found in candidates.items() if found}
    if {"year", "month", "day"} <= set(parts):
        return {role: parts[role] for role in ("year", "month", "day")}
    for index in dated:
        if (date := parse_date(cells[index])) and date.month:
            return {"date": index} | (
                {"day": parts["day"]} if "day" in parts and not date.day else {}
            )
    if "year" not in parts:
        dated += with_role(names, "year")
        return next(({"date": i} for i in dated if _is_date(cells[i])), {})
    if "day_of_year" in parts:
        return {role: parts[role] for role in ("year", "day_of_year")}
    return parts


def _rival_dates(names: Sequence[str], row: Sequence[str]) -> tuple[str, ...]:
    dated = [(n, c) for n, c in zip(names, row, strict=False) if (d := parse_date(c)) and d.month]
    if any(role_of(name) == "date" for name, _ in dated):
        return ()
    rivals = tuple(name for name, _ in dated if _mentions_date(name))
    return rivals if len(rivals) > 1 else ()


def _looks_like_data(line: str, row: Sequence[str]) -> bool:
    """Whether the line above a table with no names is a damaged row of it, rather than a title."""
    if line.lstrip().startswith(COMMENT_MARKS):
        return False
    words = re.findall(r"[^\s,;|\"]+", line)
    return sum(map(is_number, words)) >= max(1, len(words) / 2) or (
        len(row) > 2 and row[0] in words
    )


def undated_row(lines: Sequence[str]) -> tuple[int, str, str] | None:
    """For a table that was not found: the line, the column and the cell that should be a date."""
    for number, line in enumerate(lines):
        for separator in SEPARATORS[:-1]:
            names = names_in(line, separator)
            columns = [*with_role(names, "date"), *with_role(names, "year")]
            if len(names) > 1 and columns:
                for row_number, row in itertools.islice(
                    _rows_from(lines, number + 1, separator), 1
                ):
                    if len(row) == len(names):
                        return row_number + 1, names[columns[0]], row[columns[0]]
    return None


def _above_dates(lines: Sequence[str], number: int, separator: str) -> Header | None:
    """The table whose first row is this line, known by the dates that it holds."""
    if separator not in lines[number] or lines[number].lstrip().startswith(COMMENT_MARKS):
        return None
    first = cells_of(lines[number], separator)
    if len(first) < 2 or not any(map(parse_date, first[:4])):
        return None
    rows = [
        row for _, row in itertools.islice(_rows_from(lines, number, separator), _ROWS_TO_JUDGE)
    ]
    if len(rows) > 1 and len(rows[1]) != len(first):
        return None
    rows = [row for row in rows if len(row) == len(first)]
    if not any(is_number(cell) for row in rows for cell in row):
        return None
    previous = next((line for line in reversed(lines[:number]) if line), "")
    names = names_in(previous, separator)
    if len(names) == len(first) - 1 and sum(bool(month_number(name)) for name in names) == 12:
        names = ["", *names]
    has_names = len(names) == len(first) and any(names[1:])
    if not has_names:
        names = [f"column {i + 1}" for i in range(len(first))]
    for index in range(min(4, len(first))):
        if all((d := parse_date(row[index])) and 0 < d.month < 32 for row in rows[:3]):
            if is_number(first[index]) and len({row[index] for row in rows}) == 1 < len(rows):
                continue  # a station number
            if has_names and re.search(r"\d\D+\d", names[index]):
                return None  # the line above is a row with a damaged date
            if not has_names and _looks_like_data(previous, first):
                return None
            return Header(separator, tuple(names), {"date": index}, number, (), has_names)
    if not all(_is_whole(row[0], 1000, 2999) for row in rows[:3]):
        return None
    if has_names:
        is_yearly = not names[0] or sum(bool(month_number(name)) for name in names) == 12
        return Header(separator, tuple(names), {"year": 0}, number) if is_yearly else None
    if _looks_like_data(previous, first):
        return None
    time = {"year": 0}
    for index, (role, high) in enumerate([("month", 12), ("day", 31)], 1):
        if len(first) <= index + 1 or not all(_is_whole(row[index], 1, high) for row in rows):
            break
        time[role] = index
    return Header(separator, tuple(names), time, number, (), False)
