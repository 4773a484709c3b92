"""Which columns of a table hold the date, and which the time of day."""

import datetime
import re
from collections.abc import Sequence
from itertools import pairwise

from tailshift.sources.text.table.cells import is_whole
from tailshift.sources.text.table.names import TIME_ROLES, called, named, role_of, with_role
from tailshift.sources.text.table.spelled_dates import (
    is_counted,
    month_number,
    parse_date,
    why_not_a_date,
)
from tailshift.sources.units import simple_name

# Too short to mean anything unless they follow each other.
_SHORT = {
    "year": ("y", "yy", "a", "j"),
    "month": ("m", "mn", "mth", "mnth", "kk"),
    "day": ("d", "da", "pv", "j", "jj", "t", "tt"),
}
_CLOCK = re.compile(r"\d\d?:\d\d.{0,12}")
_FIRST_COLUMNS = 8


def names_a_time(names: Sequence[str], wanted: Sequence[str]) -> bool:
    if wanted:
        return all(called(names, name) for name in wanted)
    return any(role_of(name) in TIME_ROLES or mentions_date(name) for name in names) or any(
        simple_name(year) in _SHORT["year"] and simple_name(month) in _SHORT["month"]
        for year, month in pairwise(names[:_FIRST_COLUMNS])
    )


def mentions_date(name: str) -> bool:
    return bool(re.search(r"(?i:(?<![a-z])(date|fecha|datum)(?![a-z])|_dt$)|[a-z]Date", name))


def is_date(cell: str) -> bool:
    """Also a spelling that will be refused for a stated reason."""
    return parse_date(cell) is not None or is_counted(cell) or why_not_a_date(cell) is not None


def is_dated(row: Sequence[str], time: dict[str, int]) -> bool:
    if max(time.values()) >= len(row):
        return False
    return is_date(row[time["date"]]) if "date" in time else is_whole(row[time["year"]], 0, 9999)


def time_columns(names: Sequence[str], row: Sequence[str], wanted: Sequence[str]) -> dict[str, int]:
    cells = [*row, *[""] * (len(names) - len(row))]
    if wanted:
        return _as_given(names, cells, wanted)
    dated = [*with_role(names, "date"), *(i for i, n in enumerate(names) if mentions_date(n))]
    dated += [*with_role(names, "day"), *with_role(names, "month")]
    candidates = {
        "year": [i for i in with_role(names, "year") if is_whole(cells[i], 0, 9999)]
        + [i for i in dated if is_whole(cells[i], 1000, 2999)],
        "month": [i for i in with_role(names, "month") if _is_month(cells[i])],
        "day": [
            i for i in with_role(names, "day") + named(names, "date") if is_whole(cells[i], 0, 366)
        ],
        "day_of_year": [i for i in with_role(names, "day_of_year") if is_whole(cells[i], 0, 366)],
    }
    parts = {role: found[0] for role, found in candidates.items() if found}
    _add_short_names(parts, names, cells)
    if {"year", "month", "day"} <= set(parts):
        return {role: parts[role] for role in ("year", "month", "day")}
    for index in dated:
        if (date := parse_date(cells[index])) and date.month:
            return {"date": index} | (
                {"day": parts["day"]} if "day" in parts and not date.day else {}
            )
    if "year" not in parts:
        dated += with_role(names, "year")
        return next(({"date": i} for i in dated if is_date(cells[i])), {})
    if "day_of_year" in parts:
        return {role: parts[role] for role in ("year", "day_of_year")}
    return parts


def _is_month(cell: str) -> bool:
    return is_whole(cell, 0, 99) or month_number(cell) is not None


def _add_short_names(parts: dict[str, int], names: Sequence[str], cells: Sequence[str]) -> None:
    keys = [simple_name(name) for name in names[: 2 * _FIRST_COLUMNS]]
    for index, (key, following) in enumerate(pairwise(keys)):
        is_short = key in _SHORT["year"] and following in _SHORT["month"]
        if is_short and is_whole(cells[index], 1000, 2999):
            parts.setdefault("year", index)
    for role, before, high in (("month", "year", 12), ("day", "month", 31)):
        index = parts.get(before, len(keys)) + 1
        if index < len(keys) and keys[index] in _SHORT[role] and is_whole(cells[index], 1, high):
            parts.setdefault(role, index)
    if set(parts) == {"year"} and {"m", "d"} <= set(keys):
        month, day = keys.index("m"), keys.index("d")
        if abs(month - day) == 1 and is_whole(cells[month], 1, 12) and is_whole(cells[day], 1, 31):
            parts |= {"month": month, "day": day}


def _as_given(names: Sequence[str], cells: Sequence[str], wanted: Sequence[str]) -> dict[str, int]:
    first = next((i for i in called(names, wanted[0]) if is_date(cells[i]) or wanted[1:]), None)
    if first is None:
        return {}
    others = [called(names, name)[0] for name in wanted[1:]]
    if not others or not is_whole(cells[first], 0, 9999):
        return {"date": first} if is_date(cells[first]) else {}
    if not (is_whole(cells[others[0]], 0, 366) or month_number(cells[others[0]])):
        return {}
    if len(others) == 1 and role_of(names[others[0]]) in ("day", "day_of_year"):
        return {"year": first, "day": others[0]}
    return dict(zip(("year", "month", "day"), (first, *others), strict=False))


def counted_days(rows: Sequence[Sequence[str]]) -> dict[str, int]:
    """A year, a month and a day in neighbouring columns, known by running on from row to row."""
    for index in range(min(_FIRST_COLUMNS, min(map(len, rows), default=0) - 3)):
        try:
            days = [datetime.date(*map(int, row[index : index + 3])) for row in rows]
        except (ValueError, OverflowError):
            continue
        steps = [(later - day).days for day, later in pairwise(days) if later != day]
        if len(steps) >= 12 and days[0].year >= 1000 and steps.count(1) > 0.8 * len(steps):
            return {"year": index, "month": index + 1, "day": index + 2}
    return {}


def clock_columns(
    names: Sequence[str], row: Sequence[str], time: dict[str, int], wanted: Sequence[str]
) -> tuple[int, ...]:
    """The column of the hour or the time of day, and then that of the minute, if there are any."""
    if len(wanted) > len(time):
        return tuple(called(names, name)[0] for name in wanted[len(time) :])
    cells = [*row, *[""] * (len(names) + 1 - len(row))]
    found = [*with_role(names, "hour"), *with_role(names, "date")]
    found = [i for i in found if i not in time.values() and cells[i][:1].isdigit()]
    found = [i for i in found if re.fullmatch(r"\d\d?:\d\d.*|\d{1,4}(\.0+| ?UTC)?", cells[i])]
    after = max(time.values()) + 1
    if not found and after < len(names) and _CLOCK.fullmatch(cells[after]):
        found = [after]
    if not found:
        return ()
    minute = found[0] + 1
    has_minute = minute < len(names) and simple_name(names[minute]) in ("minute", "mi", "min", "mm")
    return (found[0], minute) if has_minute and is_whole(cells[minute], 0, 59) else (found[0],)


def rival_dates(names: Sequence[str], row: Sequence[str]) -> tuple[str, ...]:
    dated = [(n, c) for n, c in zip(names, row, strict=False) if (d := parse_date(c)) and d.month]
    if any(role_of(name) == "date" for name, _ in dated):
        return ()
    rivals = tuple(name for name, _ in dated if mentions_date(name))
    return rivals if len(rivals) > 1 else ()
