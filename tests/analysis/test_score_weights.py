import numpy as np
import pytest

from tailshift.analysis.network.sums import pooled_site, site_sums
from tailshift.analysis.validation.metrics.records import Records, _trend, actual_counts, chances
from tailshift.records import foster_test


def test_site_network_and_validation_weigh_by_calendar_year():
    """Rising in years 1, 2 and 5: upper records at t = 2 and 5, backward lower at 4 and 5."""
    x = np.array([np.nan, 1, 2, np.nan, np.nan, 3, np.nan])[:, None]
    expected = 4 + 25 / 4 + 16 / 3 + 25 / 4
    assert foster_test(x, statistic="D", weights="score").observed == pytest.approx(expected)

    order = np.arange(7, dtype=np.int32)[None]
    sums = site_sums([pooled_site(x.astype(np.float32), 1)], order, is_amount=False)
    assert sums.trend[0] / 64 == pytest.approx(expected, abs=0.01)

    rows = np.array([1, 2, 5])
    counted = Records(actual_counts(x[rows]), chances(~np.isnan(x[rows])), 1950 + rows)
    assert 3 * _trend(counted).value[0] == pytest.approx(expected)
