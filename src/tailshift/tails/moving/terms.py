"""How a law's location and scale follow the covariate."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailshift.core.arguments import Floats

Model = Literal["shift", "fixed_dispersion", "shift_scale"]
MODELS = ("shift", "fixed_dispersion", "shift_scale")

# Each knot, as a share of the covariate's range, and the years of data that it needs: a piece of
# the curve has 20 years or more. Late knots come first, since that is where warming bends.
_KNOTS = ((1 / 2, 50), (3 / 4, 80), (1 / 4, 80), (7 / 8, 160))


def most_bends(n_years: int) -> int:
    return sum(n_years >= needed for _, needed in _KNOTS)


@dataclass(frozen=True)
class Terms:
    """A line over the covariate's range from `first` to `last`, or a natural cubic spline."""

    model: Model
    first: float
    last: float
    n_bends: int = 0

    @property
    def proportional(self) -> bool:
        return self.model == "fixed_dispersion"

    def at(self, covariate: Floats) -> tuple[Floats, Floats]:
        """The terms of the location and of the log of the scale, along a new last axis."""
        x = (covariate - self.first) / (self.last - self.first)
        bends = [_bend(x, knot) for knot, _ in _KNOTS[: self.n_bends]]
        curve = np.stack([np.ones_like(x), 2 * x - 1, *bends], axis=-1)
        if self.proportional:
            return curve[..., :1].copy(), curve
        return curve, curve[..., : 2 if self.model == "shift_scale" else 1].copy()

    def widened(self, parameters: Floats, n_bends: int) -> Floats:
        """The same laws as parameters of terms with more bends."""
        end = self.n_bends + (3 if self.proportional else 2)
        return np.insert(parameters, [end] * (n_bends - self.n_bends), 0.0, axis=-1)


def _bend(x: Floats, knot: float) -> Floats:
    """The natural spline that is 0 at 0 and 1, and 1 at `knot`. Beyond them it is straight."""

    def cubic(u: Floats | float) -> Floats:
        start, middle, end = (np.maximum(u - k, 0) ** 3 for k in (0, knot, 1))
        return (1 - knot) * start - middle + knot * end - u * knot * (1 - knot) * (2 - knot)

    return cubic(x) / cubic(knot)
