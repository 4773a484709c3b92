"""How large a NetCDF file may declare itself. A few kilobytes can promise terabytes."""

import math
from collections.abc import Mapping

from tailshift.core.errors import InputError

MAX_DIMENSION = 100_000_000
"""Only the samples of ragged stations need so many."""
MAX_AXIS = 10_000_000
MAX_SITES = 20_000_000


def check_dimensions(sizes: Mapping[str, int], limit: int, label: str) -> None:
    for name, size in sizes.items():
        if size > limit:
            raise InputError(
                f"{label}: the dimension `{name}` has {size:,} entries, beyond the limit of "
                f"{limit:,}. Split the file, or check that it is sound."
            )


def check_sites(sizes: list[int], label: str, remedy: str) -> None:
    if math.prod(sizes) > MAX_SITES:
        raise InputError(
            f"{label}: there are {' by '.join(f'{size:,}' for size in sizes)} sites, beyond the "
            f"limit of {MAX_SITES:,}. {remedy}"
        )
