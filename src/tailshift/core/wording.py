"""Numbers and lists as sentences and messages write them."""

from collections.abc import Callable, Sequence

import numpy as np

Three = tuple[float, float, float]
"""An estimate and the ends of its interval."""

_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MONTH_NAMES = tuple(month[:3] for month in _MONTHS)
SEASON_WORDS = {
    "DJF": "December\N{EN DASH}February",
    "MAM": "March\N{EN DASH}May",
    "JJA": "June\N{EN DASH}August",
    "SON": "September\N{EN DASH}November",
}
RESIDUALS = (
    "scaled residuals, which remain once the seasonal mean, a linear trend and autoregressive "
    "dependence are removed and the seasonal standard deviation is divided out"
)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return f"{capitalised(text)}."


def plural(noun: str) -> str:
    return noun if noun.endswith("series") else f"{noun}s"


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun if n == 1 else plural(noun)}"


def share(n: int, total: int, noun: str) -> str:
    """Such as "3 of 40 stations", "all 40 stations" or "the station"."""
    if n == total:
        return f"the {noun}" if n == 1 else f"all {counted(n, noun)}"
    return f"{n:,} of {counted(total, noun)}" if n else f"none of {counted(total, noun)}"


def anywhere(total: int, noun: str) -> str:
    return f"the {noun}" if total == 1 else f"any of the {counted(total, noun)}"


def listed(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def first_few(words: Sequence[str], most: int = 6, separator: str = ", ") -> str:
    """Such as "A, B and 3 more"."""
    more = len(words) - most
    return separator.join(words[:most]) + (f" and {more:,} more" if more > 0 else "")


def months_in_words(months: Sequence[int]) -> str:
    """Such as "June-August", or "January and July"."""
    firsts = [month for month in months if (month - 2) % 12 + 1 not in months]
    runs = []
    for first in firsts:
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append(
            "\N{EN DASH}".join(_MONTHS[month - 1] for month in dict.fromkeys((first, last)))
        )
    return listed(runs)


def signed(value: float) -> str:
    """With two significant digits."""
    digits = np.format_float_positional(value, 2, fractional=False, trim="-", sign=bool(value))
    return digits.replace("-", "\N{MINUS SIGN}")


def probability(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def quantity(value: float) -> str:
    return f"{value:z.2f}".replace("-", "\N{MINUS SIGN}")


def _decimals_for(numbers: Three) -> int:
    """Enough to show the interval's width with two digits."""
    width = numbers[2] - numbers[1]
    return int(np.clip(np.ceil(-np.log10(width / 10)), 0, 12)) if 0 < width < np.inf else 1


def writer(numbers: Three, sign: str = "") -> Callable[[float], str]:
    decimals = _decimals_for(numbers)
    return lambda value: f"{value:{sign}z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def sized(numbers: Three, units: str, sign: str = "", label: str = "") -> str:
    """Such as "+0.62 °C (95% interval +0.42 to +0.81)"."""
    estimate, low, high = map(writer(numbers, sign), numbers)
    size = estimate + units if units.startswith("%") else f"{estimate} {units}".strip()
    return size + f" ({label}{' ' * bool(label)}{low} to {high})" * bool(np.isfinite(numbers[1]))


def after_years(years: np.ndarray) -> str:
    """Such as "after 1979", or "typically after 1979 (median; range 1965 to 1990)"."""
    ordered = np.sort(years)
    if len(distinct := np.unique(ordered)) < 3:
        return f"after {listed([f'{year:.0f}' for year in distinct], 'or')}"
    middle = ordered[(len(ordered) - 1) // 2]
    return f"typically after {middle:.0f} (median; range {ordered[0]:.0f} to {ordered[-1]:.0f})"


def year_with_interval(years: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> str:
    """Such as "1979 (95% interval 1970 to 1985)". Of several sites, each number is the median."""
    year, low, high = (np.sort(each)[(len(years) - 1) // 2] for each in (years, lows, highs))
    label = "their median; typical " * (len(years) > 1)
    return f"{year:.0f} ({label}95% interval {low:.0f} to {high:.0f})"


def permuted(block_length: int | str, of: str) -> str:
    """What the permutations of a site or a region reorder."""
    if block_length == "auto":
        return f"whole years, in blocks where the {of}'s detrended annual means were autocorrelated"
    return "whole years" if block_length == 1 else f"blocks of {block_length} years"


def labelled(text: str, units: str) -> str:
    """Such as "Return level (°C)", for an axis or a column."""
    return f"{text} ({units})" if units else text


def pretty_units(units: str) -> str:
    """Units as a figure prints them; nothing for a pure number."""
    if units in ("1", "d"):
        return "days" * (units == "d")
    return units.replace("degC", "°C").replace("mm day-1", "mm/day").replace("mm d-1", "mm/day")
