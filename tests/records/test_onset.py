import numpy as np
import pytest

from tailshift.core.errors import InputError, UntestableError
from tailshift.records import onset
from tailshift.records.segments import change_points

YEAR = np.arange(1, 71)[:, None]


def ramp(start, slope=0.04):
    return slope * np.maximum(YEAR - start, 0)


def noise(rng, columns=16):
    return rng.normal(size=(70, columns))


def test_a_ramp_without_noise_is_found_exactly():
    result = onset(ramp(23)[:, 0], n_resamples=99, rng=1)
    assert (result.location, result.interval, result.pvalue) == (23, (23, 23), 0.01)
    assert result.slope == pytest.approx(0.04 / ramp(23).std(ddof=1))


def test_a_line_without_noise_began_before_the_series():
    result = onset(YEAR[:, 0], n_resamples=99, rng=1)
    assert (result.location, result.pvalue) == (1, 1)


def test_the_start_is_that_of_least_squares_on_real_time():
    series = (ramp(30) + 0.3 * noise(np.random.default_rng(1), 1))[:, 0]
    series[[0, 1, 12, 13, 14, 50]] = np.nan
    seen = ~np.isnan(series)
    losses = {
        start: np.polyfit(ramp(start)[seen, 0], series[seen], 1, full=True)[1][0]
        for start in range(3, 68)
    }
    assert onset(series, n_resamples=9, rng=1).location == min(losses, key=losses.get)


def test_accuracy_coverage_and_false_ramps():
    rng = np.random.default_rng(2)
    fits = [onset(noise(rng) + ramp(35), n_resamples=99, rng=rng) for _ in range(200)]
    errors = np.array([fit.location - 35 for fit in fits])
    assert abs(np.median(errors)) <= 1 and np.abs(errors).mean() < 3.2
    assert np.mean([fit.interval[0] <= 35 <= fit.interval[1] for fit in fits]) >= 0.9
    assert np.mean([fit.pvalue <= 0.05 for fit in fits]) > 0.9
    lines = [onset(noise(rng) + ramp(1), n_resamples=99, rng=rng) for _ in range(300)]
    assert np.mean([fit.pvalue <= 0.05 for fit in lines]) <= 0.07


def test_columns_that_start_late_do_not_bend_a_straight_trend():
    x = 0.05 * noise(np.random.default_rng(3), 40) + np.sin(np.arange(40)) + ramp(1, 0.001)
    x[:35, :30] = np.nan
    result = onset(x, n_resamples=199, rng=1)
    assert result.pvalue > 0.05 and result.interval[0] == 1


def test_two_thousand_years():
    series = np.random.default_rng(4).normal(size=2000) + 0.01 * np.maximum(
        np.arange(-1499, 501), 0
    )
    low, high = onset(series, n_resamples=99, rng=1).interval
    assert 1440 < low <= 1500 <= high < 1560


def test_onset_refuses_what_it_cannot_fit():
    with pytest.raises(UntestableError, match="too short"):
        onset(np.arange(9.0))
    with pytest.raises(UntestableError, match="constant"):
        onset(np.hstack([YEAR, -YEAR]))
    with pytest.raises(InputError, match="confidence"):
        onset(YEAR, confidence=95)


def test_steps_are_found_once_each_and_gaps_keep_their_place():
    x = noise(np.random.default_rng(5), 80) + (YEAR > 22) - 1.5 * (YEAR > 50)
    x[[0, 5, 30]] = np.nan
    assert change_points(x, n_resamples=399, rng=1).locations == (22, 50)
    assert change_points(x, n_resamples=399, max_changes=1, rng=1).locations == (50,)


def test_steps_in_the_spread():
    x = noise(np.random.default_rng(6), 80) * np.where(YEAR > 40, 2, 1)
    assert change_points(x, kind="spread", n_resamples=399, rng=1).locations == (40,)


def test_steps_are_rare_without_change():
    rng = np.random.default_rng(7)
    found = [change_points(noise(rng), n_resamples=99, rng=rng).locations for _ in range(200)]
    assert np.mean([bool(locations) for locations in found]) < 0.09


def test_steps_need_two_parts_and_enough_resamples():
    with pytest.raises(UntestableError, match="too short"):
        change_points(np.arange(19.0))
    with pytest.raises(InputError, match="cannot reach"):
        change_points(YEAR, n_resamples=9)
