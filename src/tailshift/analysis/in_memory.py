"""A DataArray as tiles, for the functions that work without the workflow."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from tailshift.analysis.tile.assemble import join_tiles
from tailshift.analysis.tile.ingest import Cutting
from tailshift.analysis.views.cube import Cube, make_cube
from tailshift.analysis.views.selection import excluding
from tailshift.config.loading import validated
from tailshift.config.views import ViewSettings
from tailshift.results.layout import restore_layout
from tailshift.sources import series_from_array

# Small enough for the progress bar to move, and large enough for every core.
_TILE_SIZE = max(64, 16 * (os.cpu_count() or 1))


def view_of(keys: Mapping[str, Any], origin: str) -> ViewSettings:
    return validated(ViewSettings, {k: v for k, v in keys.items() if v is not None}, origin=origin)


def tiles_of(
    data: xr.DataArray,
    units: str | None,
    view: ViewSettings,
    period: tuple[int, int] | None,
    year_start_month: int,
) -> tuple[Cube, list[xr.Dataset]]:
    tiles: list[xr.Dataset] = []
    cube = make_cube(
        excluding(series_from_array(data, units=units), view.exclude),
        view,
        lambda tile, _: tiles.append(tile),
        Cutting(period, year_start_month, _TILE_SIZE),
    )
    return cube, tiles


def fold(data: xr.DataArray, *, units: str | None = None, **view: Any) -> xr.DataArray:
    """A dated series as `(..., year, day)`, the shape that the record and tail functions take.

    Gaps are NaN, and 29 February is dropped. `day` has 365 entries, or 360, 12 or 1 by the
    calendar and the frequency, and its `month` and `day_of_month`. With a `season`, only that
    season's days are kept.

    Parameters
    ----------
    data
        Daily, monthly or annual values with a time dimension, as `open_series` returns them.
    units
        The units of `data`, if it has no `units` attribute.
    **view
        The keys of a view, such as `season="DJF"`, `running_mean=7`, `index="txx"` or `period`.

    Returns
    -------
    xarray.DataArray
        The values, with the other dimensions of `data` before `year` and `day`.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xarray as xr, tailshift
    >>> time = pd.date_range("1991-01-01", "2020-12-31")
    >>> values = np.random.default_rng(1).normal(20, 3, len(time))
    >>> data = xr.DataArray(values, {"time": time}, "time", "tasmax", {"units": "degC"})
    >>> dict(tailshift.fold(data, season="JJA").sizes)
    {'year': 30, 'day': 92}
    """
    settings = view_of(view, "fold")
    cube, tiles = tiles_of(data, units, settings, settings.period, settings.start_month(1))
    joined = restore_layout(join_tiles(tiles, cube.n_sites), cube.layout)
    folded = joined["values"].transpose(..., "year", "day").rename(cube.layout.attrs["variable"])
    if settings.months and not settings.index:
        folded = folded.isel(day=np.isin(folded["month"], settings.months))
    # One series came without that dimension, or was made of all the sites.
    if folded.sizes.get("station") == 1 and (settings.area_mean or "station" not in data.dims):
        folded = folded.squeeze("station")
    return folded.assign_attrs(
        {key: cube.layout.attrs[key] for key in ("view",) if key in cube.layout.attrs}
    )


@contextmanager
def progress_bar(shown: bool | None, total: int) -> Iterator[Callable[[str, int], None]]:
    """Call what it gives with the work at hand, and the units done since the last call."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    is_watched = console.is_jupyter or sys.stderr.isatty()
    hidden = not (is_watched if shown is None else shown)
    with Progress(console=console, disable=hidden, transient=is_watched) as bar:
        task = bar.add_task("", total=total)
        yield lambda words, done: bar.update(task, description=words, advance=done, refresh=True)
