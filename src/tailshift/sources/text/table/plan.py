"""Which columns of a table hold the values, and what tells those columns apart."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from tailshift.config.reading import ReaderSettings
from tailshift.core.errors import InputError
from tailshift.sources.text.contents import listing
from tailshift.sources.text.documents import Text
from tailshift.sources.text.table.body import read_body
from tailshift.sources.text.table.cells import is_number
from tailshift.sources.text.table.header import Header
from tailshift.sources.text.table.likeness import not_stations, unlike_names
from tailshift.sources.text.table.names import (
    Column,
    called,
    choose,
    describe_column,
    is_flag_column,
    named,
    role_of,
    variable_of,
    variables_mentioned,
    with_role,
    without_brackets,
)
from tailshift.sources.text.table.numbers import is_gap
from tailshift.sources.text.table.spelled_dates import month_number
from tailshift.sources.units import UNNAMED, cmip_name, simple_name

_SUMMARY = re.compile(
    r"an+u|met|jahr|year|total|sum|mean|av|win|spr|aut|fall|djf|mam|jja|son", re.ASCII
)
_NUMBERED = re.compile(r"(?:d|day|dia|m|month|value)?([0-9]{1,2})")


@dataclass(frozen=True)
class Dialect:
    """What a provider's documents say about its tables, and the tables themselves do not."""

    variables: Mapping[str, tuple[str, str | None]] = field(default_factory=dict)
    """Variable and units, by `simple_name` of the column or element. `""` is any other column."""
    words: Mapping[str, float] = field(default_factory=dict)
    rain_words: Mapping[str, float] = field(default_factory=dict)
    flag_column: str = ""
    """The name of the column of flags, with `{}` for that of the values."""
    failed: Callable[[NDArray[np.str_]], NDArray[np.str_]] = np.asarray
    """From the cells of that column to the check that each value failed."""


@dataclass(frozen=True)
class Plan:
    columns: list[Column]
    variable: str
    units: str | None
    are_stations: bool = False
    date_offsets: list[int] | None = None
    """What each column adds to its row's date, where months or days run across the page."""
    only: tuple[int, str] | None = None
    """The column that names each row's variable, and the name of the one to read."""
    other_extreme: Column | None = None
    """The minimum beside a maximum, or the reverse, to check it against."""


def column_roles(header: Header, settings: ReaderSettings, label: str) -> dict[str, int]:
    roles = {}
    for role, name in {"model": settings.model_column, "member": settings.member_column}.items():
        if name is not None:
            if not (found := called(header.names, name)):
                raise InputError(
                    f"{label} has no column {name!r}. Set `{role}_column` to one of: "
                    f"{listing(header.names)}."
                )
            roles[role] = found[0]
    taken = {*header.time.values(), *called(header.names, settings.column or ""), *roles.values()}
    for role in ("station", "name", "lat", "lon", "elevation", "element", "units"):
        if found := [index for index in with_role(header.names, role) if index not in taken]:
            roles[role] = found[0]
    if settings.station_column == "none" and not named(header.names, "none"):
        return {role: index for role, index in roles.items() if role not in ("station", "name")}
    if settings.station_column is not None:
        if not (found := called(header.names, settings.station_column)):
            raise InputError(
                f"{label} has no column {settings.station_column!r}. "
                f"Set `station_column` to one of: {listing(header.names)}."
            )
        roles["station"] = found[0]
    return roles


def _column(index: int, name: str, units_cell: str, dialect: Dialect) -> Column:
    if known := dialect.variables.get(simple_name(name)) or dialect.variables.get(""):
        return Column(index, name, *known)
    # A provider's other columns keep their names, whatever those mean elsewhere.
    if dialect.variables:
        return Column(index, name, name)
    return describe_column(index, name, units_cell)


def plan_table(
    text: Text, header: Header, roles: dict[str, int], dialect: Dialect, settings: ReaderSettings
) -> Plan:
    taken = {*header.time.values(), *header.clock, *roles.values()}
    asked = named(header.names, settings.column or settings.variable or "")
    if not asked and re.fullmatch(r"(?i)column \d+", settings.column or ""):
        asked = called(header.names, settings.column or "")
    units = header.units or [""] * len(header.names)
    columns = [
        _column(index, name or f"column {index + 1}", units[index], dialect)
        for index, name in enumerate(header.names)
        if index not in taken and (name or index in asked)
        if index in asked or not (role_of(name) or is_flag_column(name))
    ]
    if not columns:
        raise InputError(
            f"{text.label} has no column of values among {listing(header.names)}. Add one, or "
            "name it with `column` (--column)."
        )
    if not asked and settings.column is None and (across := _dates_across(columns, header)):
        _check_months(columns, across[0], text.label)
        columns, offsets = across
        whole = choose([_column(0, UNNAMED, "", dialect)], settings, text.label)
        plan = Plan(columns, variable_of(whole, settings), whole.units, date_offsets=offsets)
    elif _are_stations(columns, text, header, roles, settings):
        return _wide_plan(columns, settings, text.label)
    elif "element" in roles:
        of_values = ReaderSettings(column=settings.column, variable=UNNAMED)
        column = choose(columns, of_values, text.label)
        plan = Plan([column], UNNAMED, column.units)
    else:
        column = choose(_numeric(columns, text, header, asked), settings, text.label)
        other = {"tasmax": "tasmin", "tasmin": "tasmax"}.get(column.variable or "", "")
        others = [c for c in columns if (c.variable, c.units) == (other, column.units)]
        plan = Plan([column], variable_of(column, settings), column.units)
        return replace(plan, other_extreme=others[0] if len(others) == 1 else None)
    if "element" not in roles:
        return plan
    index = roles["element"]
    elements = read_body(text, header, [index]).labels[index].distinct
    choices = [_column(i, name, "", dialect) for i, name in enumerate(elements)]
    element = choose(choices, ReaderSettings(variable=settings.variable), text.label)
    variable = variable_of(replace(element, variable=element.variable or element.name), settings)
    return replace(
        plan, variable=variable, units=element.units or plan.units, only=(index, element.name)
    )


