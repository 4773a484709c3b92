"""The rows of a table, streamed into arrays, with every odd row accounted for."""

import csv
import io
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tailshift.core.errors import InputError
from tailshift.sources.dates import month_lengths
from tailshift.sources.series import Remark
from tailshift.sources.text.documents import Text
from tailshift.sources.text.table.cells import (
    COMMENT_MARKS,
    cells_within,
    csv_rows,
    is_number,
    is_whole,
    may_hide_a_blank,
    names_in,
)
from tailshift.sources.text.table.header import Header
from tailshift.sources.text.table.names import is_flag_column, role_of
from tailshift.sources.text.table.numbers import NumberReader, is_gap
from tailshift.sources.text.table.spelled_dates import is_counted, parse_date
from tailshift.sources.units import simple_name

_CELLS_PER_CHUNK = 250_000
_MAX_FOOTER_ROWS = 30


@dataclass(frozen=True)
class Labels:
    """A column of text: its distinct cells, and which of them each row holds."""

    distinct: list[str]
    codes: NDArray[np.int32]

    def __getitem__(self, row: int | np.integer) -> str:
        return self.distinct[self.codes[row]]

    def array(self) -> NDArray[np.str_]:
        return np.array([cell[:40] for cell in self.distinct], str)[self.codes]


@dataclass(frozen=True)
class Body:
    lines: NDArray[np.int32]
    labels: dict[int, Labels]
    values: NDArray[np.float64]
    """`(row, value column)`."""
    unreadable: dict[int, tuple[int, str]]
    """The first line and cell that is no number, by position among the value columns."""
    remarks: tuple[Remark, ...]


@dataclass
class _Odd:
    """What stands among the rows and is no data."""

    footer: list[tuple[int, str]] = field(default_factory=list)
    commented: list[str] = field(default_factory=list)
    noted: list[tuple[int, str]] = field(default_factory=list)


def read_body(
    text: Text,
    header: Header,
    label_columns: Sequence[int],
    value_columns: Sequence[int] = (),
    numbers: NumberReader | None = None,
    only: tuple[int, str] | None = None,
) -> Body:
    """Read these columns. With `only`, values come from rows with that cell in that column."""
    vocabularies: dict[int, dict[str, int]] = {
        column: defaultdict(itertools.count().__next__) for column in label_columns
    }
    codes: dict[int, list[NDArray[np.int32]]] = {column: [] for column in vocabularies}
    lines, values = [], []
    unreadable: dict[int, tuple[int, str]] = {}
    odd = _Odd()
    for line_numbers, rows in _chunks(text, header, odd):
        table = np.array(rows, object)
        lines.append(np.array(line_numbers, np.int32))
        for column, vocabulary in vocabularies.items():
            cells = map(str.strip, table[:, column])
            codes[column].append(np.fromiter(map(vocabulary.__getitem__, cells), np.int32))
        if numbers is not None:
            wanted = table[:, value_columns]
            if only is not None:
                wanted[codes[only[0]][-1] != vocabularies[only[0]].get(only[1], -1)] = ""
            parsed, bad = numbers.read(wanted)
            values.append(parsed)
            for position in np.flatnonzero(bad.any(axis=0)):
                row = int(bad[:, position].argmax())
                unreadable.setdefault(int(position), (line_numbers[row], wanted[row, position]))
    if not lines:
        raise InputError(f"{text.label} has no rows of data. Export or fetch it again.")
    labels = {c: Labels(list(vocabularies[c]), np.concatenate(codes[c])) for c in vocabularies}
    remarks = tuple(
        Remark("skipped_row", f"{text.label}, line {line}: {row!r} has no date and was left out.")
        for line, row in odd.footer[:3]
    )
    if odd.noted:
        line, note = odd.noted[0]
        message = f"{len(odd.noted):,} rows carry a note, such as {note!r} on line {line}"
        remarks += (Remark("flagged_values", f"{text.label}: {message}. Their values were kept."),)
    if commented := odd.commented:
        message = f"{text.label}: {len(commented):,} rows such as {commented[0]!r} are comments."
        remarks += (Remark("skipped_row", message),)
    stacked = np.concatenate(values) if values else np.empty((0, 0))
    return Body(np.concatenate(lines), labels, stacked, unreadable, remarks)


