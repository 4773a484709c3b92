"""A variable of a result file, as one site has it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.core.status import Outcome
from tailshift.results.cf import flag_attributes, quantity_attributes


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    attributes: dict[str, Any]
    dtype: type = np.float64
    is_status: bool = False
    in_summary: bool = False

    def blank(self, sizes: Mapping[str, int], outcome: Outcome) -> NDArray:
        """No numbers, and `outcome` if it is a status."""
        empty = np.nan if np.issubdtype(self.dtype, np.floating) else 0
        shape = [sizes[dim] for dim in self.dims]
        return np.full(shape, outcome if self.is_status else empty, self.dtype)


def number(
    long_name: str,
    dims: str = "",
    units: str = "1",
    *,
    difference: bool = False,
    dtype: type = np.float64,
) -> Variable:
    attributes = quantity_attributes(long_name, units, difference=difference)
    return Variable(tuple(dims.split()), attributes, dtype)


def flag(long_name: str, dims: str = "", flags: type[IntEnum] = Outcome) -> Variable:
    """A status, unless other `flags` are given."""
    attributes = flag_attributes(long_name, flags)
    return Variable(tuple(dims.split()), attributes, np.int8, is_status=flags is Outcome)


def of_a_test(prefix: str, dims: str, name: str) -> dict[str, Variable]:
    return {
        f"{prefix}statistic": number(f"statistic of {name}", dims),
        f"{prefix}pvalue": number(f"p-value of {name}", dims),
        f"{prefix}n_resamples": number(f"resamples drawn by {name}", dims, dtype=np.int32),
        f"{prefix}status": flag(f"outcome of {name}", dims),
    }


def for_summary(variables: Mapping[str, Variable], *, without: str = "") -> dict[str, Variable]:
    """The variables as the summary holds them, less the dimensions `without`."""
    dropped = without.split()
    return {
        name: replace(v, dims=tuple(d for d in v.dims if d not in dropped), in_summary=True)
        for name, v in variables.items()
    }


def labels(dim: str, names: Sequence[str], long_name: str) -> dict[str, xr.Variable]:
    return {f"{dim}_name": xr.Variable(dim, np.array(names, object), {"long_name": long_name})}


def axis(dim: str, values: Sequence[float], long_name: str) -> xr.Variable:
    return xr.Variable(dim, np.array(values, float), quantity_attributes(long_name))
