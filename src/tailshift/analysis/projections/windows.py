"""The years of each run that stand for a period or a warming level, and for today."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tailshift.config.projections import ProjectionSettings
from tailshift.core.arguments import Floats
from tailshift.core.runs import ONLY_RUN
from tailshift.sources.covariates import Covariate

WINDOW = 20
# As for a year's days in the screening. A run that begins in 1860 has this share of 1850-1900.
MIN_SHARE = 0.8


class Reach(IntEnum):
    """Whether a run has a period or a warming level. Result files store these numbers."""

    OK = 0
    OUTSIDE_THE_DATA = 1
    NEVER_REACHED = 2
    NO_GLOBAL_MEAN = 3
    NO_PREINDUSTRIAL_YEARS = 4
    NO_BASELINE = 5
    GAP_IN_GLOBAL_MEAN = 6


@dataclass(frozen=True)
class Horizon:
    """A period, or else a warming level."""

    period: tuple[int, int] | None = None
    level: float = np.nan

    @property
    def name(self) -> str:
        return "{}-{}".format(*self.period) if self.period else f"{self.level:g} degC"


@dataclass(frozen=True)
class Windows:
    """Of one run at one horizon."""

    status: Reach
    baseline: range = range(0)
    future: range = range(0)


@dataclass(frozen=True)
class Warming:
    """A run's global mean above its own preindustrial one, for consecutive years."""

    status: Reach
    first_year: int = 0
    values: tuple[float, ...] = ()

    def mean(self, years: range) -> float:
        rows = np.array(years) - self.first_year
        inside = np.array(self.values)[rows[(rows >= 0) & (rows < len(self.values))]]
        known = inside[np.isfinite(inside)]
        return float(known.mean()) if len(known) >= MIN_SHARE * len(years) > 0 else np.nan

    def first_window(self, level: float) -> range | Reach:
        if self.status != Reach.OK:
            return self.status
        if len(self.values) < WINDOW:
            return Reach.NEVER_REACHED
        windows = sliding_window_view(np.array(self.values), WINDOW)
        counts = np.isfinite(windows).sum(axis=1)
        means = np.nansum(windows, axis=1) / np.maximum(counts, 1)
        is_known = counts >= MIN_SHARE * WINDOW
        if not (reached := np.flatnonzero(is_known & (means >= level))).size:
            return Reach.NEVER_REACHED
        if reached[0] and not is_known[reached[0] - 1]:
            return Reach.GAP_IN_GLOBAL_MEAN  # It may have been reached long before.
        start = self.first_year + int(reached[0])
        return range(start, start + WINDOW)


def horizons_of(settings: ProjectionSettings) -> list[Horizon]:
    levels = [Horizon(level=level) for level in settings.warming_levels]
    return [*map(Horizon, settings.periods), *levels]


def years_of(period: Sequence[int]) -> range:
    return range(period[0], period[1] + 1)


def warming_of(run: str, means: Covariate | None, preindustrial: tuple[int, int]) -> Warming:
    """A series that names no member serves all the members of its model."""
    known = means.values if means else {}
    model, slash, _ = run.partition("/")
    name = run if run in known else f"{model}/{ONLY_RUN}" if slash else ""
    series = np.array(known.get(name, []), float)
    if not means or not (rows := np.flatnonzero(np.isfinite(series))).size:
        return Warming(Reach.NO_GLOBAL_MEAN)
    first, series = means.first_year + int(rows[0]), series[rows[0] : rows[-1] + 1]
    origin = Warming(Reach.OK, first, tuple(series)).mean(years_of(preindustrial))
    if np.isnan(origin):
        return Warming(Reach.NO_PREINDUSTRIAL_YEARS)
    return Warming(Reach.OK, first, tuple(series - origin))


def windows_of(horizon: Horizon, warming: Warming, settings: ProjectionSettings) -> Windows:
    """By the calendar or the global mean alone; `covered` holds them against the data."""
    today: range | Reach = years_of(settings.baseline)
    if horizon.period:
        return Windows(Reach.OK, years_of(settings.baseline), years_of(horizon.period))
    if isinstance(future := warming.first_window(horizon.level), Reach):
        return Windows(future)
    # A fast model's calendar years of today are far warmer than the world's, and a slow one's not.
    if settings.baseline_warming:
        today = warming.first_window(settings.baseline_warming)
    if isinstance(today, Reach):
        return Windows(Reach.NO_BASELINE)
    return Windows(Reach.OK, today, future)


def covered(windows: Windows, years: range, present: NDArray[np.bool_]) -> Windows:
    """The windows, with a status that says whether a series has enough of both."""
    if windows.status != Reach.OK:
        return windows
    own = np.array(years)[present]
    for window, status in (
        (windows.future, Reach.OUTSIDE_THE_DATA),
        (windows.baseline, Reach.NO_BASELINE),
    ):
        enough = np.isin(window, own).mean() >= MIN_SHARE
        # Years that lack at one end would shift a warming window. Many runs end in 2099.
        if not enough or own[0] > window[0] + 1 or own[-1] < window[-1] - 1:
            return Windows(status, windows.baseline, windows.future)
    return windows


def within(series: NDArray[np.floating], years: range, window: range) -> Floats:
    """The values of the window's years, with NaN for those beyond `years`."""
    rows = np.array(window) - years.start
    inside = (rows >= 0) & (rows < len(years))
    return np.where(inside, series[..., np.where(inside, rows, 0)], np.nan)
