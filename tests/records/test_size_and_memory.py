import numpy as np
import pytest

from tailshift import records
from tailshift.records.counting.expectation import permutation_mean
from tailshift.records.counting.kernel import rank_columns
from tailshift.records.level import level_of
from tailshift.records.memory import memory_pvalue, orders_following, ranks_of, slow_noise
from tailshift.records.scores import LOWER, TREND, UPPER
from tailshift.records.size import shift_sizes

TIME = np.arange(60.0)[:, None] - 29.5


def sizes(x, proportional=False):
    options = {"proportional": proportional, "block_length": 1, "rng": np.random.default_rng(0)}
    return shift_sizes(x, [TREND, UPPER, LOWER], **options)


def test_each_tail_gets_its_own_planted_shift():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(60, 365))
    x += 280 + np.where(x > 0, 3 + 0.03 * TIME, -3 - 0.01 * TIME)
    x[rng.random(x.shape) < 0.1] = np.nan
    for size, planted in zip(sizes(x)[1:], (0.03, -0.01), strict=True):
        assert size.low < planted < size.high < size.low + 0.015


def test_an_end_of_the_interval_is_where_the_test_begins_to_reject():
    x = np.random.default_rng(2).normal(size=(60, 100)) + 0.02 * TIME
    size = sizes(x)[0]
    for drift, z in ((size.estimate, 0), (size.low, 1.96), (size.high, -1.96)):
        test = records.headline_tests(x - drift * TIME, n_resamples=499, block_length=1, rng=1)
        assert test.tests["trend"].statistic == pytest.approx(z, abs=0.35)


def test_coarse_rounding_does_not_pin_the_size_to_zero():
    x = np.random.default_rng(3).normal(size=(60, 365)) + 0.004 * TIME
    size = sizes(x.round())[0]
    assert 0 < size.low < 0.004 < size.high


def test_rain_grows_in_proportion():
    rng = np.random.default_rng(4)
    rain = rng.gamma(0.8, 6, (60, 365)) * (rng.random((60, 365)) < 0.4) * np.exp(0.005 * TIME)
    upper = sizes(rain.round(1), proportional=True)[1]
    assert 0 < upper.low < 0.005 * rain.max(axis=0).mean() < upper.high


def test_slow_noise_has_the_covariance_of_its_exponent():
    noise = slow_noise(20, 20_000, np.random.default_rng(0))
    # The variance of a sum of n terms is n to the power 2H.
    lengths = np.arange(1, 21)
    np.testing.assert_allclose(noise.cumsum(axis=1).var(axis=0), lengths**1.5, rtol=0.04)


def test_years_take_the_ranks_of_the_noise_and_empty_ones_stay():
    level, noise = np.array([3, np.nan, 1, 2]), np.float32([[0, 9, 5, 2], [2, 0, 1, 0]])
    assert orders_following(level, ranks_of(noise)).tolist() == [[2, 1, 0, 3], [0, 1, 3, 2]]


def test_memory_raises_false_trends_but_not_against_its_own_null():
    rng, plain, allowing = np.random.default_rng(5), [], []
    noise = ranks_of(slow_noise(40, 99, rng))
    for swings in slow_noise(40, 200, rng):
        x = swings[:, None] + rng.normal(size=(40, 30))
        ranked = rank_columns(x)
        allowing.append(
            memory_pvalue(level_of(x), ranked, permutation_mean(ranked)[0], noise, stop_early=True)
        )
        test = records.headline_tests(x, n_resamples=99, block_length=1, rng=rng)
        plain.append(test.tests["trend"].pvalue)
    assert np.mean(np.array(allowing) <= 0.05) < 0.08 < 0.15 < np.mean(np.array(plain) <= 0.05)


@pytest.mark.parametrize(
    ("level", "is_ramp"),
    [
        (0.1 * np.maximum(TIME, 0), True),
        (-0.1 * np.maximum(TIME, 0), True),
        (0.4 * (TIME > 15), False),
        (0.001 * (TIME + 30) ** 2, False),
        (0.03 * TIME + 0.1 * np.maximum(TIME, 0), False),
    ],
)
def test_only_a_ramp_is_called_one(level, is_ramp):
    x = level + 0.3 * np.random.default_rng(6).normal(size=(60, 12))
    x[20:23] = np.nan
    fit = records.onset(x, n_resamples=99, rng=1)
    assert fit.pvalue <= 0.05 and fit.is_ramp == is_ramp
