"""Opening a NetCDF file or a Zarr store undecoded, and refusing one that is damaged."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tailshift.core.errors import InputError, import_extra

_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in _ZARR_MARKERS)


@contextmanager
def open_raw(path: Path) -> Iterator[xr.Dataset]:
    """The stored numbers and attributes as they are, read only when asked for."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file. Check `path`.")
    try:
        if path.is_dir():
            import_extra("zarr", "cmip6", f"Reading the Zarr store {path}")
            dataset = xr.open_dataset(
                path, engine="zarr", decode_cf=False, cache=False, consolidated=False
            )
        else:
            dataset = xr.open_dataset(
                path.absolute(), engine="netcdf4", decode_cf=False, cache=False
            )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, AttributeError) as error:
        raise damaged(str(path), error) from None
    with dataset:
        if path.is_file():
            _check_length(path, dataset)
        yield dataset


def load(variable: xr.Variable, label: str) -> np.ndarray:
    """The variable's values. Damage inside a file shows only now."""
    try:
        return variable.values
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise damaged(label, error) from None


def damaged(label: str, cause: object) -> InputError:
    return InputError(
        f"{label}: cannot be read as NetCDF or Zarr ({cause}). It may be damaged or incomplete; "
        "copy or download it again."
    )


def _check_length(path: Path, dataset: xr.Dataset) -> None:
    """The library reads the lost end of a classic file as zeros, without complaint."""
    with path.open("rb") as file:
        magic = file.read(4)
    if not magic.startswith(b"CDF"):
        return
    offset_bytes = 4 if magic == b"CDF\x01" else 8
    least = 24 + _attribute_bytes(dataset.attrs)
    least += sum(8 + _padded(len(str(dim))) for dim in dataset.sizes)
    for name, variable in dataset.variables.items():
        least += 16 + offset_bytes + _padded(len(str(name))) + 4 * variable.ndim
        least += _attribute_bytes(variable.attrs) + variable.size * variable.dtype.itemsize
    if (size := path.stat().st_size) < least:
        raise damaged(str(path), f"it has {size:,} bytes, but its header promises {least:,}")


def _attribute_bytes(attrs: Mapping[Any, Any]) -> int:
    return 8 + sum(
        12 + _padded(len(name)) + _padded(len(v) if isinstance(v, str) else np.asarray(v).nbytes)
        for name, v in attrs.items()
    )


def _padded(n: int) -> int:
    return -(-n // 4) * 4
