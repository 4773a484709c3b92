"""Weighted record counts of several sites, as integers, in each of some orders of the years."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from tailshift.core.compiled import kernel
from tailshift.records.counting.kernel import count_records, rank_columns
from tailshift.records.weights import score_weights

# With these units, a million daily sites of 1,000 years stay within 64 bits.
AREA_UNIT = 2**12
_WEIGHT_UNIT = 2**6
# The curves are for the eye, and take most of the memory.
_CURVE_ORDERS = 400


@dataclass(frozen=True)
class Sums:
    """Arrays have one row an order, and the record types FU, FL, BU, BL of `records.kernel`."""

    n_sites: int
    n_series: int
    n_present: NDArray[np.int64]
    """Sites with data, by year."""
    trend: NDArray[np.int64]
    spread: NDArray[np.int64]
    counts: NDArray[np.int64]
    """(order, 4)."""
    balance: NDArray[np.int64]
    """(order, year): upper less lower records, with the weights of the change-point test."""
    by_year: NDArray[np.int64]
    """(order, 4, year), for the first orders only."""

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


def site_sums(values: NDArray[np.float32], areas: NDArray[np.int64], orders: NDArray) -> Sums:
    """`values` is (site, year, day). Weights count years from the ends of the site's own span."""
    n_orders, n_years = orders.shape
    scored, counts = np.zeros((2, n_orders, 4), np.int64)
    balance = np.zeros((n_orders, n_years), np.int64)
    by_year = np.zeros((min(n_orders, _CURVE_ORDERS), 4, n_years), np.int64)
    n_series, n_present = 0, np.zeros(n_years, np.int64)
    for x, area in zip(values, areas.tolist(), strict=True):
        valid = ~np.isnan(x)
        has_data = valid.any(axis=1)
        forward = np.cumsum(np.maximum.accumulate(has_data))
        backward = np.cumsum(np.maximum.accumulate(has_data[::-1]))
        score = score_weights(np.stack([forward, forward, backward, backward]))
        scores, roots = (
            area * np.rint(_WEIGHT_UNIT * weights).astype(np.int64)
            for weights in (score, np.sqrt(forward))
        )
        records = count_records(rank_columns(x), orders)[:, 0]
        _add(records, area, scores, roots, scored, counts, balance, by_year)
        n_present += has_data
        n_series += area * int(valid.any(axis=0).sum())
    upper, lower = scored[:, 0] - scored[:, 2], scored[:, 3] - scored[:, 1]
    return Sums(
        len(values), n_series, n_present, upper + lower, upper - lower, counts, balance, by_year
    )


@kernel
def _add(
    records: NDArray,
    area: int,
    scores: NDArray,
    roots: NDArray,
    scored: NDArray,
    counts: NDArray,
    balance: NDArray,
    by_year: NDArray,
) -> None:
    n_orders, n_types, n_years = records.shape
    for order in range(n_orders):
        for kind in range(n_types):
            total = weighted = 0
            for year in range(n_years):
                total += records[order, kind, year]
                weighted += records[order, kind, year] * scores[kind, year]
            counts[order, kind] += area * total
            scored[order, kind] += weighted
            if order < len(by_year):
                for year in range(n_years):
                    by_year[order, kind, year] += area * records[order, kind, year]
        for year in range(n_years):
            excess = records[order, 0, year] - records[order, 1, year]
            balance[order, year] += excess * roots[year]
