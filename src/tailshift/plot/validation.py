"""Figures of a model's validation, from the Datasets in `validation/<model>.nc`."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from tailshift.analysis.validation.metrics import METRICS
from tailshift.analysis.validation.metrics.metric import Verdict
from tailshift.core.errors import InputError
from tailshift.plot.style import COOL, NULL_COLOR, WARM, add_legend, plain_axes, whole_ticks
from tailshift.results.reading import as_dataset

# Fill, text colour and word. The fills differ in lightness, so they need no colour vision.
_VERDICTS = {
    Verdict.CONSISTENT: ("#d5e6f2", "0.1", "consistent"),
    Verdict.DIFFERS: (WARM, "white", "differs"),
    Verdict.NOT_TESTED: ("#f0f0f0", "0.4", "not tested"),
}


def band_plot(
    validation: xr.Dataset,
    *,
    record: str = "upper",
    station: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The observed running ratio of "upper" or "lower" records within the model's band.

    All compared sites are pooled, unless `station` gives an id or one site was selected already.
    The band is pointwise, so the curve of a right model leaves it now and then.
    """
    validation = as_dataset(validation)
    row = _position(validation, "record_name", record, "record")
    if station is not None:
        validation = validation.isel(
            station=_position(validation, "station_id", station, "station")
        )
    is_site = _variable(validation, "curve_observed").ndim == 2
    observed, model, low, high = (
        validation[f"{'' if is_site else 'network_'}curve_{name}"].isel(record=row).values
        for name in ("observed", "model", "low", "high")
    )
    if np.isnan(observed).all():
        raise InputError("this site was not compared with the model; its `status` says why.")
    ax, years = plain_axes(ax, (7.5, 4.2)), validation["year"].values
    color = WARM if record == "upper" else COOL
    coverage = f"{validation.attrs['band_coverage']:.0%} band"
    is_ensemble = validation.attrs["method"] == "ensemble"
    n_members = int(validation.attrs["n_members"])
    source = f"of {n_members} members" if is_ensemble else "from resampled years"
    ax.fill_between(years, low, high, color=color, alpha=0.2, lw=0, label=f"{coverage} {source}")
    ax.plot(years, model, color=color, lw=1.4, label="Model mean" if n_members > 1 else "Model")
    ax.plot(years, observed, color="black", lw=2, label="Observed")
    ax.axhline(1, color=NULL_COLOR, lw=0.8, ls="--", label="No change")
    ax.set(xlabel="Last of ten years", ylabel=f"{record.capitalize()} records, observed / expected")
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    ax.xaxis.set_major_locator(whole_ticks())
    add_legend(ax, ncols=4)
    place = "all compared sites"
    if is_site:
        named = "station_id" in validation.variables
        place = str(validation["station_id"].item()) if named else "one cell"
    _title(ax, validation, place)
    return ax


def rank_plot(
    validation: xr.Dataset, *, metric: str = "record_trend", ax: Axes | None = None
) -> Axes:
    """How often the observations take each rank among the members.

    A right model gives a flat histogram. A pile at the right means that the model is too low, and
    a U that its members differ too little. Neighbouring sites tend to share their rank.
    """
    validation = as_dataset(validation)
    row = _position(validation, "metric_name", metric, "metric")
    counts, ranks = validation["rank_histogram"].isel(metric=row).values, validation["rank"].values
    ax = plain_axes(ax, (6, 3.8))
    ax.bar(ranks, counts, width=0.9, color=COOL)
    ax.axhline(counts.mean(), color="black", lw=1, ls="--", label="A right model, on average")
    ax.set(xlabel="Rank of the observations among the members (1 is the lowest)", ylabel="Sites")
    ax.set(xlim=(0.4, len(ranks) + 0.6), ylim=(0, 1.05 * max(counts.max(), 1)))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(whole_ticks())
    add_legend(ax)
    _title(ax, validation, METRICS[metric].words)
    return ax


def scorecard_plot(
    validations: Mapping[str, xr.Dataset], *, alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Each model's verdict on each metric, with the sites whose q-value is at most `alpha`."""
    if not validations:
        raise InputError("validations is empty; give each model's name and its Dataset.")
    metrics = _variable(next(iter(validations.values())), "metric_name").values.tolist()
    ax = plain_axes(ax, (max(3 + 1.9 * len(validations), 6.3), 1.5 + 0.48 * len(metrics)))
    for column, validation in enumerate(validations.values()):
        for row, metric in enumerate(metrics):
            at = validation.isel(metric=_position(validation, "metric_name", metric, "metric"))
            verdict = Verdict(int(at["network_verdict"]))
            fill, ink, text = _VERDICTS[verdict]
            if verdict != Verdict.NOT_TESTED:
                text += f", q = {float(at['network_qvalue']):.2g}"
                differing = int((_variable(at, f"{metric}_q") <= alpha).sum())
                text += f"\n{differing} of {int(at['network_n_sites'])} sites differ"
            ax.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=fill, ec="white", lw=2))
            ax.text(column, row, text, ha="center", va="center", color=ink, fontsize=8.5)
    ax.set(xlim=(-0.5, len(validations) - 0.5), ylim=(len(metrics) - 0.5, -0.5))
    names = [f"{name}\n({_runs(validation)})" for name, validation in validations.items()]
    ax.set_xticks(range(len(names)), names, parse_math=False)
    ax.set_yticks(range(len(metrics)), [METRICS[metric].label for metric in metrics])
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    ax.set_xlabel("Verdict over all sites; consistent means no difference found", fontsize="small")
    return ax


def _runs(validation: xr.Dataset) -> str:
    n_members = int(validation.attrs["n_members"])
    runs = "one run" if n_members == 1 else f"{n_members} members"
    return f"synthetic, {runs}" if validation.attrs.get("synthetic") else runs


def _title(ax: Axes, validation: xr.Dataset, subject: str) -> None:
    model, observed = (validation.attrs.get(key, key) for key in ("model", "observed"))
    synthetic = " (synthetic)" if validation.attrs.get("synthetic") else ""
    ax.set_title(f"{model} against {observed}{synthetic}: {subject}", loc="left", parse_math=False)


def _variable(validation: xr.Dataset, name: str) -> xr.DataArray:
    if name not in validation.variables:
        raise InputError(f"the Dataset has no `{name}`. Open a run's validation/<model>.nc.")
    return validation[name]


def _position(validation: xr.Dataset, labels: str, wanted: str, argument: str) -> int:
    names = np.atleast_1d(_variable(validation, labels).values).tolist()
    if wanted not in names:
        raise InputError(f"{argument} is {wanted!r}; use one of {', '.join(names[:10])}.")
    return names.index(wanted)
