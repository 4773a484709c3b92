"""The numbers of every statistic. Its words are in `report/questions/`."""

from tailshift.analysis.declaration import Statistic
from tailshift.analysis.statistics import (
    clipping,
    day_trend,
    drift,
    event,
    exceedances,
    extreme_records,
    extreme_trend,
    moving_levels,
    recipe,
    record_choices,
    record_counts,
    record_size,
    record_trend,
    record_year,
    residuals,
    seasonal_cycle,
    simulated_levels,
    spread,
    stationary_levels,
    steps,
    tail_change,
    tail_excess,
    tail_rates,
    tail_seasons,
    thresholds,
)

# In the order of the result files' variables. A site's statistics are computed in this order too,
# so one may read from `work.result` what an earlier one of its stage has put there.
STATISTICS = [
    extreme_trend.STATISTIC,
    record_trend.STATISTIC,
    record_size.STATISTIC,
    spread.STATISTIC,
    drift.STATISTIC,
    record_counts.STATISTIC,
    record_year.STATISTIC,
    record_choices.STATISTIC,
    recipe.STATISTIC,
    steps.STATISTIC,
    clipping.STATISTIC,
    tail_excess.STATISTIC,
    tail_seasons.STATISTIC,
    residuals.STATISTIC,
    tail_change.STATISTIC,
    tail_rates.STATISTIC,
    exceedances.STATISTIC,
    seasonal_cycle.STATISTIC,
    day_trend.STATISTIC,
    moving_levels.STATISTIC,
    event.STATISTIC,
    thresholds.STATISTIC,
    extreme_records.STATISTIC,
    stationary_levels.STATISTIC,
    simulated_levels.STATISTIC,
]


def statistics(stage: str) -> list[Statistic]:
    return [statistic for statistic in STATISTICS if statistic.stage == stage]
