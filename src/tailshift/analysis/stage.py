"""The statistics of one stage, at every site of a prepared tile."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.statistics import statistics
from tailshift.analysis.tile.sites import Site, map_batches, name_of, naming_failures
from tailshift.analysis.tile.work import Group, StagePlan, Work
from tailshift.config.section import Section
from tailshift.config.tails import TailSettings
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.core.variables import tail_of
from tailshift.records.cautions import without_cautions
from tailshift.results.variable import Variable

IN_SUMMARY = "in_summary"
"""The attribute of a tile's results that names the summary's variables."""


def run_stage(
    stage: str, tile: xr.Dataset, settings: Section, seed: int, alpha: float = 0.05
) -> xr.Dataset:
    """The tile's part of `<stage>.nc`. `alpha` is for choices made by a site's own p-value."""
    if isinstance(settings, TailSettings):
        settings = settings.model_copy(update={"tail": tail_of(settings.tail, tile.attrs)})
    plan = StagePlan(settings, seed, alpha, dict(tile.attrs), tile["month"].values)
    declared = {n: own for n, s in enumerate(statistics(stage)) if (own := s.variables(plan))}
    chosen = [statistics(stage)[number] for number in declared]
    variables = {name: v for own in declared.values() for name, v in own.items()}
    sizes, coordinates = _axes(chosen, variables, plan, tile)
    blanks, statuses = dict[str, NDArray](), dict[int, list[str]]()
    for statistic, (number, own) in zip(chosen, declared.items(), strict=True):
        outcome = Outcome.NOT_APPLICABLE if statistic.skipped(plan) else Outcome.OK
        blanks |= {name: v.blank(sizes, outcome) for name, v in own.items()}
        if outcome == Outcome.OK:
            statuses[number] = [name for name, v in own.items() if v.is_status]
    usable = np.flatnonzero(tile["status"].values == 0)
    compute = partial(_batch, stage=stage, plan=plan, blanks=blanks, statuses=statuses)
    found = map_batches(compute, tile, usable)

    contents = {}
    for name, variable in variables.items():
        values = _repeated(variable.blank(sizes, Outcome.SITE_NOT_USABLE), tile.sizes["site"])
        if found:
            values[usable] = np.concatenate([tables.pop(name) for tables in found])
        contents[name] = xr.Variable(("site", *variable.dims), values, variable.attributes)
    contents |= {name: tile.variables[name].copy() for s in chosen for name in s.carried}
    notes = {
        f"{stage}_skipped": " ".join(
            dict.fromkeys(filter(None, (s.skipped(plan) for s in chosen)))
        ),
        IN_SUMMARY: " ".join(name for name, v in variables.items() if v.in_summary),
    }
    attributes = {key: value for s in chosen for key, value in s.attributes(plan).items()}
    return xr.Dataset(contents, coordinates, attributes | {k: v for k, v in notes.items() if v})


def _axes(
    chosen: list[Statistic], variables: Mapping[str, Variable], plan: StagePlan, tile: xr.Dataset
) -> tuple[dict[str, int], dict[str, xr.Variable]]:
    sizes, coordinates = {}, {}
    for name, axis in (item for s in chosen for item in s.axes(plan).items()):
        if isinstance(axis, int):
            sizes[name] = axis
        else:
            coordinates[name] = axis
    used = {*sizes, *(dim for variable in variables.values() for dim in variable.dims)}
    for name in ("year", "day", "month", "day_of_month"):
        if tile[name].dims[0] in used:
            coordinates[name] = tile.variables[name]
    return sizes | {str(c.dims[0]): c.size for c in coordinates.values()}, coordinates


def _repeated(blank: NDArray, n_sites: int) -> NDArray:
    return blank[None].repeat(n_sites, axis=0)


def _batch(
    sites: list[Site],
    stage: str,
    plan: StagePlan,
    blanks: Mapping[str, NDArray],
    statuses: Mapping[int, list[str]],
) -> dict[str, NDArray]:
    """`statuses` are by the number of each statistic to compute.

    One statistic takes all the sites before the next, since its code is then in the cache.
    """
    tables = {name: _repeated(blank, len(sites)) for name, blank in blanks.items()}
    adjusted = [Work(site, plan, tables, row) for row, site in enumerate(sites)]
    observed = [
        work if work.site.observed is None else Work(work.site.as_observed(), plan, tables, row)
        for row, work in enumerate(adjusted)
    ]
    groups: dict[tuple[int, ...], Group] = {}
    # A run states its own cautions, and shows the papers' recipes as they were published.
    with without_cautions():
        for number, own in statuses.items():
            statistic = statistics(stage)[number]
            works = observed if statistic.as_observed else adjusted
            for work in works:
                with _outcome_at([work], own):
                    statistic.compute(work)
            if statistic.compute_group:
                for alike in _alike(works, statistic, own):
                    group = groups.setdefault(tuple(map(id, alike)), Group(alike))
                    with _outcome_at(alike, own):
                        statistic.compute_group(group)
    return tables


def _alike(works: list[Work], statistic: Statistic, statuses: list[str]) -> list[list[Work]]:
    alike = defaultdict(list)
    for work in works:
        with _outcome_at([work], statuses):
            alike[statistic.alike(work)].append(work)
    return list(alike.values())


@contextmanager
def _outcome_at(works: list[Work], statuses: list[str]) -> Iterator[None]:
    with naming_failures(name_of([work.site.key for work in works])):
        try:
            yield
        except UntestableError as error:
            for status in (work.result(name) for work in works for name in statuses):
                status[status == Outcome.OK] = error.outcome
