from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats
from support.seasons import padded, seasonal_mean, weather, with_gaps, with_seasons

from tailshift.prepare.residuals import scaled_residuals
from tailshift.tails import find_seasons
from tailshift.tails.seasons.rank_scan import cuts as rank_scan_cuts
from tailshift.tails.seasons.rank_scan.cuts import Evidence, cut_posterior, season_evidence
from tailshift.tails.seasons.rank_scan.sums import LOGARITHMIC, RESCALED


def plain_statistic(z, min_days=30, width=5):
    """The definition, over every arc of the circular year."""
    valid = ~np.isnan(z)
    n, n_days = valid.sum(), z.shape[1]
    p = (stats.rankdata(-z, nan_policy="omit").reshape(z.shape) - 0.5) / n
    k = p < 0.1 - 1e-12
    e = np.where(k, np.log(0.1 / p), 0)
    excess = e / e[k].mean() - k
    variances = k.sum() / n * (1 - k.sum() / n), (excess**2).sum() / n
    daily = [(a - valid * (a.sum(1) / valid.sum(1))[:, None]).sum(0) for a in (k, excess)]
    best = 0
    for start in range(0, n_days, width):
        for length in range(min_days, n_days - min_days + 1, width):
            days = np.arange(start, start + length) % n_days
            size = valid.sum(0)[days].sum()
            q = sum(a[days].sum() ** 2 / v for a, v in zip(daily, variances, strict=True))
            best = max(best, q / (size * (1 - size / n)) + 4 * (start == 0))
    return best


@pytest.mark.parametrize("cuts", [[], [180], [100, 250]])
@pytest.mark.parametrize("spoil", [np.asarray, np.round, lambda z: with_gaps(z, 0.2, 9)])
def test_statistic_is_the_definition(cuts, spoil):
    z = spoil(with_seasons(1, cuts, 12))
    assert find_seasons(z, n_resamples=19).statistic == pytest.approx(plain_statistic(z))


def test_pvalue_is_that_of_rotating_each_years_valid_values():
    z = with_gaps(np.random.default_rng(2).normal(size=(8, 60)), 0.15)
    z[:3, :12] = np.nan
    observed, hits = plain_statistic(z, 12, 2), 0
    for draws in np.random.default_rng(5).random((39, 8)):
        rotated = z.copy()
        for row, draw in zip(rotated, draws, strict=True):
            row[row == row] = np.roll(row[row == row], int(draw * np.sum(row == row)))
        hits += plain_statistic(rotated, 12, 2) >= observed
    assert 3 < hits < 36
    assert find_seasons(z, min_days=12, n_resamples=39, rng=5).pvalue == (hits + 1) / 40


def enumerated_posterior(evidence, min_days, only):
    n_days = len(evidence.counts)

    def g(x, y):
        return (20 * np.log(20) - special.gammaln(20) + special.gammaln(20 + x) + y) - (
            20 + x
        ) * np.log(20 + y)

    def season(days):
        k, c1, c2 = evidence.counts[days].sum(), evidence.count_discount, evidence.size_discount
        return g(k / c1, evidence.expected[days].sum() / c1) + g(
            k / c2, evidence.sizes[days].sum() / c2
        )

    models = {}
    for m in range(1, 5):
        for cuts in combinations(range(1, n_days), m):
            line = [list(range(a, b)) for a, b in pairwise([0, *cuts, n_days])]
            for family, parts in (("line", line), ("ring", [line[0] + line[-1], *line[1:-1]])):
                if len(parts) > 1 and min(map(len, parts)) >= min_days and only in (None, family):
                    total = sum(map(season, parts)) + len(parts) * np.log(0.1)
                    models.setdefault((family, m), {})[cuts] = total
    best = max(models, key=lambda k: special.logsumexp([*models[k].values()], b=1 / len(models[k])))
    posterior = np.zeros(n_days + 1)
    for cuts, weight in zip(models[best], special.softmax([*models[best].values()]), strict=True):
        posterior[list(cuts)] += weight
    return *best, posterior


def toy_evidence(pattern, strength):
    rng = np.random.default_rng(3)
    counts = rng.poisson(strength * (1 + 1.5 * np.array([*pattern], float)))
    sizes = rng.gamma(counts)
    return Evidence(counts, np.full(len(counts), counts.mean()), sizes, 1.3, 1.1)


@pytest.mark.parametrize("family", [None, "line", "ring"])
@pytest.mark.parametrize(
    ("pattern", "strength"),
    [
        ("0000000111111111", 10),
        ("0000011111100000", 10),
        ("0011111333330000", 30),
        ("0011110001111100", 40),
        ("000111000222000111", 1e4),
    ],
)
def test_posterior_is_the_sum_over_all_partitions(pattern, strength, family):
    evidence = toy_evidence(pattern, strength)
    *model, expected = enumerated_posterior(evidence, 3, family)
    matrices = season_evidence(evidence, 3)
    in_logs = rank_scan_cuts._posterior(LOGARITHMIC, *matrices, 3, family)
    for *found, posterior in (cut_posterior(*matrices, 3, family), in_logs):
        assert found == model
        np.testing.assert_allclose(posterior, expected, atol=1e-8)


def test_rescaled_sums_know_when_they_underflow():
    matrices = season_evidence(toy_evidence("000111000222000111", 1e4), 3)
    assert rank_scan_cuts._posterior(RESCALED, *matrices, 3, None) is None


