"""Whether two datasets can be compared, and which model site stands for each observed one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.config.preparation import ScreeningSettings
from tailshift.config.validation import ValidationSettings
from tailshift.core.errors import InputError
from tailshift.core.sphere import arc_km, unit_vectors

_STATION_LIMIT_KM = 50.0
_COLUMNS = ("station_id", "station_name", "member_id", "lat", "lon", "elevation", "area", "status")


@dataclass(frozen=True)
class Matches:
    """For each observed site, the nearest usable place of the model; -1 where there is none."""

    place: NDArray[np.intp]
    distance_km: NDArray[np.float64]
    accepted: NDArray[np.bool_]
    model_sites: NDArray[np.intp]
    """(member, place): the number of the model's site."""
    dropped_members: tuple[str, ...]


def site_table(tiles: Sequence[xr.Dataset]) -> xr.Dataset:
    """The labels and statuses of all the tiles' sites, without their values."""
    columns = {n: ("site", np.concatenate([t[n].values for t in tiles])) for n in _COLUMNS}
    return xr.Dataset(columns, {"year": tiles[0]["year"].values}, tiles[0].attrs)


def check_comparable(observed: xr.Dataset, model: xr.Dataset, settings: ValidationSettings) -> None:
    """Raise `InputError` if nothing could be compared.

    Each Dataset has a tile's attributes and site coordinates, and `year` if that is known.
    """
    _check_metric_names(settings)
    for key, remedy in {
        "variable": "Set `variable` so that both read the same one.",
        "frequency": "Give both as daily, monthly or annual data.",
        "units": "Convert one of them, or correct its `units`.",
        "year_start_month": "Use the same `year_start_month` for both.",
        "view": "Give both the same season, window, index and area mean.",
    }.items():
        ours, theirs = (
            sites.attrs.get(key, "of the values as read") for sites in (observed, model)
        )
        if key == "variable" and _are_one_variable(observed, model):
            continue
        if ours != theirs:
            raise InputError(
                f"validation: the observations '{settings.observed}' have the {key} "
                f"{ours}, but the model has {theirs}. {remedy}"
            )
    if len(set(observed["member_id"].values)) > 1:
        raise InputError(
            f"validation.observed: '{settings.observed}' is an ensemble, and the observations must "
            "be one trajectory. Select one with `members`."
        )
    if "year" in observed.coords and "year" in model.coords:
        common_years(observed, model, settings)
    match_sites(observed, model, settings)


def is_named_anomaly(sites: xr.Dataset) -> bool:
    return "anom" in str(sites.attrs.get("variable", "")).lower()


def _are_one_variable(observed: xr.Dataset, model: xr.Dataset) -> bool:
    """`tas_anomaly` goes with `tas`. A name such as `tempanomaly` does not say of what it is."""
    ours, theirs = (
        str(s.attrs.get("variable")).removesuffix("_anomaly") for s in (observed, model)
    )
    return ours == theirs or "anom" in f"{ours} {theirs}".lower()


def min_years(observed: xr.Dataset) -> int:
    return int(observed.attrs.get("min_years", ScreeningSettings().min_years))


def _check_metric_names(settings: ValidationSettings) -> None:
    if not (named := [*settings.tolerances, *settings.margins]):
        return
    from tailshift.analysis.validation.metrics import METRICS  # It loads the kernels.

    if unknown := [name for name in named if name not in METRICS]:
        raise InputError(
            f"`tolerances` or `margins` names {unknown[0]!r}, which is no metric. Choose from "
            f"{', '.join(METRICS)}."
        )


def common_years(observed: xr.Dataset, model: xr.Dataset, settings: ValidationSettings) -> NDArray:
    ours, theirs = observed["year"].values, model["year"].values
    years = np.intersect1d(ours, theirs)
    if len(years) < min_years(observed):
        shared = f"only {len(years)} years in common" if len(years) else "no common period"
        raise InputError(
            f"validation: the observations '{settings.observed}' ({ours[0]}-{ours[-1]}) and the "
            f"model ({theirs[0]}-{theirs[-1]}) have {shared}, and a comparison needs "
            f"{min_years(observed)} years (screening.min_years). Use a model run that covers the "
            "observed years, such as its historical experiment."
        )
    return years


