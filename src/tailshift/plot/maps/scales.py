"""Stepped colour scales that readers with any common colour blindness can tell apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from tailshift.core.wording import MONTH_NAMES

Numbers = NDArray[np.float64]


@dataclass(frozen=True)
class Scale:
    """`colours[i]` is for values from `edges[i]` up to `edges[i + 1]`; the end steps are open."""

    edges: Numbers
    colours: Numbers
    ticks: Sequence[float]
    labels: Sequence[str]

    def colour(self, values: Numbers) -> Numbers:
        return self.colours[np.searchsorted(self.edges[1:-1], values, side="right")]


def diverging(values: Numbers, palette: str = "RdBu_r", *, notable: float = 0) -> Scale:
    """Zero is always the pale middle. Values of one sign use that half of the palette alone.

    Values that all stay below `notable` in size do not get the darkest colours.
    """
    edges = _round_edges(
        np.array([-notable, notable]) if np.abs(values).max() < notable else values
    )
    middles = (edges[:-1] + edges[1:]) / 2
    if edges[0] >= 0:
        places = np.linspace(0.56 if edges[0] == 0 else 0.62, 0.96, middles.size)
    elif edges[-1] <= 0:
        places = np.linspace(0.04, 0.44 if edges[-1] == 0 else 0.38, middles.size)
    else:
        places = 0.5 + np.sign(middles) * (0.04 + 0.43 * np.abs(middles) / np.abs(middles).max())
    return _numbered(edges, colormaps[palette](places))


def sequential(values: Numbers, palette: str = "viridis", *, whole: bool = False) -> Scale:
    edges = _round_edges(values, whole=whole)
    return _numbered(edges, colormaps[palette](np.linspace(0.08, 0.98, edges.size - 1)))


def ratios(values: Numbers, palette: str = "RdBu_r") -> Scale:
    """Steps that widen away from 1, the pale middle."""
    if values.min() >= 1 and values.max() > 4:
        edges = np.unique(np.maximum(_round_edges(values), 1))
        return _numbered(edges, colormaps[palette](np.linspace(0.57, 0.96, edges.size - 1)))
    steps = np.array([0, 0.25, 0.5, 0.67, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4, 6, 10])
    places = np.concatenate([np.linspace(0.08, 0.44, 5), np.linspace(0.56, 0.98, 8)])
    first = min(np.searchsorted(steps, values.min(), side="right") - 1, 4)
    last = np.clip(np.searchsorted(steps, values.max(), side="right"), 6, steps.size - 1)
    return _numbered(steps[first : last + 1], colormaps[palette](places[first:last]))


def counts(lowest: int, highest: int, palette: str = "viridis_r") -> Scale:
    """One colour for each whole number."""
    numbers = np.arange(lowest, max(highest, lowest + 1) + 1)
    edges = np.append(numbers, numbers[-1] + 1) - 0.5
    colours = colormaps[palette](np.linspace(0.04, 0.9, numbers.size))
    return Scale(edges, colours, numbers.tolist(), [str(n) for n in numbers])


def months() -> Scale:
    """Calendar months 1 to 12, with December next to January in colour too."""
    colours = colormaps["twilight_shifted"]((np.arange(12) + 0.5) / 12)
    return Scale(np.linspace(0.5, 12.5, 13), colours, range(1, 13), MONTH_NAMES)


def _round_edges(values: Numbers, *, whole: bool = False) -> Numbers:
    # Among many sites, a few outliers would leave all the others in one colour.
    low, high = np.quantile(values, [0.005, 0.995] if values.size > 400 else [0, 1])
    if high - low < (2 if whole else 1e-6 * max(abs(high), 1e-6)):
        room = 2 if whole else max(abs(high) / 5, 1e-3)
        low, high = low - room, high + room
    locator = MaxNLocator(11, steps=[1, 2, 5, 10], integer=whole)
    edges = np.asarray(locator.tick_values(low, high + whole / 2), dtype=float)
    return np.where(np.abs(edges) < 1e-9 * np.ptp(edges), 0, edges)


def _numbered(edges: Numbers, colours: Numbers) -> Scale:
    labels = [f"{edge:g}".replace("-", "\N{MINUS SIGN}") for edge in edges]
    return Scale(edges, colours, edges.tolist(), labels)
