"""What the tail statistics share: which tail of what they test, and where they do not apply."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.wording import RESIDUALS, listed
from tailshift.prepare.annual import observed_span
from tailshift.prepare.anomalies import over_seasonal_spread, smooth_departures

_INPUT_WORDS = {
    "values": "the values",
    "anomalies": "scaled anomalies, which remain once the seasonal mean and a cubic in time are "
    "removed and the seasonal standard deviation is divided out",
    "residuals": f"{RESIDUALS}, and which are in effect the jumps from one value to the next",
}
_TAIL_MEANINGS = {
    "values": "The most extreme values as they are. A change of the mean can change it too.",
    "anomalies": "The most unusual values for their date, once a smooth change of the mean is "
    "removed.",
    "residuals": "The largest surprises, given the values just before: the residuals of an "
    "autoregression. Most of them are not the most extreme values.",
}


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
    """What the seasons are found in."""
    return _outward_of(work, input_of(work.plan))


def outward_change_input(work: Work) -> TailSeries:
    """What the change years are found in."""
    return _outward_of(work, change_input_of(work.plan))


def outward_residuals(work: Work) -> TailSeries:
    return _outward_of(work, "residuals")


def outward_departures(work: Work) -> NDArray[np.float64]:
    """`outward_values` less their smooth mean."""
    return smooth_departures(work.shared(outward_values).values)


def _outward_of(work: Work, name: str) -> TailSeries:
    return (
        work.shared(_anomalies) if name == "anomalies" else _outward(work, work.site.tested(name))
    )


def _anomalies(work: Work) -> TailSeries:
    anomalies = over_seasonal_spread(work.shared(outward_departures))
    return replace(work.shared(outward_values), values=anomalies)


def _outward(work: Work, x: NDArray[np.floating]) -> TailSeries:
    rows = observed_span(work.site.values)
    return TailSeries(rows, work.site.years[rows], sign_of(work.plan) * x[rows].astype(np.float64))


def sign_of(plan: Plan) -> int:
    return 1 if plan.settings.tail == "upper" else -1


def extreme_word(tail: str) -> str:
    return "minimum" if tail == "lower" else "maximum"


def input_of(plan: Plan, usual: str = "residuals") -> str:
    if plan.settings.input != "auto":
        return str(plan.settings.input)
    return "values" if plan.traits.is_amount else usual


def change_input_of(plan: Plan) -> str:
    return input_of(plan, "anomalies")


def input_units(plan: Plan) -> str:
    return plan.units if input_of(plan) == "values" else "1"


def stated_change_input(results: xr.Dataset) -> str:
    """Older files have one input for all their tests."""
    return str(results.attrs.get("tails_change_input", results.attrs.get("tails_input", "values")))


def tail_name(results: xr.Dataset, tested: str | None = None) -> str:
    """Such as "upper tail of the anomalies". The default is the input of the seasons."""
    step = "month" if results.attrs.get("frequency") == "monthly" else "day"
    of = {"residuals": f" of the {step}-to-{step} jumps", "anomalies": " of the anomalies"}
    tested = tested or results.attrs.get("tails_input", "")
    return f"{results.attrs.get('tail', 'upper')} tail{of.get(tested, '')}"


def tail_term(summary: xr.Dataset, test: str, tested: str) -> dict[str, str]:
    """What `tail_name` means, if `test` ran."""
    if f"{test}_q" not in summary or summary[f"{test}_q"].isnull().all():
        return {}
    name = tail_name(summary, tested).split(" ", 1)[1].capitalize()
    return {name: _TAIL_MEANINGS[tested]}


def inputs_in_words(inputs: Mapping[str, str]) -> str:
    """From each dataset's input. At most the values of precipitation differ from the rest."""
    raw = [name for name, tested in inputs.items() if tested == "values"]
    others = [tested for tested in inputs.values() if tested != "values"]
    but = f"; for {listed(raw)}, the values" if raw and others else ""
    return _INPUT_WORDS[others[0] if others else "values"] + but


def tails_in_words(summaries: Sequence[xr.Dataset]) -> str:
    """Such as "upper", or "upper (tx) or lower (tn)" where datasets have their own."""
    datasets: dict[str, list[str]] = {}
    for summary in summaries:
        datasets.setdefault(summary.attrs["tail"], []).append(summary.attrs["dataset"])
    is_mixed = len(datasets) > 1
    return " or ".join(tail + f" ({listed(names)})" * is_mixed for tail, names in datasets.items())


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
