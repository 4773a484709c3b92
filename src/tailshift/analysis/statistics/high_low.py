"""Record highs against record lows by decade, from a dataset of maxima and one of minima."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.declaration import Statistic
from tailshift.core.arguments import Floats
from tailshift.core.errors import InputError
from tailshift.core.status import Outcome
from tailshift.core.wording import listed
from tailshift.results.cf import flag_attributes, quantity_attributes
from tailshift.results.folder import Results
from tailshift.results.found import Found


def high_low_ratio(highs: xr.Dataset, lows: xr.Dataset) -> xr.Dataset:
    """The ratio at each site of `highs` and over all of them, from the records of both.

    Sites are matched by `site_key`, and only years that both observe count. Each count is first
    divided by its expectation, so that the ratio is 1 without change even where the two series
    start in different years or have different gaps. First values, being sure records, are left out.
    """
    for setting in ("year_start_month", "records_input"):
        if highs.attrs.get(setting) != lows.attrs.get(setting):
            raise InputError(
                f"high_low: the two datasets differ in {setting}, so their records cannot be "
                "compared. Pair datasets that share it."
            )
    row_of = {key: row for row, key in enumerate(lows["site_key"].values.tolist())}
    partners = np.array([row_of.get(key, -1) for key in highs["site_key"].values.tolist()])
    matched = partners >= 0
    if not matched.any():
        raise InputError(
            "high_low: the two datasets have no site in common. They need the same station ids, "
            "or the same grid, and the same members."
        )
    years = np.intersect1d(highs["year"].values, lows["year"].values)
    if not years.size:
        raise InputError(
            "high_low: the two datasets have no year in common. Pair two that overlap."
        )

    high, high_expected = _beyond_first(highs, "upper_records", years)
    low, low_expected = (a[partners] for a in _beyond_first(lows, "lower_records", years))
    shared = matched[:, None] & (high_expected > 0) & (low_expected > 0)
    decades, starts = np.unique(years // 10 * 10, return_index=True)
    n_years, *sums = (
        np.add.reduceat(np.where(shared, yearly, 0), starts, axis=1)
        for yearly in (1.0, high, high_expected, low, low_expected)
    )
    area = highs["area"].values[:, None] if "area" in highs.variables else 1.0
    pooled = [(area * part).sum(axis=0) for part in sums]

    usable = np.isfinite(highs["first_year"].values + lows["first_year"].values[partners])
    status = np.select(
        [~matched, ~usable, ~shared.any(axis=1)],
        [Outcome.NO_MATCH, Outcome.SITE_NOT_USABLE, Outcome.TOO_SHORT],
        Outcome.OK,
    )
    by_decade = {
        "highs": (sums[0], "record highs"),
        "highs_expected": (sums[1], "record highs expected without change"),
        "lows": (sums[2], "record lows"),
        "lows_expected": (sums[3], "record lows expected without change"),
        "ratio": (_ratio(*sums), "record highs over record lows, each over its expectation"),
    }
    variables: dict[str, tuple] = {
        name: (("site", "decade"), np.where(n_years > 0, values, np.nan), quantity_attributes(text))
        for name, (values, text) in by_decade.items()
    }
    variables["n_years"] = (
        ("site", "decade"),
        n_years.astype(np.int32),
        quantity_attributes("years of the decade that both datasets observe"),
    )
    variables["status"] = (
        "site",
        status.astype(np.int8),
        flag_attributes("whether the site has record highs and lows to compare"),
    )
    variables["pooled_ratio"] = (
        "decade",
        _ratio(*pooled),
        quantity_attributes("the ratio over all sites and members, weighted by area"),
    )
    variables["n_sites"] = (
        "decade",
        (n_years > 0).sum(axis=0, dtype=np.int32),
        quantity_attributes("sites in the pooled ratio"),
    )
    decade = ("decade", decades.astype(np.int32), quantity_attributes("first year of the decade"))
    return xr.Dataset(variables, {"decade": decade})


def _beyond_first(results: xr.Dataset, name: str, years: NDArray) -> tuple[Floats, Floats]:
    """Records of the whole year and their expectation, (site, year), less the first values."""
    count, expected, first = (
        results[variable].isel(season=0).sel(year=years).transpose("site", "year").values
        for variable in (name, "expected_records", "first_values")
    )
    return count.astype(np.float64) - first, expected.astype(np.float64) - first


def _ratio(high: Floats, high_expected: Floats, low: Floats, low_expected: Floats) -> Floats:
    """NaN where there is no record low to divide by."""
    divisor = low * high_expected
    return np.divide(
        high * low_expected, divisor, out=np.full(low.shape, np.nan), where=divisor > 0
    )


def _findings(found: Found) -> Iterator[str]:
    pairs = found.stage("high_low")
    if pairs is None or not (known := np.flatnonzero(np.isfinite(pairs["pooled_ratio"]))).size:
        return
    ratios = [
        f"{pairs['pooled_ratio'].values[i]:.1f} in the {pairs['decade'].values[i]}s"
        + _by_chance(pairs, i)
        for i in dict.fromkeys([known[0], known[-1]])
    ]
    yield (
        f"The ratio of its record highs to the record lows of {pairs.attrs['lows']}, which would "
        f"be about 1 without change, was {listed(ratios)}."
    )


def _by_chance(pairs: xr.Dataset, decade: int) -> str:
    if "pooled_chance_low" not in pairs:
        return ""
    low, high = (pairs[f"pooled_chance_{end}"].values[decade] for end in ("low", "high"))
    if not np.isfinite(high):
        return " (too few records to tell from chance)"
    return f" (chance gives {low:.1f} to {high:.1f})"


def _methods(run: Results) -> Iterator[str]:
    for pair in run.config["high_low"]:
        yield (
            f"Record highs of {pair['highs']} were set against record lows of {pair['lows']} by "
            "decade, each divided by its expected number."
        )


STATISTIC = Statistic("high_low", findings=_findings, methods=_methods)
