import numpy as np
import pytest

from tailshift import records

pytestmark = pytest.mark.filterwarnings("ignore::tailshift.core.errors.TailshiftWarning")


def test_statistics_follow_the_paper_on_the_valid_series():
    x = np.array([[1, 2, 3, 0], [2, 1, np.nan, 3], [np.nan, 5, 4, 3]]).T
    forward = records.benestad_analysis(x, rng=1).forward
    density = np.array([1, 2 / 3, 1 / 2, 1 / 3])
    expected = np.array([1, 2 / 3, 5 / 12, 11 / 36])
    np.testing.assert_allclose(forward.density.observed, density)
    np.testing.assert_allclose(forward.density.expected, expected)
    assert forward.count == pytest.approx(density.sum())
    assert forward.statistic == pytest.approx(((density - expected) ** 2 / expected).sum())


def test_the_band_is_that_of_the_exact_law():
    result = records.benestad_analysis(records.null_series(107, 68, rng=1), n_resamples=5000, rng=1)
    exact = records.PoissonBinomial(1 / np.arange(1, 108), 68).ppf([0.025, 0.975]) / 68
    for side in (result.forward, result.backward):
        np.testing.assert_allclose(side.interval, exact, atol=0.03)
    assert not result.clipped


def test_warming_gives_more_records_forward_and_fewer_backward():
    x = records.null_series(100, 60, rng=1) + 0.02 * np.arange(100)[:, None]
    result = records.benestad_analysis(x, n_resamples=199, rng=1)
    assert result.forward.count > result.forward.interval[1]
    assert result.backward.count < result.backward.interval[0]
    assert (result.forward.count_pvalue, result.forward.pvalue, result.clipped) == (
        0.01,
        0.005,
        False,
    )


@pytest.mark.parametrize("resampling", ["simulation", "permutation"])
def test_a_clipped_instrument_is_flagged_in_the_clipped_tail(resampling):
    x = np.minimum(records.null_series(100, 60, rng=1), 1.3)
    assert records.benestad_analysis(x, resampling=resampling, rng=1).clipped
    assert not records.benestad_analysis(x, record="lower", resampling=resampling, rng=1).clipped


def test_chance_of_at_least_one_record():
    np.testing.assert_allclose(records.chance_of_record([1, 2, 100], 204), [1, 1, 1 - 0.99**204])
    assert records.chance_of_record(4) == pytest.approx(0.25)


def test_central_england(shared):
    years = np.loadtxt(shared / "data/hadcet/cetml1659on.dat", skiprows=7)
    result = records.benestad_analysis(years[years[:, 0] <= 2002, 1:13], rng=1)
    assert (round(result.forward.count, 2), round(result.backward.count, 2)) == (7.08, 4.58)
