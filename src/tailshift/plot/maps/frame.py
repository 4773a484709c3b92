"""What all maps of one set of sites share: the projection, the view and the background.

Everything is projected here, once and as plain arrays, because Cartopy's own projection of
shapes and its grid labels would take several seconds a map.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cartopy.crs as ccrs
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from tailshift.core.errors import InputError
from tailshift.core.sphere import EARTH_RADIUS_KM, unit_vectors
from tailshift.plot.maps.cells import Degrees, cell_corners, traced, wrap
from tailshift.plot.maps.coast import Box, Outline, outlines

Points = NDArray[np.float64]

_LAND, _SEA = "#f1efe9", "#ffffff"
_WIDEST_REGION = 68.0  # degrees from the centre; beyond it the whole world is drawn
_SMALLEST_VIEW = 10.0  # degrees, so that a lone station still has a coast to be placed by
_ASPECTS = (0.45, 1.0)  # height over width
_RADIUS_M = 1000 * EARTH_RADIUS_KM
_SPHERE = ccrs.Globe(ellipse=None, semimajor_axis=_RADIUS_M, semiminor_axis=_RADIUS_M)


@dataclass(frozen=True, eq=False)
class Frame:
    """The view of some sites. `lon` and `lat` have the sites' own shape, NaN where unknown."""

    lon: Degrees
    lat: Degrees
    projection: ccrs.Projection
    centre: float
    is_world: bool
    borders: bool = False

    def project(self, lon: Degrees, lat: Degrees) -> Points:
        flat = self.projection.transform_points(
            self.projection.as_geodetic(), np.ravel(lon), np.ravel(lat)
        )[:, :2]
        return np.where(np.isfinite(flat), flat, np.nan).reshape(*np.shape(lon), 2)

    @cached_property
    def points(self) -> Points:
        return self.project(wrap(self.lon.ravel(), self.centre), self.lat.ravel())

    @cached_property
    def cells(self) -> tuple[Points, NDArray[np.intp]] | None:
        """Projected outlines and the site of each, or None if sites are drawn as points."""
        corners = cell_corners(self.lon, self.lat)
        if corners is None or not np.isfinite(corners).all():
            return None
        lon, lat = traced(*corners)
        lon = lon + (wrap(self.lon, self.centre) - self.lon).reshape(-1, 1)
        site = np.arange(len(lon))
        if self.is_world:  # a cell on the map's edge shows at both sides
            west, east = self._world_edges
            left, right = site[lon.min(axis=1) < west], site[lon.max(axis=1) > east]
            lon = np.clip(np.concatenate([lon, lon[left] + 360, lon[right] - 360]), west, east)
            site = np.concatenate([site, left, right])
        return self.project(lon, lat[site]), site

    @cached_property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, in the projection's units."""
        if self.is_world:
            return (*self.projection.x_limits, *self.projection.y_limits)
        shown = self.points if self.cells is None else self.cells[0].reshape(-1, 2)
        low, high = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
        width, height = (high - low) * (1.28 if self.cells is None else 1.03)
        smallest = _SMALLEST_VIEW * self._units_per_degree if self.cells is None else 0
        width = max(width, height / _ASPECTS[1], smallest)
        height = max(height, width * _ASPECTS[0], 0.75 * smallest)
        x, y = (low + high) / 2
        return x - width / 2, x + width / 2, y - height / 2, y + height / 2

    @property
    def aspect(self) -> float:
        left, right, bottom, top = self.extent
        return (top - bottom) / (right - left)

    @property
    def _units_per_degree(self) -> float:
        in_degrees = np.ptp(self.projection.x_limits) <= 720
        return 1.0 if in_degrees else float(np.radians(_RADIUS_M))

    @property
    def _world_edges(self) -> tuple[float, float]:
        return self.centre - 180 + 1e-6, self.centre + 180 - 1e-6

    @cached_property
    def _box(self) -> Box:
        """Longitudes and latitudes that hold the view, with room to spare."""
        west, east = self._world_edges
        if self.is_world:
            return west, -90, east, 90
        left, right, bottom, top = self.extent
        x, y = np.meshgrid(np.linspace(left, right, 41), np.linspace(bottom, top, 41))
        seen = self.projection.as_geodetic().transform_points(self.projection, x.ravel(), y.ravel())
        seen = seen[np.isfinite(seen).all(axis=1)]
        lon, lat = wrap(seen[:, 0], self.centre), seen[:, 1]
        room = 1 + 0.1 * np.ptp(lat)
        south, north = max(lat.min() - room, -90), min(lat.max() + room, 90)
        if np.ptp(lon) > 300:  # a pole is in view
            return west - 1e-6, south, east + 1e-6, north
        return max(lon.min() - 2 * room, west), south, min(lon.max() + 2 * room, east), north

    @cached_property
    def _background(self) -> dict[str, Path]:
        width_km = 111 * (self.extent[1] - self.extent[0]) / self._units_per_degree
        fine = width_km < 3500
        shores = outlines("gshhs", self._box, fine=fine, min_area=(width_km / 450) ** 2)
        borders = outlines("countries", self._box, fine=fine) if self.borders else []
        return {
            "land": self._path([s for s in shores if not s.is_lake], filled=True),
            "lakes": self._path([s for s in shores if s.is_lake], filled=True),
            "coast": self._path(shores, filled=False),
            "borders": self._path(borders, filled=False),
        }

    def _path(self, parts: list[Outline], *, filled: bool) -> Path:
        if not parts:
            return Path(np.empty((0, 2)))
        lon, lat = np.concatenate([p.lon for p in parts]), np.concatenate([p.lat for p in parts])
        joined = np.concatenate([np.append(False, p.drawn | filled) for p in parts])
        return Path(self.project(lon, lat), np.where(joined, Path.LINETO, Path.MOVETO))

    @cached_property
    def _graticule(self) -> tuple[dict[float, Points], dict[float, Points]]:
        west, south, east, north = self._box
        if self.is_world:
            meridians, parallels = np.arange(-360.0, 541, 60), np.arange(-60.0, 61, 30)
        else:
            meridians, parallels = _round_degrees(west, east), _round_degrees(south, north)
        along, across = np.linspace(south, north, 181), np.linspace(west, east, 361)
        return (
            {m: self.project(np.full(181, m), along) for m in meridians if west < m <= east},
            {p: self.project(across, np.full(361, p)) for p in parallels if south < p < north},
        )

    def draw_background(self, ax: Axes) -> None:
        left, right, bottom, top = self.extent
        ax.set(xlim=(left, right), ylim=(bottom, top), facecolor=_SEA)
        on_grid = self.cells is not None
        styles: dict[str, dict[str, Any]] = {
            "land": {"fc": _LAND, "lw": 0, "zorder": 0.5},
            "lakes": {"fc": _SEA, "lw": 0, "zorder": 0.6},
            "coast": {"fill": False, "ec": "0.1" if on_grid else "0.45", "lw": 0.45, "zorder": 3},
            "borders": {"fill": False, "ec": "0.3" if on_grid else "0.6", "lw": 0.35, "zorder": 3},
        }
        for name, path in self._background.items():
            # add_patch would walk every vertex to update limits that are already set.
            ax.add_artist(PathPatch(path, joinstyle="round", gid=name, **styles[name]))
        meridians, parallels = self._graticule
        lines = [*meridians.values(), *parallels.values()]
        ax.add_collection(
            LineCollection(lines, colors="0.4", linewidths=0.3, alpha=0.35, zorder=2.8),
            autolim=False,
        )
        ax.spines["geo"].set(linewidth=0.6, edgecolor="0.25")
        if not self.is_world:
            _label_edge(ax, meridians, axis=1, edge=bottom, within=(left, right))
            _label_edge(ax, parallels, axis=0, edge=left, within=(bottom, top))


