"""More than one change point, by splitting the series and testing each part anew."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailshift.core.arguments import (
    Floats,
    Seed,
    as_generator,
    as_testable,
    check_choice,
    check_count,
    check_fraction,
)
from tailshift.core.errors import InputError, UntestableError
from tailshift.records.headline import headline_tests
from tailshift.records.level import standard_scores, yearly_level

# The tests that see a shift of each kind.
_TESTS = {"level": ("trend", "change"), "spread": ("spread",)}


@dataclass(frozen=True)
class ChangePointsResult:
    """The steps that were found in a series.

    Attributes
    ----------
    statistic, pvalue
        The test of the whole series.
    locations
        The number of rows before each change, in order.
    pvalues
        Those of the parts in which each change was found.
    """

    statistic: float
    pvalue: float
    locations: tuple[int, ...]
    pvalues: tuple[float, ...]


def change_points(
    x: ArrayLike,
    *,
    kind: str = "level",
    alpha: float = 0.05,
    min_length: int = 10,
    max_changes: int | None = None,
    n_resamples: int = 1999,
    block_length: int = 1,
    stop_early: bool = False,
    rng: Seed = None,
) -> ChangePointsResult:
    """Split `x` (time, series) until no part's records show a change of "level" or "spread".

    Records start afresh in each part, which gets `headline_tests`. A part that rejects is cut where
    one step best fits its yearly level or spread. The null is no change of any kind, so a steady
    trend comes out as a staircase: rule out a drift first. Gaps stay in place. The method has no
    paper; docs/methods/records.md defines it.

    Parameters
    ----------
    kind
        "level" or "spread".
    alpha
        Each part is tested at this level times its share of the rows.
    min_length
        The rows with data that a cut must leave on each side.
    max_changes
        Stop after this many, the most significant first. None sets no limit.
    x, n_resamples, block_length, stop_early, rng
        As in `help(tailshift.records)`.

    Returns
    -------
    ChangePointsResult
        The places of the changes, and their p-values.
    """
    values = as_testable(x)
    check_choice("kind", kind, _TESTS)
    check_fraction("alpha", alpha)
    check_count("min_length", min_length, minimum=3)
    check_count("n_resamples", n_resamples)
    check_count("block_length", block_length)
    if max_changes is not None:
        check_count("max_changes", max_changes)
    if (n_resamples + 1) * alpha < 1:
        raise InputError(f"n_resamples={n_resamples} cannot reach alpha={alpha}. Use more.")
    rng = as_generator(rng)
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    if len(rows) < 2 * min_length:
        raise UntestableError(
            f"x is too short: {len(rows)} rows with data cannot give two parts of {min_length}."
        )
    values = values[rows]

    def test(part: Floats) -> tuple[float, float]:
        # A short part cannot afford long blocks.
        length = max(1, min(block_length, len(part) // 7))
        result = headline_tests(
            part,
            tests=_TESTS[kind],
            n_resamples=n_resamples,
            block_length=length,
            stop_early=stop_early,
            rng=rng,
        )
        return result.statistic, result.pvalue

    statistic, pvalue = test(values)
    waiting = [(pvalue, 0, len(values))]
    found: dict[int, float] = {}
    while waiting and len(found) != max_changes:
        waiting.sort(reverse=True)
        p, start, stop = waiting.pop()
        if p > alpha * (stop - start) / len(values):
            continue
        cut = start + _best_step(values[start:stop], kind, min_length)
        found[int(rows[cut - 1]) + 1] = p
        for first, last in ((start, cut), (cut, stop)):
            if last - first >= 2 * min_length:
                try:
                    waiting.append((test(values[first:last])[1], first, last))
                except UntestableError:
                    continue  # A constant part holds no further change.
    locations = tuple(sorted(found))
    return ChangePointsResult(statistic, pvalue, locations, tuple(found[at] for at in locations))


def _best_step(x: Floats, kind: str, min_length: int) -> int:
    """The record process peaks years after a step, which would then be found a second time."""
    scores = standard_scores(x)
    level, share = yearly_level(scores if kind == "level" else np.abs(scores))
    cuts = np.arange(min_length, len(x) - min_length + 1)
    before = np.cumsum(share)[cuts - 1]
    sums = np.cumsum(share * (level - np.average(level, weights=share)))[cuts - 1]
    return int(cuts[np.argmax(sums**2 / np.maximum(before * (share.sum() - before), 1e-12))])
