"""The onset: when a drift began."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Entry, Map, Question, Statistic
from tailshift.analysis.tile.record_series import record_series
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.wording import after_years, counted, share
from tailshift.records.ramp import onset
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.variable import Variable, flag, for_summary, number


def _variables(plan: Plan) -> dict[str, Variable]:
    summary = {
        "record_onset_year": number("last year before the drift began"),
        "record_onset_year_low": number("lower end of the 95% interval of the onset year"),
        "record_onset_year_high": number("upper end of the 95% interval of the onset year"),
        "record_onset_p": number("p-value of a ramp against a straight line"),
    }
    return for_summary(summary) | {
        "onset_slope": number("drift after the onset, in standard deviations a decade"),
        "onset_n_resamples": number("resamples used in the onset test", dtype=np.int32),
        "onset_status": flag("whether the onset could be fitted"),
    }


def _compute(work: Work) -> None:
    series, settings = work.shared(record_series), work.plan.settings
    whole = series.whole()
    ramp = onset(
        whole.values,
        n_resamples=settings.n_resamples,
        stop_early=settings.stop_early,
        rng=work.own_draws("onset"),
    )
    year, low, high = (series.year(whole, at) for at in (ramp.location, *ramp.interval))
    work.put("record_onset_", year=year, year_low=low, year_high=high, p=ramp.pvalue)
    work.put("onset_", slope=10 * ramp.slope, n_resamples=ramp.n_resamples)


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    yield Map(
        "onset_year",
        "record_onset_year",
        "years",
        title="When the drift began",
        label="Last year before the drift",
        tab="Onset",
        caption="A year is shown only where a drift that begins within the period fits "
        "significantly better than a straight line. Select a site for the interval, which is often "
        "wide.",
        test="record_onset",
        significant="Significant onset",
        only_significant=True,
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    yield Entry(
        "Onset",
        "after {record_onset_year:.0f}"
        "[ ({record_onset_year_low:.0f}\N{EN DASH}{record_onset_year_high:.0f})]",
        "record_onset",
        only_significant=True,
        columns={"Onset": "{record_onset_year:.0f}"},
        choice="with an onset",
        marked=True,
    )


def _findings(found: Found) -> Iterator[str]:
    if not (total := found.n_tested("record_onset")):
        return
    began = found.significant("record_onset")
    drifting = found.significant("record_trend") & np.isfinite(found["record_onset_q"])
    if (years := found["record_onset_year"][began]).size:
        yield (
            f"At {share(years.size, total, found.noun)} a drift began within the period, "
            f"{after_years(years)}."
        )
    if steady := int((drifting & ~began).sum()):
        yield (
            f"At {counted(steady, 'other ' * bool(years.size) + found.noun)} with a trend, no "
            "onset stands out: the drift may have been steady from the start of the data."
        )


def _methods(run: Results) -> Iterator[str]:
    if run.having("record_onset_p"):
        yield (
            "The onset of a drift was estimated by fitting a ramp to each year's mean standard "
            "score, and tested against a straight line with an autoregressive bootstrap, which "
            "also gave its 95% interval."
        )


STATISTIC = Statistic(
    "records",
    Question.WHEN,
    variables=_variables,
    compute=_compute,
    statuses={"onset_status": "The onset test"},
    change_years=["record_onset"],
    maps=_maps,
    entries=_entries,
    findings=_findings,
    methods=_methods,
)
