"""Whether a record trend is more than slow natural swings would give."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.declaration import Clause, Entry, Statistic
from tailshift.analysis.tile.record_series import of_residuals, ranked_year, year_level
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.seeds import stream
from tailshift.records.memory import HURST, memory_pvalue, ranks_of, slow_noise
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.variable import Variable, for_summary, number

# A check on a trend already found has no use for smaller p-values, and warming sites draw them all.
_MOST_RESAMPLES = 1999
_TEST = "record_trend_memory"


def _variables(plan: Plan) -> dict[str, Variable]:
    meaning = f"p-value of the trend in records against long memory (Hurst exponent {HURST})"
    return for_summary({f"{_TEST}_p": number(meaning)})


@lru_cache(maxsize=16)
def _noise(n_years: int, n_resamples: int, seed: int) -> NDArray[np.int32]:
    """Its ranks, which are the same at all sites with as many years."""
    return ranks_of(slow_noise(n_years, n_resamples, stream(seed, "long memory")))


def _compute(work: Work) -> None:
    if of_residuals(work.plan):
        return  # The memory is in the yearly level, which they have lost.
    level, settings = work.shared(year_level), work.plan.settings
    noise = _noise(len(level.share), min(settings.n_resamples, _MOST_RESAMPLES), work.plan.seed)
    pvalue = memory_pvalue(level, *work.shared(ranked_year), noise, stop_early=settings.stop_early)
    work.put(f"{_TEST}_", p=pvalue)


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    yield Entry("Trend, allowing for long memory", "significant", _TEST, only_significant=True)


def _left_of(found: Found) -> tuple[int, int]:
    """How many of how many significant trends stay so."""
    if not found.n_tested(_TEST):
        return 0, 0
    trends = found.significant("record_trend")
    return int((trends & found.significant(_TEST)).sum()), int(trends.sum())


def _still(left: int, total: int) -> str:
    if total == 1:
        return "the trend is still significant" if left else "the trend is no longer significant"
    number = "all" if left == total else f"{left:,} of" if left else "none of"
    which = f"{number} {'the ' * (left < total)}{total:,} trends"
    return f"{which} {'is' if left < 2 else 'are'} still significant"


def _answer(found: Found) -> Iterator[Clause]:
    left, total = _left_of(found)
    if 2 * left < total:
        yield Clause(f"but allowing for slow natural swings, {_still(left, total)}")


def _findings(found: Found) -> Iterator[str]:
    left, total = _left_of(found)
    if total:
        yield f"Allowing for slow natural swings (long memory), {_still(left, total)}."


def _methods(run: Results) -> Iterator[str]:
    if run.having(f"{_TEST}_p"):
        yield (
            "The trend was also tested against long memory, by ordering the years so that their "
            f"means had the ranks of fractional Gaussian noise with a Hurst exponent of {HURST}."
        )


STATISTIC = Statistic(
    "records",
    variables=_variables,
    compute=_compute,
    entries=_entries,
    answer=_answer,
    findings=_findings,
    methods=_methods,
)
