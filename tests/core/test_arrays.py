"""The compiled helpers against NumPy."""

import numpy as np
import pytest

from tailshift.core.columns import column_means, column_squares, row_means
from tailshift.core.ordering import rough_order


@pytest.mark.parametrize("length", [1, 2, 63, 64, 10_000])
def test_the_rough_order_is_argsort_s_for_distinct_values(length):
    rows = np.random.default_rng(1).normal(size=(5, length)) * [[1], [1e-200], [1e200], [1], [1]]
    rows[3, 0], rows[4, 0], rows[4, -1] = np.nan, np.inf, -np.inf
    np.testing.assert_array_equal(rough_order(rows), np.argsort(rows))


def test_means_and_squares_skip_the_gaps():
    rng = np.random.default_rng(2)
    x = np.where(rng.random((30, 21)) < 0.2, np.nan, rng.normal(20, 3, (30, 21)))
    x[4] = x[:, 7] = np.nan
    masked = np.ma.masked_invalid(x)
    means, sizes = column_means(x)
    np.testing.assert_allclose([means, sizes], [masked.mean(0).filled(0), masked.count(0)])
    np.testing.assert_allclose(column_squares(x, means), masked.var(0).filled(0) * sizes)
    expected = (masked - means).mean(1).filled(0), masked.count(1)
    np.testing.assert_allclose(row_means(x, means), expected)
