"""Which of a CMIP6 catalogue's entries a dataset asks for."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass

from tailshift.config.datasets import DatasetSettings
from tailshift.core.errors import InputError
from tailshift.core.wording import first_few
from tailshift.sources.series import Remark
from tailshift.sources.units import cmip_name


@dataclass(frozen=True)
class Run:
    """One variable of one simulation. `address` is a store's URL, or an ESGF dataset id."""

    experiment: str
    member: str
    grid: str
    version: str
    address: str


def facets(dataset: DatasetSettings) -> dict[str, str]:
    variable = dataset.variable or ""
    name = cmip_name(variable)
    return {
        "source_id": dataset.model or "",
        "table_id": dataset.table or ("Amon" if dataset.frequency == "monthly" else "day"),
        "variable_id": name if name in ("tas", "tasmax", "tasmin", "pr") else variable,
    }


def experiments(dataset: DatasetSettings) -> list[str]:
    return list(dict.fromkeys(dataset.experiments or ["historical"]))


def no_such(what: str, wanted: str, known: Iterable[str], where: str, key: str) -> InputError:
    known = sorted(set(known))
    close = difflib.get_close_matches(wanted, known, n=10, cutoff=0.3) or known
    others = f" There are {first_few(close, 10)}." if known else ""
    return InputError(f"{where} has no {what} {wanted!r}.{others} Correct `{key}`.")


def choose_runs(runs: list[Run], dataset: DatasetSettings, remarks: list[Remark]) -> list[Run]:
    """The latest version of each experiment, for the members that have all the experiments."""
    where = "{source_id} ({table_id} {variable_id})".format_map(facets(dataset))
    wanted = experiments(dataset)
    for experiment in wanted:
        if all(run.experiment != experiment for run in runs):
            raise no_such(
                "experiment", experiment, (r.experiment for r in runs), where, "experiments"
            )
    runs = [run for run in runs if run.experiment in wanted]
    grids = sorted({run.grid for run in runs})
    if dataset.grid and dataset.grid not in grids:
        raise no_such("grid", dataset.grid, grids, where, "grid")
    if not dataset.grid and len(grids) > 1:
        raise InputError(f"{where} is on the grids {', '.join(grids)}. Choose one with `grid`.")
    latest = {
        (run.member, run.experiment): run
        for run in sorted(runs, key=lambda run: run.version.lstrip("v"))
        if run.grid == (dataset.grid or grids[0])
    }
    found = sorted({member for member, _ in latest}, key=_numbers_in)
    complete = [m for m in found if all((m, experiment) in latest for experiment in wanted)]
    asked = found if dataset.members == ["all"] else list(dataset.members or complete[:1])
    members = [member for member in dict.fromkeys(asked) if member in complete]
    if not members:
        raise InputError(
            f"{where} has {' and '.join(wanted)} for {first_few(complete, 10) or 'no member'}"
            f"{', not for ' + first_few(asked, 10) if asked else ''}. "
            "Correct `members` or `experiments`."
        )
    if lacking := [member for member in asked if member not in complete]:
        message = (
            f"Left out, for lack of {' or '.join(wanted)} in {where}: {first_few(lacking, 10)}."
        )
        remarks.append(Remark("member_absent", message))
    if not dataset.members and len(complete) > 1:
        message = f"Only {members[0]} of {len(complete)} members is used; set `members` for more."
        remarks.append(Remark("first_member", message))
    return [latest[member, experiment] for member in members for experiment in wanted]


def _numbers_in(member: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", member)]


def file_keys(paths: dict[str, list[str]], dataset: DatasetSettings) -> dict[str, object]:
    """The files of each member, as the keys of a local dataset."""
    if empty := [member for member, files in paths.items() if not files]:
        raise InputError(
            f"{dataset.model} has no data in the period for {first_few(empty, 10)} in "
            f"{' and '.join(experiments(dataset))}. Change `period` or `experiments`."
        )
    files = {"members": paths} if len(paths) > 1 else {"path": next(iter(paths.values()))}
    return {"variable": facets(dataset)["variable_id"], **files}
