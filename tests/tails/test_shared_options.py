"""`tail` and `stop_early` mean the same in every function that has them."""

import numpy as np
import pytest

from tailshift import InputError, records, tails
from tailshift.prepare import scaled_residuals


@pytest.fixture(scope="module")
def colder():
    """The lower tail is three times as long from the 21st year on."""
    x = np.random.default_rng(1).normal(size=(40, 365))
    x[20:] += 2 * np.minimum(x[20:] + 1.5, 0)
    return x


def test_the_lower_tail_changes_on_the_scale_of_the_data(colder):
    found = tails.change_year(colder, tail="lower", n_resamples=99, rng=1)
    assert (found.pvalue, found.location) == (0.01, 20)
    assert found.size == pytest.approx(-2 * (2.326 - 1.5), abs=0.3)
    assert found.seasons[0].threshold == pytest.approx(np.quantile(colder, 0.05), abs=0.01)


def test_lower_return_levels_mirror_those_of_the_negated_series(colder):
    def levels(x, tail):
        fit = scaled_residuals(x)
        changes = tails.change_year(fit.residuals, tail=tail, n_resamples=99, rng=1)
        assert changes.model != "none"
        return tails.return_levels(x, fit=fit, changes=changes, n_years=1000, rng=1, tail=tail)

    lower, upper = levels(colder, "lower"), levels(-colder, "upper")
    for name in ("daily", "annual", "maximum_bias"):
        np.testing.assert_allclose(getattr(lower, name), -getattr(upper, name))
    assert lower.record_probability == upper.record_probability
    with pytest.raises(InputError, match="other tail"):
        tails.return_levels(colder, changes=tails.change_year(colder, n_resamples=9), tail="lower")


def test_a_gev_of_minima_mirrors_that_of_the_negated_values(colder):
    minima = colder.min(axis=1)
    pairs = zip(tails.gev_halves(minima, tail="lower"), tails.gev_halves(-minima), strict=True)
    for lower, upper in pairs:
        assert (lower.location, lower.shape) == (-upper.location, upper.shape)
        np.testing.assert_array_equal([lower.low, lower.high], [-upper.high, -upper.low])
        np.testing.assert_array_equal(lower.return_level(lower.periods), lower.level)
        np.testing.assert_array_equal(lower.level, -upper.level)


@pytest.mark.parametrize("test", [tails.change_year, tails.rate_change, tails.find_seasons])
def test_tail_tests_stop_at_fifty_resamples_as_extreme(test):
    z = np.random.default_rng(2).normal(size=(30, 365))
    early, full = (test(z, n_resamples=999, stop_early=stop, rng=1) for stop in (True, False))
    assert early.n_resamples < full.n_resamples == 999
    assert early.pvalue == 50 / early.n_resamples == pytest.approx(full.pvalue, rel=0.4)


def test_record_tests_stop_early_on_request():
    x = np.random.default_rng(2).normal(size=(30, 5))
    early = records.combined_test(x, [records.count_test], n_resamples=600, stop_early=True, rng=1)
    assert early.n_resamples < 600
    steps = records.change_points(x, stop_early=True, rng=1)
    whole = {"tests": ("trend", "change"), "n_resamples": 1999, "block_length": 1, "rng": 1}
    assert steps.pvalue == records.headline_tests(x, stop_early=True, **whole).pvalue
    assert steps.pvalue != records.change_points(x, rng=1).pvalue
