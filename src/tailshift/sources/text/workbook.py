"""The sheet of an xlsx workbook that holds the table, as CSV."""

import csv
import datetime
import io
import itertools
import warnings
import zipfile
from typing import Any

import openpyxl

from tailshift.core.errors import InputError
from tailshift.sources.text.contents import listing
from tailshift.sources.text.size_limit import check_size
from tailshift.sources.text.table.finding import find_header
from tailshift.sources.text.table.header import HEAD_LINES


def sheet_as_csv(data: bytes, sheet: str | None, label: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(entry.file_size for entry in archive.infolist()), label)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _as_csv(_chosen(book.worksheets, sheet, label)).encode(errors="replace")
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(
            f"{label} cannot be read as an xlsx workbook ({error}). Save it again, or as CSV."
        ) from None


def _chosen(sheets: list[Any], name: str | None, label: str) -> Any:
    if name is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return sheet
        titles = listing([sheet.title for sheet in sheets])
        raise InputError(f"{label} has no sheet {name!r}. Set `sheet` to one of: {titles}.")
    tables = [sheet for sheet in sheets if find_header(_as_csv(sheet, HEAD_LINES).split("\n"))]
    if len(tables) > 1:
        titles = listing([sheet.title for sheet in tables])
        raise InputError(f"{label} has a table on several sheets. Set `sheet` to one of: {titles}.")
    return (tables or sheets)[0]


def _as_csv(sheet: Any, limit: int | None = None) -> str:
    sheet.reset_dimensions()  # some programs store a wrong size, which would cut the table short
    rows = [
        [_as_text(cell) for cell in row]
        for row in itertools.islice(sheet.iter_rows(values_only=True), limit)
    ]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) if row else row for row in rows)
    return text.getvalue()


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return "" if cell is None else " ".join(str(cell).split())
