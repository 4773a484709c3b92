"""The runs of a table, told apart by a column of models, one of members, or its column names."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tailshift.config.reading import ReaderSettings
from tailshift.core.errors import InputError
from tailshift.core.runs import check_model_names, run_name
from tailshift.sources.text.contents import IN_RUN, Station, groups
from tailshift.sources.text.table.body import Body

Rows = NDArray[np.intp]
_ONLY_PLACE = "series"


def rows_by_run(body: Body, roles: dict[str, int], label: str) -> dict[str, Rows]:
    """Empty for a table that has no column of models or members."""
    columns = {role: body.labels[roles[role]] for role in ("model", "member") if role in roles}
    if not columns:
        return {}
    codes = sum(c.codes.astype(np.int64) << (32 * i) for i, c in enumerate(columns.values()))
    runs = {}
    for rows in groups(np.asarray(codes)):
        names = {role: column[rows[0]] for role, column in columns.items()}
        if all(names.values()):
            check_model_names([names["model"]] if "model" in names else [])
            member = names.get("member", "")
            runs[run_name(names["model"], member) if "model" in names else member] = rows
        elif (has_value := ~np.isnan(body.values[rows]).all(axis=1)).any():
            role = next(role for role, name in names.items() if not name)
            line = body.lines[rows[has_value.argmax()]]
            raise InputError(f"{label}, line {line} names no {role}. Fill it in.")
    return runs


def split_by_run(
    stations: list[tuple[Station, Rows]], runs: dict[str, Rows], n_rows: int
) -> Iterator[tuple[Station, str, Rows]]:
    names, run_of = list(runs), np.full(n_rows, -1)
    for number, rows in enumerate(runs.values()):
        run_of[rows] = number
    for station, rows in stations:
        for own in groups(run_of[rows]):
            if (number := run_of[rows[own[0]]]) >= 0:
                yield station, names[number], rows[own]


def in_run(station: Station, run: str, settings: ReaderSettings, label: str) -> Station:
    """The station with its run in its id. With `columns_are`, its own id is that of the run."""
    if settings.columns_are:
        check_model_names([station.id] if settings.names_models else [])
        run = run_name(station.id, "") if settings.names_models else station.id
        station = Station(_ONLY_PLACE)
    if IN_RUN in f"{run} ":
        raise InputError(f"{label}: the member {run[:80]!r} has a colon in its name. Rename it.")
    return replace(station, id=f"{run}{IN_RUN}{station.id}") if run else station
