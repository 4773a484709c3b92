"""What the tail tests will do on a dataset: decided once, from the settings and its calendar."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from tailshift.config.tails import TailSettings
from tailshift.tails.gev import PERIODS
from tailshift.tails.seasons.rank_scan.cuts import MAX_CUTS

CURVE_PROBABILITIES = (0.0, 0.05, 0.5, 0.95, 1.0)
TABLE_QUANTILES = (0.9, 0.95, 0.99, 0.999)
METHODS_WITHOUT_TEST = ("bernoulli", "multinomial")
# The status variables of the tests that read `tails.input`; GEV fits always read the values.
TESTS_OF_THE_INPUT = (
    "status",
    "change_status",
    "season_status",
    "rate_status",
    "exceedance_status",
    "return_level_status",
)

_SEASON_STARTS = (3, 6, 9, 12)
_MAX_CUTS_OF_THE_PAPER = 11
_STRETCHES = 36


@dataclass(frozen=True)
class TailPlan:
    settings: TailSettings
    seed: int
    alpha: float
    input: str
    units: str
    n_years: int
    n_days: int
    min_year_fraction: float
    calendar_cuts: tuple[int, ...]
    calendar_wraps: bool
    skipped: dict[str, str]
    """Why the tests behind a status variable do not apply to this dataset."""

    @property
    def sign(self) -> int:
        return 1 if self.settings.tail == "upper" else -1

    @property
    def headline(self) -> int:
        """The method that the summary shows: the first with a test, or else the first."""
        return int(np.argmax([name not in METHODS_WITHOUT_TEST for name in self.settings.methods]))

    @property
    def n_cuts(self) -> int:
        return MAX_CUTS if self.settings.methods == ["rank_scan"] else _MAX_CUTS_OF_THE_PAPER

    @property
    def n_seasons(self) -> int:
        return len(_SEASON_STARTS) if self.settings.seasons == "calendar" else self.n_cuts + 1

    @property
    def gev_periods(self) -> list[float]:
        return sorted({*PERIODS, self.settings.return_period})

    @property
    def stretches(self) -> list[slice]:
        """The parts of the year, of about ten days, in which the quantile curves pool values."""
        edges = np.linspace(0, self.n_days, min(self.n_days, _STRETCHES) + 1).round().astype(int)
        return list(map(slice, edges[:-1].tolist(), edges[1:].tolist()))


def plan_tails(tile: xr.Dataset, settings: TailSettings, seed: int, alpha: float) -> TailPlan:
    is_precipitation = tile.attrs["variable"] == "pr"
    usual_input = "values" if is_precipitation else "residuals"
    months = tile["month"].values
    starts = np.flatnonzero(np.isin(months, _SEASON_STARTS) & (months != np.roll(months, 1)))
    return TailPlan(
        settings=settings,
        seed=seed,
        alpha=alpha,
        input=usual_input if settings.input == "auto" else settings.input,
        units=tile.attrs["units"],
        n_years=tile.sizes["year"],
        n_days=tile.sizes["day"],
        min_year_fraction=float(tile.attrs["min_year_fraction"]),
        calendar_cuts=tuple(starts[starts > 0].tolist()),
        calendar_wraps=bool(starts.size and starts[0] > 0),
        skipped=_skipped(tile.attrs["frequency"], is_precipitation and settings.tail == "lower"),
    )


def _skipped(frequency: str, dry_tail: bool) -> dict[str, str]:
    if frequency == "daily" and dry_tail:
        reason = "The lower tail of daily precipitation is its dry days, so it was not tested."
        return dict.fromkeys((*TESTS_OF_THE_INPUT, "gev_status"), reason)
    if frequency == "monthly":
        return {"status": "Seasons of the tail need daily data, and these are monthly."}
    if frequency == "annual":
        reason = (
            "Seasons of the tail, its change years and simulated return levels need many values "
            "a year, and these data are annual."
        )
        return dict.fromkeys(TESTS_OF_THE_INPUT, reason)
    return {}
