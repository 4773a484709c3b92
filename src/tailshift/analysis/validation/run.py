"""Validate one model: match the sites, compare them a batch at a time, and sum up."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.tile.sites import spread
from tailshift.analysis.validation.cautions import cautions
from tailshift.analysis.validation.compare import Comparison, Design, Pair, compare
from tailshift.analysis.validation.matching import (
    check_comparable,
    common_years,
    match_sites,
    min_years,
    site_table,
)
from tailshift.analysis.validation.output import Totals, build_dataset
from tailshift.config.validation import ValidationSettings
from tailshift.core.errors import InputError
from tailshift.core.status import Outcome
from tailshift.core.variables import traits_in

# A batch holds about this many trajectories, but enough sites to keep a few cores busy.
_TRAJECTORIES_PER_BATCH = 512
_MIN_SITES_PER_BATCH = 16


def validate(
    observed: Sequence[xr.Dataset],
    model: Sequence[xr.Dataset],
    settings: ValidationSettings,
    seed: int,
) -> xr.Dataset:
    """Compare a model's prepared tiles with the observed ones, on all the observed sites.

    The null hypothesis of each metric is that the observations are one more trajectory of the
    model, apart from a constant bias. Every trajectory gets the gaps of all the others.
    """
    ours, theirs = site_table(observed), site_table(model)
    check_comparable(ours, theirs, settings)
    matches = match_sites(ours, theirs, settings)
    years = common_years(ours, theirs, settings)
    status = np.where(matches.accepted, Outcome.OK, Outcome.NO_MATCH)
    status[ours["status"].values != 0] = Outcome.SITE_NOT_USABLE
    wanted = np.flatnonzero(status == Outcome.OK)
    model_sites = matches.model_sites[:, matches.place]
    frequency = ours.attrs["frequency"]
    has_tail = frequency != "annual" and traits_in(ours.attrs).has_tail(settings.tail, frequency)
    design = Design(
        years=years,
        observed_months=observed[0]["month"].values,
        model_months=model[0]["month"].values,
        min_years=min_years(ours),
        tail=settings.tail if has_tail else None,
        n_resamples=settings.n_resamples,
        seed=seed,
    )

    totals = Totals(len(status), len(model_sites), years)
    size = max(_TRAJECTORIES_PER_BATCH // (len(model_sites) + 1), _MIN_SITES_PER_BATCH)
    for start in range(0, len(status), size):
        sites = wanted[(wanted >= start) & (wanted < start + size)]
        values = _read(observed, sites, years)
        members = _read(model, model_sites[:, sites].T, years)
        pairs = list(map(Pair, ours["station_id"].values[sites].tolist(), values, members))
        compared = iter(spread(partial(compare, design=design), pairs, name=lambda pair: pair.key))
        for site in range(start, min(start + size, len(status))):
            outcome = Outcome(status[site])
            comparison = next(compared) if outcome == Outcome.OK else Comparison(outcome)
            totals.add(comparison, float(ours["area"].values[site]))
    if totals.counts is None:
        raise InputError(
            f"validation: no usable site of '{settings.observed}' has a match with "
            f"{design.min_years} years of data in common with the model. See `status` in both "
            "summaries, and check `period`, validation.max_distance_km and screening.min_years."
        )
    return build_dataset(totals, matches, theirs).assign_attrs(
        tail=settings.tail,
        n_resamples=np.int32(settings.n_resamples),
        cautions="\n".join(cautions(ours, theirs, matches, totals.comparisons)),
    )


def _read(
    tiles: Sequence[xr.Dataset], sites: NDArray[np.intp], years: NDArray[np.integer]
) -> NDArray[np.floating]:
    """The values at the given sites alone, in the shape of `sites`."""
    variable = tiles[0]["values"]
    first = int(years[0] - tiles[0]["year"].values[0])
    distinct, position = np.unique(sites, return_inverse=True)
    values = np.empty((len(distinct), len(years), *variable.shape[2:]), variable.dtype)
    edges = np.cumsum([0] + [tile.sizes["site"] for tile in tiles])
    tile_of_site = np.searchsorted(edges, distinct, side="right") - 1
    for number in np.unique(tile_of_site):
        here = tile_of_site == number
        selection = tiles[number]["values"].variable[distinct[here] - edges[number]]
        values[here] = selection[:, first : first + len(years)].values
    return values[position.reshape(sites.shape)]
