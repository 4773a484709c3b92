"""What is kept of the sites' comparisons: a few numbers of each, and the sums of their draws."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tailshift.analysis.validation.compare import Comparison, Result
from tailshift.analysis.validation.curves import Counts, curves
from tailshift.analysis.validation.metrics import METRICS
from tailshift.analysis.validation.site import Design
from tailshift.analysis.validation.verdict import VERDICT_LEVEL
from tailshift.core.arguments import Floats
from tailshift.core.status import Outcome

NUMBERS = ("observed", "model", "p", "rank", "difference", "reach", "error", "tolerance", "margin")


@dataclass(frozen=True)
class Pooled:
    """One metric's weighted sum over sites."""

    result: Result
    weight: float

    def __add__(self, other: "Pooled") -> "Pooled":
        parts = zip(vars(self.result).values(), vars(other.result).values(), strict=True)
        return Pooled(Result(*(a + b for a, b in parts)), self.weight + other.weight)

    @property
    def mean(self) -> Result:
        return _times(self.result, 1 / self.weight)


def _times(result: Result, weight: float) -> Result:
    return Result(
        weight * result.values,
        result.scores.times(weight),
        result.difference.times(weight),
        weight * result.tolerance,
        weight * result.margin,
    )


def numbers_of(result: Result) -> dict[str, float]:
    """The `NUMBERS` of a site, or of the mean over sites."""
    values, difference, pvalue = result.values, result.difference, result.scores.pvalue
    below, tied = _places(values)
    # Parts and sites can err in opposite ways. Their scatter counts once it is beyond chance.
    scattered = np.sqrt(max(difference.excess, 0)) if pvalue <= VERDICT_LEVEL else 0
    return {
        "observed": values[0],
        "model": values[1:].mean(),
        "p": pvalue,
        "rank": 1 + below + tied / 2,
        "difference": difference.estimate,
        "reach": difference.reach,
        "error": max(abs(difference.estimate), scattered),
        "tolerance": result.tolerance,
        "margin": result.margin,
    }


class Totals:
    """Compared sites are added in order, so the sums are the same to the bit for any tiling."""

    def __init__(self, weights: NDArray[np.floating], design: Design) -> None:
        self.weights, self.design, n_sites = weights, design, len(weights)
        self.comparisons = [Comparison(Outcome.NO_MATCH)] * n_sites
        self.pooled: dict[str, Pooled] = {}
        self.counts: Counts | None = None
        self.status = np.zeros((len(METRICS), n_sites), np.int8)
        self.numbers = {name: np.full((len(METRICS), n_sites), np.nan) for name in NUMBERS}
        self.histogram = np.zeros((len(METRICS), design.n_members + 1))
        self.record_curves = np.full((4, n_sites, 2, len(design.years)), np.nan, np.float32)

    def add(self, site: int, comparison: Comparison) -> None:
        weight = float(self.weights[site])
        for number, name in enumerate(METRICS):
            result = comparison.results.get(name, comparison.status)
            if not isinstance(result, Result):
                self.status[number, site] = result
                continue
            for key, value in numbers_of(result).items():
                self.numbers[key][number, site] = value
            below, tied = _places(result.values)
            # A tie is shared between the ranks that it spans.
            self.histogram[number, below : below + tied + 1] += 1 / (tied + 1)
            pooled = Pooled(_times(result, weight), weight)
            self.pooled[name] = self.pooled[name] + pooled if name in self.pooled else pooled
        if comparison.counts is not None:
            self.record_curves[:, site] = curves(comparison.counts)
            counts = comparison.counts.times(weight)
            self.counts = counts if self.counts is None else self.counts + counts
        self.comparisons[site] = replace(comparison, results={}, counts=None)


def _places(values: Floats) -> tuple[int, int]:
    """How many members lie below the observations, and how many equal them."""
    return int((values[1:] < values[0]).sum()), int((values[1:] == values[0]).sum())
