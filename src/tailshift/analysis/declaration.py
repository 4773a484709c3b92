"""What a module of `statistics` declares: its variables, and how they are computed."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from tailshift.analysis.tile.work import Group, Skip, StagePlan, Work
from tailshift.results.variable import Variable


def _nothing(*given: object) -> Any:
    return {}


@dataclass(frozen=True)
class Statistic:
    stage: str
    """Its result file, and its block of the config."""
    variables: Callable[[StagePlan], Mapping[str, Variable]] = _nothing
    """None at all where the settings switch it off."""
    axes: Callable[[StagePlan], Mapping[str, int | xr.Variable]] = _nothing
    """The coordinates of its dimensions; for one without any, its length."""
    attributes: Callable[[StagePlan], Mapping[str, object]] = _nothing
    carried: Sequence[str] = ()
    """Variables of the prepared tile that the result file keeps."""
    skipped: Callable[[StagePlan], Skip | None] = _nothing
    """Why it does not apply to this dataset, if it does not."""
    compute: Callable[[Work], None] = _nothing
    """At one usable site. An `UntestableError` becomes the status of all that is not done."""
    compute_group: Callable[[Group], None] | None = None
    """After that, at several sites at once. An `UntestableError` is the status of them all."""
    alike: Callable[[Work], Hashable] = lambda work: None
    """What the sites of a group must have in common."""
    as_observed: bool = False
    """It sees the values with their steps still in them."""
    finish: Callable[[xr.Dataset, xr.Dataset, float], Mapping[str, Any]] = _nothing
    """Further variables, from the summary so far, all the stage's results and alpha. Those on
    `site` go into the summary too."""
    across: Callable[[xr.Dataset, xr.Dataset], Mapping[str, xr.Variable]] = _nothing
    """Variables from all sites at once, given the layout too. The summary takes those on `site`."""
