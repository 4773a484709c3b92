"""Many laws of one form, such as the draws of a posterior. Values are those of an upper tail."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import log_ndtr, ndtri

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.elementary import exp_in_place, log_in_place
from tailshift.core.sums import combined, plus
from tailshift.tails.moving.likelihood import SMALLEST_SHAPE
from tailshift.tails.moving.terms import Terms

Law = Literal["gev", "normal"]
# After a Newton step of this share of the scale, the error is about its square.
_SETTLED = 0.02
_MOST_KEPT = 16


@dataclass(frozen=True, eq=False)
class Laws:
    """Results have the laws along their last axis."""

    law: Law
    terms: Terms
    parameters: Floats
    """`(parameter, law)`, or `(parameter, site, law)`. Arguments broadcast against the sites."""

    @cached_property
    def shapes(self) -> Floats:
        shapes = self.parameters[-1]
        return np.where(abs(shapes) <= SMALLEST_SHAPE, SMALLEST_SHAPE, shapes)

    def location_and_scale(self, at: Floats) -> tuple[Floats, Floats]:
        """Most questions are about the same few years, so do not write to these arrays."""
        if at.size > _MOST_KEPT:
            return self._location_and_scale(at)
        if (key := (at.tobytes(), at.shape)) not in self._kept:
            self._kept[key] = self._location_and_scale(at)
        return self._kept[key]

    @cached_property
    def _kept(self) -> dict[tuple, tuple[Floats, Floats]]:
        return {}

    def _location_and_scale(self, at: Floats) -> tuple[Floats, Floats]:
        of_location, of_scale = self.terms.at(at)
        split = of_location.shape[-1]
        location = combined(of_location[..., None, :], self.parameters[:split])
        scale = np.exp(combined(of_scale[..., None, :], self.parameters[split:-1]))
        return location * scale if self.terms.proportional else location, scale

    def levels(self, chance: Floats, at: Floats) -> Floats:
        """`chance` ends in an axis for the laws, which may have one entry."""
        location, scale = self.location_and_scale(at)
        if self.law == "normal":
            return location - scale * ndtri(chance)
        return location + scale * (
            np.expm1(-self.shapes * np.log(-np.log1p(-chance))) / self.shapes
        )

    def reduced(self, value: Floats, at: Floats) -> Floats:
        """`value` ends in an axis for the laws, as in `levels`."""
        location, scale = self.location_and_scale(at)
        return (value - location) / scale

    def log_below(self, value: Floats, at: Floats) -> Floats:
        z = self.reduced(value, at)
        if self.law == "normal":
            return log_ndtr(z)
        with np.errstate(divide="ignore", over="ignore"):
            return -np.exp(-np.log1p(np.maximum(self.shapes * z, -1)) / self.shapes)

    def chances(self, value: Floats, at: Floats) -> Floats:
        return np.abs(np.expm1(self.log_below(value, at)))

    def forecast(self, chance: Floats, at: Floats, levels: Floats) -> Floats:
        """The level whose mean chance over the laws is `chance`, from each law's own `levels`."""
        rows, count = levels.shape[:-1], levels.shape[-1]
        at_rows = self.location_and_scale(at)
        location, scale, shapes = (each.reshape(-1, count) for each in (*at_rows, self.shapes))
        numbered = np.arange(len(location)).reshape(at_rows[0].shape[:-1])
        places = np.broadcast_to(numbered, rows).flatten()
        chances = np.broadcast_to(chance, rows).flatten()
        given, found = (shapes, location, scale, places, chances), np.empty(len(places))
        own = np.ascontiguousarray(levels).reshape(-1, count)
        _solve_mixtures(self.law == "normal", *given, own, found)
        return found.reshape(rows)

    def record_chances(self, at: Floats) -> Floats:
        """Of each of a run of years, under the one law that this holds."""
        # Quantiles of several years' laws, so that the grid is fine wherever any law has weight.
        some = at[np.linspace(0, len(at) - 1, 12).astype(int)]
        logits = np.linspace(-12, 12, 12 * 20).reshape(20, 12, 1)
        grid = np.sort(self.levels(1 / (1 + np.exp(logits)), some).ravel())
        below = np.exp(self.log_below(grid, at))
        earlier = np.vstack([np.ones(len(grid)), np.cumprod(below[:-1], axis=0)])
        return (np.diff(below) * (earlier[:, 1:] + earlier[:, :-1])).sum(axis=1) / 2


@kernel
def _solve_mixtures(
    is_normal: bool,
    shapes: Floats,
    location: Floats,
    scale: Floats,
    places: np.ndarray,
    chances: Floats,
    levels: Floats,
    found: Floats,
) -> None:
    """Newton's method on the Gumbel scale, where the mixture is nearly straight."""
    count = shapes.shape[1]
    work = np.empty((3, count))
    for row in range(len(found)):
        own, centres, scales = levels[row], location[places[row]], scale[places[row]]
        of_site = shapes[places[row] % len(shapes)]
        low, high, x, unit = np.inf, -np.inf, 0.0, 0.0
        for k in range(count):
            low, high = min(low, own[k]), max(high, own[k])
            x, unit = plus(x, own[k]), plus(unit, scales[k])
        x, unit, wanted = x / count, unit / count, math.log(-math.log1p(-chances[row]))
        for _ in range(60 if math.isfinite(x) else 0):
            chance, density = _mixture(is_normal, of_site, centres, scales, x, work)
            rate = -math.log1p(-chance)
            step = (math.log(rate) - wanted) * rate * (1 - chance) / density
            if abs(step) < _SETTLED * unit:
                x += step
                break
            low, high = (x, high) if chance > chances[row] else (low, x)
            x = x + step if low < x + step < high else (low + high) / 2
        found[row] = x


@kernel
def _mixture(
    is_normal: bool, shapes: Floats, centres: Floats, scales: Floats, x: float, work: Floats
) -> tuple[float, float]:
    """The mean chance of passing `x`, and the mean density there."""
    count, chance, density = len(shapes), 0.0, 0.0
    if is_normal:
        for k in range(count):
            z = (x - centres[k]) / scales[k]
            chance += math.erfc(z / math.sqrt(2)) / 2
            density += math.exp(-z * z / 2) / (scales[k] * math.sqrt(2 * math.pi))
        return chance / count, density / count
    inside, rate, below = work[0], work[1], work[2]
    for k in range(count):
        inside[k] = rate[k] = max(1 + shapes[k] * (x - centres[k]) / scales[k], 1e-100)
    log_in_place(rate)
    for k in range(count):
        rate[k] = min(-rate[k] / shapes[k], 30.0)
    exp_in_place(rate)
    for k in range(count):
        below[k] = -rate[k]
    exp_in_place(below)
    for k in range(count):
        chance = plus(chance, 1 - below[k])
        density = plus(density, below[k] * rate[k] / (inside[k] * scales[k]))
    return chance / count, density / count
