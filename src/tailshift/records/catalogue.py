"""The library's tests by the names that a config gives them, all called in one way."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tailshift.core.arguments import Floats, check_choice
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.resampling import EXCEEDANCES
from tailshift.core.status import Outcome
from tailshift.records.classical.benestad import benestad_analysis
from tailshift.records.classical.brown import brown_test, trend_test
from tailshift.records.classical.crosschecks import mann_kendall, pettitt
from tailshift.records.classical.cusum import change_point
from tailshift.records.classical.likelihood import chisq_test, lr_test, score_test
from tailshift.records.classical.omnibus import global_test
from tailshift.records.classical.regression import regression_test
from tailshift.records.classical.totals import count_test, foster_test
from tailshift.records.ramp import onset

TESTS: dict[str, Callable[..., Any]] = {
    "count": count_test,
    "foster": foster_test,
    "brown": brown_test,
    "change_point": change_point,
    "score": score_test,
    "lr": lr_test,
    "chisq": chisq_test,
    "regression": regression_test,
    "global": global_test,
    "benestad": benestad_analysis,
    **{name: partial(trend_test, statistic=name) for name in ("S4", "S2", "B4", "F2")},
    "onset": onset,
    "pettitt": pettitt,
    "mann_kendall": mann_kendall,
}
_SET_BY_THE_RUN = {"x", "missing", "resampling", "n_resamples", "block_length", "stop_early", "rng"}
_WITHOUT_USE_IN_A_RUN = {"confidence", "anchored"}
_FIRST_STAGE = 499


@dataclass(frozen=True)
class Finding:
    """What any test says. `location` is NaN for a test that finds no change point."""

    statistic: float
    pvalue: float
    n_resamples: int = 0
    location: float = np.nan


def options_of(test: str) -> list[str]:
    """The options of `test` that a config may set."""
    check_choice("test", test, TESTS)
    fixed = _SET_BY_THE_RUN | _WITHOUT_USE_IN_A_RUN | set(getattr(TESTS[test], "keywords", ()))
    return [name for name in inspect.signature(TESTS[test]).parameters if name not in fixed]


def by_permutation(
    test: str,
    options: Mapping[str, Any],
    x: Floats,
    *,
    n_resamples: int,
    block_length: int,
    stop_early: bool,
    new_rng: Callable[[], np.random.Generator],
) -> Finding:
    """With years permuted. The onset has its own bootstrap, and the rank tests their formulas."""
    if test == "onset":
        return _run(test, options, x, n_resamples=n_resamples, stop_early=stop_early, rng=new_rng())
    if not _resamples(test):
        return _run(test, options, x)
    if options.get("distribution") == "exact":
        options = {**options, "distribution": "normal"}
    run = partial(_run, test, options, x, resampling="permutation", block_length=block_length)
    # Keeping a large first p-value, and replacing a small one, is valid at every level.
    if stop_early and n_resamples > _FIRST_STAGE:
        first = run(n_resamples=_FIRST_STAGE, rng=new_rng())
        if first.pvalue > EXCEEDANCES / _FIRST_STAGE:
            return first
    return run(n_resamples=n_resamples, rng=new_rng())


def as_published(
    test: str, options: Mapping[str, Any], x: Floats, *, n_resamples: int, rng: np.random.Generator
) -> Finding:
    """For independent series: by formula, or by simulation where the papers have none."""
    if test == "onset":
        raise UntestableError("The onset has no published recipe.", Outcome.NOT_APPLICABLE)
    if not _resamples(test):
        return _run(test, options, x)
    weighted_bridge = test == "change_point" and options.get("weights", "none") != "none"
    method = "simulation" if weighted_bridge else None
    return _run(test, options, x, resampling=method, n_resamples=n_resamples, rng=rng)


def check_options(test: str, options: Mapping[str, Any]) -> None:
    """Raise the InputError that a run would meet, by trying the options on a small array."""
    allowed = options_of(test)
    if unknown := sorted(set(options) - set(allowed)):
        remedy = f"Its options are {', '.join(allowed)}." if allowed else "It has no options."
        raise InputError(f"{unknown[0]} does not apply to the test {test}. {remedy}")
    if test != "onset":
        rng = np.random.default_rng(0)
        x = rng.normal(size=(30, 20 if _resamples(test) else 1))
        as_published(test, options, x, n_resamples=1, rng=rng)


def _resamples(test: str) -> bool:
    return "resampling" in inspect.signature(TESTS[test]).parameters


def _run(test: str, options: Mapping[str, Any], x: Floats, **resampling: Any) -> Finding:
    if not resampling and x.shape[1] > 1:
        raise UntestableError(f"{test} takes one value a year.", Outcome.NOT_APPLICABLE)
    result = TESTS[test](x, **options, **resampling)
    # Benestad's test is the chi-square of the forward records.
    main = getattr(result, "forward", result)
    return Finding(
        float(main.statistic),
        float(main.pvalue),
        getattr(result, "n_resamples", 0),
        getattr(result, "location", np.nan),
    )
