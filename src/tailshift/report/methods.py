"""A methods section for a paper, which says what this run's config did and nothing else."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from tailshift.core.wording import MONTH_NAMES, counted, listed
from tailshift.results.folder import Results
from tailshift.results.reading import n_places, place_noun, subject

# By the text that cites them.
_REFERENCES = {
    "Benestad 2004": "Benestad, R. E. (2004). Record-values, non-stationarity tests and extreme "
    "value distributions. Global and Planetary Change, 44, 11-26.",
    "Benjamini and Hochberg 1995": "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B, 57, 289-300.",
    "Besag and Clifford 1991": "Besag, J. and Clifford, P. (1991). Sequential Monte Carlo "
    "p-values. Biometrika, 78, 301-304.",
    "Castillo-Mateo 2022": "Castillo-Mateo, J. (2022). Distribution-free changepoint detection "
    "tests based on the breaking of records. Environmental and Ecological Statistics, 29, 655-676.",
    "Cebrián et al. 2022": "Cebrián, A. C., Castillo-Mateo, J. and Asín, J. (2022). Record tests "
    "to detect non-stationarity in the tails with an application to climate change. Stochastic "
    "Environmental Research and Risk Assessment, 36, 313-330.",
    "Dupuis et al. 2015": "Dupuis, D. J., Sun, Y. and Wang, H. J. (2015). Detecting change-points "
    "in extremes. Statistics and Its Interface, 8, 19-31.",
    "Foster and Stuart 1954": "Foster, F. G. and Stuart, A. (1954). Distribution-free tests in "
    "time-series based on the breaking of records. Journal of the Royal Statistical Society B, "
    "16, 1-22.",
    "Sen 1968": "Sen, P. K. (1968). Estimates of the regression coefficient based on Kendall's "
    "tau. Journal of the American Statistical Association, 63, 1379-1389.",
}
_SEASON_METHODS = {
    "lrt": "the generalised Pareto likelihood ratio",
    "bernoulli": "the Bernoulli likelihood",
    "multinomial": "the multinomial likelihood",
    "sq": "the single-quantile test",
    "mq": "the multiple-quantile test",
    "kl": "Kim and Lee's test with the Hill score",
    "kl_count": "Kim and Lee's test on counts",
}
_RESIDUALS = (
    "scaled residuals, which remain once the seasonal mean, a linear trend and autoregressive "
    "dependence are removed and the seasonal standard deviation is divided out"
)
_NO_LEAP_DAY = ("360_day", "noleap", "365_day")
_STEPS = {"daily": "calendar day", "monthly": "calendar month"}


def methods(run: Results) -> list[str]:
    """Paragraphs. A test that ran at no site is not described."""
    if not run.config:
        return []
    parts = (_data, _records, _tails, _network, _validation, _inference)
    return [paragraph for part in parts if (paragraph := " ".join(part(run)))]


def references(paragraphs: list[str]) -> list[str]:
    text = " ".join(paragraphs)
    return [entry for citation, entry in _REFERENCES.items() if citation in text]


def _ran(run: Results, variable: str) -> list[xr.Dataset]:
    summaries = map(run.summary, run.datasets)
    return [s for s in summaries if variable in s and np.isfinite(s[variable].values).any()]


def _data(run: Results) -> Iterator[str]:
    described = []
    for name in run.datasets:
        summary = run.summary(name)
        members = summary.sizes.get("member", 1)
        noun = "station" if place_noun(summary) == "station" else "grid cell"
        size = counted(n_places(summary), noun) + (f" in {members} members" if members > 1 else "")
        described.append(f"{subject(summary)}, at {size}" + f" ({name})" * (len(run.datasets) > 1))
    version = run.provenance.get("versions", {}).get("tailshift", "")
    yield f"With {f'tailshift {version}'.strip()} we analysed {'; '.join(described)}."
    attributes = [run.summary(name).attrs for name in run.datasets]
    if any(a["frequency"] == "daily" and a["calendar"] not in _NO_LEAP_DAY for a in attributes):
        yield "29 February was dropped."
    if (start := max(int(a["year_start_month"]) for a in attributes)) > 1:
        yield f"Years begin on 1 {MONTH_NAMES[start - 1]} and are named after the one they end in."
    screening = run.config["screening"]
    yield (
        f"A site was tested if it had at least {screening['min_years']} years of data and at most "
        f"{screening['max_missing']:.0%} of its values missing. Gaps were not filled."
    )
    if _ran(run, "mean_trend"):
        yield "The trend of the annual means is the median of pairwise slopes (Sen 1968)."


def _records(run: Results) -> Iterator[str]:
    if not (tested := _ran(run, "record_trend_p")):
        return
    settings = run.config["records"]
    steps = list(dict.fromkeys(_STEPS.get(s.attrs["frequency"]) for s in tested))
    counted_in = f", in the {_RESIDUALS}" if settings["input"] == "residuals" else ""
    by_step = listed([step for step in steps if step], "or")
    yield (
        "Upper and lower records were counted forward and backward in time"
        + (f", for each {by_step} separately" if by_step else "")
        + f"{counted_in}."
    )
    yield (
        "Trends in the extremes were tested, two-sided, with the score-weighted statistic S4 "
        "(Cebrián et al. 2022), and trends in either tail and in the spread with the related "
        "statistics U, L and S (after Foster and Stuart 1954). Records were also tested for a "
        "change point (Castillo-Mateo 2022)."
    )
    early = settings["stop_early"]
    stopping = ", stopping early where the result was clear (Besag and Clifford 1991)"
    yield (
        "Instead of the published null distributions, which assume independent series, we took "
        f"p-values from {'up to ' * early}{settings['n_resamples']:,} permutations of "
        f"{_blocks(settings, 'site')}, with gaps kept in place{stopping * early}."
    )
    if seasons := settings["seasons"][1:]:
        yield f"The tests were repeated for {listed(seasons)}."
    if chosen := [test.get("name") or test["test"] for test in settings["tests"]]:
        yield f"Further tests, reported in records.nc, were {listed(list(dict.fromkeys(chosen)))}."
    if _ran(run, "record_onset_p"):
        yield (
            "The onset of a drift was estimated by fitting a ramp to each year's mean standard "
            "score, and tested against a straight line with an autoregressive bootstrap, which "
            "also gave its 95% interval."
        )
    yield (
        "The record ratio is the number of upper records in a site's last ten years over the "
        "number expected without change, with an r-way tie counted as 1/r."
    )
    for pair in run.config["high_low"]:
        yield (
            f"Record highs of {pair['highs']} were set against record lows of {pair['lows']} by "
            "decade, each divided by its expected number."
        )


def _blocks(settings: dict[str, Any], of: str) -> str:
    length = settings["block_length"]
    if length == "auto":
        return f"whole years, in blocks where the {of}'s detrended annual means were autocorrelated"
    return "whole years" if length == 1 else f"blocks of {length} years"


def _tails(run: Results) -> Iterator[str]:
    seasons, changes = _ran(run, "tail_season_p"), _ran(run, "tail_change_p")
    settings = run.config["tails"]
    if tested := seasons + changes:
        inputs = {s.attrs["dataset"]: s.attrs["tails_input"] for s in tested}
        raw = [name for name, kind in inputs.items() if kind == "values"]
        of = "the values" if len(raw) == len(inputs) else f"the {_RESIDUALS}"
        but = f" (for {listed(raw)}, on the values)" if 0 < len(raw) < len(inputs) else ""
        yield f"The {settings['tail']} tail was studied on {of}{but}."
    if seasons:
        method = seasons[0].attrs["tails_method"]
        beyond = 100 * (1 - (settings["quantile"] or (0.9 if method == "rank_scan" else 0.95)))
        how = f"{_SEASON_METHODS.get(method)} (Dupuis et al. 2015)"
        if method == "rank_scan":
            how = (
                f"a scan of the ranks of the most extreme {beyond:.3g}% of values, tested against "
                f"up to {settings['n_resamples']:,} random rotations of each year"
            )
        elif settings["quantile"]:
            how += f", with the tail taken as the most extreme {beyond:.3g}% of values"
        yield f"Days on which the tail changes within the year were found by {how}."
        if others := [m for m in settings["methods"] if m != method]:
            names = [_SEASON_METHODS.get(m, "the rank scan") for m in others]
            yield f"For comparison, tails.nc also holds the results of {listed(names)}."
    if changes:
        where = "each of those seasons" if seasons else "the year as a whole"
        where = "each calendar season" if settings["seasons"] == "calendar" else where
        yield (
            f"In {where}, generalised Pareto distributions were fitted to the most extreme 5% of "
            "values, with a change in shape, scale or both after an unknown year (Dupuis et al. "
            f"2015). One p-value over all seasons came from up to {settings['n_resamples']:,} "
            "permutations of the years."
        )
    if run.enabled("tails") and settings["gev"] != "none":
        sample = "the annual extremes"
        if settings["gev"] == "top_quarter":
            sample = f"the most extreme quarter of {MONTH_NAMES[settings['gev_month'] - 1]} values"
        yield (
            f"Generalised extreme value distributions were fitted to {sample}, for the whole "
            "series and for each half."
        )
    if _ran(run, "tail_return_level_change"):
        yield (
            f"{settings['return_period']:g}-year return levels for the first and the last year "
            "were simulated from the fitted model; they carry no parameter uncertainty."
        )


def _network(run: Results) -> Iterator[str]:
    networks = [run.stage(name, "network") for name in run.datasets]
    if not any(n is not None and n["n_sites"].max() > 1 for n in networks):
        return
    settings = run.config["network"]
    regions = f", and over the regions {listed(list(settings['regions']))}"
    yield (
        "Record counts (Benestad 2004) and the trend statistic were also pooled over all sites"
        f"{regions * bool(settings['regions'])}, with stations weighted equally and grid cells by "
        f"area. Their p-values came from {settings['n_resamples']:,} permutations of "
        f"{_blocks(settings, 'region')}; the permutations were the same at every site, which keeps "
        "the spatial dependence."
    )


def _validation(run: Results) -> Iterator[str]:
    if not run.models:
        return
    settings = run.config["validation"]
    limit = settings["max_distance_km"]
    yield (
        f"Each site of {settings['observed']} was matched with the nearest usable site of "
        f"{listed(run.models)}{f', within {limit:g} km' if limit else ''}. They were compared over "
        "their common years, after giving the model the observations' gaps and rounding, so that a "
        "constant bias does not count as a difference."
    )
    by_method: dict[bool, list[str]] = {True: [], False: []}
    for model in run.models:
        by_method[run.validation(model).attrs["method"] == "ensemble"].append(model)
    if by_method[True]:
        yield (
            f"For {listed(by_method[True])}, p-values came from the observations' rank among the "
            "members, refined by a rotation test where they lay beyond all members."
        )
    if by_method[False]:
        yield (
            f"For {listed(by_method[False])}, p-values came from {settings['n_resamples']:,} "
            "resamples of detrended years around a drift common to model and observations."
        )
    level = run.validation(run.models[0]).attrs["verdict_level"]
    yield (
        f"For each metric one test pooled all sites; it was adjusted over the metrics and judged "
        f"at {level:g}."
    )


def _inference(run: Results) -> Iterator[str]:
    yield (
        "Each test's p-values were adjusted over the tested sites of a dataset and member for the "
        "false discovery rate (Benjamini and Hochberg 1995), and called significant where the "
        f"adjusted value q was at most {run.alpha:g}. The random seed was {run.config['seed']}."
    )
