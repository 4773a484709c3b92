"""Turning one series into the (time, series) array that the record tests take."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Floats, as_floats, as_matrix, check_count
from tailshift.core.errors import InputError


def split(x: ArrayLike, n_columns: int = 365) -> Floats:
    """One series as rows of `n_columns` consecutive values: years of days, or of 12 months.

    It goes by position, so 29 February must be dropped first and absent dates filled with NaN.

    Parameters
    ----------
    x
        One series, whose length is a multiple of `n_columns`.
    n_columns
        The values in a row.

    Returns
    -------
    array
        `(row, n_columns)`.

    Examples
    --------
    >>> from tailshift import prepare
    >>> prepare.split(range(24), 12).shape
    (2, 12)
    """
    values = as_matrix(x)
    check_count("n_columns", n_columns)
    if values.shape[1] != 1:
        raise InputError(f"x already holds {values.shape[1]} series. Pass one, or use double.")
    if len(values) % n_columns:
        raise InputError(
            f"x has {len(values)} values, which is not a whole number of rows of {n_columns}. "
            "Drop 29 February, and fill absent dates with NaN."
        )
    return values.reshape(-1, n_columns).copy()


def double(x: ArrayLike, k: int = 2) -> Floats:
    """`k` times the series at 1/k of the length: each run of `k` rows is laid side by side.

    Rows that are left over are dropped from the start.

    Parameters
    ----------
    k
        The rows that become one.
    x
        As in `help(tailshift.prepare)`.

    Returns
    -------
    array
        `(time // k, series * k)`.
    """
    values = as_matrix(x)
    check_count("k", k)
    if k > len(values):
        raise InputError(f"k={k} is more than the {len(values)} rows of x. Use a smaller k.")
    return values[len(values) % k :].reshape(len(values) // k, -1).copy()


def reverse(x: ArrayLike) -> Floats:
    """`x` backward in time, so that its forward records are the backward records of `x`.

    Parameters
    ----------
    x
        As in `help(tailshift.prepare)`.

    Returns
    -------
    array
        A copy in the shape of `x`.
    """
    return as_matrix(x)[::-1].reshape(np.shape(x)).copy()


def from_records(
    *,
    upper: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper_values: ArrayLike | None = None,
    lower_values: ArrayLike | None = None,
    length: int | None = None,
) -> Floats:
    """A series with records at the 0-based rows `upper` and `lower`, where only those are known.

    The rows between records repeat earlier values, so only strict forward records of the given
    kinds mean anything: use no backward statistic and no permutation, plot with `ties="strict"`,
    and ignore the warning about ties.

    Parameters
    ----------
    upper, lower
        The rows of the records. Give one kind or both.
    upper_values, lower_values
        The values of those records, where they are known.
    length
        That of the series. By default it ends at the last record.

    Returns
    -------
    array
        One series.
    """
    kinds = {"upper": (upper, upper_values, 1), "lower": (lower, lower_values, -1)}
    for name, (rows, values, _) in kinds.items():
        if rows is None and values is not None:
            raise InputError(f"{name}_values needs {name}, the rows of those records.")
    both = upper is not None and lower is not None
    if both and (upper_values is None) != (lower_values is None):
        raise InputError("Give both upper_values and lower_values, or neither.")
    found = [
        _checked(name, rows, values, sign, first=0 if both else 1)
        for name, (rows, values, sign) in kinds.items()
        if rows is not None
    ]
    if not found:
        raise InputError("Give upper or lower: the 0-based rows of the records.")
    needed = max(int(times[-1]) for times, _ in found) + 1
    length = needed if length is None else length
    check_count("length", length, minimum=needed)
    if not both:
        times, levels = found[0]
        return np.repeat(levels, np.diff(times, append=length))

    (high_rows, highs), (low_rows, lows) = found
    if len(np.intersect1d(high_rows, low_rows)) > 1:
        raise InputError("upper and lower share a row after the first. No value is both records.")
    if highs[0] != lows[0]:
        raise InputError("upper_values and lower_values must start with the same first value.")
    series = np.full(length, highs[0])
    series[high_rows], series[low_rows] = highs, lows
    return series


def _checked(
    name: str, rows: ArrayLike, values: ArrayLike | None, sign: int, first: int
) -> tuple[NDArray[np.intp], Floats]:
    times = np.atleast_1d(as_floats(rows, name))
    if (
        times.ndim > 1
        or times[0]
        or (times != np.floor(times)).any()
        or (np.diff(times) <= 0).any()
    ):
        raise InputError(
            f"{name} must be increasing whole numbers that start at 0: rows are 0-based, and the "
            "first value is always a record."
        )
    if values is None:
        return times.astype(np.intp), (sign * (first + np.arange(len(times)))).astype(float)
    levels = np.atleast_1d(as_floats(values, f"{name}_values"))
    if levels.shape != times.shape or np.isnan(levels).any() or (sign * np.diff(levels) <= 0).any():
        raise InputError(
            f"{name}_values must give one value for each row in {name}, each "
            f"{'above' if sign > 0 else 'below'} the one before."
        )
    return times.astype(np.intp), levels
