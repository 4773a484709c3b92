import numpy as np
import pytest
from pyproj import Geod

from tailshift.core.sphere import arc_km, unit_vectors


def test_distances_are_those_of_proj():
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(-180, 360, (2, 50)), rng.uniform(-90, 90, (2, 50))
    start, end = unit_vectors(lon, lat)
    metres = Geod(a=6371e3, b=6371e3).inv(lon[0], lat[0], lon[1], lat[1])[2]
    assert arc_km(np.linalg.norm(start - end, axis=1)) == pytest.approx(metres / 1000)
