"""How large a difference must be to matter at one site, and how large to be a gross error."""

import numpy as np

from tailshift.analysis.validation.drift import counts_around, detrend
from tailshift.analysis.validation.metrics import METRICS
from tailshift.analysis.validation.metrics.metric import OF_A_DRIFT, Measured
from tailshift.analysis.validation.metrics.records import Records
from tailshift.analysis.validation.site import Design, Site, Trajectory, measure_all
from tailshift.core.resampling import year_orders
from tailshift.core.seeds import stream

# About what 1.5 degC of warming does to heavy rain.
_STEP_OF_AN_AMOUNT = 0.1
# A degree is too coarse for a series as quiet as a global mean.
_MOST_DEVIATIONS = 2
# A tenth more of each wet day's rain raises the normal scores of the wettest by about this.
_STEP_OF_RAIN_IN_SCORES = 0.12
# The limits of trends were set on this many years. Over more, they bound the same total change.
_YEARS_OF_A_TREND = 64
# Orders of the years times values a year: enough for a drift's effect to within about a tenth.
_VALUES_FOR_AN_EFFECT = 4000
_MAX_ORDERS = 400


def limits_at(site: Site, observed: Trajectory, design: Design) -> dict[str, tuple[float, float]]:
    """Each metric's tolerance and margin, in its own units."""
    step = _step(observed, design)
    pace = step * min(1, _YEARS_OF_A_TREND / len(site.observed))
    effects = _effects_of_a_drift(site, observed, step, pace, design)
    found = {}
    for name, metric in METRICS.items():
        if not isinstance(measured := observed.measures[name], Measured):
            continue
        units = {"own": 1, "step": step, "pace": pace, "share": abs(measured.value[0])}
        unit = (units | {"warming": effects.get(name, 0)})[metric.limits.scale]
        tolerance = design.tolerances.get(name, metric.limits.tolerance * unit)
        margin = design.margins.get(name, max(metric.limits.margin * unit, tolerance))
        found[name] = (tolerance if name in design.tolerances else min(tolerance, margin), margin)
    return found


def _step(observed: Trajectory, design: Design) -> float:
    """1 degC; a tenth of the mean annual extreme of an amount; or else the extremes' deviation."""
    deviation = observed.deviations.get("extremes", observed.deviations.get("anomalies", 0.0))
    mean = observed.measures["extreme_mean"]
    if design.is_temperature:
        return min(1.0, _MOST_DEVIATIONS * deviation)
    if design.traits.has_floor and isinstance(mean, Measured) and mean.value[0] > deviation:
        return min(_STEP_OF_AN_AMOUNT * mean.value[0], _MOST_DEVIATIONS * deviation)
    return deviation


def _effects_of_a_drift(
    site: Site, observed: Trajectory, step: float, pace: float, design: Design
) -> dict[str, float]:
    """How far each record metric moves for one more or one less `pace` a decade: the lesser."""
    assert observed.for_records is not None
    years = design.years[site.rows]
    in_scores = pace / observed.deviations.get("anomalies", np.inf)
    if design.traits.is_amount and design.is_daily and step:
        in_scores = _STEP_OF_RAIN_IN_SCORES * pace / step
    rng = stream(design.seed, "validation limits", site.key)
    series = detrend(observed.for_records, years, rng)
    n_orders = min(_VALUES_FOR_AN_EFFECT // series.noise.shape[1], _MAX_ORDERS)
    orders = year_orders(len(years), n_resamples=n_orders, rng=rng)
    # The effect is not linear, so it is taken at the margin, where it decides the most.
    gross = OF_A_DRIFT.margin * in_scores * (years - years.mean()) / 10
    means = []
    for sign in (-1, 0, 1):
        counts = counts_around(series, series.drift + sign * gross, orders)
        measures = measure_all("records", Records(counts, site.chances[0], years))
        means.append({n: m.value.mean() for n, m in measures.items() if isinstance(m, Measured)})
    return {
        name: float(abs(np.diff([each[name] for each in means])).min()) / OF_A_DRIFT.margin
        for name in means[0]
    }
