"""Sites are computed in batches and groups, and none may feel the others."""

import dask
import numpy as np
import pytest
from scipy import stats

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.levels_stage import run_levels
from tailshift.analysis.stage import run_stage
from tailshift.analysis.statistics import STATISTICS, seasonal_cycle
from tailshift.analysis.tile.from_arrays import prepared_tile
from tailshift.config.levels import LevelSettings
from tailshift.config.records import RecordSettings
from tailshift.config.tails import TailSettings
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome
from tailshift.results.variable import flag, number

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def unlike_maxima():
    """Most share their years. The others start late, end early, lack years or fit no law."""
    years = np.arange(70)
    y = 30 + 3 * stats.genextreme.rvs(0.1, size=(48, 70), random_state=1)
    y[::2] += 0.3 * np.maximum(years - 35, 0)
    y[1, :20] = y[2, 45:] = y[3:5, 30] = y[5] = y[6:8, 10] = np.nan
    y[8], y[9] = 30 + years % 2, np.maximum(y[9] - 0.6 * years, 0)
    return y[..., None]


@pytest.mark.parametrize(
    ("attrs", "tail", "event"),
    [
        ({}, "upper", None),
        ({}, "lower", 10),
        ({"annual_kind": "mean"}, "upper", None),
        ({"variable": "pr", "units": "mm"}, "upper", None),
    ],
)
def test_levels_in_a_group_are_those_of_the_site_alone_to_the_bit(attrs, tail, event):
    tile = prepared_tile(unlike_maxima()).assign_attrs(attrs)
    year = event and int(tile["year"][event])
    settings = LevelSettings(event=year, thresholds=[35], n_resamples=199)
    together = run_levels(tile, settings, tail, None, seed=1)
    assert len(set(together["event_status"].values.tolist())) >= 3
    assert np.isfinite(together["level_change"]).mean() > 0.5
    if event:
        assert (together["event_status"][6:8] == Outcome.TOO_MANY_GAPS).all()
    for site in range(24):
        alone = run_levels(tile.isel(site=[site]), settings, tail, None, seed=1)
        for name, variable in alone.data_vars.items():
            np.testing.assert_array_equal(variable[0], together[name][site], f"{name} {site}")


def test_the_seasonal_cycle_is_numpy_s_quantiles():
    x = np.random.default_rng(1).normal(size=(8, 30, 12)).astype(np.float32)
    x[0, :, 3] = x[1, 5:9, 2] = x[2, 1:, 7] = np.nan
    found = run_stage("tails", prepared_tile(x), TailSettings(n_resamples=19), 0)
    with pytest.warns(RuntimeWarning, match="All-NaN"):
        expected = np.nanquantile(x, seasonal_cycle.CURVE_PROBABILITIES, axis=1)
    np.testing.assert_allclose(found["seasonal_quantile"], expected.swapaxes(0, 1), atol=1e-6)


@pytest.fixture
def run_with():
    def run(**how):
        variables = {"n_alike": number("sites in the group"), "toy_status": flag("outcome")}
        STATISTICS.append(Statistic("records", variables=lambda plan: variables, **how))
        tile = prepared_tile(np.random.default_rng(1).normal(size=(20, 30, 1)))
        with dask.config.set(scheduler="threads"):
            return run_stage("records", tile, RecordSettings(n_resamples=19), 0)

    yield run
    del STATISTICS[-1]


def test_what_cannot_be_tested_costs_only_its_own_site_or_group(run_with):
    def alike(work):
        if work.row == 0:
            raise UntestableError("first", Outcome.TOO_SHORT)
        return work.row < 4

    def count(group):
        if len(group.works) == 1:
            raise UntestableError("alone", Outcome.CONSTANT)
        group.put(n_alike=len(group.works))

    found = run_with(alike=alike, compute_group=count)
    of_a_batch = [Outcome.TOO_SHORT, *[Outcome.OK] * 3, Outcome.CONSTANT]
    assert found["toy_status"].values.tolist() == 4 * of_a_batch
    np.testing.assert_array_equal(found["n_alike"], 4 * [np.nan, 3, 3, 3, np.nan])


def test_a_bug_names_its_site(run_with):
    with pytest.raises(RuntimeError, match=r"^unexpected failure at site S00011: ZeroDivision"):
        run_with(compute=lambda work: 1 / (work.site.station_id != "S00011"))


def test_a_bug_names_its_group(run_with):
    with pytest.raises(RuntimeError, match="site S00010, or one of the next 4: ZeroDivision"):
        run_with(compute_group=lambda group: 1 / (group.works[0].site.station_id != "S00010"))