def _numeric(columns: list[Column], text: Text, header: Header, asked: list[int]) -> list[Column]:
    """Without the columns of unknown name that start with words alone."""
    rows = [header.cells(line) for line in text.lines[header.first_row :][:50]]
    rows = [row for row in rows if len(row) >= len(header.names)]

    def is_wordy(column: Column) -> bool:
        cells = [row[column.index] for row in rows if not is_gap(row[column.index])]
        return bool(cells) and not any(is_number(cell.rstrip("*#")) for cell in cells)

    return [c for c in columns if c.variable or c.index in asked or not is_wordy(c)] or columns


def _dates_across(columns: list[Column], header: Header) -> tuple[list[Column], list[int]] | None:
    """The columns that are the months of a year or the days of a month, and what each adds."""
    numbered = {
        int(match[1]): column
        for column in columns
        if (match := _NUMBERED.fullmatch(simple_name(column.name)))
    }
    if set(header.time) == {"year", "month"} and set(numbered) == set(range(1, 32)):
        return list(numbered.values()), list(numbered)
    if "year" in header.time and set(header.time) <= {"year", "day"}:
        months = [(column, month_number(without_brackets(column.name))) for column in columns]
        found = [(column, 100 * month) for column, month in months if month]
        if set(numbered) == set(range(1, 13)):
            found = [(column, 100 * month) for month, column in numbered.items()]
        if len(found) >= 3:
            return [column for column, _ in found], [offset for _, offset in found]
    return None


def _check_months(columns: list[Column], dated: list[Column], label: str) -> None:
    """A month whose name is not known must not be lost as if it were an annual mean."""
    others = [column.name for column in columns if column not in dated]
    if len(dated) < 12 and (
        unknown := [name for name in others if not _SUMMARY.match(simple_name(name))]
    ):
        raise InputError(
            f"{label} has columns for {len(dated)} months, and others that may be months: "
            f"{listing(unknown)}. Name the months Jan to Dec, or remove those columns."
        )


def _are_stations(
    columns: list[Column],
    text: Text,
    header: Header,
    roles: dict[str, int],
    settings: ReaderSettings,
) -> bool:
    """Columns are stations if nothing else names the station and no name is a variable's."""
    if settings.wide is not None or settings.columns_are:
        return bool(settings.wide or settings.columns_are)
    if not header.has_names or {"station", "name", "element"} & set(roles) or len(columns) < 2:
        return False
    if any(column.variable for column in columns):
        return False
    if settings.variable and named([column.name for column in columns], settings.variable):
        return False
    mentioned = {frozenset(variables_mentioned(column.name)) for column in columns}
    wanted = {cmip_name(settings.variable)} if settings.variable else None
    is_one_variable = len(mentioned) == 1 and (wanted is None or min(mentioned) <= wanted)
    if not is_one_variable or len({column.units for column in columns}) > 1:
        return False
    numeric = _numeric(columns, text, header, [])
    reason = None if names_its_stations(settings) else unlike_names(numeric)
    if reason and settings.column is None and len(numeric) > 1:
        raise not_stations(numeric, reason, text.label)
    return reason is None


def names_its_stations(settings: ReaderSettings) -> bool:
    return bool(settings.wide or settings.columns_are or settings.sites or settings.stations)


def _wide_plan(columns: list[Column], settings: ReaderSettings, label: str) -> Plan:
    if settings.column is not None:
        columns = [choose(columns, settings, label)]
    ids, counts = np.unique([station_id_of(column) for column in columns], return_counts=True)
    if counts.max() > 1:
        raise InputError(
            f"{label} has several columns called {str(ids[counts.argmax()])!r}. Give each "
            "station a name of its own, or choose one column by its number, as `column: column 2`."
        )
    mentioned = variables_mentioned(columns[0].name)
    variable = cmip_name(settings.variable or (min(mentioned) if len(mentioned) == 1 else UNNAMED))
    return Plan(columns, variable, columns[0].units, are_stations=True)


def station_id_of(column: Column) -> str:
    return without_brackets(column.name) if column.units else column.name