@pytest.mark.parametrize(
    ("cuts", "family"),
    [([60], "line"), ([122, 243], "ring"), ([20, 200], "ring"), ([60, 150, 240, 310], "ring")],
)
def test_finds_planted_seasons(cuts, family):
    found = find_seasons(with_seasons(4, cuts), rng=0)
    np.testing.assert_allclose(found.cuts, cuts, atol=2)
    assert (found.pvalue, found.n_resamples, found.family) == (0.001, 999, family)
    assert found.capped == (len(cuts) == 4)
    assert (found.intervals[:, 0] <= found.cuts).all()
    assert (found.cuts <= found.intervals[:, 1]).all()
    assert (found.weights > 0.9).all()
    assert found.labels[found.cuts - 1].tolist() == list(range(len(cuts)))
    assert found.labels[-1] == (0 if family == "ring" else len(cuts))


def test_family_can_be_fixed():
    line = find_seasons(with_seasons(5, [122, 243]), family="line", n_resamples=99)
    assert (line.family, line.labels[-1]) == ("line", 2)
    ring = find_seasons(with_seasons(5, [180]), family="ring", n_resamples=99)
    assert ring.family == "ring"
    assert sorted(np.minimum(ring.cuts, 365 - ring.cuts)) == pytest.approx([0, 180], abs=3)


def test_an_interval_can_span_the_new_year():
    z = np.random.default_rng(6).normal(size=(50, 365))
    z[:, :180] *= 1.12
    found = find_seasons(z, family="ring", n_resamples=99, rng=0)
    low, high = found.intervals[abs(found.cuts - 182).argmax()]
    assert low > 300
    assert high < 60


def test_intervals_cover():
    rng, covered = np.random.default_rng(7), []
    for _ in range(50):
        z = rng.normal(size=(30, 365)) * np.where(np.arange(365) < 200, 1, 1.2)
        found = find_seasons(z, n_resamples=19, family="line", rng=rng)
        if len(found.cuts) == 1:
            low, high = found.intervals[0]
            covered.append(low <= 200 <= high < low + 90)
    assert len(covered) >= 45
    assert np.mean(covered) >= 0.9


def test_raw_temperatures_do_not_overflow():
    found = find_seasons(weather(8, 150) + 3 * seasonal_mean(150, 365), n_resamples=19)
    assert np.isfinite(found.intervals).all()
    assert 120 < found.cuts[0] < 182 < found.cuts[-1] < 245


def test_only_ranks_matter():
    z = with_seasons(9, [150], 15)
    plain, bent = find_seasons(z, rng=1), find_seasons(np.arcsinh(3 * z) - 7, rng=1)
    assert plain.statistic == bent.statistic
    np.testing.assert_array_equal(plain.intervals, bent.intervals)


def test_empty_years_change_no_draw():
    z = with_seasons(10, [], 15)
    assert find_seasons(padded(z, 4, 2), rng=1).pvalue == find_seasons(z, rng=1).pvalue


def test_stopping_early_follows_besag_and_clifford():
    z = with_seasons(11, [], 15)
    stopped = find_seasons(z, rng=1, stop_after=40)
    draws = stopped.n_resamples
    assert stopped.pvalue == 40 / draws
    assert find_seasons(z, rng=1, n_resamples=draws).pvalue == 41 / (draws + 1)
    assert find_seasons(z, rng=1, n_resamples=draws - 1).pvalue == 40 / draws
    significant = find_seasons(with_seasons(11, [150], 15), rng=1, stop_after=40)
    assert (significant.pvalue, significant.n_resamples) == (0.001, 999)


def missing_winters(z):
    z[: len(z) // 3, :59] = np.nan
    return z


NULLS = {
    "dependent": lambda z: signal.lfilter([1], [1, -0.7], z.ravel()).reshape(z.shape),
    "missing winters": missing_winters,
    "missing winters in the cold years": lambda z: missing_winters(z + np.c_[:2:20j]),
    "summers only": lambda z: np.where(abs(np.arange(365) - 197) < 46, z, np.nan),
    "mostly dry": lambda z: np.round(np.maximum(z - 1.4, 0), 1),
}


@pytest.mark.parametrize("null", NULLS.values(), ids=NULLS)
def test_pvalues_are_uniform_without_seasons(null):
    rng = np.random.default_rng(12)
    pvalues = [
        find_seasons(null(rng.normal(size=(20, 365))), n_resamples=99, alpha=0.01, rng=rng).pvalue
        for _ in range(120)
    ]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.005
    assert np.mean(np.array(pvalues) <= 0.05) < 0.11


def test_residuals_of_spoilt_temperatures_raise_few_false_alarms():
    alarms = 0
    for seed in range(100):
        x = missing_winters(with_gaps(np.round(weather(seed, 20)), 0.1, seed + 500))
        z = scaled_residuals(x).residuals
        alarms += find_seasons(z, n_resamples=99, stop_after=5, rng=seed + 1000).pvalue <= 0.05
    assert alarms <= 7


def test_central_park_has_a_spring_cut(shared):
    path = shared / "data/ghcnd_derived/central_park_tmax_full_history.csv"
    series = pd.read_csv(path, index_col="date", parse_dates=True)["tmax_f"]
    dates = pd.date_range("1956-01-01", "2005-12-31")
    x = series.reindex(dates[(dates.month != 2) | (dates.day != 29)]).to_numpy().reshape(50, 365)
    found = find_seasons(scaled_residuals(x).residuals, rng=1)
    assert found.pvalue == 0.001
    first_of_april, end_of_may = 91, 151
    assert any(
        60 <= cut <= 160 and low <= end_of_may and high >= first_of_april
        for cut, (low, high) in zip(found.cuts, found.intervals, strict=True)
    )
