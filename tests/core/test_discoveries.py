import numpy as np
import pytest
from scipy.stats import false_discovery_control

from tailshift.core.discoveries import qvalues


@pytest.mark.parametrize("shape", [(1,), (2,), (500,), (30, 7)])
def test_q_values_are_scipys_to_the_bit(shape):
    rng = np.random.default_rng(0)
    p = (rng.random(shape) ** 3).round(3).astype(np.float32).T
    p[rng.random(p.shape) < 0.2] = np.nan
    tested = ~np.isnan(p)
    q = qvalues(p)
    np.testing.assert_array_equal(q[tested], false_discovery_control(p[tested].astype(float)))
    assert np.isnan(q[~tested]).all()


def test_nothing_tested_gives_no_q_value():
    assert np.isnan(qvalues([np.nan, np.nan])).all()
