"""The range that chance gives the pooled ratio of record highs to record lows."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.resampling import year_orders
from tailshift.core.seeds import stream
from tailshift.core.status import Outcome
from tailshift.prepare.level import without_yearly_level
from tailshift.records.counting.kernel import count_records, rank_columns
from tailshift.records.level import without_line
from tailshift.records.recent import CHANCE_RESAMPLES, chance_range, first_values
from tailshift.results.cf import quantity_attributes


def with_chance(
    pairs: xr.Dataset,
    records: xr.Dataset,
    highs: Sequence[xr.Dataset],
    lows: Sequence[xr.Dataset],
    seed: int,
) -> xr.Dataset:
    """`high_low_ratio` with the 95% range of its pooled ratio in random orders of the years.

    `records` are the results of the highs, and `highs` and `lows` the prepared tiles. One order
    serves both datasets and all sites, since a warm year has many highs and few lows everywhere.
    """
    spans = [tiles[0]["year"].values for tiles in (highs, lows)]
    years = np.arange(min(span[0] for span in spans), max(span[-1] for span in spans) + 1)
    in_decade = years[:, None] // 10 * 10 == pairs["decade"].values
    compared = np.flatnonzero(pairs["status"].values == Outcome.OK)
    blocks = int(np.median(records["block_length"].values[compared])) if compared.size else 1
    rng = stream(seed, "high_low")
    orders = year_orders(len(years), n_resamples=CHANCE_RESAMPLES, rng=rng, block_length=blocks)
    places = [
        {key: (tile, row) for tile in tiles for row, key in enumerate(tile["site_key"].values)}
        for tiles in (highs, lows)
    ]
    residuals = records.attrs["records_input"] == "residuals"
    totals = np.zeros((2, len(orders), len(years)))
    for key, area in zip(*(records[n].values[compared] for n in ("site_key", "area")), strict=True):
        counts = np.array(
            [_counts(*places[kind][key], years, orders, kind, residuals) for kind in (0, 1)]
        )
        totals += area * counts * counts.any(axis=1).all(axis=0)
    by_decade = totals @ in_decade
    with np.errstate(divide="ignore", invalid="ignore"):
        high, low = by_decade / by_decade.mean(axis=1, keepdims=True)
        ends = chance_range(np.where(high + low == 0, 1, high / low))
    words = "{} point of the pooled ratio by chance"
    return pairs.assign(
        pooled_chance_low=("decade", ends[0], quantity_attributes(words.format("2.5%"))),
        pooled_chance_high=("decade", ends[1], quantity_attributes(words.format("97.5%"))),
    )


def _counts(
    tile: xr.Dataset, row: int, years: NDArray, orders: NDArray, kind: int, residuals: bool
) -> Floats:
    """(order, year): forward upper (`kind` 0) or lower records, without the first values."""
    x = np.full((len(years), tile.sizes["day"]), np.nan)
    x[tile["year"].values - years[0]] = tile.variables["values"][row].values
    x = without_yearly_level(x) if residuals else without_line(x, proportional=False)
    counts = count_records(rank_columns(x), orders)[:, 0, kind]
    return (counts - first_values(x)).astype(np.float64)
