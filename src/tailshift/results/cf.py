"""CF attributes that several result files share."""

from enum import IntEnum
from typing import Any

import numpy as np

from tailshift.core.status import Outcome


def flag_attributes(long_name: str, flags: type[IntEnum] = Outcome) -> dict[str, Any]:
    """Attributes of an int8 status variable."""
    return {
        "long_name": long_name,
        "flag_values": np.array(list(flags), dtype=np.int8),
        "flag_meanings": " ".join(flag.name.lower() for flag in flags),
    }


def quantity_attributes(
    long_name: str, units: str = "1", *, difference: bool = False
) -> dict[str, Any]:
    """Attributes of a number. CF asks whether a temperature is a difference or on the scale."""
    attributes = {"long_name": long_name, "units": units}
    if units.split(" ")[0] in ("degC", "K"):
        attributes["units_metadata"] = f"temperature: {'difference' if difference else 'on_scale'}"
    return attributes
