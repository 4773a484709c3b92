"""Settings of the levels that move with the climate."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tailshift.config.section import Section

TIME = "time"
GLOBAL_MEANS = ("gistemp", "hadcrut5")


class LevelSettings(Section):
    enabled: bool = True
    """Fit the trend of the annual extremes, and return levels that move with it."""
    covariate: str = Field(TIME, min_length=1)
    """What the extremes follow: `time`, the global warming of `gistemp` or `hadcrut5`, the path
    of a table of years and values, or the name of another dataset."""
    model: Literal["auto", "shift", "fixed_dispersion", "shift_scale"] = "auto"
    """What moves: the location, location and scale by one factor, or each by itself. `auto`
    takes `fixed_dispersion` for precipitation, wind speed and flow, and `shift` for all else."""
    bend: bool = True
    """With `time` and 50 years or more, let the trend curve where the data ask for it."""
    return_period: float = Field(100, ge=2, le=10_000)
    """The period of the summary's levels, in years."""
    then: int | None = Field(None, ge=0, le=9999)
    """The year whose climate is the past. Default: the dataset's first."""
    now: int | None = Field(None, ge=0, le=9999)
    """The year whose climate is the present. Default: the dataset's last."""
    event: int | None = None
    """The year whose extreme is the event. Default: that of each site's record up to `now`."""
    n_resamples: int = Field(999, ge=99, le=100_000)
    """Refits behind the intervals at a site."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.then is not None and self.now is not None and self.then >= self.now:
            raise ValueError("'then' must be a year before 'now'")
        return self
