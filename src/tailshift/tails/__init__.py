"""Change points in the tail of a (year, day) array: its seasons, change years and return levels."""

from tailshift.tails.change_years.fit import ChangeYearResult, SeasonChange, change_year
from tailshift.tails.gev import GEVFit, fit_gev, gev_halves
from tailshift.tails.gpd import GPDFit, fit_gpd
from tailshift.tails.rate_changes import RateChange, rate_change
from tailshift.tails.return_levels import ReturnLevels, return_levels
from tailshift.tails.seasons.search import Seasons, find_seasons
from tailshift.tails.seasons.table import ExceedanceTable, exceedance_table

__all__ = [
    "ChangeYearResult",
    "ExceedanceTable",
    "GEVFit",
    "GPDFit",
    "RateChange",
    "ReturnLevels",
    "SeasonChange",
    "Seasons",
    "change_year",
    "exceedance_table",
    "find_seasons",
    "fit_gev",
    "fit_gpd",
    "gev_halves",
    "rate_change",
    "return_levels",
]