def _chunks(text: Text, header: Header, odd: _Odd) -> Iterator[tuple[list[int], list[list[str]]]]:
    footer = odd.footer
    stream = io.TextIOWrapper(io.BytesIO(text.data), "utf-8", errors="replace", newline="\n")
    source = _without_comments(
        itertools.islice(stream, header.first_row, None), header, odd.commented
    )
    source = _placed(source, header) if header.spans else source
    reader = csv_rows(source, header.separator, strict=True)
    width, time = len(header.names), header.time_column
    size = max(1, _CELLS_PER_CHUNK // width)
    lines: list[int] = []
    rows: list[list[str]] = []
    try:
        for row in reader:
            if not row:
                continue
            line = header.first_row + reader.line_num
            if len(row) != width or not row[time][:1].isdigit():
                if not _is_data(row, header, time, line, footer):
                    continue
                if notes := _notes_beside(row, header):
                    odd.noted.append((line, notes[:60]))
                    row = row[:width]
                row = _fitted(row, header, f"{text.label}, line {line}")
            if footer:
                raise _no_date(text, *footer[0])
            lines.append(line)
            rows.append(row)
            if len(rows) == size:
                yield lines, rows
                lines, rows = [], []
    except csv.Error as error:
        raise InputError(
            f"{text.label}, line {header.first_row + reader.line_num}: {error}. "
            "Look for a stray quotation mark on this line or above it."
        ) from None
    if len(footer) > _MAX_FOOTER_ROWS:
        raise _no_date(text, *footer[0])
    if rows:
        yield lines, rows


def _without_comments(lines: Iterable[str], header: Header, commented: list[str]) -> Iterator[str]:
    """Blank lines in place of comments, whose quotes must not open a cell."""
    for line in lines:
        if line.startswith(COMMENT_MARKS):
            cells = line.split(None if header.separator == " " else header.separator)
            if not (header.time_column and len(cells) > 1 and is_gap(cells[0])):  # as #N/A is
                commented += _if_dated(line, header)
                line = "\n"
        yield line


def _placed(lines: Iterable[str], header: Header) -> Iterator[str]:
    """With quotes around the cells of those fixed-width rows that blanks alone do not part."""
    for line in lines:
        if may_hide_a_blank(line, len(header.names)) and '"' not in line:
            cells = cells_within(line, header.spans)
            if cells and cells[header.time_column].lstrip("-")[:1].isdigit():
                line = " ".join(f'"{cell}"' for cell in cells) + "\n"
        yield line


def _if_dated(comment: str, header: Header) -> list[str]:
    cells = names_in(comment.strip(), header.separator)
    is_row = len(cells) == len(header.names) and parse_date(cells[header.time_column])
    return [comment.strip()[:60]] if is_row else []


def _is_data(
    row: list[str], header: Header, time: int, line: int, footer: list[tuple[int, str]]
) -> bool:
    """Blank rows, rules and repeated headers are dropped; others with no date join `footer`."""
    cell = row[time].strip() if time < len(row) else ""
    if parse_date(cell) or is_counted(cell) or (is_whole(cell, -(10**8), 0) and len(row) > 1):
        return True
    if cell[:1].isdigit() and (len(row) > 1 or is_number(cell)):
        return True
    joined = header.separator.join(row).strip()
    is_repeat = simple_name(joined) in ("".join(header.keys), simple_name("".join(header.units)))
    if simple_name(joined) and not is_repeat and not joined.startswith(COMMENT_MARKS):
        footer.append((line, joined[:60]))
    return False


def _notes_beside(row: list[str], header: Header) -> str:
    """The words beyond the last column, unless a stray separator may have pushed them there."""
    width = len(header.names)
    beyond = [cell.strip() for cell in row[width:]]
    if not any(beyond) or any(is_number(cell) or (cell and is_gap(cell)) for cell in beyond[:1]):
        return ""
    cells = [
        cell.strip() for index, cell in enumerate(row[:width]) if index not in header.time.values()
    ]
    is_split = header.separator == "," and any(
        re.fullmatch(r"-?\d+", cell) and cell_after.isdigit()
        for cell, cell_after in itertools.pairwise([*cells, beyond[0]])
    )
    # Words among the cells may be a name that a separator has cut in two.
    has_words = any(re.search(r"[^\W\d]{2}", cell) and not is_gap(cell) for cell in cells)
    is_set_off = not beyond[0] or bool(header.spans)
    ends_in_number = bool(cells) and (
        is_gap(cells[-1]) or is_number(re.sub(r"[*#]+$|(?<=[.,]\d)[A-Z]$", "", cells[-1]))
    )
    if is_set_off or (ends_in_number and not is_split and not has_words):
        return " ".join(filter(None, beyond))
    return ""


def _lacks_only_notes(row: list[str], header: Header) -> bool:
    """Whether a short row ends where the values do: before notes, flags or absent days."""
    absent = header.names[len(row) :]
    if header.time == {"year": 0, "month": 1} and len(header.names) == 33 and len(row) >= 30:
        if not (is_whole(row[0], 1, 9999) and is_whole(row[1], 1, 12)):
            return False
        year, month = (int(float(cell.replace(",", "."))) for cell in row[:2])
        return len(row) - 2 == month_lengths(year, month, "standard")
    are_notes = all(not name or role_of(name) == "other" or is_flag_column(name) for name in absent)
    return (
        not absent[0] or (are_notes and header.separator != " ") or (are_notes and len(absent) == 1)
    )


def _fitted(row: list[str], header: Header, where: str) -> list[str]:
    width = len(header.names)
    if not any(cell.strip() for cell in row[width:]) and not any(header.names[len(row) :]):
        return row[:width] + [""] * (width - len(row))
    is_date_alone = len(row) == len(header.time) == max(header.time.values()) + 1
    if is_date_alone or (len(row) < width and _lacks_only_notes(row, header)):
        return row + [""] * (width - len(row))
    if len(row) > width:
        remedy = "Put quotes around cells that hold the separator, as decimal commas may."
    elif header.separator == " ":
        remedy = "Write NA for each missing value: blanks cannot show which column is empty."
    else:
        remedy = "Give every row all its separators, or remove a row that was cut short."
    raise InputError(
        f"{where} has {len(row)} cells where the table has {width} columns. {remedy} If the table "
        "starts elsewhere, set `header_row` to the line of its names."
    )


def _no_date(text: Text, line: int, row: str) -> InputError:
    return InputError(
        f"{text.label}, line {line}: {row!r} has no date. Mend the row, or start it with # to "
        "leave it out. If the table starts elsewhere, set `header_row` to the line of its names."
    )
