"""Gather the sites' comparisons into the Dataset of `validation/<model>.nc`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.analysis.validation.compare import MIN_ENSEMBLE, Comparison, Result
from tailshift.analysis.validation.curves import BAND_DRAWS, Counts, band_coverage, curves
from tailshift.analysis.validation.evidence import Floats, Scores
from tailshift.analysis.validation.matching import Matches
from tailshift.analysis.validation.metrics import METRICS
from tailshift.analysis.validation.metrics.metric import Verdict
from tailshift.core.status import Outcome
from tailshift.results.cf import flag_attributes, quantity_attributes

VERDICT_LEVEL = 0.05
_RATIO = "records of ten years over those expected without change"
_CURVES = {
    "observed": f"observed {_RATIO}",
    "model": f"the model's {_RATIO}",
    "low": "low edge of the band in which the model puts the observed curve",
    "high": "high edge of the band in which the model puts the observed curve",
}


@dataclass
class Totals:
    """What is kept of each comparison: its draws are summed, so they do not pile up.

    Sites are added in order, which makes the sums the same to the bit for any tiling.
    """

    n_sites: int
    n_members: int
    years: NDArray[np.integer]
    comparisons: list[Comparison] = field(default_factory=list)
    scores: dict[str, Scores] = field(default_factory=dict)
    counts: Counts | None = None

    def __post_init__(self) -> None:
        self.weights = np.zeros(self.n_sites)
        self.status = np.zeros((len(METRICS), self.n_sites), np.int8)
        self.pvalues = np.full((len(METRICS), self.n_sites), np.nan)
        self.values = np.full((len(METRICS), self.n_sites, self.n_members + 1), np.nan)
        self.curves = np.full((4, self.n_sites, 2, len(self.years)), np.nan, np.float32)

    def add(self, comparison: Comparison, weight: float) -> None:
        site = len(self.comparisons)
        self.weights[site] = weight
        for number, name in enumerate(METRICS):
            result = comparison.results.get(name, comparison.status)
            if not isinstance(result, Result):
                self.status[number, site] = result
                continue
            self.pvalues[number, site] = result.scores.pvalue
            self.values[number, site] = result.values
            scores = result.scores.times(weight)
            self.scores[name] = self.scores[name] + scores if name in self.scores else scores
        if comparison.counts is not None:
            self.curves[:, site] = curves(comparison.counts)
            counts = comparison.counts.times(weight)
            self.counts = counts if self.counts is None else self.counts + counts
        self.comparisons.append(replace(comparison, results={}, counts=None))


def build_dataset(totals: Totals, matches: Matches, model: xr.Dataset) -> xr.Dataset:
    n_members = totals.n_members
    is_ensemble = n_members >= MIN_ENSEMBLE
    ranks = np.arange(1, n_members + 2, dtype=np.int32)
    return xr.Dataset(
        _site_variables(totals, matches, model) | _network_variables(totals),
        coords={
            "metric_name": ("metric", list(METRICS), {"long_name": "metric"}),
            "record_name": ("record", ["upper", "lower"], {"long_name": "kind of record"}),
            "year": ("year", totals.years.astype(np.int32), quantity_attributes("year")),
            "rank": ("rank", ranks, quantity_attributes("rank of the observations, 1 the lowest")),
        },
        attrs={
            "n_members": np.int32(n_members),
            "method": "ensemble" if is_ensemble else "resampled years",
            "band_coverage": band_coverage(n_members if is_ensemble else BAND_DRAWS),
            "verdict_level": VERDICT_LEVEL,
        },
    )


def _site_variables(totals: Totals, matches: Matches, model: xr.Dataset) -> dict[str, tuple]:
    variables: dict[str, tuple] = {}

    def add(name: str, values: Sequence | NDArray, long_name: str, units: str = "1") -> None:
        attributes = quantity_attributes(long_name, units, difference=True)
        variables[name] = ("site", np.asarray(values, np.float64), attributes)

    def column(name: str) -> list:
        return [getattr(comparison, name) for comparison in totals.comparisons]

    flags = flag_attributes("whether the site was compared with the model")
    variables["status"] = ("site", np.array(column("status"), np.int8), flags)
    add("distance_km", matches.distance_km, "distance to the nearest usable model site", "km")
    for name, long_name in {"lat": "latitude", "lon": "longitude"}.items():
        degrees = model[name].values[matches.model_sites[0, matches.place]]
        # With degrees_north, CF would take these for the position of the site itself.
        add(
            f"model_{name}",
            np.where(matches.place < 0, np.nan, degrees),
            f"{long_name} of that site",
            "degree",
        )
    units = model.attrs["units"]
    add("n_years", column("n_years"), "years compared")
    add("bias", column("bias"), "mean of the model minus the observations", units)
    add("monthly_bias", column("monthly_bias"), "largest bias of any calendar month", units)
    for number, (name, metric) in enumerate(METRICS.items()):
        values, meaning, own = totals.values[number], metric.meaning, metric.units or units
        members = values[:, 1:].mean(axis=1)
        add(f"{name}_observed", values[:, 0], f"{meaning}, observed", own)
        add(f"{name}_model", members, f"{meaning}, mean of the model's members", own)
        add(f"{name}_p", totals.pvalues[number], f"p-value of the difference in {name}")
        below, tied = _places(values)
        rank = np.where(np.isnan(values[:, 0]), np.nan, 1 + below + tied / 2)
        add(f"{name}_rank", rank, f"rank of the observed {name} among the members, 1 the lowest")
        flags = flag_attributes(f"whether {name} was compared")
        variables[f"{name}_status"] = ("site", totals.status[number], flags)
    for (name, long_name), values in zip(_CURVES.items(), totals.curves, strict=True):
        dims = ("site", "record", "year")
        variables[f"curve_{name}"] = (dims, values, quantity_attributes(long_name))
    return variables


def _network_variables(totals: Totals) -> dict[str, tuple]:
    from scipy.stats import false_discovery_control

    tested = totals.status == Outcome.OK
    weights = tested * totals.weights
    area = np.where(tested.any(axis=1), weights.sum(axis=1), np.nan)
    pvalues, scores = np.full((2, len(METRICS)), np.nan)
    for number, name in enumerate(METRICS):
        if name in totals.scores:
            pvalues[number] = totals.scores[name].pvalue
            scores[number] = totals.scores[name].observed / area[number]
    qvalues, known = pvalues.copy(), ~np.isnan(pvalues)
    qvalues[known] = false_discovery_control(pvalues[known])
    verdict = np.where(known, qvalues <= VERDICT_LEVEL, Verdict.NOT_TESTED).astype(np.int8)

    def mean(values: Floats) -> Floats:
        return np.nansum(weights * values, axis=1) / area

    variables: dict[str, tuple] = {
        f"network_{name}": ("metric", values, quantity_attributes(long_name))
        for name, (values, long_name) in {
            "pvalue": (pvalues, "p-value of the difference over all compared sites"),
            "qvalue": (qvalues, "that p-value, adjusted over the metrics"),
            "score": (scores, "mean squared standardised difference; about 1 by chance"),
            "observed": (mean(totals.values[..., 0]), "area mean of the observed metric"),
            "model": (mean(totals.values[..., 1:].mean(axis=2)), "area mean of the model's metric"),
            "n_sites": (tested.sum(axis=1).astype(np.int32), "sites compared"),
        }.items()
    }
    flags = flag_attributes("verdict over all compared sites", Verdict)
    variables["network_verdict"] = ("metric", verdict, flags)
    histogram = np.array([_histogram(v[t]) for v, t in zip(totals.values, tested, strict=True)])
    attributes = quantity_attributes("sites at which the observations have this rank")
    variables["rank_histogram"] = (("metric", "rank"), histogram, attributes)
    assert totals.counts is not None
    for (name, long_name), values in zip(_CURVES.items(), curves(totals.counts), strict=True):
        attributes = quantity_attributes(f"{long_name}, all compared sites pooled")
        variables[f"network_curve_{name}"] = (("record", "year"), values, attributes)
    return variables


def _places(values: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """How many members lie below the observations, and how many equal them."""
    return (values[:, 1:] < values[:, :1]).sum(axis=1), (values[:, 1:] == values[:, :1]).sum(axis=1)


def _histogram(values: Floats) -> Floats:
    """A tie is shared between the ranks that it spans."""
    below, tied = (count[:, None] for count in _places(values))
    rank = np.arange(values.shape[1])
    return (((rank >= below) & (rank <= below + tied)) / (tied + 1)).sum(axis=0)
