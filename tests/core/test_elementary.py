"""The compiled exponential and logarithm, against NumPy's."""

import numpy as np

from tailshift.core.elementary import exp_in_place, log


def exp(x):
    values = np.array(x, np.float64)
    exp_in_place(values)
    return values


def test_they_are_right_to_the_last_places():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(-706, 709, 50_000), rng.normal(size=50_000) ** 5 / 100])
    np.testing.assert_array_max_ulp(exp(x), np.exp(x), 2)
    np.testing.assert_array_max_ulp(log(np.exp(x)), np.log(np.exp(x)), 3)


def test_the_ends_of_their_ranges():
    far = [-np.inf, -1e300, -800, 0, 800, 1e300, np.inf, np.nan]
    np.testing.assert_array_equal(exp(far), [0, 0, 0, 1, np.inf, np.inf, np.inf, np.nan])
    ends = [-np.inf, -1, -0.0, 0, 1e-320, 1, np.inf, np.nan]
    np.testing.assert_array_equal(log(ends), [np.nan, np.nan, *[-np.inf] * 3, 0, np.inf, np.nan])


def test_a_number_gives_the_same_bits_wherever_it_lies():
    x = np.random.default_rng(1).uniform(0, 9, 101)
    for function in (exp, log):
        assert function(x).tolist() == [function([value])[0] for value in x]
