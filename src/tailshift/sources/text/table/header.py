"""Finding a table in a file's first lines: the longest run of dated rows, and the names above."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from tailshift.sources.text.table.cells import (
    SEPARATORS,
    Span,
    cells_of,
    cells_within,
    is_comment,
    is_number,
    is_whole,
    may_hide_a_blank,
    names_in,
    names_over,
    spans_of,
    spans_of_names,
)
from tailshift.sources.text.table.header_rows import merged_names
from tailshift.sources.text.table.names import TIME_ROLES, position_in, role_of, with_role
from tailshift.sources.text.table.spelled_dates import month_number, parse_date
from tailshift.sources.text.table.time_columns import (
    clock_columns,
    counted_days,
    is_dated,
    names_a_time,
    rival_dates,
    time_columns,
)
from tailshift.sources.units import simple_name

HEAD_LINES = 500

_ROWS_TO_JUDGE = 40
# So many dated rows are the table, and not a list of a station's moves above it.
_SURE_RUN = 30
_MOST_HEADER_ROWS = 6
_LONGEST_PADDED_LINE = 2000
_FACTS = ("station", "name", "lat", "lon", "elevation", "units", "element", "other")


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
    names_row: int | None = None
    """The line of the names; with no names, the line above the data."""
    clock: tuple[int, ...] = ()
    spans: tuple[Span, ...] = ()
    """Where each column lies in a line, if the widths are fixed."""
    notes: tuple[str, ...] = ()
    """What was assumed or passed over."""

    @property
    def time_column(self) -> int:
        return self.time.get("date", self.time.get("year", 0))

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(simple_name(name) for name in self.names)

    def cells(self, line: str) -> list[str]:
        cells = cells_of(line, self.separator)
        if self.spans and may_hide_a_blank(line, len(self.names)):
            return cells_within(line, self.spans) or cells
        return cells


def find_header(
    lines: Sequence[str], date_columns: Sequence[str] = (), header_row: int | None = None
) -> Header | None:
    """The table with the most dated rows, or the one that the user points to."""
    lines = [line if re.search(r"[^\s,;|:\"+=-]", line) else "" for line in lines]
    is_by_position = bool(date_columns) and all(map(position_in, date_columns))
    header = None
    if header_row is None:
        header = _longest(lines, date_columns, is_by_position)
    if header is None and (header_row is not None or is_by_position):
        header = _as_told(lines, date_columns, header_row)
    if header is None:
        return None
    if header.separator == " ":
        header = _in_fixed_widths(lines, header, date_columns, may_name=header_row != 0)
    rows = [header.cells(lines[n]) for n in _body_lines(lines, header)[:_ROWS_TO_JUDGE]] or [[]]
    if not date_columns and set(header.time) in ({"year"}, {"year", "month"}):
        header = replace(header, time=counted_days(rows) or header.time)
    if not header.has_names:
        header = _with_dates_across(header, rows)
    return replace(header, clock=clock_columns(header.names, rows[0], header.time, date_columns))


def _longest(lines: Sequence[str], wanted: Sequence[str], is_by_position: bool) -> Header | None:
    best: Header | None = None
    run: list[int] = []
    fits = False

    def weigh(header: Header, is_fitting: bool) -> None:
        nonlocal best, run, fits
        own = _body_lines(lines, header)
        if best is None or (header.keys != best.keys and (len(own), is_fitting) > (len(run), fits)):
            if best and best.separator != " " and run and run[0] < header.first_row:
                note = f"the dated rows from line {run[0] + 1} are not part of the table."
                header = replace(header, notes=(note,))
            best, run, fits = header, own, is_fitting

    for number, line in enumerate(lines if not is_by_position else ()):
        if len(run) >= _SURE_RUN and (fits or number >= run[0]):
            break
        if line and number not in run:
            found = (_under_names(lines, number, s, wanted) for s in _separators_in(line))
            if tables := sorted(filter(None, found), key=lambda table: not table[1]):
                weigh(*tables[0])
    if wanted or (fits and len(run) >= _SURE_RUN):
        return best
    is_prose = best is not None and best.separator == " " and not fits and _is_prose(lines, best)
    start = 0 if best is None or is_prose else max(run, default=best.first_row) + 1
    for number in range(start, len(lines) if is_prose or len(run) < _SURE_RUN else 0):
        for separator in _separators_in(lines[number]):
            if header := _above_dates(lines, number, separator):
                if best is None or is_prose:
                    return header
                if header.has_names or len(header.names) != len(best.names):
                    weigh(header, True)
                return best
    return best


def _separators_in(line: str) -> list[str]:
    return [s for s in SEPARATORS if s in line or (s == " " and "\t" in line)]


def _is_prose(lines: Sequence[str], header: Header) -> bool:
    """Whether the names are a sentence that happens to speak of years or dates."""
    width = len(cells_of(lines[header.first_row], " "))
    is_sentence = lines[header.names_row or 0].rstrip().endswith((".", ":"))
    return is_sentence or not 0.5 <= len(header.names) / max(width, 1) <= 2


def _rows_from(lines: Sequence[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    numbers = iter(range(start, len(lines)))
    for number in numbers:
        line = lines[number]
        if line and not is_comment(line):
            if line.count('"') % 2 and re.search(r'(^|[,;|\t] *)"[^"]*$', line):
                for following in itertools.islice(numbers, 10):  # a cell of several lines
                    line += f" {lines[following]}"
                    if line.count('"') % 2 == 0:
                        break
            yield number, cells_of(line, separator)


def _body_lines(lines: Sequence[str], header: Header, most: int = _ROWS_TO_JUDGE) -> list[int]:
    """The first dated rows, as far as another table's names. A damaged row does not end them."""
    found: list[int] = []
    for number, row in _rows_from(lines, header.first_row, header.separator):
        if is_dated(row, header.time):
            found.append(number)
        elif found and not any(map(is_number, row)) and list(header.names[-len(row) :]) != row:
            break
        if len(found) == most:
            break
    return found


