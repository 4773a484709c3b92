"""How rare one event was in the climate of then and of now, and the chance of a new record."""

import numpy as np

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.levels.group import alike_in_fit, group_fit
from tailshift.analysis.levels.site import (
    LONGEST,
    kind_of,
    numbers_of,
    with_interval,
)
from tailshift.analysis.tile.extremes import event_of
from tailshift.analysis.tile.tail_series import without_a_tail
from tailshift.analysis.tile.work import Group, StagePlan
from tailshift.core.arguments import Floats
from tailshift.core.status import Outcome
from tailshift.results.variable import Variable, flag, for_summary, number


def _variables(plan: StagePlan) -> dict[str, Variable]:
    if kind_of(plan.attrs) == "count":
        return {}
    then, now, units = plan.settings.then, plan.settings.now, plan.units
    period = "event's return period, in years, in the climate of"
    change = f"change from {then} to {now} of a value as rare as the event is in {now}"
    summary = {
        "event_year": number("calendar year of the event"),
        "event_date": number("date of the event as yyyymmdd, with 1 for an unknown month or day"),
        "event_value": number("value of the event, as observed", "", units),
        **with_interval("event_period_then", f"{period} {then}"),
        **with_interval("event_period_now", f"{period} {now}"),
        **with_interval("event_ratio", f"event's chance in {now} over that in {then}"),
        **with_interval("event_change", change, "", units, difference=True),
        "record_chance": number(f"chance that {now + 1} beats the site's record"),
    }
    return for_summary(summary) | {"event_status": flag("outcome of the event's analysis")}


def _compute(group: Group) -> None:
    fitted, settings = group.shared(group_fit), group.plan.settings
    fit, (then, now) = fitted.with_a_law(), fitted.usable_ends
    _, record, _ = peaks = _peaks(group, None)
    following = [work.site.covariate_ahead[0] + 0 * now for work in group.works]
    group.put(record_chance=fit.without_refits().chance(record, np.array(following)).estimate)
    date, observed, value = peaks if settings.event is None else _peaks(group, settings.event)
    period = fit.period(value, now)
    group.put(event_year=date // 10000, event_date=date, event_value=observed)
    group.put(**numbers_of("event_period_now", period))
    group.put(**numbers_of("event_period_then", fit.period(value, then)))
    group.put(**numbers_of("event_ratio", fit.ratio(value, then, now)))
    rarity = np.clip(period.estimate, 1 + 1 / LONGEST, LONGEST)
    group.put(**numbers_of("event_change", fit.change(rarity, then, now)))
    outcome = Outcome.BEYOND_THE_DATA if np.isnan(then + now) else Outcome.OK
    group.put(event_status=np.where(np.isnan(date), Outcome.TOO_MANY_GAPS, outcome))


def _peaks(group: Group, year: int | None) -> Floats:
    """The fields of each site's `Peak`, as rows. NaN where the year has too few data."""
    settings, share = group.plan.settings, group.plan.min_year_fraction
    found = (event_of(w.site, settings.tail, share, year, settings.now) for w in group.works)
    return np.array([(p.date, p.observed, p.adjusted) if p else 3 * (np.nan,) for p in found]).T


STATISTIC = Statistic(
    "levels",
    variables=_variables,
    skipped=without_a_tail,
    compute_group=_compute,
    alike=alike_in_fit,
)
