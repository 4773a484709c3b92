"""The fit of steps and drifts, and its p-values, against brute force and simulation."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from tailshift.breaks.noise import Noise, noise_about
from tailshift.breaks.pieces import CUT_PRICE, SLOPE_PRICE, fit_pieces


def price(time, y, cuts):
    total = CUT_PRICE * len(cuts)
    for piece in (slice(*ends) for ends in pairwise([0, *cuts, len(y)])):
        level = ((y[piece] - y[piece].mean()) ** 2).sum()
        is_long = len(y[piece]) >= 10
        line = np.polyfit(time[piece], y[piece], 1, full=True)[1][0] if is_long else np.inf
        total += min(level, line + SLOPE_PRICE)
    return total


@pytest.mark.parametrize("seed", range(2))
def test_the_fit_is_the_cheapest_of_all(seed):
    rng = np.random.default_rng(seed)
    time = np.delete(np.arange(24.0), [4, 5, 17])
    y = rng.normal(size=21) - 9 * (time > rng.integers(3, 9)) + 0.5 * np.maximum(time - 10, 0)
    tried = (cuts for k in range(4) for cuts in combinations(range(2, 20), k))
    best = min((c for c in tried if (np.diff(c) >= 2).all()), key=lambda c: price(time, y, c))
    assert 0 < len(best) < 3
    pieces = fit_pieces(time, y, 1.0, 1)
    assert (len(pieces.cuts), pieces.cuts[0]) == (len(best), best[0])
    # A faint cut, such as the bend here, moves to the median of its likelihood.
    assert (abs(pieces.cuts - best) <= 1).all()


def test_a_step_on_a_drift_has_the_size_and_variance_of_least_squares():
    time = np.arange(480) / 12
    late = np.arange(480) >= 200
    y = 0.2 * time + 3 * late + np.random.default_rng(0).normal(0, 0.3, 480)
    pieces = fit_pieces(time, y, 0.09, 12)
    after, before = time - time[200], time - time[199]
    design = np.stack([np.ones(480), late, late * after, ~late * before], axis=1)
    assert pieces.cuts.tolist() == [200]
    assert pieces.jumps[0] == pytest.approx(np.linalg.lstsq(design, y)[0][1])
    assert pieces.leverages[0] == pytest.approx(np.linalg.inv(design.T @ design)[1, 1])
    assert pieces.drift == pytest.approx(8, abs=0.3)


def test_the_p_value_is_a_little_above_the_share_of_simulated_searches():
    walks = np.cumsum(np.random.default_rng(0).normal(size=(6000, 300)), axis=1)
    at = np.arange(18, 283)
    scores = (walks[:, at - 1] - at / 300 * walks[:, -1:]) / np.sqrt(at * (1 - at / 300))
    share = (abs(scores).max(axis=1) > 3.2).mean()
    assert share < Noise(1, 1e6).pvalues(np.array(3.2), np.log(300 / 18)) < 1.7 * share


def test_the_noise_is_the_long_run_variance():
    rng, r = np.random.default_rng(0), 0.4
    annual = np.zeros(4000)
    for year in range(1, len(annual)):
        annual[year] = r * annual[year - 1] + rng.normal()
    noise = noise_about(np.arange(4000).repeat(12), annual.repeat(12), 0, 0)
    assert noise.variance == pytest.approx(12 / (1 - r) ** 2, rel=0.12)
