"""One tile's part of the sums over each region, in the orders of the years that all tiles share."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.network.regions import area_weights, in_regions
from tailshift.analysis.network.sums import Sums, pooled_site, site_sums, trend_sums
from tailshift.analysis.tile.record_cases import drops_drizzle, without_drizzle
from tailshift.analysis.tile.sites import name_of, spread
from tailshift.config.validation import NetworkSettings
from tailshift.core import files
from tailshift.core.memory import MemoryOrders, hurst_weights
from tailshift.core.resampling import CommonOrders
from tailshift.core.variables import traits_in

_DAILY_SITES_PER_CHUNK, _SHORTER_SITES_PER_CHUNK = 8, 64
_CHUNKS_AT_ONCE = 32

TileSums = dict[tuple[int, int], Sums]
"""By the numbers of the member and of the region."""


@dataclass(frozen=True)
class _Chunk:
    """Some sites of one member that lie in the same regions."""

    name: str
    member: int
    regions: tuple[int, ...]
    block_lengths: tuple[int, ...]
    values: NDArray[np.float32]
    weights: NDArray[np.int64]
    levels: NDArray[np.float64]
    """(region, year)."""


def tile_sums(
    tile: xr.Dataset, regions: xr.Dataset, settings: NetworkSettings, seed: int
) -> TileSums:
    is_amount = traits_in(tile.attrs).is_amount
    pool = partial(_pool, seed=seed, n_resamples=settings.n_resamples, is_amount=is_amount)
    chunks, totals = list(_chunks(tile, regions, settings)), TileSums()
    for start in range(0, len(chunks), _CHUNKS_AT_ONCE):
        for sums in spread(pool, chunks[start : start + _CHUNKS_AT_ONCE], name=lambda c: c.name):
            add_to(totals, sums)
    return totals


def add_to(totals: TileSums, more: TileSums) -> None:
    totals |= {key: totals[key] + sums if key in totals else sums for key, sums in more.items()}


def write_sums(totals: TileSums, file: Path) -> None:
    arrays = {
        f"{number} {name}": str(value) if isinstance(value, Fraction) else value
        for number, sums in enumerate(totals.values())
        for name, value in vars(sums).items()
    }
    with files.atomic(file) as scratch, scratch.open("wb") as opened:
        np.savez_compressed(opened, keys=np.array(list(totals), int), **arrays)  # type: ignore[arg-type]


def read_sums(file: Path) -> TileSums:
    totals = TileSums()
    with np.load(file) as arrays:
        for number, (member, region) in enumerate(arrays["keys"].tolist()):
            own = {field.name: arrays[f"{number} {field.name}"][()] for field in fields(Sums)}
            totals[member, region] = replace(Sums(**own), sensitivity=Fraction(own["sensitivity"]))
    return totals


def block_orders(n_years: int, n_resamples: int, block_length: int, seed: int) -> NDArray[np.int32]:
    """The observed order, and then the random ones."""
    orders = CommonOrders(seed, "network").batch(n_years, block_length, 0, n_resamples)
    return np.concatenate([np.arange(n_years, dtype=np.int32)[None], orders])


def memory_orders(level: NDArray[np.float64], n_resamples: int, seed: int) -> NDArray[np.int32]:
    """The observed order, and then those in which the region's mean has long memory."""
    source = MemoryOrders(seed, "network", level, hurst_weights(level))
    observed = np.arange(len(level), dtype=np.int32)
    return np.vstack([observed, source.batch(len(level), 1, 0, n_resamples)])


def _chunks(tile: xr.Dataset, regions: xr.Dataset, settings: NetworkSettings) -> Iterator[_Chunk]:
    members, levels, lengths = (regions[n].values for n in ("member_id", "level", "block_length"))
    numbers = {member: number for number, member in enumerate(members.tolist())}
    inside, own_members = in_regions(tile, settings), tile["member_id"].values
    groups: dict[tuple[int, tuple[int, ...]], list[int]] = {}
    for row in np.flatnonzero(tile["status"].values == 0).tolist():
        own = tuple(np.flatnonzero(inside[row]).tolist())
        groups.setdefault((numbers[own_members[row]], own), []).append(row)
    values, keys, weights = tile["values"].values, tile["site_key"].values, area_weights(tile)
    values = without_drizzle(values) if drops_drizzle(tile.attrs) else values
    size = (
        _DAILY_SITES_PER_CHUNK if tile.attrs["frequency"] == "daily" else _SHORTER_SITES_PER_CHUNK
    )
    for (member, own), all_rows in groups.items():
        for start in range(0, len(all_rows), size):
            rows = all_rows[start : start + size]
            yield _Chunk(
                name_of(keys[rows].tolist()),
                member,
                own,
                tuple(lengths[member, list(own)].tolist()),
                values[rows],
                weights[rows],
                levels[member, list(own)],
            )


def _pool(chunk: _Chunk, seed: int, n_resamples: int, is_amount: bool) -> TileSums:
    orders = partial(block_orders, chunk.values.shape[1], n_resamples, seed=seed)
    sites = list(map(pooled_site, chunk.values, chunk.weights.tolist()))
    sums = {n: site_sums(sites, orders(n), is_amount=is_amount) for n in set(chunk.block_lengths)}

    def with_memory(level: NDArray[np.float64]) -> NDArray[np.int64] | int:
        is_annual = chunk.values.shape[2] == 1  # Their trend is that of the ranks.
        return 0 if is_annual else trend_sums(sites, memory_orders(level, n_resamples, seed))

    return {
        (chunk.member, region): replace(sums[n], memory=with_memory(level))
        for region, n, level in zip(chunk.regions, chunk.block_lengths, chunk.levels, strict=True)
    }
