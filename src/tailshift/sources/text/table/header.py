"""Where a table lies in a file, what its columns are called, and its first dated rows."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from tailshift.sources.text.table.cells import (
    Span,
    cells_of,
    cells_within,
    is_comment,
    is_number,
    may_hide_a_blank,
)
from tailshift.sources.text.table.time_columns import (
    is_dated,
)
from tailshift.sources.units import simple_name

HEAD_LINES = 500
ROWS_TO_JUDGE = 40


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


def rows_from(lines: Sequence[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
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


def body_lines(lines: Sequence[str], header: Header, most: int = ROWS_TO_JUDGE) -> list[int]:
    """The first dated rows, as far as another table's names. A damaged row does not end them."""
    found: list[int] = []
    for number, row in rows_from(lines, header.first_row, header.separator):
        if is_dated(row, header.time):
            found.append(number)
        elif found and not any(map(is_number, row)) and list(header.names[-len(row) :]) != row:
            break
        if len(found) == most:
            break
    return found
