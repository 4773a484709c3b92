"""Finding a table in a file's first lines: the longest run of dated rows."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from tailshift.sources.text.table.candidates import above_dates, as_told, under_names
from tailshift.sources.text.table.cells import (
    SEPARATORS,
    cells_of,
    names_in,
)
from tailshift.sources.text.table.fixed_widths import in_fixed_widths
from tailshift.sources.text.table.header import ROWS_TO_JUDGE, Header, body_lines, rows_from
from tailshift.sources.text.table.names import position_in, with_role
from tailshift.sources.text.table.time_columns import (
    clock_columns,
    counted_days,
)

# So many dated rows are the table, and not a list of a station's moves above it.
_SURE_RUN = 30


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
        header = as_told(lines, date_columns, header_row)
    if header is None:
        return None
    if header.separator == " ":
        header = in_fixed_widths(lines, header, date_columns, may_name=header_row != 0)
    rows = [header.cells(lines[n]) for n in body_lines(lines, header)[:ROWS_TO_JUDGE]] or [[]]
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
        own = body_lines(lines, header)
        if best is None or (header.keys != best.keys and (len(own), is_fitting) > (len(run), fits)):
            if best and best.separator != " " and run and run[0] < header.first_row:
                note = f"the dated rows from line {run[0] + 1} are not part of the table."
                header = replace(header, notes=(note,))
            best, run, fits = header, own, is_fitting

    for number, line in enumerate(lines if not is_by_position else ()):
        if len(run) >= _SURE_RUN and (fits or number >= run[0]):
            break
        if line and number not in run:
            found = (under_names(lines, number, s, wanted) for s in _separators_in(line))
            if tables := sorted(filter(None, found), key=lambda table: not table[1]):
                weigh(*tables[0])
    if wanted or (fits and len(run) >= _SURE_RUN):
        return best
    is_prose = best is not None and best.separator == " " and not fits and _is_prose(lines, best)
    start = 0 if best is None or is_prose else max(run, default=best.first_row) + 1
    for number in range(start, len(lines) if is_prose or len(run) < _SURE_RUN else 0):
        for separator in _separators_in(lines[number]):
            if header := above_dates(lines, number, separator):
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


def undated_row(lines: Sequence[str]) -> tuple[int, str, str] | None:
    """For a table that was not found: the line, the column and the cell that should be a date."""
    for number, line in enumerate(lines):
        for separator in SEPARATORS[:-1]:
            names = names_in(line, separator)
            columns = [*with_role(names, "date"), *with_role(names, "year")]
            if len(names) > 1 and columns:
                for row_number, row in itertools.islice(rows_from(lines, number + 1, separator), 1):
                    if len(row) == len(names):
                        return row_number + 1, names[columns[0]], row[columns[0]]
    return None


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
