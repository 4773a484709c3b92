"""Made-up models with known changes, as prepared tiles."""

import numpy as np

from tailshift.analysis.tile.from_arrays import make_tile
from tailshift.config.preparation import ScreeningSettings
from tailshift.prepare.annual import annual_means


def tile_of(values, *, first_year, runs=None, **labels):
    """All that projections and the split by model read of a prepared tile, without its fits."""
    values = np.asarray(values, np.float32)
    values = values[..., None] if values.ndim == 2 else values
    tile = make_tile(values, first_year=first_year, members=runs, **labels)
    tile["status"] = ("site", np.isnan(values).all(axis=(1, 2)).astype(np.int8))
    tile["annual_mean"] = (("site", "year"), [annual_means(x, 0.8) for x in values])
    is_many = bool(runs) and "/" in runs[0]
    return tile.assign_attrs(ScreeningSettings().model_dump(), many_models=int(is_many))
