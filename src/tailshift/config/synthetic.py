"""Settings of generated datasets."""

from typing import Literal

from pydantic import Field

from tailshift.config.section import Section


class SyntheticSettings(Section):
    kind: Literal["observations", "faithful_model", "unfaithful_model"] = "observations"
    """Observations have gaps, rounding and planted changes. A faithful model has the same changes,
    a constant bias and weather of its own. An unfaithful one has no change and too light a tail."""
    n_stations: int = Field(60, ge=1, le=100_000)
    """Number of stations. A smaller network is the start of a larger one."""
    n_members: int = Field(1, ge=1, le=1000)
    """Number of ensemble members; 1 is a single trajectory."""
