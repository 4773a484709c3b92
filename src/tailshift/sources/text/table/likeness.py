"""Whether the columns of a table look like one variable at several stations."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from tailshift.core.errors import InputError
from tailshift.sources.plausible import USUAL_CODES
from tailshift.sources.text.contents import listing
from tailshift.sources.text.table.names import Column, without_brackets
from tailshift.sources.text.table.vocabulary import kinds_in
from tailshift.sources.units import looks_like_units

# High Wycombe and Wind River are stations, so a few odd names among many prove nothing.
_ODD_SHARE = 0.25
_LEAST_VALUES = 20
_MOST_CODES = 3
# A Siberian station's daily temperatures vary some 25 times as much as an atoll's.
_SPREAD_RATIO = 40
_MOST_VARIABLES = 6
_LEAST_IN_ORDER = 14


def not_stations(columns: Sequence[Column], reason: str, label: str) -> InputError:
    return InputError(
        f"{label}: its columns do not look like stations, as {reason}. Set `column` (--column) to "
        f"one of: {listing([column.name for column in columns], 40)}. If each is a station after "
        "all, set `wide` to true."
    )


def are_ids(columns: Sequence[Column]) -> bool:
    """Whether the names are codes of one pattern, such as 229 and 3195, or S01 and S02."""
    patterns = {re.sub(r"\d+", "0", column.name) for column in columns}
    return all(re.search(r"\d{3}", c.name) for c in columns) or len(patterns) == 1


def unlike_names(columns: Sequence[Column]) -> str | None:
    """Why the names speak of different things, if they do."""
    kinds = [(kinds_in(column.name), _stated_units(column.name)) for column in columns]
    usual = Counter(kinds).most_common(1)[0][0]
    odd = [c for c, kind in zip(columns, kinds, strict=True) if kind != usual or "other" in kind[0]]
    if len(odd) >= _ODD_SHARE * len(columns):
        return f"the name {odd[0].name!r} speaks of another quantity than the rest"
    return None


def _stated_units(name: str) -> str:
    stated = name[len(without_brackets(name)) :].strip()[1:-1]
    return stated if looks_like_units(stated) else ""


def unlike_values(
    columns: Sequence[Column], values: NDArray[np.floating], is_amount: bool
) -> str | None:
    """Why the values `(row, column)` are of different kinds, if they are."""
    rows = values[:: max(1, len(values) // 2000)]
    usable = np.isfinite(rows) & ~np.isin(rows, USUAL_CODES)
    held = {
        column.name: rows[usable[:, index], index]
        for index, column in enumerate(columns)
        if usable[:, index].sum() >= _LEAST_VALUES
    }
    if len(held) < 2:
        return None
    spreads = {name: np.ptp(np.quantile(x, [0.05, 0.95])) for name, x in held.items()}
    is_dry = {name: x.min() == 0 and np.mean(x == 0) > 0.3 for name, x in held.items()}
    signs = {
        "holds a few codes": [
            name
            for name, x in held.items()
            if len(np.unique(x)) <= _MOST_CODES and not (is_amount and is_dry[name])
        ],
        "goes below zero": [
            n for n, x in held.items() if is_amount and len(np.unique(x[x < 0])) > 3
        ],
        "is mostly zero, like rain": [name for name in held if is_dry[name] and not is_amount],
        "varies far less than the others": [
            name
            for name, spread in spreads.items()
            if not is_amount and spread * _SPREAD_RATIO < max(spreads.values())
        ],
    }
    for sign, names in signs.items():
        if _ODD_SHARE * len(held) <= len(names) < len(held):
            return f"{names[0]!r} {sign}"
    return None


def always_in_order(
    columns: Sequence[Column], values: NDArray[np.floating], *, close: bool
) -> str | None:
    """For daily values: stations change places now and then, and a maximum and a minimum never.

    Those come `close` on a dull day, which a mountain and its valley need not.
    """
    if len(columns) > _MOST_VARIABLES:
        return None
    values = np.where(np.isin(values, USUAL_CODES), np.nan, values)
    for (high, x), (low, y) in permutations(zip(columns, values.T, strict=True), 2):
        if np.count_nonzero(x > y) >= _LEAST_IN_ORDER and not (x < y).any():
            spread = np.ptp(np.nanquantile(x, [0.05, 0.95]))
            if not close or np.nanmin(x - y) < spread / 3:
                return f"{high.name!r} is never below {low.name!r}"
    return None
