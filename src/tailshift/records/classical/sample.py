"""The four types of record in a set of series, and their chances when nothing changes.

As in kernel.py, arrays of backward records run along the reversed series.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Floats, as_testable, check_choice
from tailshift.core.errors import InputError
from tailshift.records.counting.counted import Counted
from tailshift.records.counting.kernel import RECORD_TYPES

MISSING_RULES = ("skip", "no_record")


@dataclass(frozen=True, eq=False)
class Chances:
    """Null moments of the count of one record type in each row, for one direction of time.

    `position[t, m]` is k at the k-th observed value of series m, and 0 at a gap. A series' first
    value is a sure record: `first` counts those, and `n`, `mean` and `variance` cover the rest.
    """

    position: NDArray[np.intp]
    first: Floats
    n: Floats
    mean: Floats
    variance: Floats

    @property
    def expected(self) -> Floats:
        return self.first + self.mean

    @property
    def by_cell(self) -> Floats:
        return (self.position > 0) / np.maximum(self.position, 1)


@dataclass(frozen=True, eq=False)
class Sample:
    """Series ready to test: `values` are the `rows` of an input that had `length` rows.

    `observed` marks what the null hypothesis takes as observed, which under
    `missing="no_record"` is everything.
    """

    values: Floats
    observed: NDArray[np.bool_]
    rows: NDArray[np.intp]
    length: int
    gaps_ignored: bool
    permuted: Callable[[int], Iterator[Counted]] | None = None
    """Where several tests share the sample: its counts in so many orders, in batches."""
    simulated: Callable[[Chances, int], NDArray[np.integer]] | None = None
    """The same for simulation: so many counts in one direction, as (tail, replicate, time)."""
    # Before Python 3.12, `cached_property` lets one thread compute at a time.
    _known: dict[str, Any] = field(default_factory=dict)

    def _once(self, name: str, compute: Callable[[], Any]) -> Any:
        if name not in self._known:
            self._known[name] = compute()
        return self._known[name]

    @property
    def forward(self) -> Chances:
        return self._once("forward", lambda: chances_of(self.observed))

    @property
    def backward(self) -> Chances:
        return self._once("backward", lambda: chances_of(self.observed[::-1]))

    def chances(self, record_type: str) -> Chances:
        return self.forward if record_type[0] == "F" else self.backward

    def indicators(self, record_type: str, values: Floats | None = None) -> NDArray[np.bool_]:
        """Records of the sample, or of `values` (time, series, ...) under the same gap rule."""
        found = strict_records(oriented(self.values if values is None else values, record_type))
        found[0] |= self.gaps_ignored
        return found

    def counts(self, record_types: Iterable[str]) -> dict[str, NDArray[np.integer]]:
        """Records in each row, shaped (1, time) like a batch of one replicate."""
        return {name: self._once(name, partial(self._count, name)) for name in record_types}

    def _count(self, record_type: str) -> NDArray[np.integer]:
        return self.indicators(record_type).sum(axis=1)[None]


def as_sample(x: ArrayLike | Sample, missing: str) -> Sample:
    """Check `x`. Skipping gaps drops empty series and empty rows at either end."""
    if isinstance(x, Sample):
        return x
    values = as_testable(x)
    check_choice("missing", missing, MISSING_RULES)
    length, observed = len(values), ~np.isnan(values)
    if missing == "no_record" or observed.all():
        gaps_ignored = not observed.all()
        return Sample(values, np.ones_like(observed), np.arange(length), length, gaps_ignored)
    rows, columns = np.flatnonzero(observed.any(axis=1)), observed.any(axis=0)
    rows = np.arange(rows[0], rows[-1] + 1)
    values = np.ascontiguousarray(values[rows][:, columns])
    return Sample(values, ~np.isnan(values), rows, length, gaps_ignored=False)


def chances_of(observed: NDArray[np.bool_]) -> Chances:
    position = np.where(observed, np.cumsum(observed, axis=0), 0)
    later = position > 1
    chance = later / np.maximum(position, 1)
    return Chances(
        position,
        first=(position == 1).sum(axis=1, dtype=float),
        n=later.sum(axis=1, dtype=float),
        mean=chance.sum(axis=1),
        variance=(chance * (1 - chance)).sum(axis=1),
    )


def forward_type(record: str) -> str:
    check_choice("record", record, ("upper", "lower"))
    return "FU" if record == "upper" else "FL"


def as_record_types(names: Iterable[str], argument: str) -> tuple[str, ...]:
    chosen = (
        tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    )
    for name in chosen:
        check_choice(argument, name, RECORD_TYPES)
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"{argument} must name one or more of {RECORD_TYPES}, each at most once.")
    return tuple(map(str, chosen))


def oriented(values: Floats, record_type: str) -> Floats:
    """`values` turned so that records of this type are its forward upper records."""
    ordered = values if record_type[0] == "F" else values[::-1]
    return ordered if record_type[1] == "U" else -ordered


def strict_records(values: Floats) -> NDArray[np.bool_]:
    """Values above all earlier ones along the first axis. A gap is never a record."""
    if values[0].size < 256:
        return values > standing_records(values)
    found = np.empty(values.shape, dtype=bool)
    best = np.full(values.shape[1:], -np.inf)
    for row, out in zip(values, found, strict=True):
        np.greater(row, best, out=out)
        np.fmax(best, row, out=best)
    return found


def standing_records(values: Floats) -> Floats:
    """The highest value before each row, or minus infinity."""
    start = np.full((1, *values.shape[1:]), -np.inf)
    return np.fmax.accumulate(np.concatenate([start, values[:-1]]), axis=0)


def shared_records(values: Floats) -> Floats:
    """Upper records, with an r-way tie for the lead counted as 1/r so that the mean stays 1/k."""
    standing = standing_records(values)
    leads = np.cumsum(values >= standing, axis=0)
    at_last_record = np.maximum.accumulate(np.where(values > standing, leads, 0), axis=0)
    return (values >= standing) / (leads - at_last_record + 1)
