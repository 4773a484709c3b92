"""Weights that make late records, which are rare by chance, count for more."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats, check_choice
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome

Weights = str | Callable[[Any], Any] | None


def score_weights(t: NDArray[Any]) -> Floats:
    """t² / (t - 1), and 0 up to t = 1. t counts calendar years from 1, missing ones included."""
    return t**2 / np.maximum(t - 1, 1) * (t > 1)


def _inverse_sd(t: Floats, statistic: str) -> Floats:
    if statistic in ("d", "D"):
        return np.sqrt(t) * (t > 1)
    sure = 2 if statistic in ("s", "S") else 1
    return t / np.sqrt(np.maximum(t - sure, 1)) * (t > sure)


NAMED_WEIGHTS: dict[str, Callable[[Floats, str], Floats]] = {
    "none": lambda t, _: np.ones_like(t),
    "linear": lambda t, _: t - 1,
    "score": lambda t, _: score_weights(t),
    "log": lambda t, _: np.log(np.maximum(t - 1, 1)),
    "last10": lambda t, _: (t > len(t) - 10).astype(float),
    "var": _inverse_sd,
}


def weight_values(weights: Weights, length: int, statistic: str = "N") -> Floats:
    """w(t) for t = 1 to `length`. The "var" weights depend on the statistic."""
    t = np.arange(1.0, length + 1)
    if not callable(weights):
        check_choice("weights", "none" if weights is None else weights, NAMED_WEIGHTS)
        return NAMED_WEIGHTS[weights or "none"](t, statistic)
    values = evaluate(weights, t, "weights")
    if not values[1:].any():
        raise InputError(f"weights are 0 at every t from 2 to {length}. Some must be non-zero.")
    return values


def evaluate(function: Callable[[Any], Any], t: Floats, name: str) -> Floats:
    """A user's function of t at every t, whether it was written for arrays or for one number."""
    with np.errstate(all="ignore"):
        try:
            result = function(t.copy())
        except (TypeError, ValueError):
            result = [function(one) for one in t]
    try:
        values = np.broadcast_to(np.asarray(result, dtype=float), t.shape)
    except (TypeError, ValueError):
        raise InputError(f"{name} must return one number for each t.") from None
    if not np.isfinite(values).all():
        raise InputError(
            f"{name} is not finite at t = {t[~np.isfinite(values)][0]:g}. Return a number there, "
            "such as 0."
        )
    return values


def check_variance(variance: float, scale: float) -> None:
    """Refuse a statistic whose variance is 0, or rounding error beside `scale`."""
    if not variance > 1e-12 * scale:
        raise UntestableError(
            "This statistic cannot vary: x is too short for it, or the weights are 0 wherever a "
            "record is uncertain. Use a longer series or other weights.",
            Outcome.TOO_SHORT,
        )
