import numpy as np
import pytest

from tailshift import prepare, records
from tailshift.core.errors import InputError


def test_a_rebuilt_series_has_the_records_it_was_built_from():
    x = records.null_series(80, 1, rng=1)
    found = records.list_records(x)
    upper, lower = found["FU"], found["FL"]
    rebuilt = prepare.from_records(
        upper=upper.rows,
        upper_values=upper.values,
        lower=lower.rows,
        lower_values=lower.values,
        length=80,
    )
    for name in ("FU", "FL"):
        np.testing.assert_array_equal(records.list_records(rebuilt)[name].rows, found[name].rows)
        np.testing.assert_array_equal(
            records.list_records(rebuilt)[name].values, found[name].values
        )


def test_record_times_that_count_from_one_are_refused():
    with pytest.raises(InputError, match="0-based"):
        prepare.from_records(upper=[1, 4, 9])


@pytest.mark.parametrize("step", [0.01, 0.1, 5 / 9, 100.0])
def test_untie_breaks_every_tie_within_half_a_step(step):
    x = np.random.default_rng(1).integers(1, 30, size=500) * step
    x[7] = np.nan
    untied = prepare.untie(x, rng=1)
    assert np.isnan(untied[7]) and len(np.unique(untied)) == 500
    assert 0.49 * step < np.nanmax(np.abs(untied - x)) <= 0.5 * step


def test_floating_point_error_is_not_a_resolution():
    x = np.array([0.1 + 0.2, 0.3, 0.4] * 20)
    assert np.abs(prepare.untie(x, rng=1) - x).max() > 0.04


def test_untied_data_regain_their_records():
    x = records.null_series(50, 2000, rng=1).round()
    before, after = prepare.record_ties(x), prepare.record_ties(prepare.untie(x, rng=1))
    assert before.strict < 0.7 * before.expected
    assert after.tied == 0 and after.strict == pytest.approx(after.expected, rel=0.025)
