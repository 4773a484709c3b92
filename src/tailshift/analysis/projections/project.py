"""Project a dataset: each model at each place and horizon, then all of them together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from tailshift.analysis.levels.site import kind_of, quantity_in_words
from tailshift.analysis.projections.cautions import cautions
from tailshift.analysis.projections.change import Method, law_change, mean_change
from tailshift.analysis.projections.events import Event, Observations, observed_events
from tailshift.analysis.projections.output import Projected, build_dataset
from tailshift.analysis.projections.runs import Runs, read_runs
from tailshift.analysis.projections.windows import (
    Reach,
    Windows,
    covered,
    horizons_of,
    warming_of,
    windows_of,
    within,
)
from tailshift.analysis.tile.sites import spread
from tailshift.config.projections import ProjectionSettings
from tailshift.core.arguments import Floats, Side
from tailshift.core.errors import InputError
from tailshift.core.runs import has_many_models, members_by_model
from tailshift.core.seeds import stream
from tailshift.core.status import Outcome
from tailshift.core.variables import traits_in
from tailshift.core.wording import listed
from tailshift.sources.covariates import Covariate

_USUAL_PERIOD = 100.0


@dataclass(frozen=True)
class _Case:
    """One model at one place and horizon. Each of its members has both windows."""

    index: tuple[int, int, int]
    names: tuple[str, str, str]
    baseline: Floats
    future: Floats
    event: Event | None


def project(
    tiles: Sequence[xr.Dataset],
    settings: ProjectionSettings,
    *,
    name: str = "model",
    tail: Side = "upper",
    global_means: Covariate | None = None,
    observed: Observations | None = None,
    failed: Mapping[str, bool] | None = None,
    seed: int = 1,
) -> xr.Dataset:
    """What `projections.nc` holds, with the places of one run along `site`.

    `name` is that of a single model. `failed` has each model that its validation could judge.
    """
    attrs = tiles[0].attrs
    traits = traits_in(attrs)
    if not traits.has_tail(tail, attrs["frequency"]):
        raise InputError(
            "projections: the lower tail of a daily amount is its dry days. Project an index, "
            "such as `index: cdd`."
        )
    members, stations, area = (
        np.concatenate([tile[column].values for tile in tiles])
        for column in ("member_id", "station_id", "area")
    )
    names = list(dict.fromkeys(map(str, members)))
    models = members_by_model(names) if has_many_models(attrs) else {name: list(range(len(names)))}
    years = range(int(tiles[0]["year"][0]), int(tiles[0]["year"][-1]) + 1)
    horizons = horizons_of(settings)
    warming = [warming_of(run, global_means, settings.preindustrial) for run in names]
    windows = [[windows_of(horizon, own, settings) for horizon in horizons] for own in warming]
    # A record of as many years as the observed one is as hard to pass.
    records_from = max(years[0], int(observed.tiles[0]["year"][0])) if observed else years[0]
    runs = read_runs(tiles, windows, tail, records_from)
    present = np.asarray(np.isfinite(runs.extremes).any(axis=1))
    windows = [
        [covered(w, years, has) for w in own] for own, has in zip(windows, present, strict=True)
    ]
    events = observed_events(observed, tiles, settings.baseline, tail, seed) if observed else {}

    method = Method(
        kind_of(attrs),
        tail,
        "shift_scale" if settings.model == "auto" else settings.model,
        settings.return_period or _USUAL_PERIOD,
        traits.has_floor,
        settings.n_resamples,
    )
    found = Projected(
        models, names, horizons, windows, warming, area[: runs.extremes.shape[1]], events
    )
    for row, (model, own) in enumerate(models.items()):
        for column, horizon in enumerate(horizons):
            reached = {r: windows[r][column] for r in own if windows[r][column].status == Reach.OK}
            if reached:
                cases = _cases(found, runs, years, reached, (row, column), method)
                named = [
                    _Case(
                        (row, column, p),
                        (model, horizon.name, str(stations[p])),
                        *pair,
                        events.get(p),
                    )
                    for p, pair in cases.items()
                ]
                fit = partial(_fit, method=method, seed=seed)
                fitted = spread(fit, named, name=lambda case: " ".join(case.names))
                for case, numbers in zip(named, fitted, strict=True):
                    found.put(case.index, numbers)
    results = build_dataset(found, attrs, method, failed, has_events=observed is not None)
    return results.assign_attrs(
        quantity=quantity_in_words(attrs, tail),
        baseline=np.array(settings.baseline, np.int32),
        fails_in=listed(settings.judged_by or ["more than a constant bias"], "or"),
        baseline_warming=settings.baseline_warming,
        preindustrial=np.array(settings.preindustrial, np.int32),
        records_from=np.int32(records_from),
        cautions="\n".join(cautions(found, results)),
    )


def _cases(
    found: Projected,
    runs: Runs,
    years: range,
    reached: dict[int, Windows],
    index: tuple[int, int],
    method: Method,
) -> dict[int, tuple[Floats, Floats]]:
    """Note all that needs no fit, and return each place's `(member, year)` values to fit."""
    members, column = np.array(list(reached)), index[1]
    baseline, future = (
        np.array(
            [within(runs.extremes[run], years, getattr(w, key)) for run, w in reached.items()],
            float,
        )
        for key in ("baseline", "future")
    )
    usable = np.array(
        [
            [covered(w, years, np.isfinite(row)).status == Reach.OK for row in runs.extremes[run]]
            for run, w in reached.items()
        ]
    )
    baseline[~usable], future[~usable] = np.nan, np.nan
    cases = {}
    for place in np.flatnonzero(usable.any(axis=0)).tolist():
        kept = usable[:, place]
        cases[place] = before, after = baseline[kept, place], future[kept, place]
        numbers = mean_change(before, after, in_percent=method.in_percent)
        for key in ("record_chance", "record_days"):
            counted = getattr(runs, key)[members[kept], place, column]
            numbers[key] = np.nanmean(counted) if np.isfinite(counted).any() else np.nan
        found.put((*index, place), numbers | {"n_members": kept.sum(), "status": Outcome.OK})
        changes = np.nanmean(after, axis=1) - np.nanmean(before, axis=1)
        found.run_change[members[kept], column, place] = changes
    if cases:
        anywhere = usable.any(axis=1)
        region = _regional(baseline[anywhere], future[anywhere], found.area)
        found.put_regional(index, mean_change(*region, in_percent=method.in_percent))
    return cases


def _regional(baseline: Floats, future: Floats, area: Floats) -> tuple[Floats, Floats]:
    """The area mean of `(member, place, year)` values. A place with a gap makes no step in it."""
    means = []
    for window in (baseline, future):
        present = np.isfinite(window)
        usual = np.nansum(window, axis=2) / np.maximum(present.sum(axis=2), 1)
        weights, whole = present * area[:, None], present.any(axis=2) * area
        with np.errstate(invalid="ignore"):
            swings = np.nansum(weights * (window - usual[..., None]), axis=1) / weights.sum(axis=1)
            means.append(swings + ((whole * usual).sum(axis=1) / whole.sum(axis=1))[:, None])
    return means[0], means[1]


def _fit(case: _Case, method: Method, seed: int) -> dict[str, float]:
    chance = case.event.chance if case.event else None
    rng = stream(seed, "projections", *case.names)
    return law_change(case.baseline, case.future, chance, method, rng)
