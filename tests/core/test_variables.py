import pytest

from tailshift.core.variables import traits_in, traits_of


@pytest.mark.parametrize(
    ("variable", "units", "is_amount"),
    [
        ("pr", "", True),
        ("rx5day", "mm", True),
        ("mrro", "kg m-2 s-1", True),
        ("pr_anomaly", "mm/day", False),
        ("zos", "mm", False),
        ("o2", "mmol m-3", False),
        ("tasmax", "degC", False),
    ],
)
def test_only_a_daily_amount_lacks_its_lower_tail(variable, units, is_amount):
    traits = traits_in({"variable": variable, "units": units})
    assert traits.is_amount == is_amount
    assert traits.has_tail("lower", "daily") != is_amount
    assert traits.has_tail("upper", "daily") and traits.has_tail("lower", "monthly")


def test_a_sum_of_rain_is_neither_converted_nor_held_to_a_days_limit():
    traits = traits_of("rx5day", "mm")
    assert traits.quantity is None
    assert traits.limits[1] > 5 * traits_of("pr").limits[1]
