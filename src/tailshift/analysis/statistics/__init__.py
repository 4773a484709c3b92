"""Every statistic, each declared in a module of its own as `STATISTIC`."""

from importlib import import_module

from tailshift.analysis.declaration import Statistic

# In the order of the result files, the maps and the table. Each may read those before it.
MODULES = (
    "extreme_trend",
    "mean",
    "record_trend",
    "record_memory",
    "record_size",
    "spread",
    "drift",
    "record_counts",
    "record_year",
    "record_choices",
    "recipe",
    "steps",
    "clipping",
    "tail_excess",
    "tail_seasons",
    "tail_change",
    "tail_rates",
    "exceedances",
    "seasonal_cycle",
    "day_trend",
    "moving_levels",
    "event",
    "extreme_records",
    "stationary_levels",
    "simulated_levels",
    "breaks",
    "network",
    "high_low",
)


def statistics(stage: str | None = None) -> list[Statistic]:
    declared = (import_module(f"{__name__}.{name}").STATISTIC for name in MODULES)
    return [statistic for statistic in declared if stage in (None, statistic.stage)]
