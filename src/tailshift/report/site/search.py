"""Finding the site that a user means, among a run's datasets."""

import difflib
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tailshift.core.errors import InputError
from tailshift.core.sphere import EARTH_RADIUS_KM, unit_vectors
from tailshift.core.wording import first_few, listed
from tailshift.results.folder import Results
from tailshift.results.reading import (
    has_positions,
    member_ids,
    place_noun,
    position_text,
    positions,
    site_dims,
    site_labels,
    site_values,
)

_STATION_REACH_KM = 25.0
_LONE_CELL_REACH_KM = 300.0  # its size is unknown
_DEGREES = r"([-+]?\d+(?:\.\d*)?)\s*°?\s*"
_POSITION = re.compile(rf"\s*{_DEGREES}([NS])?[\s,;]+{_DEGREES}([EW])?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Chosen:
    """`index` selects the site, and its member, in each of the dataset's result files."""

    dataset: str
    index: dict[str, int]
    label: str


def find_site(run: Results, site: str, dataset: str | None, member: str | None) -> Chosen:
    if dataset is not None and dataset not in run.datasets:
        raise InputError(
            f"{run.root} has no dataset {dataset!r}. Give --dataset one of: "
            f"{', '.join(run.datasets)}."
        )
    searched = [dataset] if dataset else list(run.datasets)
    found = {name: places for name in searched if (places := _matches(run.summary(name), site))}
    if not found:
        hints = dict.fromkeys(_hint(run.summary(name), site) for name in searched)
        raise InputError(
            f"There is no site {site!r} in {listed(searched, 'or')}. {' '.join(hints)}"
        )
    # Models repeat the observed sites, which are the ones meant unless a member is named.
    if member is None:
        found = {n: p for n, p in found.items() if n not in run.validated} or found
    else:
        found = {n: p for n, p in found.items() if member in member_ids(run.summary(n))} or found
    if len(found) > 1:
        raise InputError(f"{site!r} is in {listed(list(found))}. Choose one with --dataset.")
    [(name, places)] = found.items()
    summary = run.summary(name)
    labels = site_labels(summary)
    if len(places) > 1:
        ids = site_values(summary, "station_id")[0]
        options = first_few([f"{ids[place]} ({labels[place]})" for place in places], 8)
        raise InputError(f"{site!r} fits several stations of {name}. Give one id of: {options}.")
    dims = site_dims(summary)
    where = np.unravel_index(places[0], [summary.sizes[dim] for dim in dims]) if dims else ()
    index = dict(zip(dims, map(int, where), strict=True)) | _member(summary, name, member)
    return Chosen(name, index, str(labels[places[0]]))


def _member(summary: xr.Dataset, dataset: str, member: str | None) -> dict[str, int]:
    members = member_ids(summary)
    if "member" not in summary.dims:
        if member is not None:
            raise InputError(f"{dataset} is no ensemble. Leave out --member.")
        return {}
    if member is None and len(members) == 1:
        return {"member": 0}
    if member not in members:
        cause = "is an ensemble" if member is None else f"has no member {member!r}"
        raise InputError(f"{dataset} {cause}. Give --member one of: {first_few(members, 8)}.")
    return {"member": members.index(member)}


def _matches(summary: xr.Dataset, site: str) -> list[int]:
    """An id comes before a name, a name before a position, and that before part of a name."""
    if place_noun(summary) != "station":
        return _nearest(summary, site)
    ids, wanted = site_values(summary, "station_id")[0].astype(str), site.strip().casefold()
    names = [name.casefold() for name in site_labels(summary).tolist()]
    partial = bool(re.search(r"[^\W\d]", wanted))  # a wrong id must not find "Site 123"
    named = [i for i, name in enumerate(names) if partial and name != ids[i].casefold()]
    words, plain = _words(site), {i: " ".join(_words(names[i])) for i in named}
    return (
        np.flatnonzero(ids == site).tolist()
        or [i for i, name in enumerate(names) if wanted in (name, ids[i].casefold())]
        or _nearest(summary, site)
        or [i for i, name in plain.items() if name == " ".join(words)]
        or [i for i, name in plain.items() if all(word in name for word in words)]
    )


def _words(text: str) -> list[str]:
    """Without case, accents and punctuation, as the report's search has them."""
    letters = (c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", "".join(letters).casefold())


def _nearest(summary: xr.Dataset, site: str) -> list[int]:
    match = _POSITION.fullmatch(site.replace("\N{MINUS SIGN}", "-"))
    if not match or abs(float(match[1])) > 90 or not has_positions(summary):
        return []
    points = unit_vectors(*positions(summary)).reshape(-1, 3)
    lat, lon = (float(match[i]) * (-1 if match[i + 1] in tuple("SsWw") else 1) for i in (1, 3))
    wanted = unit_vectors(lon, lat)
    distances = EARTH_RADIUS_KM * np.linalg.norm(points - wanted, axis=1)
    place = int(np.nanargmin(distances))
    return [place] if distances[place] <= _reach_km(summary, points, place) else []


def _reach_km(summary: xr.Dataset, points: np.ndarray, place: int) -> float:
    """For a cell, half its diagonal and a little more."""
    if place_noun(summary) == "station":
        return _STATION_REACH_KM
    grid = points.reshape(*positions(summary)[0].shape, 3)
    where = np.unravel_index(place, grid.shape[:-1])
    steps = [
        np.linalg.norm(np.gradient(grid, axis=axis)[where])
        for axis, size in enumerate(grid.shape[:-1])
        if size > 1
    ]
    if not steps:
        return _LONE_CELL_REACH_KM
    return 0.55 * EARTH_RADIUS_KM * float(np.hypot(steps[0], steps[-1]))


def _hint(summary: xr.Dataset, site: str) -> str:
    if place_noun(summary) != "station":
        lon, lat = (degrees.ravel() for degrees in positions(summary))
        ends = f"{position_text(lon[0], lat[0])} to {position_text(lon[-1], lat[-1])}"
        return f"Give LAT,LON in degrees north and east, within the grid, which runs from {ends}."
    ids = site_values(summary, "station_id")[0].astype(str).tolist()
    known = {name.casefold(): name for name in (*ids, *site_labels(summary).tolist())}
    if close := difflib.get_close_matches(site.casefold(), known, n=3):
        return f"Did you mean {listed([repr(known[name]) for name in close], 'or')}?"
    return f"Give a station's name or id, such as: {first_few(ids, 8)}."
