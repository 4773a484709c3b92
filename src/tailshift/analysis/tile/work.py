"""What a statistic is given: a tile's plan, and the work at one site or at a group of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from types import EllipsisType
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from tailshift.analysis.tile.sites import Site
from tailshift.core.resampling import CommonOrders
from tailshift.core.seeds import stream
from tailshift.core.variables import Traits, traits_in

Shared = TypeVar("Shared")


class Skip(StrEnum):
    """Why a statistic does not apply to a dataset. `report/skips.py` has the words."""

    DRY_DAYS = auto()
    COUNTS = auto()
    SPREAD_OF_ANNUAL_DATA = auto()
    SPREAD_OF_AN_AMOUNT = auto()
    EXCESS_WITHOUT_DAYS = auto()
    TAIL_OF_ANNUAL_DATA = auto()
    SEASONS_OF_MONTHLY_DATA = auto()
    SEASONS_OF_ONE_SEASON = auto()


@dataclass(frozen=True)
class StagePlan:
    settings: Any
    """The stage's block of the config."""
    seed: int
    alpha: float
    attrs: Mapping[str, Any]
    """Of the prepared tile."""
    months: NDArray[np.integer]
    """Of each day of the year."""

    @property
    def n_days(self) -> int:
        return len(self.months)

    @property
    def units(self) -> str:
        return str(self.attrs["units"])

    @property
    def frequency(self) -> str:
        return str(self.attrs["frequency"])

    @property
    def min_year_fraction(self) -> float:
        return float(self.attrs["min_year_fraction"])

    @property
    def traits(self) -> Traits:
        return traits_in(self.attrs)


@dataclass(frozen=True)
class _Sharing:
    _shared: dict[Callable, Any] = field(default_factory=dict, init=False)

    def shared(self, function: Callable[[Self], Shared]) -> Shared:
        """`function(self)`, computed once for all the statistics that ask."""
        if function not in self._shared:
            self._shared[function] = function(self)
        return self._shared[function]


@dataclass(frozen=True)
class Work(_Sharing):
    site: Site
    plan: StagePlan
    tables: Mapping[str, NDArray]
    """Every variable of the stage, with a leading axis of the batch's sites."""
    row: int

    def result(self, name: str) -> NDArray:
        """The site's part of a variable. Those of earlier statistics are filled."""
        return self.tables[name][self.row, ...]

    def put(self, index: Any = ..., /, **numbers: Any) -> None:
        """Store each number in the variable of its name, at `index`."""
        for name, number in numbers.items():
            self.result(name)[index] = number

    def own_draws(self, *purpose: str) -> np.random.Generator:
        return stream(self.plan.seed, *purpose, self.site.key)

    def common_draws(self, purpose: str) -> np.random.Generator:
        """The same at every site, so that sites with the same years have the same permutations."""
        return stream(self.plan.seed, purpose)

    def common_orders(self, purpose: str) -> CommonOrders:
        """The orders of the years that `common_draws` would give."""
        return CommonOrders(self.plan.seed, purpose)


@dataclass(frozen=True)
class Group(_Sharing):
    """Sites that are computed at once. No site's numbers may depend on which others are in it."""

    works: Sequence[Work]

    @property
    def plan(self) -> StagePlan:
        return self.works[0].plan

    @property
    def values(self) -> NDArray[np.float32]:
        """(site, year, day)."""
        return np.stack([work.site.values for work in self.works])

    def put(self, index: slice | EllipsisType = ..., /, **numbers: Any) -> None:
        """As `Work.put`, for numbers with a leading axis of sites, or the same at them all."""
        rows = np.array([work.row for work in self.works])
        for name, number in numbers.items():
            self.works[0].tables[name][rows, index] = number
