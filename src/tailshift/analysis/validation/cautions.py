"""Reasons to doubt a validation, one sentence each."""

import calendar
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr

from tailshift.analysis.validation.compare import MIN_ENSEMBLE, Comparison
from tailshift.analysis.validation.matching import Matches
from tailshift.core.status import Outcome
from tailshift.core.wording import first_few, share

MEMBERS_FOR_SIGNIFICANCE = 19
_IMPLAUSIBLE_DEGREES = 10.0
_HEAVY_TIES = 0.2
_few = partial(first_few, most=5)


def cautions(
    observed: xr.Dataset, model: xr.Dataset, matches: Matches, comparisons: Sequence[Comparison]
) -> list[str]:
    """`observed` and `model` are tables of sites; `comparisons` has one entry an observed site."""
    names = _names(observed)
    compared = {site: c for site, c in enumerate(comparisons) if c.status == Outcome.OK}
    sentences = [
        *_about_members(matches),
        *_about_coverage(names, matches, comparisons),
        *_about_copies(names, model, matches, compared),
        *_about_values(names, observed, compared),
    ]
    return [" ".join(sentence.split()) for sentence in sentences]


def _names(sites: xr.Dataset) -> list[str]:
    labels = zip(sites["station_name"].values, sites["station_id"].values, strict=True)
    return [str(name or station_id) for name, station_id in labels]


def _about_members(matches: Matches) -> Iterator[str]:
    n = len(matches.model_sites)
    if matches.dropped_members:
        yield f"Members with no usable site were left out: {_few(matches.dropped_members)}."
    too_few = (
        f"{n} members are too few for the observations' rank to reach significance at 5%, which "
        f"takes {MEMBERS_FOR_SIGNIFICANCE}."
    )
    resampled = (
        "p-values come from resampled years, and miss variability that lasts for decades, so a "
        "difference in trend may be chance."
    )
    if n == 1:
        yield f"The model is a single trajectory: {resampled}"
    elif n < MIN_ENSEMBLE:
        yield f"{too_few} The {resampled}"
    elif n < MEMBERS_FOR_SIGNIFICANCE:
        yield f"{too_few} p-values below {1 / (n + 1):.2g} assume that members scatter normally."


def _about_coverage(
    names: list[str], matches: Matches, comparisons: Sequence[Comparison]
) -> Iterator[str]:
    status = np.array([comparison.status for comparison in comparisons])
    for outcome, reason in {
        Outcome.NO_MATCH: "no usable model site near enough (validation.max_distance_km)",
        Outcome.TOO_SHORT: "too few years in common with the model",
    }.items():
        if sites := [names[site] for site in np.flatnonzero(status == outcome)]:
            yield (
                f"{share(len(sites), len(names), 'site')} were not compared, having {reason}: "
                f"{_few(sites)}."
            )
    if lost := max(comparison.n_years_lost for comparison in comparisons):
        yield (
            f"Up to {lost} years were left out because some members lack them. To use them, "
            "leave out the short members with `members`."
        )
    places = matches.place[status == Outcome.OK]
    if len(set(places)) < len(places):
        yield (
            f"The {len(places)} compared sites fall on {len(set(places))} of the model's, so their "
            "results are not separate evidence."
        )


def _about_copies(
    names: list[str], model: xr.Dataset, matches: Matches, compared: dict[int, Comparison]
) -> Iterator[str]:
    by_values: dict[tuple[bytes, ...], dict[int, str]] = defaultdict(dict)
    twins: dict[str, None] = {}
    members = model["member_id"].values[matches.model_sites[:, 0]]
    for site, comparison in compared.items():
        prints = comparison.fingerprints[1:]
        by_values[prints].setdefault(int(matches.place[site]), names[site])
        for number, fingerprint in enumerate(prints):
            if (first := prints.index(fingerprint)) < number:
                twins[f"{members[number]} of {members[first]}"] = None
    if copies := [" and ".join(group.values()) for group in by_values.values() if len(group) > 1]:
        pairs = _few(copies, separator="; ")
        yield (
            f"The model has identical values at different sites ({pairs}): one is a copy of the "
            "other, so at most one of them is a fair comparison."
        )
    if twins:
        yield (
            f"Some members are a copy of another ({_few(list(twins))}), which narrows the "
            "ensemble and makes p-values too small. Leave them out with `members`."
        )
    if same := [names[s] for s, c in compared.items() if c.fingerprints[0] in c.fingerprints[1:]]:
        yield f"The model is a copy of the observations at {_few(same)}: no test of it."


def _about_values(
    names: list[str], observed: xr.Dataset, compared: dict[int, Comparison]
) -> Iterator[str]:
    units = observed.attrs["units"]
    biased = []
    for site, c in sorted(compared.items(), key=lambda item: -abs(item[1].monthly_bias)):
        if abs(c.monthly_bias) > (_IMPLAUSIBLE_DEGREES if units == "degC" else c.observed_range):
            month = calendar.month_name[c.worst_month]
            when = "" if observed.attrs["frequency"] == "annual" else f" in {month}"
            biased.append(f"{names[site]} ({c.monthly_bias:+.1f} {units}{when})")
    if biased:
        yield (
            f"The model's bias is implausibly large at {_few(biased)}. Look for a sea cell, a "
            "very different height or wrong units; the comparison there may not be fair."
        )
    if tied := [names[site] for site, c in compared.items() if c.tie_fraction > _HEAVY_TIES]:
        yield (
            f"Many values equal the lowest one, as dry days do, at {_few(tied)}. Lower records "
            "mean little there, and the record metrics have little power."
        )
