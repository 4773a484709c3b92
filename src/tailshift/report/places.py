"""The names and positions of the listed sites, and the shapes by which the page finds them."""

import base64
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.plot.maps.cells import cell_corners
from tailshift.plot.maps.frame import fit_frame
from tailshift.plot.maps.layers import has_maps
from tailshift.results.reading import has_positions, member_ids, n_places, positions, site_values

_STEPS = 2**16 - 1


def places(summary: xr.Dataset, rows: NDArray[np.intp]) -> tuple[dict[str, list], dict[str, Any]]:
    """The table's columns, and the geometry.

    That holds each listed cell's outline, `on_map` in shares of the map's size and `on_earth` in
    degrees. Where sites are points, it holds the `unlisted` ones, so that a click on one of those
    does not open its neighbour.
    """
    member, place = np.divmod(rows, n_places(summary))
    columns = _names(summary, member, place)
    if not has_positions(summary):
        return columns, {}
    lon, lat = positions(summary)
    columns["lat"] = rounded(lat.ravel()[place], 3)
    columns["lon"] = rounded((lon.ravel()[place] + 180) % 360 - 180, 3)
    if not has_maps(summary):
        return columns, {}
    frame = fit_frame(lon, lat)
    left, right, bottom, top = frame.extent
    corner, size = np.array([left, bottom]), np.array([right - left, top - bottom])
    points = (frame.points - corner) / size
    columns |= {"x": rounded(points[place, 0], 4), "y": rounded(points[place, 1], 4)}
    listed, first_rows = np.unique(place, return_index=True)
    corners = cell_corners(lon, lat)
    if frame.cells is None or corners is None:
        unlisted = np.delete(points, listed, axis=0)
        return columns, {"unlisted": _packed(unlisted[np.isfinite(unlisted).all(axis=1), None])}
    outlines, owners = frame.cells
    shown = np.isin(owners, listed) & np.isfinite(outlines).all(axis=(1, 2))
    return columns, {
        "on_map": _packed((outlines[shown] - corner) / size)
        | {"rows": first_rows[np.searchsorted(listed, owners[shown])].tolist()},
        "on_earth": _packed(np.stack(corners, axis=-1)[listed]) | {"rows": first_rows.tolist()},
    }


def _names(summary: xr.Dataset, member: NDArray, place: NDArray) -> dict[str, list]:
    columns: dict[str, list] = {}
    if "station_id" in summary.variables:
        columns["id"] = site_values(summary, "station_id")[0, place].astype(str).tolist()
    if "station_name" in summary.variables:
        names = site_values(summary, "station_name")[0, place].astype(str).tolist()
        if any(name not in ("", code) for name, code in zip(names, columns["id"], strict=True)):
            columns["name"] = names
    if "member" in summary.dims:
        columns["member"] = np.array(member_ids(summary))[member].tolist()
    return columns


def _packed(shapes: NDArray[np.floating]) -> dict[str, Any]:
    """`(shape, point, 2)` as Base64 of 16-bit steps from the lowest number to the highest."""
    low, span = (float(shapes.min()), float(np.ptp(shapes)) or 1.0) if shapes.size else (0.0, 1.0)
    steps = np.rint((shapes - low) / span * _STEPS).astype("<u2")
    text = base64.b64encode(steps.tobytes()).decode("ascii")
    return {"points": shapes.shape[1], "low": low, "step": span / _STEPS, "text": text}


def rounded(values: NDArray, decimals: int) -> list[float | None]:
    """JSON has no NaN, and whole numbers are shorter without their point."""
    finite = np.isfinite(values)
    near = np.round(np.where(finite, values, 0).astype(float), decimals)
    numbers = (near if decimals else near.astype(int)).tolist()
    return [number if known else None for number, known in zip(numbers, finite, strict=True)]
