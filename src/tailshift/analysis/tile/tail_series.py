"""What the tail statistics share: which tail of what they test, and where they do not apply."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.tile.work import Plan, Work
from tailshift.prepare.annual import observed_span


class ChangeModel(IntEnum):
    """What changed in a season's generalised Pareto tail."""

    NOT_TESTED = 0
    NONE = 1
    SHAPE = 2
    SCALE = 3
    BOTH = 4


@dataclass(frozen=True)
class TailSeries:
    """A site's own years, negated for the lower tail so that every test looks upward."""

    rows: slice
    years: NDArray[np.integer]
    values: NDArray[np.float64]

    def year_before(self, location: int | None) -> float:
        return np.nan if location is None else float(self.years[location - 1])


def outward_values(work: Work) -> TailSeries:
    return _outward(work, work.site.values)


def outward_input(work: Work) -> TailSeries:
    """What `tails.input` asks for."""
    return _outward(work, work.site.tested(input_of(work.plan)))


def _outward(work: Work, x: NDArray[np.floating]) -> TailSeries:
    rows = observed_span(work.site.values)
    return TailSeries(rows, work.site.years[rows], sign_of(work.plan) * x[rows].astype(np.float64))


def sign_of(plan: Plan) -> int:
    return 1 if plan.settings.tail == "upper" else -1


def extreme_word(tail: str) -> str:
    return "minimum" if tail == "lower" else "maximum"


def input_of(plan: Plan) -> str:
    usual = "values" if plan.traits.is_amount else "residuals"
    return usual if plan.settings.input == "auto" else str(plan.settings.input)


def input_units(plan: Plan) -> str:
    return plan.units if input_of(plan) == "values" else "1"


def tail_name(summary: xr.Dataset) -> str:
    of = " of the residuals" if summary.attrs.get("tails_input") == "residuals" else ""
    return f"{summary.attrs.get('tail', 'upper')} tail{of}"


def without_a_tail(plan: Plan) -> str:
    if plan.traits.has_tail(plan.settings.tail, plan.frequency):
        return ""
    words = plan.traits.words or plan.attrs["variable"]
    return f"The lower tail of daily {words} is its dry days, so it was not tested."


def without_a_tail_each_year(plan: Plan) -> str:
    if plan.frequency != "annual":
        return without_a_tail(plan)
    return (
        "Seasons of the tail, its change years and simulated return levels need many values "
        "a year, and these data are annual."
    )
