import numpy as np
import pytest
from scipy import optimize, stats

from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome
from tailshift.tails.gpd import GPDFit, fit_gpd, fit_splits, tail_threshold


@pytest.mark.parametrize("shape", [-0.4, -0.1, 0.0, 0.3, 0.8])
def test_fit_agrees_with_scipy(shape):
    y = stats.genpareto.rvs(shape, scale=3, size=500, random_state=1)
    expected_shape, _, expected_scale = stats.genpareto.fit(y, floc=0)
    fit = fit_gpd(y)
    assert fit.shape == pytest.approx(expected_shape, abs=2e-4)
    assert fit.scale == pytest.approx(expected_scale, rel=2e-4)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 1e-9, 0.5])
def test_isf_agrees_with_scipy(shape):
    p = [1.0, 0.2, 1e-6]
    assert GPDFit(shape, 2.0).isf(p) == pytest.approx(stats.genpareto.isf(p, shape, scale=2.0))


def test_fit_ignores_units_and_gaps():
    y = np.random.default_rng(2).exponential(size=200)
    fit, tiny = fit_gpd(y), fit_gpd(np.append(y * 1e-9, np.nan))
    assert (tiny.shape, tiny.scale * 1e9) == pytest.approx((fit.shape, fit.scale))


@pytest.mark.parametrize(("shape", "bound"), [(-1.0, -0.5), (2.0, 1.0)])
def test_shape_stops_at_its_bound_with_the_best_scale(shape, bound):
    y = stats.genpareto.rvs(shape, size=300, random_state=3)
    fit = fit_gpd(y)
    assert fit.shape == bound
    nearby = [stats.genpareto.logpdf(y, bound, scale=fit.scale * f).sum() for f in (0.99, 1, 1.01)]
    assert np.argmax(nearby) == 1


@pytest.mark.parametrize("model", ["shape", "scale", "both"])
def test_split_models_agree_with_a_general_optimiser(model):
    rng = np.random.default_rng(4)
    y = np.append(stats.genpareto.rvs(-0.2, size=150, random_state=rng), rng.pareto(5, 150) * 7)

    def loss(p, k):
        late_shape = p[0] if model == "scale" else p[2]
        late_scale = p[1] if model == "shape" else p[3]
        early = stats.genpareto.logpdf(y[:k], p[0], scale=np.exp(p[1])).sum()
        return -early - stats.genpareto.logpdf(y[k:], late_shape, scale=np.exp(late_scale)).sum()

    splits = np.array([150, 220])
    fits = fit_splits(y, splits, model)
    for index, k in enumerate(splits):
        best = optimize.minimize(loss, [0.1, 0, 0.1, 0], args=(k,), method="Nelder-Mead")
        assert fits.log_likelihood[index] == pytest.approx(-best.fun, abs=1e-4)
        assert fits.sides(index)[0].shape == pytest.approx(best.x[0], abs=2e-3)


def test_threshold_keeps_the_exceedances_of_the_quantile():
    rng = np.random.default_rng(5)
    for size in (21, 100, 101, 1234):
        for x in (rng.normal(size=size), rng.normal(size=size).round()):
            assert np.array_equal(x > tail_threshold(x, 0.95), x > np.quantile(x, 0.95))


def test_rounding_does_not_bias_the_fit():
    x = np.round(np.random.default_rng(6).exponential(3, 400_000))
    threshold = tail_threshold(x, 0.95)
    fit = fit_gpd(x[x > threshold] - threshold)
    assert fit.shape == pytest.approx(0, abs=0.03)
    assert fit.scale == pytest.approx(3, rel=0.04)


@pytest.mark.parametrize(
    ("y", "outcome"),
    [(np.arange(9.0), Outcome.TOO_FEW_EXCEEDANCES), ([1, 2] * 20, Outcome.FIT_FAILED)],
)
def test_unfittable_samples_are_named(y, outcome):
    with pytest.raises(UntestableError) as error:
        fit_gpd(y)
    assert error.value.outcome == outcome


@pytest.mark.parametrize("bad", [-1.0, np.inf])
def test_values_that_are_no_excesses_are_refused(bad):
    with pytest.raises(InputError, match="finite and not negative"):
        fit_gpd([*range(20), bad])
