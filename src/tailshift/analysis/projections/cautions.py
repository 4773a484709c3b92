"""What could make a projection mislead."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from tailshift.analysis.levels.site import POOR_FIT
from tailshift.analysis.projections.output import Projected
from tailshift.analysis.projections.windows import WINDOW, Reach
from tailshift.core.status import Outcome
from tailshift.core.wording import counted

# Five times the share of sound fits that the check doubts.
_MANY_POOR_FITS = 5 * POOR_FIT


def cautions(found: Projected, results: xr.Dataset) -> Iterator[str]:
    for column, horizon in enumerate(found.horizons):
        if not horizon.period:
            yield from _of_selection(found, column)
    fitted = results["level_status"].values == Outcome.OK
    poor = int((results["fit_pvalue"].values[fitted] <= POOR_FIT).sum())
    if poor > _MANY_POOR_FITS * fitted.sum():
        yield (
            f"The law of the extremes is poor in {poor:,} of {counted(int(fitted.sum()), 'fit')} "
            "(`fit_pvalue`), so trust the change of the average and the counted records over "
            "the return levels and their chances."
        )
    failed = int((results["level_status"].values == Outcome.FIT_FAILED).sum())
    if failed:
        yield (
            f"{failed:,} of {counted(failed + int(fitted.sum()), 'fit')} failed (`level_status`), "
            "and the return levels and their chances lack those models and sites."
        )


def _of_selection(found: Projected, column: int) -> Iterator[str]:
    """Runs that get to a level before their files end tend to be those that warm fastest."""
    status = np.array([own[column].status for own in found.windows])
    is_many = len(found.models) > 1
    groups = list(found.models.values()) if is_many else [[run] for run in range(len(status))]
    there = [runs for runs in groups if (status[runs] == Reach.OK).any()]
    short = [r for r in groups if r not in there and (status[r] == Reach.NEVER_REACHED).any()]
    if not (there and short):
        return
    known = [w for w in found.warming if w.status == Reach.OK]
    stop = min(w.first_year + len(w.values) for w in known)
    shared = range(stop - WINDOW, stop)

    def warmed(some: list[list[int]]) -> float:
        means = [np.array([found.warming[run].mean(shared) for run in runs]) for runs in some]
        own = [np.nanmean(values) for values in means if np.isfinite(values).any()]
        return float(np.mean(own)) if own else np.nan

    fast, slow = warmed(there), warmed(short)
    noun, level = "model" if is_many else "member", found.horizons[column].level
    verb = "reach" if there[1:] else "reaches"
    text = f"Only {len(there)} of {counted(len(groups), noun)} {verb} {level:g} °C within the files"
    if round(fast, 2) > round(slow, 2):
        yield (
            f"{text}, and those that do are the faster ones: in {shared[0]}\N{EN DASH}{shared[-1]} "
            f"they had warmed by {fast:.2f} °C, and the others by {slow:.2f} °C. The projection at "
            f"that level speaks for fast-warming {noun}s, and its years come too early."
        )
    else:
        yield f"{text}. The projection at that level speaks for those alone."
