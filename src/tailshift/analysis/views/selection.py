"""Leaving values out: the user's `exclude`, and the sites beyond a view's `stations` and `box`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.config.datasets import Narrowing
from tailshift.config.validation import Box
from tailshift.config.views import Exclusion, date_span
from tailshift.core.errors import InputError
from tailshift.core.wording import counted, listed
from tailshift.results.layout import describe_layout, list_sites
from tailshift.sources.series import Block, Masked, Remark, Series
from tailshift.sources.sharing import ALONE, Share
from tailshift.sources.stations import in_box, renumbered, renumbered_remarks


def sites_of(series: Series) -> xr.Dataset:
    return list_sites(describe_layout(series, 1))


def narrowed(series: Series, narrowings: Iterable[Narrowing], share: Share = ALONE) -> Series:
    for number, each in enumerate(narrowings):
        series = excluding(series, each.exclude, share, key=f"exclude {number}")
        series = selecting(series, each.stations, each.box)
    return series


def _notes(n_sites: int, masked: tuple[Masked, ...], remarks: tuple[Remark, ...]) -> Block:
    return Block(0, np.empty(0, np.int64), np.empty((0, n_sites), np.float32), masked, remarks)


def excluding(
    series: Series, entries: Sequence[Exclusion], share: Share = ALONE, key: str = ""
) -> Series:
    """A share keeps its counts under `key`."""
    if not entries:
        return series
    sites = sites_of(series)
    chosen = [
        _named(sites, entry.station, "exclude") if entry.station else np.ones(series.n_sites, bool)
        for entry in entries
    ]

    def blocks() -> Iterator[Block]:
        counts = [0] * len(entries)
        for block in series.blocks():
            values, masked = block.values.copy(), list(block.masked)
            for number, (entry, wanted) in enumerate(zip(entries, chosen, strict=True)):
                here = wanted[block.first_site : block.first_site + values.shape[1]]
                hit = _within(block.dates, entry.dates)[:, None] & here & ~np.isnan(values)
                rows, columns = np.nonzero(hit)
                counts[number] += len(rows)
                # Whole stations and whole networks are counted below, not value by value.
                if len(rows) and entry.station and entry.dates:
                    at = (block.first_site + columns, block.dates[rows], values[hit])
                    masked.append(Masked("excluded", *at))
                values[hit] = np.nan
            yield replace(block, values=values, masked=tuple(masked))
        if share.closes:
            totals = map(sum, zip(counts, *share.recalled(key), strict=True))
            yield _notes(series.n_sites, (), tuple(map(_remark, entries, chosen, totals)))
        else:
            share.learned[key] = counts

    return replace(series, blocks=blocks)


def _within(dates: NDArray[np.integer], texts: list[str] | None) -> NDArray[np.bool_]:
    if texts is None:
        return np.ones(len(dates), bool)
    spans = map(date_span, texts)
    return np.any([(dates >= first) & (dates <= last) for first, last in spans], axis=0)


def _remark(entry: Exclusion, sites: NDArray[np.bool_], count: int) -> Remark:
    what = f"{entry.station or 'every site'}, {listed(entry.dates or ['all dates'])}"
    site = int(sites.argmax()) if sites.sum() == 1 else None
    if not count:
        message = f"`exclude` found no value to mask at {what}. Check the dates."
        return Remark("excluded_nothing", message, site)
    message = f"`exclude` masked {counted(count, 'value')} at {what}."
    return Remark("excluded", message, site, value=float(count))


def _named(sites: xr.Dataset, name: str, key: str) -> NDArray[np.bool_]:
    ids = sites["station_id"].values
    if not (found := (ids == name) | (sites["site_key"].values == name)).any():
        close = get_close_matches(name, dict.fromkeys(ids.tolist()), n=3) or ids[:3].tolist()
        raise InputError(
            f"{key}: there is no station {name!r}. Use ids such as "
            f"{listed([repr(code) for code in close], 'or')}."
        )
    return found


def selecting(series: Series, stations: Sequence[str] | None, box: Box | None) -> Series:
    """On a grid, the rows and columns that reach into the box stay, empty beyond it."""
    if not (stations or box):
        return series
    sites, wanted = sites_of(series), np.ones(series.n_sites, bool)
    if stations:
        wanted = np.any([_named(sites, name, "stations") for name in stations], axis=0)
    if box:
        wanted &= in_box(sites["lat"].values, sites["lon"].values, box)
    if not wanted.any():
        raise InputError(f"box: no site lies within {list(box or ())}: west, south, east, north.")
    shaped = wanted.reshape([series.layout.sizes[dim] for dim in series.dims])
    kept = [np.unique(positions) for positions in np.nonzero(shaped)]
    layout = series.layout.isel(dict(zip(series.dims, kept, strict=True)))
    numbers = np.full(shaped.shape, -1)
    numbers[np.ix_(*kept)] = np.arange(np.prod([len(k) for k in kept])).reshape(*map(len, kept))
    flat = np.where(wanted, numbers.ravel(), -1)

    def blocks() -> Iterator[Block]:
        for block in series.blocks():
            # Its notes may be about sites that stay, though none of its own does.
            if block.masked or block.remarks:
                yield next(renumbered(_notes(series.n_sites, block.masked, block.remarks), flat))
            yield from renumbered(replace(block, masked=(), remarks=()), flat)

    remarks = tuple(renumbered_remarks(series.remarks, flat))
    return replace(series, layout=layout, blocks=blocks, remarks=remarks)
