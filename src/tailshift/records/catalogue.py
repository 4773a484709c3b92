"""The library's tests by the names that a config gives them, all called in one way.

Every config reads these names, so numpy and numba are imported only once a test is called for.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from tailshift import records
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome

if TYPE_CHECKING:
    from numpy.random import Generator

    from tailshift.core.arguments import Floats
    from tailshift.records.classical.sample import Sample

# Each test's function in `tailshift.records`.
TESTS = {
    "count": "count_test",
    "foster": "foster_test",
    "brown": "brown_test",
    "change_point": "change_point",
    "score": "score_test",
    "lr": "lr_test",
    "chisq": "chisq_test",
    "regression": "regression_test",
    "global": "global_test",
    "benestad": "benestad_analysis",
    **dict.fromkeys(("S4", "S2", "B4", "F2"), "trend_test"),
    "onset": "onset",
    "pettitt": "pettitt",
    "mann_kendall": "mann_kendall",
}
# These have a bootstrap of their own in place of permutations, and no published recipe.
_BOOTSTRAPPED = ("onset",)
_SET_BY_THE_RUN = {"x", "missing", "resampling", "n_resamples", "block_length", "stop_early", "rng"}
_WITHOUT_USE_IN_A_RUN = {"confidence", "anchored"}
_FIRST_STAGE = 499


@dataclass(frozen=True)
class Finding:
    """What any test says. `location` is NaN for a test that finds no change point."""

    statistic: float
    pvalue: float
    n_resamples: int = 0
    location: float = math.nan


def own_stream(test: str) -> str | None:
    """The name of the site's own random stream that `test` takes; None for the shared orders."""
    return test if test in _BOOTSTRAPPED else None


def options_of(test: str) -> list[str]:
    """The options of `test` that a config may set."""
    function = _function(test)
    fixed = _SET_BY_THE_RUN | _WITHOUT_USE_IN_A_RUN | set(getattr(function, "keywords", ()))
    return [name for name in inspect.signature(function).parameters if name not in fixed]


def by_permutation(
    test: str,
    options: Mapping[str, Any],
    x: Floats,
    *,
    n_resamples: int,
    block_length: int,
    stop_early: bool,
    new_rng: Callable[[], Generator],
    sample: Callable[[], Sample],
) -> Finding:
    """With years permuted. The onset has its own bootstrap, and the rank tests their formulas.

    `sample` gives `x` with all that its tests can share.
    """
    from tailshift.core.resampling import EXCEEDANCES

    if test in _BOOTSTRAPPED:
        return _run(test, options, x, n_resamples=n_resamples, stop_early=stop_early, rng=new_rng())
    if not _resamples(test):
        return _run(test, options, x)
    if options.get("distribution") == "exact":
        options = {**options, "distribution": "normal"}
    run = partial(
        _run, test, options, sample(), resampling="permutation", block_length=block_length
    )
    # Keeping a large first p-value, and replacing a small one, is valid at every level.
    if stop_early and n_resamples > _FIRST_STAGE:
        first = run(n_resamples=_FIRST_STAGE, rng=new_rng())
        if first.pvalue > EXCEEDANCES / _FIRST_STAGE:
            return first
    return run(n_resamples=n_resamples, rng=new_rng())


def as_published(
    test: str,
    options: Mapping[str, Any],
    x: Floats,
    *,
    n_resamples: int,
    rng: Generator,
    sample: Callable[[], Sample] | None = None,
) -> Finding:
    """For independent series: by formula, or by simulation where the papers have none."""
    if test in _BOOTSTRAPPED:
        raise UntestableError(f"The {test} has no published recipe.", Outcome.NOT_APPLICABLE)
    if not _resamples(test):
        return _run(test, options, x)
    weighted_bridge = test == "change_point" and options.get("weights", "none") != "none"
    method = "simulation" if weighted_bridge else None
    given = sample() if sample else x
    return _run(test, options, given, resampling=method, n_resamples=n_resamples, rng=rng)


def check_options(test: str, options: Mapping[str, Any]) -> None:
    """Raise the InputError that a run would meet, by trying the options on a small array."""
    from numpy.random import default_rng

    allowed = options_of(test)
    if unknown := sorted(set(options) - set(allowed)):
        remedy = f"Its options are {', '.join(allowed)}." if allowed else "It has no options."
        raise InputError(f"{unknown[0]} does not apply to the test {test}. {remedy}")
    if test not in _BOOTSTRAPPED:
        rng = default_rng(0)
        x = rng.normal(size=(30, 20 if _resamples(test) else 1))
        as_published(test, options, x, n_resamples=1, rng=rng)


def _function(test: str) -> Callable[..., Any]:
    function = getattr(records, TESTS[test])
    return partial(function, statistic=test) if TESTS[test] == "trend_test" else function


@cache
def _resamples(test: str) -> bool:
    return "resampling" in inspect.signature(_function(test)).parameters


def _run(test: str, options: Mapping[str, Any], x: Any, **resampling: Any) -> Finding:
    if not resampling and x.shape[1] > 1:
        raise UntestableError(f"{test} takes one value a year.", Outcome.NOT_APPLICABLE)
    result = _function(test)(x, **options, **resampling)
    # Benestad's test is the chi-square of the forward records.
    main = getattr(result, "forward", result)
    return Finding(
        float(main.statistic),
        float(main.pvalue),
        getattr(result, "n_resamples", 0),
        getattr(result, "location", math.nan),
    )
