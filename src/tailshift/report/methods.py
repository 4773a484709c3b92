"""A methods section for a paper, which says what this run's config did and nothing else."""

from collections.abc import Iterator

from tailshift.analysis.statistics import statistics
from tailshift.core.runs import has_many_models, members_by_model
from tailshift.core.wording import MONTH_NAMES, counted
from tailshift.report.findings.many_models import scorecard_methods
from tailshift.report.findings.models import validation_methods
from tailshift.report.findings.projections import projection_methods
from tailshift.results.folder import Results
from tailshift.results.reading import member_ids, n_places, place_noun, subject

# By the text that cites them.
_REFERENCES = {
    "Benestad 2004": "Benestad, R. E. (2004). Record-values, nonstationarity tests and extreme "
    "value distributions. Global and Planetary Change, 44, 11-26.",
    "Benjamini and Hochberg 1995": "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B, 57, 289-300.",
    "Besag and Clifford 1991": "Besag, J. and Clifford, P. (1991). Sequential Monte Carlo "
    "p-values. Biometrika, 78, 301-304.",
    "Bourgault et al. 2023": "Bourgault, P. et al. (2023). xclim: xarray-based climate data "
    "analytics. Journal of Open Source Software, 8, 5415.",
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
    "Zhang et al. 2005": "Zhang, X., Hegerl, G., Zwiers, F. W. and Kenyon, J. (2005). Avoiding "
    "inhomogeneity in percentile-based indices of temperature extremes. Journal of Climate, 18, "
    "1641-1651.",
}
_NO_LEAP_DAY = ("360_day", "noleap", "365_day")


def methods(run: Results) -> list[str]:
    """Paragraphs. A test that ran at no site is not described."""
    if not run.config:
        return []
    by_stage = {"prepare": list(_data(run))}
    for statistic in statistics():
        by_stage.setdefault(statistic.stage, []).extend(statistic.methods(run))
    of_models = [*validation_methods(run), *scorecard_methods(run)]
    paragraphs = (*by_stage.values(), of_models, projection_methods(run), _inference(run))
    return list(filter(None, map(" ".join, paragraphs)))


def references(paragraphs: list[str]) -> list[str]:
    text = " ".join(paragraphs)
    return [entry for citation, entry in _REFERENCES.items() if citation in text]


def _data(run: Results) -> Iterator[str]:
    described = []
    for name in run.datasets:
        summary = run.summary(name)
        members = summary.sizes.get("member", 1)
        noun = "station" if place_noun(summary) == "station" else "grid cell"
        size = counted(n_places(summary), noun) + (f" in {members} members" if members > 1 else "")
        if has_many_models(summary.attrs):
            size += f" of {counted(len(members_by_model(member_ids(summary))), 'model')}"
        size = summary.attrs.get("area_mean", size)
        described.append(f"{subject(summary)}, at {size}" + f" ({name})" * (len(run.datasets) > 1))
    version = run.provenance.get("versions", {}).get("tailshift", "")
    yield f"With {f'tailshift {version}'.strip()} we analysed {'; '.join(described)}."
    attributes = [run.summary(name).attrs for name in run.datasets]
    if any(a["frequency"] == "daily" and a["calendar"] not in _NO_LEAP_DAY for a in attributes):
        yield "29 February was dropped."
    for name, described_as in zip(run.datasets, attributes, strict=True):
        of = f"For {name}, " * (len(run.datasets) > 1)
        notes = [described_as.get("view_methods")]
        if (start := int(described_as["year_start_month"])) > 1:
            month = MONTH_NAMES[start - 1]
            notes.append(f"years begin on 1 {month} and are named after the one they end in")
        if run.config["datasets"][name].get("exclude"):
            notes.append("the values that quality.csv lists as excluded were masked")
        if text := of + "; ".join(filter(None, notes)) if any(notes) else "":
            yield f"{text[0].upper()}{text[1:]}."
    screening = run.config["screening"]
    yield (
        f"A site was tested if it had at least {screening['min_years']} years of data and at most "
        f"{screening['max_missing']:.0%} of its values missing. Gaps were not filled."
    )


def _inference(run: Results) -> Iterator[str]:
    yield (
        "Each test's p-values were adjusted over the tested sites of a dataset and member for the "
        "false discovery rate (Benjamini and Hochberg 1995), and called significant where the "
        f"adjusted value q was at most {run.alpha:g}. The random seed was {run.config['seed']}."
    )
