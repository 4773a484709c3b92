"""The rows between a table's names and its body: units, types, or more of the names."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from tailshift.sources.text.table.names import describe_column, without_brackets
from tailshift.sources.units import quantity_in

_TYPE = re.compile(r"\d*[sdn]|(str(ing)?|text|u?int(eger)?|float|double|real|date(time)?)\d*|")


def merged_names(
    names: Sequence[str],
    below: Sequence[Sequence[str]],
    above: Sequence[str],
    time: Collection[int],
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The name of each column, from as many rows as it takes to tell them apart, and its units."""
    names, units = list(names), [""] * len(names)
    for row in below:
        cells = ["" if index in time else cell for index, cell in enumerate(row)]
        if len(row) != len(names) or all(_TYPE.fullmatch(cell.lower()) for cell in cells):
            continue
        filled = [index for index, cell in enumerate(cells) if cell]
        names_variables = any(describe_column(0, cells[index]).variable for index in filled)
        if not names_variables and any(quantity_in(cell.strip("()[] ")) for cell in cells):
            units = cells
        elif names_variables or _repeats(names) or not all(names[i] for i in filled):
            names = _joined(names, cells)
        elif not any(units):
            units = cells
    if _repeats(names) and len(above) == len(names) and len(set(above) - {""}) > 1:
        groups = _joined(above, names)
        names = [name if i in time else groups[i] for i, name in enumerate(names)]
    return tuple(names), tuple(units) if any(units) else ()


def _repeats(names: Sequence[str]) -> bool:
    return any(count > 1 for name, count in Counter(names).items() if name)


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """A spreadsheet's merged cell has its text in its first column only."""
    names, group = [], ""
    for top, bottom in zip(upper, lower, strict=True):
        group = top or group
        base = without_brackets(group)
        names.append(f"{base} {bottom}{group[len(base) :]}".strip() if bottom else top)
    return names
