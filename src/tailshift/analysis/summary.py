"""The summary of a dataset: each site's data quality and headline results, with cautions."""

from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from tailshift.analysis import cautions
from tailshift.analysis.breaks.marks import with_breaks
from tailshift.analysis.statistics import statistics
from tailshift.analysis.tile.assemble import add_q_values, q_name
from tailshift.analysis.tile.driver import IN_SUMMARY
from tailshift.config.preparation import ScreeningSettings
from tailshift.results.layout import count_members
from tailshift.results.shelf import IN_MEMORY, Shelf

SUMMARY_TITLE = "Summary of changes in extremes"
_QUALITY = (
    "status",
    "n_years",
    "n_complete_years",
    "missing_fraction",
    "tie_fraction",
    "persistence",
    "mean_trend",
    "mean_trend_low",
    "mean_trend_high",
)


def quality_of(prepared: xr.Dataset) -> xr.Dataset:
    """The part of a prepared tile that belongs in the summary, with the rules behind it."""
    rules = {key: prepared.attrs[key] for key in ScreeningSettings.model_fields}
    return xr.Dataset({name: prepared.variables[name] for name in _QUALITY}, attrs=rules)


def summarise(
    quality: xr.Dataset,
    results_of: Callable[[str], xr.Dataset],
    caps: Mapping[str, int],
    *,
    layout: xr.Dataset,
    alpha: float,
    notes: Sequence[str] = (),
    breaks: xr.Dataset | None = None,
    beforehand: Mapping[Hashable, xr.Variable] | None = None,
    keep: Callable[[str, xr.Dataset], None] | None = None,
    shelf: Shelf = IN_MEMORY,
) -> xr.Dataset:
    """The summary on `site`: data quality, then each stage's headline.

    `caps` gives `n_resamples` for each stage that ran, in order, and `notes` are the cautions from
    reading the data. A stage's full results go to `keep` and are then dropped. What is computed
    here for each site goes on the `shelf`. Other jobs may have done some of the work across sites
    `beforehand`, which the statistics then find among the results.
    """
    summary = quality
    lines = [*notes, *cautions.on_screening(quality)]
    lines += cautions.sentences(cautions.OF_THE_DATA, summary, summary, layout)
    for stage, cap in caps.items():
        results = add_q_values(results_of(stage), count_members(layout), shelf)
        names = [n for name in results.attrs.pop(IN_SUMMARY).split() for n in (name, q_name(name))]
        for statistic in statistics(stage):
            further = statistic.finish(summary, results, alpha)
            known = results.assign(beforehand) if beforehand else results
            further = {**further, **statistic.across(known, layout)}
            if further:
                made = xr.Dataset(further).variables
                results = results.assign({name: shelf.put(v) for name, v in made.items()})
            names += [name for name in further if "site" in results[name].dims]
        headline = results[[name for name in names if name]].copy(deep=True)
        lines += headline.attrs.pop(f"{stage}_cautions", "").splitlines()
        summary = summary.assign(headline.data_vars).assign_attrs(headline.attrs)
        for statistic in statistics(stage):
            lines += cautions.sentences(statistic.cautions, summary, results, layout)
        lines += cautions.on_resampling(headline, stage, cap, alpha)
        if keep:
            keep(stage, results)
        del results
    if breaks is not None:
        summary = with_breaks(summary, breaks, alpha)
        for statistic in statistics("breaks"):
            lines += cautions.sentences(statistic.cautions, summary, breaks, layout)
    return summary.assign_attrs(alpha=alpha, cautions="\n".join(lines))


def change_years(summary: xr.Dataset, alpha: float) -> dict[int, list[float]]:
    """The years of each site's significant changes."""
    years: dict[int, list[float]] = {}
    for test in (test for statistic in statistics() for test in statistic.change_years):
        if f"{test}_year" in summary:
            found = summary[f"{test}_year"].where(summary[f"{test}_q"] <= alpha).values
            for site in np.flatnonzero(np.isfinite(found)).tolist():
                years.setdefault(site, []).append(float(found[site]))
    return years
