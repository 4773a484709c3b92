"""One p-value for any tests of the same data, whatever their dependence."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailshift.core.arguments import Floats, Seed, as_testable
from tailshift.core.errors import InputError, TailshiftWarning
from tailshift.core.resampling import EXCEEDANCES, combine, resample
from tailshift.records.classical.nulls import as_resampling, null_values
from tailshift.records.classical.sample import as_sample


@dataclass(frozen=True)
class CombinedResult:
    """Several tests joined on the same permutations.

    Attributes
    ----------
    statistic
        -2 times the sum of the logs of `pvalues`.
    pvalue
        That of the tests together.
    pvalues
        Each test's own permutation p-value.
    n_resamples
        The permutations that were used.
    """

    statistic: float
    pvalue: float
    pvalues: tuple[float, ...]
    n_resamples: int


def combined_test(
    x: ArrayLike,
    tests: Iterable[Callable[[Floats], Any]],
    *,
    n_resamples: int = 999,
    block_length: int = 1,
    stop_early: bool = False,
    rng: Seed = None,
) -> CombinedResult:
    """Join any tests of `x` into one, whatever their dependence.

    Each is run on `x` and on the same permutations of its rows. The null is that rows are
    exchangeable; gaps stay in place. Fisher's (1925) combination, calibrated by permutation as in
    Pesarin's nonparametric combination.

    Parameters
    ----------
    tests
        Functions of a `(time, series)` array whose result has a `pvalue`, such as `count_test`.
        That p-value only ranks the permutations, so it need not be valid and should be the quick
        one, by formula.
    x, n_resamples, block_length, stop_early, rng
        As in `help(tailshift.records)`.

    Returns
    -------
    CombinedResult
        The joint p-value, and each test's own.
    """
    functions = list(tests) if isinstance(tests, Iterable) else []
    if not functions or not all(map(callable, functions)):
        raise InputError("tests must list one or more functions of x, such as [count_test].")
    sample = as_sample(as_testable(x), "skip")
    plan = as_resampling("permutation", n_resamples, rng, block_length)
    stop_after = EXCEEDANCES if stop_early else None

    def evidence(values: Floats) -> Floats:
        pvalues = np.array([function(values).pvalue for function in functions], dtype=np.float64)
        if not ((pvalues >= 0) & (pvalues <= 1)).all():
            raise InputError(f"tests gave the p-values {pvalues}. Each must lie from 0 to 1.")
        return -np.log(np.maximum(pvalues, np.finfo(float).tiny))

    with warnings.catch_warnings():
        # Their cautions are about the formulas' p-values, which permutation replaces.
        warnings.simplefilter("ignore", TailshiftWarning)
        batches = (
            np.array([evidence(values) for values in np.moveaxis(batch, -1, 0)])
            for batch in null_values(sample, plan)
        )
        result = resample(evidence(sample.values), batches, stop_after=stop_after)
    statistic, pvalue, used = combine(result, list(range(len(functions))))
    return CombinedResult(statistic, pvalue, tuple(result.pvalue.tolist()), used)