def fit_frame(
    lon: Degrees, lat: Degrees, *, projection: ccrs.Projection | None = None, borders: bool = False
) -> Frame:
    """An equal-area view: Lambert's azimuthal for a region or a pole, else Equal Earth."""
    known = np.isfinite(lon) & np.isfinite(lat)
    if not known.any():
        raise InputError(
            "No site has a position, so there is nothing to map. Give the stations' latitudes "
            "and longitudes with the dataset's `sites` file."
        )
    lon, lat = np.where(known, lon, np.nan), np.where(known, lat, np.nan)
    around = np.unique(lon[known] % 360)
    gaps = np.diff(around, append=around[0] + 360)
    span = 360 - gaps.max()
    centre = float(wrap(around[np.argmax(gaps)] - span / 2))
    middle = float(np.nanmin(lat) + np.nanmax(lat)) / 2
    if span > 200:
        middle = 90.0 if middle > 0 else -90.0
    nearness = unit_vectors(lon[known], lat[known]) @ unit_vectors(centre, middle)
    is_world = bool(nearness.min() < np.cos(np.radians(_WIDEST_REGION)))
    crosses_date_line = abs(centre) + span / 2 > 180
    if span > 270 or (is_world and not crosses_date_line):
        centre = 0.0
    if projection is None and is_world:
        projection = ccrs.EqualEarth(centre, globe=_SPHERE)
    elif projection is None:
        projection = ccrs.LambertAzimuthalEqualArea(centre, middle, globe=_SPHERE)
    elif is_world:
        parameters = projection.proj4_params
        centre = float(parameters.get("lon_0", 0)) + float(parameters.get("pm", 0))
    return Frame(lon, lat, projection, centre, is_world, borders)


def _round_degrees(low: float, high: float) -> Degrees:
    if high - low > 100:
        step = 20 if high - low < 170 else 30
        return np.arange(-360.0, 541, step)
    return np.asarray(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(low, high))


def _label_edge(
    ax: Axes, lines: dict[float, Points], *, axis: int, edge: float, within: tuple[float, float]
) -> None:
    """Write each line's degrees where it leaves the map at the bottom (axis 1) or the left."""
    taken: list[float] = []
    for degrees, line in lines.items():
        offset, other = line[:, axis] - edge, line[:, 1 - axis]
        for i in np.flatnonzero(offset[:-1] * offset[1:] < 0):
            place = other[i] + (other[i + 1] - other[i]) * offset[i] / (offset[i] - offset[i + 1])
            share = (place - within[0]) / (within[1] - within[0])
            if 0.02 < share < 0.98 and all(abs(share - before) > 0.07 for before in taken):
                taken.append(share)
                ax.annotate(
                    _degrees_text(degrees, is_longitude=axis == 1),
                    (share, 0) if axis else (0, share),
                    (0, -3) if axis else (-3, 0),
                    xycoords="axes fraction",
                    textcoords="offset points",
                    ha="center" if axis else "right",
                    va="top" if axis else "center",
                    fontsize=7.5,
                    color="0.3",
                )


def _degrees_text(degrees: float, *, is_longitude: bool) -> str:
    degrees = round((degrees + 180) % 360 - 180, 6)
    side = ("WE" if is_longitude else "SN")[int(degrees > 0)]
    return f"{abs(degrees):g}°{'' if abs(degrees) in (0, 180) else side}"
