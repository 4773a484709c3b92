"""Records of the annual extreme: those seen, those of no change, and those of the fitted trend."""

from collections.abc import Iterator

import numpy as np

from tailshift.analysis.declaration import Question, Statistic
from tailshift.analysis.levels.site import kind_of, own_rows, quantity_of, site_fit
from tailshift.analysis.tile.tail_series import sign_of, without_a_tail
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.wording import counted
from tailshift.records.counting.history import record_history
from tailshift.records.recent import RECENT_YEARS
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.variable import Variable, for_summary, number

_KINDS = {
    "": "observed, with an r-way tie as 1/r",
    "_expected": "expected without change",
    "_fitted": "expected under the fitted trend",
}


def _variables(plan: Plan) -> dict[str, Variable]:
    if kind_of(plan.attrs) == "count":
        return {}
    records, recent = f"records of the {quantity_of(plan)}", "in the site's last ten years"
    summary = {f"extreme_records{k}": number(f"{records} {recent}, {w}") for k, w in _KINDS.items()}
    return for_summary(summary) | {
        f"year_records{kind}": number(f"{records}, {words}", "year", dtype=np.float32)
        for kind, words in _KINDS.items()
    }


def _compute(work: Work) -> None:
    fitted = work.shared(site_fit)
    fit, used = fitted.lawful(), fitted.used
    history = record_history(np.where(used, sign_of(work.plan) * fitted.extremes, np.nan)[:, None])
    chances = fit.expected_records(np.where(used, fitted.covariate, np.nan))
    recent = used & (fitted.years > fitted.years[used][-1] - RECENT_YEARS) & (history.first == 0)
    for kind, by_year in zip(_KINDS, (history.upper, history.expected, chances), strict=True):
        work.put("year_records", own_rows(work, fitted), **{kind: np.where(used, by_year, np.nan)})
        work.put("extreme_records", **{kind: by_year[recent].sum()})


def _findings(found: Found) -> Iterator[str]:
    if "extreme_records" not in found or not (n := np.isfinite(found["extreme_records"]).sum()):
        return
    totals = (np.nansum(found[f"extreme_records{kind}"]) for kind in _KINDS)
    seen, expected, fitted = (f"{t:,.0f}" if t >= 10 else f"{round(t, 2):.2g}" for t in totals)
    attrs = found.summary.attrs
    records = "Records" if attrs["levels_tail"] == "upper" else "Record lows"
    where = f" at {counted(int(n), found.noun)}" * bool(n > 1)
    where += " (a tie counts as a share)" * ("." in seen)
    yield (
        f"{records} of the {attrs['levels_quantity']} in the last ten years number {seen}{where}. "
        f"The fitted trend would give {fitted}, and an unchanging climate {expected}."
    )


def _methods(run: Results) -> Iterator[str]:
    if run.having("extreme_records"):
        yield (
            "The records expected under the fitted trend are the sum of each year's chance to pass "
            "all earlier years, with years taken as independent."
        )


STATISTIC = Statistic(
    "levels",
    Question.HOW_MUCH,
    variables=_variables,
    skipped=without_a_tail,
    compute=_compute,
    findings=_findings,
    methods=_methods,
)
