import numpy as np
import pytest
from scipy import stats

from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome
from tailshift.tails.change_years.fit import change_year, season_values
from tailshift.tails.change_years.permutation import largest_gains, year_table
from tailshift.tails.gpd import fit_splits, tail_threshold

CALENDAR = {"cuts": (59, 151, 243, 334), "wrap": True}


def with_tails(shape, scale, seed, size=(60, 365)):
    """Uniform below 1, which 5% of the values pass by a generalised Pareto excess."""
    rng = np.random.default_rng(seed)
    excess = stats.genpareto.isf(rng.random(size), shape, scale=scale)
    return np.where(rng.random(size) < 0.05, 1 + excess, rng.random(size))


def stepped(early, late, location=25):
    return np.where(np.arange(60) < location, early, late)[:, None]


@pytest.mark.parametrize(
    ("model", "shapes", "scales"),
    [("scale", (0, 0), (1, 2)), ("shape", (-0.3, 0.3), (1, 1)), ("both", (0.3, -0.3), (1, 3))],
)
def test_planted_change_gives_its_model_year_and_size(model, shapes, scales):
    result = change_year(with_tails(stepped(*shapes), stepped(*scales), seed=1), rng=0)
    quantiles = stats.genpareto.isf(0.2, shapes, scale=scales)
    assert (result.model, result.pvalue, result.n_resamples) == (model, 0.001, 999)
    assert result.location == pytest.approx(25, abs=1)
    assert result.size == pytest.approx(quantiles[1] - quantiles[0], abs=0.35)


def test_statistic_agrees_with_scipy_fits_at_every_year():
    z = with_tails(0.1, 1, seed=2, size=(24, 365))
    threshold = tail_threshold(z, 0.95)

    def likelihood(part):
        y = part[part > threshold] - threshold
        return stats.genpareto.logpdf(y, *stats.genpareto.fit(y, floc=0)).sum()

    best = max(likelihood(z[:k]) + likelihood(z[k:]) for k in range(11, 15))
    assert change_year(z, rng=0).statistic == pytest.approx(2 * (best - likelihood(z)), abs=1e-3)


@pytest.mark.parametrize(("shape", "tolerance"), [(0.2, 0.01), (-0.15, 0.3)])
def test_grid_statistic_of_permuted_years_agrees_with_exact_fits(shape, tolerance):
    rng = np.random.default_rng(3)
    usable = np.arange(45) % 9 != 0
    counts = rng.poisson(4, 45) * usable
    years = [stats.genpareto.rvs(shape, size=count, random_state=rng) for count in counts]
    orders = np.array([rng.permutation(45) for _ in range(20)])
    gains = largest_gains(year_table(np.concatenate(years), counts), counts, usable, orders)
    for order, gain in zip(orders, gains, strict=True):
        y = np.concatenate([years[row] for row in order])
        splits = np.cumsum(counts[order[usable[order]]])[10:-10]
        both, none = (fit_splits(y, splits, m).log_likelihood.max() for m in ("both", "none"))
        assert gain == pytest.approx(2 * (both - none), abs=tolerance)


def test_change_in_a_wrapping_season_counts_in_the_year_it_ends():
    z = np.random.default_rng(4).normal(size=(60, 365))
    z[29, 334:] *= 3
    z[30:, 334:] *= 3
    z[30:, :59] *= 3
    result = change_year(z, **CALENDAR, quantile=0.8, rng=0)
    winter = result.seasons[0]
    assert (result.season, winter.start, winter.stop, result.location) == (0, 334, 59, 30)
    assert [season.model for season in result.seasons[1:]] == ["none"] * 3
    assert result.pvalue == min(season.pvalue for season in result.seasons)


def test_wrapping_season_joins_december_to_the_next_january():
    joined = season_values(np.arange(12.0).reshape(3, 4), 3, 1)
    np.testing.assert_array_equal(joined, [[np.nan, np.nan], [3, 4], [7, 8]])


