"""How fast the typical annual extreme changes, in the data's units per decade."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Caution, Clause, Entry, Map, Question, Statistic, Trend
from tailshift.analysis.levels.site import (
    annual_extremes,
    covariate_in,
    kind_of,
    numbers_of,
    own_rows,
    quantity_of,
    site_fit,
    with_interval,
)
from tailshift.analysis.levels.together import pooled_members, regional_means
from tailshift.analysis.levels.words import overall
from tailshift.analysis.tile.tail_series import without_a_tail
from tailshift.analysis.tile.work import Plan, Work
from tailshift.config.levels import TIME
from tailshift.core.wording import counted, listed, sentence, sized, writer
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.reading import units_of
from tailshift.results.variable import Variable, flag, for_summary, labels, number

_MODEL_WORDS = {
    "shift": "location followed",
    "fixed_dispersion": "location and scale changed by one factor with",
    "shift_scale": "location and log scale each followed",
}


def _variables(plan: Plan) -> dict[str, Variable]:
    quantity, units = quantity_of(plan), plan.units
    trend = f"change of the typical {quantity}, per decade"
    summary = with_interval("extreme_trend", trend, "", f"{units} (10 year)-1", difference=True)
    summary["extreme_trend_p"] = number("p-value of that change")
    return for_summary(summary) | {
        "trend_status": flag("outcome of the fit of the trend"),
        "trend_year": number("first and last year over which the trend is taken", "epoch"),
        "annual_extreme": number(quantity, "year", units, dtype=np.float32),
        "covariate": number(f"covariate: {plan.settings.covariate}", "year"),
        "epoch_covariate": number("covariate then and now", "epoch"),
        "score": number("residual as a standard normal value", "year", dtype=np.float32),
        "typical": number(f"fitted median of the {quantity}", "year", units, dtype=np.float32),
        "n_fitted": number("years that were fitted"),
        "n_bends": number("knots of the fitted curve; 0 for a straight line"),
        "n_failed": number("refits that did not converge"),
        "nll": number("negative log-likelihood of the fit"),
        "score_persistence": number("lag-1 correlation of the residuals"),
        "fit_pvalue": number("p-value of the Anderson-Darling test of the fitted law"),
    }


def _attributes(plan: Plan) -> dict[str, object]:
    settings = plan.settings
    plain = settings.model_dump(include={"covariate", "model", "tail", "then", "now"})
    return {f"levels_{key}": value for key, value in plain.items()} | {
        "levels_return_period": settings.return_period,
        **({} if settings.event is None else {"levels_event": settings.event}),
        "levels_quantity": quantity_of(plan),
        "levels_kind": kind_of(plan.attrs),
        "levels_has_floor": int(plan.traits.has_floor),
        "levels_seed": str(plan.seed),
        "levels_settings": settings.model_dump_json(),
    }


def _compute(work: Work) -> None:
    settings = work.plan.settings
    work.put(
        annual_extreme=work.shared(annual_extremes),
        covariate=covariate_in(work, work.site.years),
        epoch_covariate=covariate_in(work, [settings.then, settings.now]),
    )
    fitted = work.shared(site_fit)
    fit, (trend, years) = fitted.fit, fitted.trend()
    work.put(**numbers_of("extreme_trend", trend), extreme_trend_p=trend.pvalue, trend_year=years)
    work.put("n_", fitted=fit.n, bends=fit.n_bends, failed=fit.n_failed)
    work.put(nll=fit.nll, score_persistence=fit.persistence, fit_pvalue=fit.fit_pvalue)
    typical = np.maximum(fit.without_refits().level(2, fitted.covariate).estimate, fitted.floor)
    work.put("", own_rows(work, fitted), score=fit.scores, typical=typical)


def _across(levels: xr.Dataset, layout: xr.Dataset) -> dict[str, xr.Variable]:
    return pooled_members(levels, layout) | regional_means(levels, layout)


def _lacks_covariate(summary: xr.Dataset, levels: xr.Dataset) -> Any:
    return (levels["annual_extreme"].notnull() & levels["covariate"].isnull()).any("year")


def _covers_less(summary: xr.Dataset, levels: xr.Dataset) -> Any:
    """By more than a quarter of the time from then to now."""
    then, now = levels.attrs["levels_then"], levels.attrs["levels_now"]
    return abs(levels["trend_year"] - np.array([then, now])).sum("epoch") > (now - then) / 4


def _maps(summary: xr.Dataset) -> Iterator[Map]:
    quantity, units = summary.attrs.get("levels_quantity", "annual extreme"), units_of(summary)
    yield Map(
        "extreme_trend",
        "extreme_trend",
        "change",
        title=f"Change of the {quantity}",
        label=f"Change of the typical {quantity} ({f'{units} per decade'.strip()})",
        tab="Change per decade",
        caption=f"The change of the fitted median from {summary.attrs.get('levels_then')} to "
        f"{summary.attrs.get('levels_now')}, or over those of these years that a site has.",
        test="extreme_trend",
        significant="Significant change",
    )


def _entries(summary: xr.Dataset) -> Iterator[Entry]:
    units = units_of(summary)
    yield Entry(
        f"Trend of the {summary.attrs.get('levels_quantity')}",
        f"{{extreme_trend:+.2f}} {units} a decade"
        "[ (95%: {extreme_trend_low:+.2f} to {extreme_trend_high:+.2f})]",
        test="extreme_trend",
        columns={f"Extreme, {units or 'change'} a decade": "{extreme_trend:+.2f}"},
        choice="with a trend in the extreme",
        coloured=True,
    )


def _answer(found: Found) -> Iterator[Clause]:
    levels = found.stage("levels")
    if levels is None or not (figure := overall(found, "extreme_trend")):
        return
    (numbers, whose), attrs = figure, found.summary.attrs
    years, n = levels["trend_year"], int(np.isfinite(found["extreme_trend"]).sum())
    what = f"the typical {attrs['levels_quantity']}"
    span = f"{float(years.min()):.0f} to {float(years.max()):.0f}"
    when = f"from {span}"
    if attrs["levels_covariate"] != TIME:
        when += f", fitted against {attrs['levels_covariate']}"
    over = {
        "site": "",
        "members": f" in one fit to {n} members",
        "region": f" on average over {counted(n, found.noun)}",
    }[whose]
    figures = {"The extreme": attrs["levels_quantity"], "Years of the trend": span}
    figures["Trend of the typical extreme"] = sized(numbers, found.per_decade, "+")
    if numbers[1] > 0 or numbers[2] < 0:
        size = sized(numbers, found.per_decade, "+", "95% interval")
        yield Clause(f"{what} changed by {size}{over}, {when}", figures, "leads")
    elif np.isfinite(numbers[1]):
        low, high = map(writer(numbers, "+"), numbers[1:])
        interval = f"the 95% interval is {low} to {high} {found.per_decade}"
        yield Clause(f"no trend was found in {what}{over}, {when}: {interval}", figures, "leads")


def _findings(found: Found) -> Iterator[str]:
    levels = found.stage("levels")
    if levels is None or not (figure := overall(found, "extreme_trend")):
        return
    yield from (sentence(clause.text) for clause in _answer(found))
    moved = found.directions("extreme_trend", "rose significantly", "fell significantly", "high")
    if figure[1] == "region" and moved:
        yield f"It {moved}."
    if 2 * int((levels["n_bends"] > 0).sum()) > np.isfinite(found["extreme_trend"]).sum():
        yield "The change was not steady, so this rate is an average."


def _terms(summary: xr.Dataset) -> dict[str, str]:
    if "extreme_trend" not in summary:
        return {}
    return {"Typical": "The fitted median: half of the years in that climate lie above it."}


def _methods(run: Results) -> Iterator[str]:
    described = [summary.attrs for summary in run.having("extreme_trend")]
    if not described:
        return
    fits = [
        f"a generalised extreme value law whose {_MODEL_WORDS[a['levels_model']]} "
        f"{a['levels_covariate']} was fitted to the {a['levels_quantity']} by maximum likelihood"
        if a["levels_kind"] == "extreme"
        else f"a normal law whose mean followed {a['levels_covariate']} was fitted to the "
        f"{a['levels_quantity']} by least squares"
        for a in described
    ]
    yield f"At each site, {listed(list(dict.fromkeys(fits)))}."
    settings, covariates = run.config["levels"], [a["levels_covariate"] for a in described]
    if settings["bend"] and TIME in covariates:
        yield "With 50 years or more, the trend in time could be a natural cubic spline."
    if any(words.startswith(("global warming", "the mean of")) for words in covariates):
        yield "The covariate of year y was its mean over the years y - 2 to y + 1."
    yield (
        f"The 95% intervals are percentiles of {settings['n_resamples']:,} implicit bootstrap "
        "refits, with years that persist as in a first-order autoregression."
    )
    if any(summary["status"].size > 1 for summary in run.having("extreme_trend")):
        yield (
            "The interval of a mean over sites adds their errors year by year, which keeps their "
            "dependence."
        )


STATISTIC = Statistic(
    "levels",
    Question.HOW_MUCH,
    variables=_variables,
    axes=lambda plan: labels("epoch", ("then", "now"), "year whose climate is described"),
    attributes=_attributes,
    skipped=without_a_tail,
    compute=_compute,
    across=_across,
    cautions=[
        Caution(
            "Covariate. It lacks years that have data",
            "Those years were left out of the trend and the levels. If a download is out of date, "
            "run with --refresh.",
            _lacks_covariate,
        ),
        Caution(
            "Trend of the extremes. It covers other years than levels.then to levels.now",
            "A trend is taken over the years that a site has; levels.nc gives them as trend_year.",
            _covers_less,
        ),
    ],
    statuses={"trend_status": "The trend of the annual extremes"},
    trends=[Trend("the trend of the extremes", "extreme_trend", "extreme_trend")],
    maps=_maps,
    entries=_entries,
    answer=_answer,
    findings=_findings,
    terms=_terms,
    methods=_methods,
)
