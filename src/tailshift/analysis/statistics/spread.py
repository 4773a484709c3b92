"""Whether the high and the low extremes moved apart, once each year's own level is taken out."""

from functools import partial

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.tile.record_cases import Case, beyond_the_mean
from tailshift.analysis.tile.record_series import (
    ORDERS,
    of_residuals,
    record_series,
    size_variables,
    store,
    store_size,
    why_no_residuals,
)
from tailshift.analysis.tile.work import StagePlan, Work
from tailshift.config.records import HEADLINE_LABELS
from tailshift.core.status import Outcome
from tailshift.prepare.annual import observed_span
from tailshift.records.catalogue import Finding
from tailshift.records.spread import spread_block_length, spread_test
from tailshift.results.variable import Variable, for_summary, number

_TEST = HEADLINE_LABELS.index("spread")
RANGE = "range between the high and the low extremes"


def _variables(plan: StagePlan) -> dict[str, Variable]:
    words = "the trend in spread (S), without each year's own level"
    tested = {
        "record_spread_z": number(f"z score of {words}"),
        "record_spread_p": number(f"p-value of {words}"),
    }
    return for_summary(tested | size_variables("record_spread", f"change of the {RANGE}", plan))


def _compute(work: Work) -> None:
    for case in work.shared(record_series).cases:
        if case.outcome == Outcome.OK and case.aggregate == "values":
            work.put((_TEST, *case.index), status=Outcome.OK)
            store(work, "", _TEST, case, partial(_finding, work, case))
    z, p = (work.result(name)[_TEST, 0, 0] for name in ("statistic", "pvalue"))
    work.put(record_spread_z=z, record_spread_p=p)


def _finding(work: Work, case: Case) -> Finding:
    settings, x = work.plan.settings, case.values
    x = x if of_residuals(work.plan) else beyond_the_mean(x, work.plan.n_days)
    x, blocks = x[observed_span(x)], settings.block_length
    result = spread_test(
        x,
        n_resamples=settings.resamples,
        block_length=spread_block_length(x) if blocks == "auto" else blocks,
        stop_early=settings.stop_early,
        rng=work.common_orders(ORDERS),
    )
    if case.index == (0, 0):
        store_size(work, "record_spread", result.size)
    return Finding(result.z, result.pvalue, result.n_resamples)


STATISTIC = Statistic(
    "records",
    variables=_variables,
    skipped=why_no_residuals,
    compute=_compute,
)
