import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

from tailshift import plot, records
from tailshift.core.errors import InputError, TailshiftWarning
from tailshift.records.classical import curves

pytestmark = pytest.mark.filterwarnings("error")
YEARS = np.arange(1961, 2001)


@pytest.fixture
def x():
    values = records.null_series(40, 30, rng=1) + 0.2 * np.maximum(YEARS - 1980, 0)[:, None]
    values[:2], values[:8, :10], values[25] = np.nan, np.nan, np.nan
    return values


@pytest.fixture
def ax():
    return Figure().subplots()


def line(ax, label):
    return next(one for one in ax.lines if one.get_label().startswith(label)).get_xydata()


def test_series_plot_marks_records_at_their_years(ax):
    plot.series_plot([10, 12, 11, 13, 9], years=range(2001, 2006), records=["FU", "BU"], ax=ax)
    assert line(ax, "Forward upper").tolist() == [[2002, 12], [2004, 13]]
    assert line(ax, "Backward upper").tolist() == [[2004, 13]]


def test_times_plot_puts_backward_records_at_their_own_years(ax):
    plot.times_plot([10, 12, 11, 13, 9], years=range(2001, 2006), ax=ax)
    assert line(ax, "Backward upper")[:, 0].tolist() == [2005, 2004]


def test_count_plot_starts_backward_records_at_the_last_year(x, ax):
    plot.count_plot(x, years=YEARS, ax=ax)
    np.testing.assert_allclose(
        line(ax, "Forward upper").T, [YEARS[2:], records.mean_records(x)[2:]]
    )
    np.testing.assert_allclose(line(ax, "Backward upper")[:, 1], records.mean_records(x[::-1])[:-2])
    ax.set_xlim(1963, 1970)
    ax.figure.draw_without_rendering()
    assert sorted(ax.child_axes[0].get_xlim()) == [1993, 2000]
    assert line(ax, "Expected, backward")[0, 1] == 1


def test_foster_plot_follows_the_test_on_the_data_so_far(x, ax):
    plot.foster_plot(x, years=YEARS, weights="linear", ax=ax)
    curve = curves.foster_curve(x, weights="linear", confidence=0.95)
    for year in (1975, 2000):
        result = records.foster_test(x[year >= YEARS], weights="linear")
        assert dict(line(ax, "Observed"))[year] == pytest.approx(result.observed / 30)
        upper = (result.mean + 1.959964 * np.sqrt(result.variance)) / 30
        assert curve.upper[year - 1963] == pytest.approx(upper)


def test_the_fitted_line_is_that_of_the_regression_test():
    x = records.null_series(40, 30, rng=1)
    intercept, slope = records.regression_test(x).coefficients
    curve = curves.probability_curves(x)["FU"]
    np.testing.assert_allclose(curve.fitted, intercept + slope * curve.t)


def test_loess_follows_a_series_that_always_sets_records():
    t = np.arange(1, 41)[:, None]
    x = np.tile(t, 4) + 0.0
    curve = curves.probability_curves(x, records=["FU"], model="loess", span=0.3)["FU"]
    np.testing.assert_allclose(curve.fitted[1:], curve.t[1:])


@pytest.mark.parametrize("scale", ["ratio", "probability", "log"])
def test_probability_plot_with_gaps_and_with_one_series(x, ax, scale):
    plot.probability_plot(
        x[:, 0], years=YEARS, scale=scale, band="errorbar", ax=Figure().subplots()
    )
    plot.probability_plot(x, years=YEARS, scale=scale, ax=ax)
    share = records.record_probabilities(x)[-1]
    wanted = {"ratio": 30 * share / records.expected_records(x)[-1], "log": np.log(share)}
    assert line(ax, "Forward upper")[-1, 1] == pytest.approx(wanted.get(scale, share))


def test_log_weights_stay_finite_with_many_series():
    curve = curves.probability_curves(records.null_series(70, 365, rng=1), scale="log")["FU"]
    np.testing.assert_allclose(curve.fitted, -np.log(curve.t), atol=0.15)


def test_change_plot_marks_a_year_only_when_significant(x, ax):
    plot.change_plot(x, years=YEARS, ax=ax)
    assert line(ax, "Maximum")[0, 0] == YEARS[records.change_point(x).location - 1]
    assert line(ax, "5% threshold")[0, 1] == pytest.approx(1.3581, abs=1e-4)
    calm = plot.change_plot(x[:20], ax=Figure().subplots())
    assert not any(one.get_label().startswith("Maximum") for one in calm.lines)


def test_benestad_plot_ends_at_the_mean_count(x, ax):
    plot.benestad_plot(x, years=YEARS, record="lower", rng=1, ax=ax)
    count = records.benestad_analysis(x, record="lower").forward.count
    assert line(ax, "Forward lower")[-1].tolist() == pytest.approx([2000, count])


def test_a_band_that_cannot_be_trusted_warns(x, ax):
    with pytest.warns(TailshiftWarning, match="too narrow"):
        plot.count_plot(x + records.null_series(40, 1, rng=2), ax=ax)
    with pytest.warns(TailshiftWarning, match="ties='share'"):
        plot.count_plot(x.round(), ties="strict", ax=ax)


def test_years_must_match_the_rows(x, ax):
    with pytest.raises(InputError, match="years has shape"):
        plot.count_plot(x, years=YEARS[1:], ax=ax)


def test_record_plots_load_neither_cartopy_nor_scipy_stats():
    code = "import sys; from tailshift.plot import count_plot; import tailshift.prepare; "
    code += "print('cartopy' in sys.modules, 'scipy.stats' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False False\n"


def test_every_public_plot_can_be_imported():
    assert [getattr(plot, name).__name__ for name in plot.__all__] == plot.__all__
