"""One series from all sites, with no step where stations join or leave.

Each value is taken as the region's on that date plus its site's offset for that calendar month, or
times it for an amount. Both are fitted in turn. Offsets from each site's own years would not do:
under warming, a station that joins late has a warmer climate than it would have had.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.views.selection import sites_of
from tailshift.core.arguments import Floats
from tailshift.core.sphere import unit_vectors
from tailshift.sources.series import Block, Remark, Series

# The mean of fewer sites scatters more, which would pass for larger extremes.
MIN_COVERAGE = 0.5
_STEADY_COVERAGE = 0.8
# With half the weight on every date, each round takes at least half of the error.
_MAX_ROUNDS = 30
_TOLERANCE = 1e-5


def area_layout(series: Series) -> xr.Dataset:
    """One station, in the middle of the sites."""
    sites = sites_of(series)
    vectors = unit_vectors(sites["lon"].values, sites["lat"].values)
    x, y, z = np.nansum(sites["area"].values[:, None] * vectors, axis=0)
    is_placed = np.isfinite(vectors).any()
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    station = {
        "station_id": "area_mean",
        "station_name": "Area mean",
        "lat": lat if is_placed else np.nan,
        "lon": lon if is_placed else np.nan,
        "elevation": np.nan,
    }
    coords = {name: ("station", [value]) for name, value in station.items()}
    if "member" in series.dims:
        coords["member_id"] = ("member", series.layout["member_id"].values.tolist())
    return xr.Dataset(coords=coords)


@dataclass(frozen=True)
class _Network:
    series: Series
    weights: Floats
    member: NDArray[np.intp]

    def pieces(self) -> Iterator[tuple[slice, NDArray[np.bool_], Floats, Floats]]:
        """A block's sites, where they have values, those or 0, and their weights by member."""
        for block in self.series.blocks():
            sites = slice(block.first_site, block.first_site + block.values.shape[1])
            known = ~np.isnan(block.values)
            shares = self.weights[sites, None] * (
                self.member[sites, None] == np.arange(self.member[-1] + 1)
            )
            yield sites, known, np.where(known, block.values, 0).astype(np.float64), shares


def area_mean_blocks(series: Series, *, by_ratio: bool) -> Iterator[Block]:
    """`series` gives blocks of the same dates, and is read several times."""
    n_members = series.layout.sizes["member"] if "member" in series.dims else 1
    member = np.repeat(np.arange(n_members), series.n_sites // n_members)
    network = _Network(series, sites_of(series)["area"].values, member)
    if (first := next(series.blocks(), None)) is None:
        return
    dates = first.dates
    month = dates // 100 % 100 - 1
    in_month = (month == np.arange(12)[:, None]).astype(np.float64)

    present, total = np.zeros((2, len(dates), n_members))
    for _, known, values, shares in network.pieces():
        present += known @ shares
        total += values @ shares
    coverage = present / np.maximum(present.max(axis=0), 1e-300)
    kept = coverage >= MIN_COVERAGE - 1e-9
    mean = _quotient(total, present)
    for _ in range(_MAX_ROUNDS if (coverage[kept] < 1 - 1e-9).any() else 0):
        # Of the offsets: their weighted sum on each date, and that of all sites in each month.
        offsets, usual, weight = np.zeros_like(mean), *np.zeros((2, 12, n_members))
        for sites, known, values, shares in network.pieces():
            used, region = known & kept[:, member[sites]], mean[:, member[sites]]
            count, own, common = (in_month @ (used * part) for part in (1.0, values, region))
            offset = _quotient(own, common) if by_ratio else _quotient(own - common, count)
            offsets += (used * offset[month]) @ shares
            usual += offset @ shares
            weight += (count > 0) @ shares
        level = _quotient(usual, weight)[month]
        if by_ratio:
            fitted = _quotient(total, offsets) * level
        else:
            fitted = _quotient(total - offsets, present) + level
        change, mean = np.abs(fitted - mean)[kept].max(), fitted
        if change <= _TOLERANCE * np.abs(mean[kept]).max():
            break
    remarks = tuple(_on_coverage(coverage, kept))
    yield Block(0, dates, np.where(kept, mean, np.nan).astype(np.float32), remarks=remarks)


def _quotient(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom != 0)


def _on_coverage(coverage: Floats, kept: NDArray[np.bool_]) -> Iterator[Remark]:
    if dropped := int(((coverage > 0) & ~kept).sum()):
        message = (
            f"The area mean has a gap on {dropped:,} dates on which under half of the sites' "
            "greatest weight has data."
        )
        yield Remark("thin_coverage", message, value=float(dropped))
    # Scattered gaps change nothing over the years; a tenth of all dates can.
    if kept.any() and (thin := (coverage[kept] < _STEADY_COVERAGE).mean()) > 0.1:
        message = (
            f"On {thin:.0%} of its dates the area mean rests on under {_STEADY_COVERAGE:.0%} of "
            "the sites' greatest weight. It has no step for that, but scatters more there, which "
            "can pass for a change in the spread."
        )
        yield Remark("thin_coverage", message, value=float(thin))
