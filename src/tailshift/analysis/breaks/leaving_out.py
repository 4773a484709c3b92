"""Tiles without the stations that have a large break, for the steps that pool stations."""

from collections.abc import Sequence

import xarray as xr

from tailshift.core.errors import InputError

# Those steps take only the sites whose status is 0. This one never reaches a file.
_LEFT_OUT = -1


def without_large_breaks(
    tiles: Sequence[xr.Dataset], breaks: xr.Dataset, *, must_leave_some: bool = False
) -> list[xr.Dataset]:
    """The prepared tiles, with those stations unusable. `breaks` is what `find_breaks` gave."""
    if "large_break" not in breaks:
        return list(tiles)
    large = breaks["large_break"].values == 1
    kept = [
        tile.assign(status=tile["status"].where(~large[tile["site"].values], _LEFT_OUT))
        for tile in tiles
    ]
    if must_leave_some and not any((tile["status"] == 0).any() for tile in kept):
        raise InputError(
            "breaks.leave_out: every usable station has a large break, so none is left. Set it to "
            "false, or raise breaks.large_degc or breaks.large_percent."
        )
    return kept
