"""A model's members: reading one at a time, and which of them to compare."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.validation.fairness import fingerprint
from tailshift.analysis.validation.matching import Matches

# Short members are dropped only if that cuts the variance of a difference by this factor.
_WORTH_DROPPING = 1.25


def read(
    tiles: Sequence[xr.Dataset],
    sites: NDArray[np.intp],
    years: NDArray[np.integer],
    name: str = "values",
) -> NDArray[np.floating]:
    """A variable at the given sites alone, over the given years."""
    variable = tiles[0].variables[name]
    first = int(years[0] - tiles[0]["year"].values[0])
    distinct, position = np.unique(sites, return_inverse=True)
    values = np.empty((len(distinct), len(years), *variable.shape[2:]), variable.dtype)
    edges = np.cumsum([0] + [tile.sizes["site"] for tile in tiles])
    tile_of_site = np.searchsorted(edges, distinct, side="right") - 1
    for number in np.unique(tile_of_site):
        here = tile_of_site == number
        selection = tiles[number].variables[name][distinct[here] - edges[number]]
        values[here] = selection[:, first : first + len(years)].values
    return values[position]


def without_short_members(
    observed: Sequence[xr.Dataset],
    model: Sequence[xr.Dataset],
    matches: Matches,
    sites: NDArray[np.intp],
    years: NDArray[np.integer],
) -> tuple[Matches, NDArray[np.intp]]:
    """The matches with the members worth comparing, and the numbers of the model's other sites.

    Only the years that all members have are compared, so a short one costs the others theirs.
    """

    def covered(tiles: Sequence[xr.Dataset], at: NDArray[np.intp]) -> NDArray[np.bool_]:
        return np.isfinite(read(tiles, at, years, "annual_mean")).any(axis=0)

    own = matches.model_sites[:, matches.place[sites]]
    has = np.array([covered(model, each) for each in own]) & covered(observed, sites)
    longest_first = np.argsort(-has.sum(axis=1), kind="stable")
    n_years = np.logical_and.accumulate(has[longest_first]).sum(axis=1)
    precision = n_years / (1 + 1 / np.arange(1, len(own) + 1))
    n_kept = np.flatnonzero(_WORTH_DROPPING * precision >= precision.max())[-1] + 1
    kept, short = np.sort(longest_first[:n_kept]), np.sort(longest_first[n_kept:])
    return replace(matches, model_sites=matches.model_sites[kept]), matches.model_sites[short, 0]


@dataclass
class Faults:
    """What reading the members showed."""

    n_years_lost: int = 0
    """At most, at one site: observed years that some members have and others lack."""
    twins: dict[tuple[int, int], None] = field(default_factory=dict)
    """Members that are a copy of an earlier one, and that one."""
    observed_copies: list[int] = field(default_factory=list)
    """Sites at which a member is the observations."""


class Survey:
    """The gaps and the copies among the members, at some sites."""

    def __init__(self, sites: NDArray[np.intp], observed: NDArray[np.floating]) -> None:
        self.sites, self.n_members = sites, 0
        self.observed_years = ~np.isnan(observed).all(axis=2)
        self.seen: list[dict[bytes, int]] = [{fingerprint(x): -1} for x in observed]
        self.gaps = self.in_some = self.in_all = np.empty(0, bool)

    def add(self, member: NDArray[np.floating], faults: Faults) -> None:
        gaps, is_first = np.isnan(member), self.n_members == 0
        has_year = ~gaps.all(axis=2) & self.observed_years
        self.gaps = gaps if is_first else self.gaps | gaps
        self.in_some = has_year if is_first else self.in_some | has_year
        self.in_all = has_year if is_first else self.in_all & has_year
        lost = (self.in_some & ~self.in_all).sum(axis=1).max()
        faults.n_years_lost = max(faults.n_years_lost, int(lost))
        for site, seen, x in zip(self.sites, self.seen, member, strict=True):
            first = seen.setdefault(fingerprint(x), self.n_members)
            if first < 0:
                faults.observed_copies.append(int(site))
            elif first < self.n_members and not np.isnan(x).all():
                faults.twins[self.n_members, first] = None
        self.n_members += 1