def test_empty_years_only_shift_the_location():
    z = with_tails(0, stepped(1, 1.3), seed=5)
    padded = np.pad(z, ((7, 3), (0, 0)), constant_values=np.nan)
    plain, shifted = (change_year(x, **CALENDAR, rng=1) for x in (z, padded))
    assert (shifted.pvalue, shifted.size) == (plain.pvalue, plain.size)
    assert shifted.location == plain.location + 7


def test_a_long_gap_leaves_the_year_in_place():
    z = with_tails(0, stepped(1, 3, location=35), seed=6)
    z[5:17] = np.nan
    assert change_year(z, rng=0).location == 35


def test_years_that_miss_the_wild_part_of_a_season_are_no_change():
    z = with_tails(0, np.where(np.arange(90) < 45, 5, 1), seed=7, size=(60, 90))
    z[:20, :45] = np.nan
    result = change_year(z, quantile=0.9, rng=0)
    assert result.pvalue > 0.05
    assert result.location >= 31


def test_pvalues_are_uniform_on_clustered_rounded_rain():
    rng = np.random.default_rng(8)
    results = []
    for _ in range(200):
        rain = rng.gamma(0.7, 6, (30, 120)) * (rng.random((30, 120)) < 0.3)
        rain = np.round(rain * rng.lognormal(0, 0.3, (30, 1)))
        results.append(change_year(rain, cuts=[60], n_resamples=199, rng=rng))
    pvalues = np.array([result.pvalue for result in results])
    assert np.mean(pvalues <= 0.05) <= 0.08
    assert np.mean(pvalues <= 0.5) == pytest.approx(0.5, abs=0.1)
    assert all(r.pvalue == 50 / r.n_resamples for r in results if r.n_resamples < 199)


def test_a_dry_season_has_a_status_and_the_others_are_tested():
    rain = with_tails(0, stepped(1, 3), seed=9)
    rain[:, :100] = 0
    dry, wet = change_year(rain, cuts=[100], rng=0).seasons
    assert (dry.status, dry.location) == (Outcome.TOO_FEW_EXCEEDANCES, None)
    assert np.isnan([dry.pvalue, dry.statistic, dry.size]).all()
    assert wet.pvalue == 0.001


@pytest.mark.parametrize(
    ("z", "outcome"),
    [
        (with_tails(0, 1, 0, (20, 365)), Outcome.TOO_SHORT),
        (np.full((40, 365), np.nan), Outcome.TOO_SHORT),
        (with_tails(0, 1, 0, (40, 5)), Outcome.TOO_FEW_EXCEEDANCES),
        (np.ones((40, 365)), Outcome.TOO_FEW_EXCEEDANCES),
        (with_tails(0, 1, 0) > 1.2, Outcome.FIT_FAILED),
    ],
)
def test_untestable_series_are_named(z, outcome):
    with pytest.raises(UntestableError) as error:
        change_year(z)
    assert error.value.outcome == outcome


@pytest.mark.parametrize(
    "options",
    [
        {"cuts": [200, 100]},
        {"cuts": [365]},
        {"cuts": [10.5]},
        {"wrap": True, "cuts": [100]},
        {"quantile": 95},
        {"alpha": 0},
        {"n_resamples": 0},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        change_year(with_tails(0, 1, 0), **options)


@pytest.mark.parametrize("z", [np.ones((3, 3, 3)), [[np.inf]], [["warm"]], []])
def test_bad_arrays_are_named(z):
    with pytest.raises(InputError, match=r"^z "):
        change_year(z)


def test_the_interval_holds_the_year_and_spans_a_gap():
    rng, held = np.random.default_rng(0), []
    for _ in range(40):
        # Each value comes three times, as in a spell, and is no more evidence for that.
        z = np.repeat(rng.exponential(size=(50, 120)), 3, axis=1)
        z[30:] += 0.7 * np.maximum(z[30:] - 3, 0)
        held.append(change_year(z, n_resamples=1, rng=0).interval)
    low, high = np.array(held).T
    assert np.mean((low <= 30) & (high >= 30)) >= 0.9
    assert np.median(high - low) < 20
    z = rng.exponential(size=(50, 365))
    z[30:] += 9 * np.maximum(z[30:] - 3, 0)
    z[26:34] = np.nan
    assert change_year(z, n_resamples=1, rng=0).interval == (26, 34)
