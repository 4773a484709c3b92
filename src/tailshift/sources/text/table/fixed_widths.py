"""Tables whose columns are told by their places in the line."""

import re
from collections.abc import Sequence
from dataclasses import replace

from tailshift.sources.text.table.cells import (
    cells_of,
    cells_within,
    names_over,
    spans_of,
)
from tailshift.sources.text.table.header import HEAD_LINES, Header, body_lines
from tailshift.sources.text.table.header_rows import merged_names
from tailshift.sources.text.table.time_columns import (
    names_a_time,
    time_columns,
)

_LONGEST_PADDED_LINE = 2000


def in_fixed_widths(
    lines: Sequence[str], header: Header, wanted: Sequence[str], *, may_name: bool
) -> Header:
    """With each column's place in the line, which tells whose cell a blank is."""
    if len(lines[header.first_row]) > _LONGEST_PADDED_LINE:
        return header
    rows = [lines[n] for n in body_lines(lines, header, HEAD_LINES)]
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
