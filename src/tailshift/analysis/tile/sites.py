"""One site of a tile, and how Dask spreads a function over batches of a tile's sites.

A tile is a Dataset of some sites of one dataset:

- `values(site, year, day)`, float32 with NaN for gaps. `year` is consecutive. `day` counts from 1
  and has 365, 360, 12 or 1 entries, whose calendar months are `month(day)`.
- `leap_day(site, year)`, where `day` has 365 entries. Only the annual extremes take it.
- On `site`, the dataset-wide index: `site_key` (a stable identity that includes the member),
  `station_id`, `station_name`, `lat`, `lon`, `elevation`, `member_id` (empty outside ensembles) and
  `area` (relative; 1 for stations).
- Attributes `variable`, `units`, `frequency`, `calendar`, `year_start_month`, `gridded` (0 or 1)
  and `synthetic` (0 or 1).

A prepared tile adds `status(site)` (0 is usable), `n_years`, `missing_fraction`, `tie_fraction`,
`persistence`, `mean_trend`, `annual_mean(site, year)`, `decorrelated(site, day)` and the attribute
`min_year_fraction`. `upper_start(site)` and `lower_start(site)` are 7 where a year of extremes
begins in July. Where steps were removed from `values`, the tile also has `observed`,
`observed_leap_day` and `adjustment_variance(site, year)`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, TypeVar

import dask
import numpy as np
import xarray as xr
from numpy.typing import NDArray

Result = TypeVar("Result")

# Large enough to hide the cost of a Dask task, small enough to balance the cores.
_ITEMS_PER_TASK = 8
# Fewer items go into smaller tasks, so that the last of them does not leave cores idle.
_TASKS_WANTED, _BATCHES_WANTED = 16, 4
# Larger batches are no quicker, and what a site's statistics share is kept until its batch is done.
_MOST_SITES_A_BATCH, _MOST_VALUES_A_BATCH = 64, 2**18


@dataclass(frozen=True)
class Site:
    """Plain arrays of one site, over all the years of its dataset, empty ones included."""

    key: str
    station_id: str
    years: NDArray[np.integer]
    months: NDArray[np.integer]
    values: NDArray[np.float32]
    # The rest come with a prepared tile.
    decorrelated: Any = None
    annual_mean: Any = None
    persistence: Any = None
    # Only in the `levels` stage.
    covariate: Any = None
    covariate_ahead: Any = None
    leap_day: Any = None
    upper_start: int = 1
    lower_start: int = 1
    left_out: int = 0
    # Only in a dataset whose steps were removed.
    observed: Any = None
    observed_leap_day: Any = None
    adjustment_variance: Any = None

    def as_observed(self) -> "Site":
        if self.observed is None:
            return self
        return replace(self, values=self.observed, leap_day=self.observed_leap_day, observed=None)

    def step_variances(self) -> NDArray[np.float64]:
        """By year, the variance of the steps removed at its end. Each moved all earlier years."""
        if self.adjustment_variance is None:
            return np.zeros(len(self.years))
        return np.maximum(-np.diff(self.adjustment_variance.astype(float), append=0), 0)

    def slope_error(self, rows: slice) -> float:
        """The standard error that removing the steps adds to a slope a year over these rows."""
        variances = self.step_variances()[rows]
        time = np.arange(len(variances)) - (len(variances) - 1) / 2
        return float(np.sqrt((variances * np.cumsum(time) ** 2).sum()) / (time**2).sum())


def sites_in(tile: xr.Dataset, rows: Iterable[int]) -> list[Site]:
    arrays = {n: tile[n].values for n in (f.name for f in fields(Site)) if n in tile.data_vars}
    keys, ids = tile["site_key"].values, tile["station_id"].values
    years, months = tile["year"].values, tile["month"].values
    return [
        Site(str(keys[i]), str(ids[i]), years, months, **{n: a[i] for n, a in arrays.items()})
        for i in rows
    ]


def map_batches(
    function: Callable[[list[Site]], Result], tile: xr.Dataset, rows: NDArray[np.intp]
) -> list[Result]:
    """`function` of batches of the sites in these rows, in order, on the active Dask scheduler.

    `function` must be picklable and safe to run in threads.
    """
    sites, n_values = sites_in(tile, rows), tile.sizes["year"] * tile.sizes["day"]
    most = min(_MOST_SITES_A_BATCH, _MOST_VALUES_A_BATCH // n_values)
    size = max(min(-(-len(sites) // _BATCHES_WANTED), most), 1)
    batches = [sites[start : start + size] for start in range(0, len(sites), size)]
    with scheduler_for(tile):
        return spread(function, batches, name=lambda batch: name_of([s.key for s in batch]))


def scheduler_for(tile: xr.Dataset) -> AbstractContextManager[object]:
    """Short series take only short calls, between which threads would fight over Python's lock."""
    is_alone = tile.sizes["day"] <= 12 and dask.config.get("scheduler", "threads") == "threads"
    return dask.config.set(scheduler="synchronous") if is_alone else nullcontext()


def name_of(keys: Sequence[str]) -> str:
    return f"{keys[0]}, or one of the next {len(keys) - 1}" if len(keys) > 1 else keys[0]


class _SiteError(RuntimeError):
    pass


@contextmanager
def naming_failures(name: str) -> Iterator[None]:
    """The innermost name is the most exact, and stays."""
    try:
        yield
    except _SiteError:
        raise
    except Exception as error:
        raise _SiteError(f"unexpected failure at site {name}: {error!r}") from error


Item = TypeVar("Item")


def spread(
    function: Callable[[Item], Result], items: Sequence[Item], *, name: Callable[[Item], str]
) -> list[Result]:
    """`function` of each item, in order, through Dask. A failure names its item."""
    _keep_freed_memory()
    size = min(max(len(items) // _TASKS_WANTED, 1), _ITEMS_PER_TASK)
    tasks = [
        dask.delayed(_Task(function, [(name(item), item) for item in own]), pure=False)()
        for start in range(0, len(items), size)
        for own in [items[start : start + size]]
    ]
    return [result for results in dask.compute(*tasks) for result in results]


@cache
def _keep_freed_memory() -> None:
    """glibc keeps twice the largest block that it has seen freed, and hands back the rest.

    A site's scratch arrays would then be mapped afresh for each site, at a twentieth of its cost.
    """
    np.empty(2**24, np.uint8)


class _Task:
    """A callable that Dask treats as opaque: it would take dataclass arguments apart."""

    def __init__(self, function: Callable, items: list[tuple[str, object]]) -> None:
        self.function = function
        self.items = items

    def __call__(self) -> list:
        results = []
        for name, item in self.items:
            with naming_failures(name):
                results.append(self.function(item))
        return results
