"""How fast the typical annual extreme changes, in the data's units per decade."""

import numpy as np
import xarray as xr

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.levels.group import alike_in_fit, group_fit, put_by_year
from tailshift.analysis.levels.site import (
    annual_extremes,
    covariate_in,
    kind_of,
    numbers_of,
    own_rows,
    quantity_of,
    with_interval,
)
from tailshift.analysis.levels.together import pooled_members, regional_means
from tailshift.analysis.tile.tail_series import without_a_tail
from tailshift.analysis.tile.work import Group, StagePlan, Work
from tailshift.results.variable import Variable, flag, for_summary, labels, number


def _variables(plan: StagePlan) -> dict[str, Variable]:
    quantity, units = quantity_of(plan), plan.units
    trend = f"change of the typical {quantity}, per decade"
    summary = with_interval("extreme_trend", trend, "", f"{units} (10 year)-1", difference=True)
    summary["extreme_trend_p"] = number("p-value of that change")
    return for_summary(summary) | {
        "trend_status": flag("outcome of the fit of the trend"),
        "trend_year": number("first and last year over which the trend is taken", "epoch"),
        "annual_extreme": number(quantity, "year", units, dtype=np.float32),
        "coverage": number("share of the season of extremes with data", "year", dtype=np.float32),
        "extreme_year_start": number("7 where a year of extremes runs from July, and else 1"),
        "covariate": number(f"covariate: {plan.settings.covariate}", "year"),
        "epoch_covariate": number("covariate then and now", "epoch"),
        "score": number("residual as a standard normal value", "year", dtype=np.float32),
        "typical": number(f"fitted median of the {quantity}", "year", units, dtype=np.float32),
        "n_fitted": number("years that were fitted"),
        "n_bends": number("knots of the fitted curve; 0 for a straight line"),
        "n_failed": number("draws' worth by which the sampling of the posterior fell short"),
        "nll": number("negative log-likelihood at its maximum"),
        "score_persistence": number("lag-1 correlation of the residuals"),
        "fit_pvalue": number("p-value of the Anderson-Darling test of the fitted law"),
    }


def _attributes(plan: StagePlan) -> dict[str, object]:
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
    settings, site = work.plan.settings, work.site
    extremes, coverage = work.shared(annual_extremes)
    work.put(
        annual_extreme=extremes[:-1],
        coverage=coverage[:-1],
        extreme_year_start=site.upper_start if settings.tail == "upper" else site.lower_start,
        covariate=covariate_in(work, work.site.years),
        epoch_covariate=covariate_in(work, [settings.then, settings.now]),
    )


def _compute_group(group: Group) -> None:
    fitted = group.shared(group_fit)
    fit, (trend, years) = fitted.fit, fitted.trend()
    group.put(**numbers_of("extreme_trend", trend), extreme_trend_p=trend.pvalue, trend_year=years)
    group.put(n_fitted=fit.n, n_bends=fit.n_bends, n_failed=fit.n_failed)
    group.put(nll=fit.nll, score_persistence=fit.persistence, fit_pvalue=fit.fit_pvalue)
    group.put(own_rows(group.works[0], fitted), score=fit.scores.T)
    typical = fit.without_refits().level(2, fitted.nodes[0][:, None]).estimate
    put_by_year(group, fitted.floor, typical=typical)


def _across(levels: xr.Dataset, layout: xr.Dataset) -> dict[str, xr.Variable]:
    return pooled_members(levels, layout) | regional_means(levels, layout)


STATISTIC = Statistic(
    "levels",
    variables=_variables,
    axes=lambda plan: labels("epoch", ("then", "now"), "year whose climate is described"),
    attributes=_attributes,
    skipped=without_a_tail,
    compute=_compute,
    compute_group=_compute_group,
    alike=alike_in_fit,
    across=_across,
)
