"""One model at one place: from its members' extremes in two windows to the projected numbers."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from tailshift.analysis.levels.site import numbers_of
from tailshift.core.arguments import Floats, Side
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.tails.moving.fit import gev_trend, normal_trend
from tailshift.tails.moving.laws import Estimate, TrendFit
from tailshift.tails.moving.terms import Model

# From here on, the members' own scatter gives a t interval at most 1.4 times the normal one.
_MEMBERS_FOR_SCATTER = 5


@dataclass(frozen=True)
class Method:
    kind: str
    """As `kind_of` gives it."""
    tail: Side
    model: Model
    return_period: float
    in_percent: bool
    n_resamples: int


def mean_change(baseline: Floats, future: Floats, *, in_percent: bool) -> dict[str, float]:
    """The change of the mean annual extreme, from `(member, year)` values, with its interval."""
    before, after = (float(np.nanmean(x, axis=1).mean()) for x in (baseline, future))
    numbers = {"extreme_baseline": before}
    numbers |= _around("extreme_change", after - before, _margin(baseline, future))
    if in_percent and before > 0:
        margin = _margin(baseline * after / before, future)
        numbers |= _around("extreme_percent", 100 * (after / before - 1), 100 * margin / before)
    return numbers


def _around(name: str, value: float, margin: float) -> dict[str, float]:
    return {name: value, f"{name}_low": value - margin, f"{name}_high": value + margin}


def _margin(baseline: Floats, future: Floats) -> float:
    """Half the 95% interval: from the members' scatter, or with few from that of the years."""
    if (n_members := len(baseline)) >= _MEMBERS_FOR_SCATTER:
        changes = np.nanmean(future, axis=1) - np.nanmean(baseline, axis=1)
        return float(stdtrit(n_members - 1, 0.975) * changes.std(ddof=1) / np.sqrt(n_members))
    residuals = [_about_its_line(row) for window in (baseline, future) for row in window]
    counts = np.array([np.isfinite(row).sum() for row in residuals])
    squares = np.array([np.nansum(row**2) for row in residuals])
    if not squares.sum():
        return 0.0
    found = sum(np.nansum(row[1:] * row[:-1]) for row in residuals) / squares.sum()
    # About a line, this estimate of a lag-1 correlation r is too low by about (2 + 5 r) / n.
    n = counts.mean()
    kept = float(np.clip((n * found + 2) / (n - 5), 0, 0.8))
    inflation = (1 + kept) / (1 - kept)
    variances = squares / np.maximum(counts - 2 * inflation, counts / 2)
    error = np.sqrt(inflation * (variances / counts).sum()) / n_members
    # The degrees of freedom allow for the errors of both the variance and the correlation.
    freedom = (counts - 2).sum() * (1 - kept**2) / (3 + kept**2)
    return float(stdtrit(max(freedom, 3), 0.975) * error)


def _about_its_line(row: Floats) -> Floats:
    time = np.where(np.isfinite(row), np.arange(len(row)), np.nan)
    time, row = time - np.nanmean(time), row - np.nanmean(row)
    return row - time * np.nansum(time * row) / np.nansum(time**2)


def law_change(
    baseline: Floats,
    future: Floats,
    event_chance: Estimate | None,
    method: Method,
    rng: np.random.Generator,
) -> dict[str, float]:
    """The return level, and the chances of today's. `level_status` says why they may lack."""
    try:
        fit = _fit(baseline, future, method, rng)
    except UntestableError as error:
        return {"level_status": error.outcome}
    period = method.return_period
    numbers = {"level_status": Outcome.OK, "fit_pvalue": fit.fit_pvalue}
    numbers["level_baseline"] = fit.level(period, 0).estimate
    if method.in_percent and min(numbers["level_baseline"], fit.level(period, 1).estimate) <= 0:
        return {"level_status": Outcome.POOR_FIT}  # The law has left the possible values.
    numbers |= numbers_of("level_change", fit.change(period, 0, 1))
    numbers |= numbers_of("level_chance", fit.carried(1 / period, 0, 1))
    if method.in_percent:
        numbers |= numbers_of("level_percent", fit.change(period, 0, 1, percent=True))
    if event_chance is not None:
        numbers |= numbers_of("event_chance", fit.carried(event_chance, 0, 1))
    return numbers


def _fit(baseline: Floats, future: Floats, method: Method, rng: np.random.Generator) -> TrendFit:
    """One fit to both windows, with the covariate 0 in the first and 1 in the second."""
    if method.kind == "count":
        raise UntestableError("no law describes counts", Outcome.NOT_APPLICABLE)
    # The empty year between the windows keeps them from passing for neighbours.
    values = np.hstack([baseline, np.full((len(baseline), 1), np.nan), future])
    is_future = (np.arange(values.shape[1]) > baseline.shape[1]).astype(float)
    if method.kind != "extreme":
        return normal_trend(
            values, is_future, tail=method.tail, n_resamples=method.n_resamples, rng=rng
        )
    return gev_trend(
        values,
        is_future,
        model=method.model,
        tail=method.tail,
        n_resamples=method.n_resamples,
        rng=rng,
    )
