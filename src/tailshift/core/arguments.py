"""Checks of what callers pass to the library, with messages that name the argument."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome

Floats = NDArray[np.float64]
Seed = np.random.Generator | int | None
Side = Literal["upper", "lower"]
STORED_ROUNDING = 2e-7
"""Variation below this share of the values is what storing them in float32 leaves."""


def as_floats(x: ArrayLike, name: str = "x", *, may_be_empty: bool = False) -> Floats:
    """`x` as finite floats, with NaN for gaps and masked values."""
    values = _converted(x, name)
    if values.size == 0 and not may_be_empty:
        raise UntestableError(f"{name} is empty. Pass at least one value.")
    if np.isinf(values).any():
        raise InputError(f"{name} holds infinite values. Replace them with NaN if they are gaps.")
    return values


def _converted(x: ArrayLike, name: str) -> Floats:
    # Looking for masks costs more than most uses of a plain number or array.
    if isinstance(x, float | int) or type(x) is np.ndarray:
        plain = np.asarray(x)
        if plain.dtype.kind in "if":
            return plain.astype(np.float64, copy=False)
    try:
        array: NDArray = np.ma.array(_without_pandas_na(x), copy=False)
        if array.dtype.kind not in "biufOSU":
            raise TypeError
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is not an array of real numbers. Pass numbers only, with NaN for gaps."
        ) from None


def _without_pandas_na(x: Any) -> Any:
    """Nullable columns hold `pd.NA`, which no float does."""
    if type(x).__module__.startswith("pandas") and np.asarray(x).dtype == object:
        return x.to_numpy(dtype=np.float64, na_value=np.nan)
    return x


def _refuse_dated_days(x: Any) -> None:
    """Days or months in a row are no series of years: each would be set against other seasons."""
    if hasattr(x, "dims"):
        dates = x.indexes.get(x.dims[0]) if x.dims and hasattr(x, "indexes") else None
    else:
        dates = getattr(x, "index", None)
    years = getattr(dates, "year", None)
    # Within one year, the series may well be meant as it is.
    if years is not None and 1 < len(set(years)) < len(years) / 2:
        raise InputError(
            f"x has {len(years):,} dates in {len(set(years))} years, and a test needs a row a "
            "year. Fold it with tailshift.fold(x), or pass x.values to take it as one series."
        )


def as_matrix(x: ArrayLike) -> Floats:
    """`x` as (time, series); one series becomes one column."""
    values = as_floats(x)
    if values.ndim not in (1, 2):
        raise InputError(f"x has shape {values.shape}. Pass one series, or a (time, series) array.")
    return values.reshape(len(values), -1)


def as_years_by_days(z: ArrayLike, name: str = "z") -> Floats:
    """`z` with a row a year; one series becomes one column."""
    _refuse_dated_days(z)
    values = as_floats(z, name, may_be_empty=True)
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(
            f"{name} must have a row a year and a column a day; its shape is {values.shape}."
        )
    return np.ascontiguousarray(values.reshape(len(values), -1))


def sign_of(tail: str) -> int:
    """The factor that makes `tail` the upper one."""
    check_choice("tail", tail, ("upper", "lower"))
    return 1 if tail == "upper" else -1


def as_testable(x: ArrayLike) -> Floats:
    """`x` as (time, series), refused if it is too short or never varies."""
    _refuse_dated_days(x)
    values = as_matrix(x)
    longest = int((~np.isnan(values)).sum(axis=0).max())
    if longest < 3:
        raise UntestableError(
            f"x is too short: its longest series has {longest} observed values and a test needs "
            f"3. Its shape is {values.shape}; time must run down the rows."
        )
    if not varies(values).any():
        raise UntestableError(
            "x is constant: no series changes over time, so there is nothing to test.",
            Outcome.CONSTANT,
        )
    return values


def varies(x: Floats) -> NDArray[np.bool_]:
    """Which columns hold at least two different values."""
    return np.fmax.reduce(x, axis=0) > np.fmin.reduce(x, axis=0)


def as_times(time: ArrayLike | None, length: int, name: str = "time") -> Floats:
    """The time of each row, 1 to `length` unless given."""
    if time is None:
        return np.arange(1.0, length + 1)
    times = as_floats(time, name)
    if times.shape != (length,):
        raise InputError(
            f"{name} has shape {times.shape}. Give one value for each of {length} rows."
        )
    if np.isnan(times).any() or (np.diff(times) <= 0).any():
        raise InputError(f"{name} must increase from row to row, with no NaN. Sort the data first.")
    return times


def as_generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng={rng!r} is not valid. Give a numpy Generator or a whole number, 0 or more."
        ) from None


def check_choice(name: str, value: object, choices: Collection[str | None]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise InputError(
            f"{name}={value!r} is unknown. Use one of {', '.join(map(repr, choices))}."
        )


def check_count(name: str, value: object, minimum: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name}={value!r} is not valid. Give a whole number, {minimum} or more.")


def check_fraction(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name}={value!r} is not valid. Give a number between 0 and 1.")
