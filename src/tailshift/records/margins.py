"""By how much records were broken."""

import numpy as np
from numpy.typing import ArrayLike

from tailshift.core.arguments import Floats, as_testable, varies
from tailshift.records.classical.sample import forward_type, oriented, standing_records
from tailshift.records.level import standard_scores


def record_margins(x: ArrayLike, *, record: str = "upper") -> Floats:
    """How far each record of `x` passes the one before.

    Parameters
    ----------
    x, record
        As in `help(tailshift.records)`.

    Returns
    -------
    array
        Margins in the shape of `x`, in standard deviations of that series over all its rows. Values
        that are no records are NaN, as are ties, gaps and each series' first value, which had
        nothing to beat.
    """
    values = as_testable(x)
    scores = oriented(standard_scores(values), forward_type(record))
    beyond = scores - standing_records(scores)
    margins = np.full(values.shape, np.nan)
    margins[:, varies(values)] = np.where((beyond > 0) & (beyond < np.inf), beyond, np.nan)
    return margins.reshape(np.shape(x))