def match_sites(observed: xr.Dataset, model: xr.Dataset, settings: ValidationSettings) -> Matches:
    """Match by distance on the sphere, which suits any grid and any convention for longitudes.

    Where either side has no position, equal station ids match, and so do two lone series.
    """
    members = list(dict.fromkeys(model["member_id"].values.tolist()))
    sites = np.arange(model.sizes["site"]).reshape(len(members), -1)
    usable = model["status"].values[sites] == 0 if "status" in model else sites >= 0
    kept = np.count_nonzero(usable, axis=1) > 0
    if not kept.any():
        raise InputError(
            "validation: no site of the model passed screening, so none can be matched. See "
            "`status` in its summary, and the `screening` settings."
        )
    usable = np.asarray(usable[kept].all(axis=0))
    ours = unit_vectors(observed["lon"], observed["lat"])
    theirs = unit_vectors(model["lon"], model["lat"])[sites[0]]
    is_placed = np.isfinite(theirs).all(axis=1)

    place = np.full(len(ours), -1)
    distance = np.full(len(ours), np.nan)
    accepted = np.zeros(len(ours), bool)
    candidates, placed = np.flatnonzero(usable & is_placed), np.isfinite(ours).all(axis=1)
    if len(candidates) and placed.any():
        from scipy.spatial import KDTree

        chord, nearest = KDTree(theirs[candidates]).query(ours[placed])
        place[placed], distance[placed] = candidates[nearest], arc_km(chord)
        limit: float | NDArray[np.float64] = settings.max_distance_km or _STATION_LIMIT_KM
        if settings.max_distance_km is None and model.attrs["gridded"]:
            limit = _cell_diagonal_km(theirs[is_placed], theirs[place[placed]])
        accepted[placed] = distance[placed] <= limit

    by_id = {name: i for i, name in enumerate(model["station_id"].values[sites[0]]) if usable[i]}
    for site, name in enumerate(observed["station_id"].values):
        namesake = 0 if len(ours) == len(theirs) == 1 else by_id.get(name)
        if namesake is None:
            continue
        apart = arc_km(np.linalg.norm(ours[site] - theirs[namesake]))
        # Two stations can share a position, and then the id tells them apart.
        # The middles of two networks of one region need not be close.
        is_near = np.isnan(apart) or "area_mean" in observed.attrs
        if is_near or (accepted[site] and apart <= distance[site] + 1e-6):
            place[site], distance[site], accepted[site] = namesake, apart, True

    if not accepted.any():
        raise InputError(_no_match_message(distance, settings))
    dropped = tuple(member for member, is_kept in zip(members, kept, strict=True) if not is_kept)
    return Matches(place, distance, accepted, sites[kept], dropped)


def _no_match_message(distance: NDArray[np.float64], settings: ValidationSettings) -> str:
    start = f"validation: no site of the model matches a site of '{settings.observed}'."
    if np.isnan(distance).all():
        return f"{start} They share no station id, and one lacks positions: give them in `sites`."
    return (
        f"{start} The closest pair is {np.nanmin(distance):.0f} km apart. Check that the model "
        "covers the region, or raise validation.max_distance_km."
    )


def _cell_diagonal_km(grid: NDArray[np.float64], cells: NDArray[np.float64]) -> NDArray[np.float64]:
    """From each cell's nearest neighbour, and its nearest one in another direction."""
    from scipy.spatial import KDTree

    # A row of cells on a pole is one point.
    grid = np.unique(grid.round(9), axis=0)
    if len(grid) == 1:
        return np.full(len(cells), _STATION_LIMIT_KM)
    tree = KDTree(grid)
    diagonal = np.empty(len(cells))
    pending, n_neighbours = np.arange(len(cells)), 8
    # Near a pole, the next row lies beyond many cells of the same row.
    while len(pending):
        n_neighbours = min(n_neighbours, len(grid) - 1)
        length, index = tree.query(cells[pending], k=range(2, n_neighbours + 2))
        direction = (grid[index] - cells[pending, None]) / length[..., None]
        across = abs((direction * direction[:, :1]).sum(axis=2)) < 0.5
        other = length[np.arange(len(pending)), across.argmax(axis=1)]
        diagonal[pending] = np.hypot(length[:, 0], other)
        pending = pending[~across.any(axis=1) & (n_neighbours < min(len(grid) - 1, 512))]
        n_neighbours *= 4
    return arc_km(diagonal)
