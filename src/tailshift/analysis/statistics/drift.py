"""The onset: when a change that was not steady mainly came, and whether a drift began then."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.declaration import Clause, Entry, Map, Question, Statistic
from tailshift.analysis.tile.record_series import of_residuals, record_series, year_level
from tailshift.analysis.tile.work import Plan, Work
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.core.wording import after_years, anywhere, counted, share, year_with_interval
from tailshift.records.ramp import onset_of
from tailshift.results.cf import quantity_attributes
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.variable import Variable, flag, for_summary, number

_OF = {"rise": "the rise", "fall": "the fall", "change": "it"}


def _variables(plan: Plan) -> dict[str, Variable]:
    summary = {
        "record_onset_year": number("last year before the fitted ramp"),
        "record_onset_year_low": number("lower end of the 95% interval of the onset year"),
        "record_onset_year_high": number("upper end of the 95% interval of the onset year"),
        "record_onset_p": number("p-value of a ramp against a straight line"),
        "record_onset_slope": number("drift after the onset, in standard deviations a decade"),
    }
    return for_summary(summary) | {
        "onset_slope": number("drift after the onset, in standard deviations a decade"),
        "onset_is_ramp": number("1 where a ramp beats a parabola, a step and a broken line"),
        "onset_n_resamples": number("resamples used in the onset test", dtype=np.int32),
        "onset_status": flag("whether the onset could be fitted"),
    }


def _compute(work: Work) -> None:
    if of_residuals(work.plan):
        raise UntestableError("residuals have no yearly level", Outcome.NOT_APPLICABLE)
    series, settings = work.shared(record_series), work.plan.settings
    whole = series.whole()
    ramp = onset_of(
        work.shared(year_level),
        settings.n_resamples,
        stop_early=settings.stop_early,
        rng=work.own_draws("onset"),
    )
    year, low, high = (series.year(whole, at) for at in (ramp.location, *ramp.interval))
    work.put("record_onset_", year=year, year_low=low, year_high=high, p=ramp.pvalue)
    work.put(onset_slope=10 * ramp.slope, record_onset_slope=10 * ramp.slope)
    work.put("onset_", is_ramp=ramp.is_ramp, n_resamples=ramp.n_resamples)


def _began(summary: xr.Dataset, records: xr.Dataset, alpha: float) -> dict[str, tuple]:
    began = records["onset_is_ramp"].values * (records["record_onset_q"].values <= alpha)
    meaning = "1 where the data show that a drift began at the onset, and 0 where they do not"
    return {"record_onset_began": ("site", began, quantity_attributes(meaning))}


def _change_word(summary: xr.Dataset) -> str:
    """ "rise" or "fall" where all the sites with an onset agree."""
    if "record_onset_slope" not in summary:
        return "change"
    is_shown = summary["record_onset_q"].values <= summary.attrs.get("alpha", 1)
    signs = set(np.sign(summary["record_onset_slope"].values[is_shown]))
    return "rise" if signs == {1} else "fall" if signs == {-1} else "change"


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    word = _change_word(summary)
    yield Map(
        "onset_year",
        "record_onset_year",
        "years",
        title=f"When the {word} mainly came",
        label=f"Year after which most of the {word} came",
        tab="When",
        caption="A year is shown only where the change was significantly unsteady. It may have "
        "been a drift that began then, a curve, or a step some years later. Each site has its own "
        "direction and interval, which is often wide.",
        test="record_onset",
        significant="Change not steady",
        only_significant=True,
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    word, slope = _change_word(summary), "[, by {record_onset_slope:+.2f} SD a decade]"
    yield Entry(
        f"Main {word}",
        "after {record_onset_year:.0f}"
        "[ ({record_onset_year_low:.0f}\N{EN DASH}{record_onset_year_high:.0f})]"
        + slope
        * ("record_onset_slope" in summary),
        "record_onset",
        only_significant=True,
        columns={f"Main {word} after": "{record_onset_year:.0f}"},
        choice="with an unsteady change",
        marked=True,
    )


def _answer(found: Found) -> Iterator[Clause]:
    """In the words that hold for a drift, a curve and a step alike."""
    if not (total := found.n_tested("record_onset")):
        return
    heading, unsteady = "Most of the change came", found.significant("record_onset")
    if not unsteady.any():
        text = f"no year stands out as the start of a change at {anywhere(total, found.noun)}"
        text += ", and the drift may have been steady" * bool(
            found.significant("record_trend").any()
        )
        yield Clause(text, {heading: "no year stands out"}, "leads")
        return
    years = [found[f"record_onset_year{end}"][unsteady] for end in ("", "_low", "_high")]
    when = f"after {year_with_interval(*years)}"
    where, word = share(int(unsteady.sum()), total, found.noun), _change_word(found.summary)
    text = f"at {where} the change was not steady, and most of {_OF[word]} came {when}"
    yield Clause(text, {heading: f"{when} at {where}"}, "leads")


def _findings(found: Found) -> Iterator[str]:
    if not (total := found.n_tested("record_onset")):
        return
    unsteady, years = found.significant("record_onset"), found["record_onset_year"]
    began, signs = np.zeros_like(unsteady), np.zeros(len(years))
    if "record_onset_began" in found:
        began, signs = found["record_onset_began"] == 1, np.sign(found["record_onset_slope"])
    for sign, drift, change in (
        (1, "an upward", "rise"),
        (-1, "a downward", "fall"),
        (0, "", "it"),
    ):
        if (sites := unsteady & began & (signs == sign)).any():
            where = share(int(sites.sum()), total, found.noun)
            yield f"At {where} {drift} drift began, {_when(found, sites)}."
        if (sites := unsteady & ~began & (signs == sign)).any():
            yield (
                f"At {share(int(sites.sum()), total, found.noun)} the change was not steady: most "
                f"of {'the ' * bool(sign)}{change} came {after_years(years[sites])}, as a drift, "
                "a curve or a step."
            )
    drifting = found.significant("record_trend") & np.isfinite(found["record_onset_q"])
    if steady := int((drifting & ~unsteady).sum()):
        where = counted(steady, "other " * bool(unsteady.any()) + found.noun) + " with a trend,"
        yield (
            f"{f'At {where} no' if total > 1 else 'No'} onset stands out: the drift may have been "
            "steady from the start of the data."
        )


def _when(found: Found, sites: NDArray[np.bool_]) -> str:
    words = after_years(found["record_onset_year"][sites])
    if sites.sum() > 1:
        return words
    low, high = (found[f"record_onset_year_{end}"][sites].item() for end in ("low", "high"))
    return f"{words} (95% interval {low:.0f} to {high:.0f})"


def _terms(summary: xr.Dataset) -> dict[str, str]:
    meaning = "Each is the last one before the change, and is given only where that is significant."
    return {"Years of change": meaning} if "record_onset_q" in summary else {}


def _methods(run: Results) -> Iterator[str]:
    if run.having("record_onset_p"):
        yield (
            "The onset of a drift was estimated by fitting a ramp to each year's mean standard "
            "score, and tested against a straight line with an autoregressive bootstrap, which "
            "also gave its 95% interval."
        )
    if run.having("record_onset_began"):
        yield (
            "A drift is said to have begun only where the ramp also fitted better than a parabola "
            "and a step, and a slope before it did not improve the fit significantly."
        )


STATISTIC = Statistic(
    "records",
    Question.WHEN,
    variables=_variables,
    compute=_compute,
    finish=_began,
    statuses={"onset_status": "The onset test"},
    change_years=["record_onset"],
    maps=_maps,
    entries=_entries,
    answer=_answer,
    findings=_findings,
    terms=_terms,
    methods=_methods,
)
