"""A line as cells: between separators, or in fixed widths."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

SEPARATORS = ("\t", ";", "|", ",", " ")
COMMENT_MARKS = ("#", "%", "//", "!", "```")

Span = tuple[int, int]

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
# A negative number that fills its width touches the one before it.
_TOUCHING = re.compile(r"(?<=\d)-(?=\d+\.\d|999)")
_WORD = re.compile(rf"\S(?:(?!{_TOUCHING.pattern})\S)*")
_LETTERS = re.compile(r"[^\W\d]{3}")
_NAME = re.compile(r"\S+(?: ?[(\[][^()\[\]]*[)\]])?")


def csv_rows(lines: Iterable[str], separator: str, *, strict: bool = False) -> Any:
    if separator == " ":
        lines = (_TOUCHING.sub(" -", line.replace("\t", " ").strip()) for line in lines)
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
        line = re.sub(r",(?=\s|$)", "", line)  # a comment may list the columns with commas
    return [name.replace("\xa0", " ") for name in cells_of(line, separator)]


def is_number(cell: str) -> bool:
    return len(cell) < 40 and _NUMBER.fullmatch(cell.strip()) is not None


def is_whole(cell: str, low: int, high: int) -> bool:
    if not is_number(cell):
        return False
    value = float(cell.replace(",", "."))
    return low <= value <= high and value.is_integer()


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def spans_of(rows: Sequence[str], names: str = "") -> list[Span]:
    """The columns of padded rows, which blanks part in every row; none if they are not padded.

    A name with nothing under it is a column too.
    """
    if not any("  " in row.strip() for row in rows) or any("\t" in r or '"' in r for r in rows):
        return []
    used = np.zeros(max(map(len, [*rows, names])) + 1, bool)
    for row in rows:
        for word in _WORD.finditer(row):
            start, end = word.span()
            used[start + (start > 0 and row[start - 1] != " ") : end] = True
    for name in _NAME.finditer(_without_mark(names)):
        if not used[slice(*name.span())].any():
            used[slice(*name.span())] = True
    edges = np.flatnonzero(np.diff(used, prepend=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def spans_of_names(line: str) -> list[Span]:
    return [name.span() for name in _NAME.finditer(_without_mark(line))]


def names_over(line: str, spans: Sequence[Span]) -> list[str] | None:
    """The words above each column, or None if they do not stand over single columns."""
    names = [""] * len(spans)
    for word in _NAME.finditer(_without_mark(line)):
        if len(found := _overlapped(word.span(), spans)) != 1:
            return None
        names[found[0]] = f"{names[found[0]]} {word[0]}".strip()
    return names


def cells_within(line: str, spans: Sequence[Span]) -> list[str] | None:
    """The cell in each column, then any words beyond; None if the row is not in line with them."""
    cells, beyond = [""] * len(spans), []
    for word in _WORD.finditer(line):
        start, end = word.span()
        found = _overlapped((start, end), spans)
        if start >= spans[-1][1]:
            beyond.append(word[0])
        elif len(found) != 1:
            return None
        else:
            first, last = spans[found[0]]
            # A number ends where its column does, but for a flag, or starts where it does.
            if is_number(word[0]) and (cells[found[0]] or (end < last - 1 and start != first)):
                return None
            cells[found[0]] = f"{cells[found[0]]} {word[0]}".strip()
    return cells + beyond


def may_hide_a_blank(line: str, width: int) -> bool:
    """Whether splitting at blanks may misplace cells. A word too many can make up for a blank."""
    return len(line.split()) != width or _LETTERS.search(line) is not None


def _overlapped(word: Span, spans: Sequence[Span]) -> list[int]:
    return [i for i, (start, end) in enumerate(spans) if start < word[1] and word[0] < end]


def _without_mark(line: str) -> str:
    return re.sub(r"^\s*[#%!]+", lambda mark: " " * len(mark[0]), line)
