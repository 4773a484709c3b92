"""Which values are records, how many there are, and how many chance would give.

Every function takes one series or (time, series), and `record` is "upper" or "lower". With
`weak`, a tie with the standing record counts. With `top=n`, so does any value among the n most
extreme so far. A gap is never a record, except that `missing="no_record"` makes all of the first
row records, as RecordTest does. For backward records, reverse `x`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Floats, as_matrix, check_choice, check_count
from tailshift.core.errors import InputError, UntestableError
from tailshift.records.classical.sample import (
    MISSING_RULES,
    forward_type,
    oriented,
    standing_records,
)
from tailshift.records.counting.kernel import RECORD_TYPES


@dataclass(frozen=True, eq=False)
class RecordList:
    """Records in the order in which they were set. The first is trivial: it had nothing to beat.

    Attributes
    ----------
    rows
        The rows of the series as given, from 0, also for backward records.
    values
        The value of each record.
    labels
        The label of each record, or None.
    """

    rows: NDArray[np.intp]
    values: Floats
    labels: NDArray[Any] | None = None


def record_indicators(
    x: ArrayLike, *, record: str = "upper", weak: bool = False, top: int = 1, missing: str = "skip"
) -> NDArray[np.bool_]:
    """Whether each value of `x` beats all earlier ones in its series, in the shape of `x`.

    Parameters
    ----------
    top
        With `top=n`, it is enough to be among the n most extreme so far.
    missing
        "skip" or "no_record". A gap is no record, but the second makes the whole first row records.
    x, record, weak
        As in `help(tailshift.records)`.

    Returns
    -------
    array
        True at each record.

    Examples
    --------
    >>> from tailshift import records
    >>> records.record_indicators([3, 1, 4, 4, 5]).tolist()
    [True, False, True, False, True]
    """
    values = oriented(_with_data(x), forward_type(record))
    check_choice("missing", missing, MISSING_RULES)
    check_count("top", top)
    to_beat = standing_records(values)
    for _ in range(min(top, len(values) + 1) - 1):
        # What a value pushes down, or the value itself if it is lower, competes for the next rank.
        to_beat = standing_records(np.minimum(values, to_beat))
    found = values >= to_beat if weak else values > to_beat
    found[0] |= missing == "no_record"
    return found.reshape(np.shape(x))


def record_counts(
    x: ArrayLike, *, record: str = "upper", weak: bool = False, top: int = 1, missing: str = "skip"
) -> NDArray[np.int64]:
    """How many series set a record in each row.

    Parameters
    ----------
    top
        With `top=n`, it is enough to be among the n most extreme so far.
    x, record, weak, missing
        As in `help(tailshift.records)`.

    Returns
    -------
    array
        A count for each row.
    """
    found = record_indicators(x, record=record, weak=weak, top=top, missing=missing)
    return found.reshape(len(found), -1).sum(axis=1)


def expected_records(x: ArrayLike, *, top: int = 1, missing: str = "skip") -> Floats:
    """The `record_counts` that chance gives without ties: top/k at each k-th observed value.

    Parameters
    ----------
    top
        As in `record_counts`.
    x, missing
        As in `help(tailshift.records)`.

    Returns
    -------
    array
        An expected count for each row.
    """
    check_count("top", top)
    observed = _observed(x, missing)
    return (observed * top / np.maximum(np.cumsum(observed, axis=0), top)).sum(axis=1)


def record_probabilities(
    x: ArrayLike, *, record: str = "upper", weak: bool = False, missing: str = "skip"
) -> Floats:
    """The share of the series observed in each row that set a record.

    Parameters
    ----------
    x, record, weak, missing
        As in `help(tailshift.records)`.

    Returns
    -------
    array
        A share for each row; NaN where no series is observed.
    """
    n = _observed(x, missing).sum(axis=1)
    return record_counts(x, record=record, weak=weak, missing=missing) / np.where(n, n, np.nan)


def cumulative_records(
    x: ArrayLike, *, record: str = "upper", weak: bool = False, missing: str = "skip"
) -> NDArray[np.int64]:
    """The number of records up to each row of each series.

    Parameters
    ----------
    x, record, weak, missing
        As in `help(tailshift.records)`.

    Returns
    -------
    array
        Counts in the shape of `x`.
    """
    return np.cumsum(record_indicators(x, record=record, weak=weak, missing=missing), axis=0)


def mean_records(
    x: ArrayLike, *, record: str = "upper", weak: bool = False, missing: str = "skip"
) -> Floats:
    """`cumulative_records` averaged over the series that hold data.

    Parameters
    ----------
    x, record, weak, missing
        As in `help(tailshift.records)`.

    Returns
    -------
    array
        A mean count for each row.
    """
    counts = record_counts(x, record=record, weak=weak, missing=missing)
    return np.cumsum(counts) / _observed(x, missing).any(axis=0).sum()


def record_times(
    x: ArrayLike, *, record: str = "upper", weak: bool = False, missing: str = "skip"
) -> list[NDArray[np.intp]]:
    """The rows in which records were set.

    Parameters
    ----------
    x, record, weak, missing
        As in `help(tailshift.records)`.

    Returns
    -------
    list
        An array of rows, from 0, for each series.
    """
    found = record_indicators(as_matrix(x), record=record, weak=weak, missing=missing)
    return [np.flatnonzero(column) for column in found.T]


def record_values(
    x: ArrayLike, *, record: str = "upper", weak: bool = False, missing: str = "skip"
) -> list[Floats]:
    """The values of the records.

    Parameters
    ----------
    x, record, weak, missing
        As in `help(tailshift.records)`.

    Returns
    -------
    list
        An array of values for each series.
    """
    times = record_times(x, record=record, weak=weak, missing=missing)
    return [column[rows] for column, rows in zip(as_matrix(x).T, times, strict=True)]


def list_records(
    x: ArrayLike, *, labels: ArrayLike | None = None, missing: str = "skip"
) -> dict[str, RecordList]:
    """The records of one series, of all four types.

    Parameters
    ----------
    x
        One series, with NaN for gaps.
    labels
        One entry a row, such as dates, to be picked out beside the values.
    missing
        As in `help(tailshift.records)`.

    Returns
    -------
    dict
        A `RecordList` for each of "FU", "FL", "BU" and "BL".

    Examples
    --------
    >>> from tailshift import records
    >>> found = records.list_records([31.2, 30.5, 33.0, 32.1], labels=[2001, 2002, 2003, 2004])
    >>> found["FU"].labels.tolist(), found["FU"].values.tolist()
    ([2001, 2003], [31.2, 33.0])
    """
    values = as_matrix(x)
    if values.shape[1] != 1:
        raise InputError(f"x holds {values.shape[1]} series. Pass one, or use record_times.")
    if labels is not None and np.shape(labels) != (len(values),):
        raise InputError(f"labels has shape {np.shape(labels)}. Give one for each row of x.")
    lists = {}
    for name in RECORD_TYPES:
        rows = record_times(oriented(values, name), missing=missing)[0]
        rows = rows if name[0] == "F" else len(values) - 1 - rows
        picked = None if labels is None else np.asarray(labels)[rows]
        lists[name] = RecordList(rows, values[rows, 0], picked)
    return lists


def _with_data(x: ArrayLike) -> Floats:
    values = as_matrix(x)
    if np.isnan(values).all():
        raise UntestableError("x holds only gaps. Pass at least one value.")
    return values


def _observed(x: ArrayLike, missing: str) -> NDArray[np.bool_]:
    check_choice("missing", missing, MISSING_RULES)
    return ~np.isnan(_with_data(x)) | (missing == "no_record")