def _under_names(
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
    below = itertools.islice(_rows_from(lines, number + 1, separator), _ROWS_TO_JUDGE)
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


def _numbered(width: int) -> list[str]:
    return [f"column {index + 1}" for index in range(width)]


def _line_above(lines: Sequence[str], number: int) -> int | None:
    return next((above for above in range(number - 1, -1, -1) if lines[above]), None)


def _above_dates(lines: Sequence[str], number: int, separator: str) -> Header | None:
    """The table whose first row is this line, known by the dates that it holds."""
    if separator not in lines[number] or is_comment(lines[number]):
        return None
    first = cells_of(lines[number], separator)
    if len(first) < 2 or not any(map(parse_date, first[:8])):
        return None
    below = itertools.islice(_rows_from(lines, number, separator), _ROWS_TO_JUDGE)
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


def _as_told(lines: Sequence[str], wanted: Sequence[str], header_row: int | None) -> Header | None:
    """The table under the line `header_row`, or the one with dates in the columns `wanted`."""
    tables = []
    for separator in SEPARATORS:
        given = names_in(lines[header_row - 1], separator) if header_row else None
        for number, row in _rows_from(lines, header_row or 0, separator):
            names = given or _numbered(len(row))
            if min(len(row), len(names)) < 2 or (wanted and not names_a_time(names, wanted)):
                continue
            following = itertools.islice(_rows_from(lines, number + 1, separator), 2)
            if not given and min((len(own) for _, own in following), default=0) > 3 * len(row):
                continue
            time = time_columns(names, row, wanted)
            if not time and not wanted and len(row) == len(names):
                rows = itertools.islice(_rows_from(lines, number, separator), _ROWS_TO_JUDGE)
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
                between = [n for n, _ in _rows_from(lines[:number], above + 1, separator)]
                header = _with_rows_between(lines, header, between)
            tables.append((len(_body_lines(lines, header)), len(row) == len(header.names), header))
            break
    return max(tables, key=lambda table: table[:2])[2] if tables else None


def _in_fixed_widths(
    lines: Sequence[str], header: Header, wanted: Sequence[str], *, may_name: bool
) -> Header:
    """With each column's place in the line, which tells whose cell a blank is."""
    if len(lines[header.first_row]) > _LONGEST_PADDED_LINE:
        return header
    rows = [lines[n] for n in _body_lines(lines, header, HEAD_LINES)]
    above = lines[header.names_row] if header.names_row is not None and may_name else ""
    is_even = {len(cells_of(row, " ")) for row in rows} == {len(header.names)}
    spans = spans_of(rows, above if header.has_names and not is_even else "")
    # Notes such as "Provisional" stand beyond the last column.
    while spans and not re.search(r"\d", "".join(row[slice(*spans[-1])] for row in rows)):
        if above[slice(*spans[-1])].strip() or is_even:
            break
        spans.pop()
    names = names_over(above, spans) if spans else None
    if len(spans) == len(header.names) and (not header.has_names or (names and all(names))):
        header = replace(header, spans=tuple(spans))
    if not names or (header.has_names and (is_even or header.spans)) or len(rows) < 3:
        return header
    first = cells_within(rows[0], spans) or []
    if (
        not first
        or not names_a_time(names, wanted)
        or not (time := time_columns(names, first, wanted))
    ):
        return header
    fixed = Header(" ", tuple(names), time, header.first_row, names_row=header.names_row)
    between = range((header.names_row or 0) + 1, header.first_row)
    below = [found for n in between if (found := names_over(lines[n], spans))]
    merged, units = merged_names(names, below, [], time.values())
    return replace(fixed, names=merged, units=units, spans=tuple(spans), notes=header.notes)


def _with_dates_across(header: Header, rows: Sequence[Sequence[str]]) -> Header:
    """Unnamed columns are days or months where they are just as many."""
    width, time = len(header.names), header.time
    if time == {"year": 0, "month": 1} and width == 33:
        across, count = "day", 31
    elif time == {"year": 0} and width == 13:
        across, count = "month", 12
    elif (
        time == {"year": 0}
        and width == 14
        and [r[1:2] for r in rows[:31]] == [[str(n)] for n in range(1, 32)]
    ):
        across, count, time = "month", 12, {"year": 0, "day": 1}
    else:
        return header
    names = (*header.names[: width - count], *(f"{across} {n + 1}" for n in range(count)))
    note = f"its last {count} columns have no names, and are read as {across}s 1 to {count}."
    return replace(header, names=names, time=time, notes=(*header.notes, note))
