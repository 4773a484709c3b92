"""Weighted record counts of several sites, as integers, in each of some orders of the years."""

from contextlib import suppress
from dataclasses import dataclass, fields
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from tailshift.core.compiled import kernel
from tailshift.core.errors import UntestableError
from tailshift.prepare.annual import observed_span
from tailshift.prepare.level import without_yearly_level
from tailshift.records.counting.kernel import count_records, rank_columns
from tailshift.records.recent import CHANCE_RESAMPLES, recent_by_chance
from tailshift.records.scores import TREND
from tailshift.records.size import sensitivity
from tailshift.records.weights import score_weights

# With these units, a million daily sites of 1,000 years stay within 64 bits.
AREA_UNIT = 2**12
_WEIGHT_UNIT = 2**6
# The curves are for the eye, and take most of the memory.
_CURVE_ORDERS = 400
_TREND, _SPREAD = np.array([1, -1, -1, 1]), np.array([1, 1, -1, -1])


@dataclass(frozen=True)
class Sums:
    """Arrays have one row an order, and the record types FU, FL, BU, BL of `records.kernel`."""

    n_sites: int
    n_series: int
    n_present: NDArray[np.int64]
    """Sites with data, by year."""
    trend: NDArray[np.int64]
    spread: NDArray[np.int64]
    """Of the values less each year's own level; 0 from a site that has no such thing."""
    recent: NDArray[np.int64]
    """Upper records in each site's last ten years, unweighted, in some of the random orders."""
    sensitivity: Fraction
    """What a drift of one unit a year adds to `trend`. A fraction adds up exactly in any order."""
    counts: NDArray[np.int64]
    """(order, 4)."""
    balance: NDArray[np.int64]
    """(order, year): upper less lower records, with the weights of the change-point test."""
    by_year: NDArray[np.int64]
    """(order, 4, year), for the first orders only."""
    memory: NDArray[np.int64] | int = 0
    """`trend` in other orders, those with long memory."""

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


def site_sums(
    values: NDArray[np.float32], areas: NDArray[np.int64], orders: NDArray, *, is_amount: bool
) -> Sums:
    """`values` is (site, year, day). Weights count years from the ends of the site's own span."""
    n_orders, n_years = orders.shape
    scored, counts = np.zeros((2, n_orders, 4), np.int64)
    shuffled = orders[1 : CHANCE_RESAMPLES + 1]
    spread, recent = np.zeros(n_orders, np.int64), np.zeros(len(shuffled), np.int64)
    balance = np.zeros((n_orders, n_years), np.int64)
    by_year = np.zeros((min(n_orders, _CURVE_ORDERS), 4, n_years), np.int64)
    n_series, n_present, gain = 0, np.zeros(n_years, np.int64), Fraction()
    for x, area in zip(values, areas.tolist(), strict=True):
        valid = ~np.isnan(x)
        times = _own_times(x)
        scores, roots = _whole(area, score_weights(times)), _whole(area, np.sqrt(times[0]))
        records = count_records(rank_columns(x), orders)[:, 0]
        _add(records, area, scores, roots, scored, counts, balance, by_year)
        recent += recent_by_chance(x, shuffled, proportional=is_amount)
        own = x[observed_span(x)].astype(np.float64)
        gain += area * _WEIGHT_UNIT * Fraction(sensitivity(own, TREND, proportional=is_amount))
        if not is_amount:
            with suppress(UntestableError):
                spread += _scored(without_yearly_level(x), area, orders, _SPREAD)
        n_present += valid.any(axis=1)
        n_series += area * int(valid.any(axis=0).sum())
    return Sums(
        n_sites=len(values),
        n_series=n_series,
        n_present=n_present,
        trend=scored @ _TREND,
        spread=spread,
        recent=recent,
        sensitivity=gain,
        counts=counts,
        balance=balance,
        by_year=by_year,
    )


def trend_sums(
    values: NDArray[np.float32], areas: NDArray[np.int64], orders: NDArray
) -> NDArray[np.int64]:
    """The `trend` of `site_sums` alone."""
    pairs = zip(values, areas.tolist(), strict=True)
    return np.sum([_scored(x, area, orders, _TREND) for x, area in pairs], axis=0)


def _scored(x: NDArray, area: int, orders: NDArray, signs: NDArray) -> NDArray[np.int64]:
    scores = signs[:, None] * _whole(area, score_weights(_own_times(x)))
    return np.einsum("okt,kt->o", count_records(rank_columns(x), orders)[:, 0], scores)


def _own_times(x: NDArray) -> NDArray[np.int64]:
    """(4, year): t for each record type."""
    has_data = ~np.isnan(x).all(axis=1)
    forward, backward = (np.cumsum(np.maximum.accumulate(has_data[::way])) for way in (1, -1))
    return np.stack([forward, forward, backward, backward])


def _whole(area: int, weights: NDArray) -> NDArray[np.int64]:
    return area * np.rint(_WEIGHT_UNIT * weights).astype(np.int64)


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
