"""How many records rounding has turned into ties, and noise that breaks those ties."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from tailshift.core.arguments import Floats, Seed, as_floats, as_generator
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome
from tailshift.records.describe import expected_records, record_counts


@dataclass(frozen=True)
class TieSummary:
    """Records, and the values that only tied with one.

    Attributes
    ----------
    total
        `strict` plus `tied`.
    strict
        The values that passed the standing record.
    tied
        The values that equalled it.
    expected
        The records that chance gives without ties.
    percentage
        The share of ties in the total.
    percentage_by_row
        The same for each row; NaN where there is neither a record nor a tie.
    """

    total: int
    strict: int
    tied: int
    expected: float
    percentage: float
    percentage_by_row: Floats = field(repr=False, compare=False)


def record_ties(x: ArrayLike, *, record: str = "upper", missing: str = "skip") -> TieSummary:
    """Count strict records and ties in `x` (time, series), beside the number that chance gives.

    Parameters
    ----------
    record, missing
        As in `records.record_counts`.
    x
        As in `help(tailshift.prepare)`.

    Returns
    -------
    TieSummary
        The counts, and the share of ties.
    """
    strict = record_counts(x, record=record, missing=missing)
    total = record_counts(x, record=record, weak=True, missing=missing)
    tied = total - strict
    return TieSummary(
        total=int(total.sum()),
        strict=int(strict.sum()),
        tied=int(tied.sum()),
        expected=float(expected_records(x, missing=missing).sum()),
        percentage=float(100 * tied.sum() / total.sum()),
        percentage_by_row=100 * tied / np.where(total, total, np.nan),
    )


def untie(x: ArrayLike, *, resolution: float | None = None, rng: Seed = None) -> Floats:
    """`x` plus uniform noise of up to half the `resolution`, which breaks ties at random.

    Parameters
    ----------
    resolution
        The step to which `x` was rounded. The default is the smallest step between two of its
        values, so that values which differ keep their order.
    rng
        A seed or a NumPy generator.
    x
        As in `help(tailshift.prepare)`.

    Returns
    -------
    array
        In the shape of `x`. Gaps stay gaps.
    """
    values = as_floats(x)
    if resolution is None:
        distinct = np.unique(values[~np.isnan(values)])
        steps = np.diff(distinct)
        # Values that differ only by floating-point error, like 0.1 + 0.2 and 0.3, are ties.
        steps = steps[steps > 1e-12 * np.abs(distinct[1:])]
        if not steps.size:
            raise UntestableError(
                "x is constant or all gaps, so it shows no resolution. Give resolution.",
                Outcome.CONSTANT,
            )
        resolution = float(steps.min())
    elif not isinstance(resolution, Real) or not 0 < resolution < np.inf:
        raise InputError(f"resolution={resolution!r} is not valid. Give a step above 0, like 0.1.")
    return values + as_generator(rng).uniform(-resolution / 2, resolution / 2, values.shape)
