"""The fits of sites with the same years, from which all their numbers are read at once."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from tailshift.analysis.levels.site import Fitted, own_rows, site_fit
from tailshift.analysis.tile.work import Group, Work
from tailshift.core.arguments import Floats
from tailshift.core.sums import combined
from tailshift.tails.moving.fitted import form_of, stacked

# Of a group's sites together. With more, its arrays would not stay in the processor's cache.
_MOST_DRAWS = 2**14


def alike_in_fit(work: Work) -> Hashable:
    fitted = work.shared(site_fit)
    years = (each.tobytes() for each in (fitted.years, fitted.used, fitted.covariate, fitted.ends))
    part = work.row * fitted.settings.n_resamples // _MOST_DRAWS
    return part, fitted.level_status, form_of(fitted.fit), *years


def group_fit(group: Group) -> Fitted:
    """Its answers have the sites along their last axis, so each question ends in a spare one."""
    each = [work.shared(site_fit) for work in group.works]
    return replace(
        each[0],
        extremes=np.stack([fitted.extremes for fitted in each]),
        coverage=np.stack([fitted.coverage for fitted in each]),
        fit=stacked([fitted.fit for fitted in each]),
    )


def put_answers(group: Group, **numbers: Any) -> None:
    """Each has the axes of its variable in reverse."""
    group.put(**{name: number.T for name, number in numbers.items()})


def put_by_year(group: Group, floor: float, **at_nodes: Floats) -> None:
    """From answers `(..., node, site)` at the fit's `nodes`."""
    fitted = group.shared(group_fit)
    to_years, rows = fitted.nodes[1][:, None], own_rows(group.works[0], fitted)
    for name, number in at_nodes.items():
        by_year = combined(to_years, np.moveaxis(number, -2, 0)[..., None, :])
        group.put(rows, **{name: np.maximum(by_year, floor).T})
