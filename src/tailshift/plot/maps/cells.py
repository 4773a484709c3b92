"""The corners of grid cells, inferred from their centres."""

import numpy as np
from numpy.typing import NDArray

from tailshift.core.sphere import unit_vectors

Degrees = NDArray[np.float64]

_STRAIGHT_DEGREES = 4


def wrap(lon: Degrees, centre: float | Degrees = 0) -> Degrees:
    """Longitudes brought to within 180 degrees of `centre`."""
    return (lon - centre + 180) % 360 - 180 + centre


def cell_corners(lon: Degrees, lat: Degrees) -> tuple[Degrees, Degrees] | None:
    """Corners `(cell, 4)` of a 2-D grid, each within 180 degrees of its cell's centre.

    None where the centres do not tell the cells' size: a single row, or a list of places.
    """
    if lon.ndim != 2 or min(lon.shape) < 2:
        return None
    if (lon == lon[:1]).all() and (lat == lat[:, :1]).all():
        corner_lon, corner_lat = _rectilinear(lon[0], lat[:, 0])
    elif (lon == lon[:, :1]).all() and (lat == lat[:1]).all():
        corner_lon, corner_lat = (c.swapaxes(0, 1) for c in _rectilinear(lon[:, 0], lat[0]))
    else:
        corner_lon, corner_lat = _curvilinear(lon, lat)
    return wrap(corner_lon, lon[..., None]).reshape(-1, 4), corner_lat.reshape(-1, 4)


def traced(lon: Degrees, lat: Degrees) -> tuple[Degrees, Degrees]:
    """Corners with points added along the sides of large cells, which curve on a map."""
    size = max(np.median(np.ptp(lon, axis=1)), np.median(np.ptp(lat, axis=1)))
    along = np.linspace(0, 1, max(1, int(size / _STRAIGHT_DEGREES)), endpoint=False)

    def sides(corners: Degrees) -> Degrees:
        steps = np.roll(corners, -1, axis=1) - corners
        return (corners[..., None] + steps[..., None] * along).reshape(len(corners), -1)

    return sides(lon), sides(lat)


def _rectilinear(lon: Degrees, lat: Degrees) -> tuple[Degrees, Degrees]:
    # A box cut from a 0-360 grid across the prime meridian is not in order along the ground.
    around = np.sort(lon % 360)
    first = around[(np.argmax(np.diff(around, append=around[0] + 360)) + 1) % around.size]
    west, east = _edges((lon % 360 - first) % 360 + first)
    south, north = np.clip(_edges(lat), -90, 90)
    corner_lon = np.stack([west, east, east, west], axis=-1)[None]
    corner_lat = np.stack([south, south, north, north], axis=-1)[:, None]
    shape = (lat.size, lon.size, 4)
    return np.broadcast_to(corner_lon, shape), np.broadcast_to(corner_lat, shape)


def _edges(centres: Degrees) -> tuple[Degrees, Degrees]:
    ordered, place = np.unique(centres, return_inverse=True)
    padded = np.pad(ordered, 1, mode="reflect", reflect_type="odd")
    edges = (padded[:-1] + padded[1:]) / 2
    return edges[place], edges[place + 1]


def _curvilinear(lon: Degrees, lat: Degrees) -> tuple[Degrees, Degrees]:
    """Averages in three dimensions know no date line and no pole."""
    centres = np.pad(
        unit_vectors(lon, lat), [(1, 1), (1, 1), (0, 0)], mode="reflect", reflect_type="odd"
    )
    nodes = centres[:-1, :-1] + centres[:-1, 1:] + centres[1:, 1:] + centres[1:, :-1]
    corners = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=2)
    x, y, z = np.moveaxis(corners, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
