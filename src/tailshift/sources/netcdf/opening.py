"""Opening a NetCDF file or a Zarr store undecoded, and refusing one that is damaged."""

import fcntl
import mmap
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from tailshift.core.errors import InputError, import_extra
from tailshift.sources.netcdf.limits import MAX_AXIS, MAX_DIMENSION, check_dimensions

_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in _ZARR_MARKERS)


@contextmanager
def open_raw(path: Path, label: str = "") -> Iterator[xr.Dataset]:
    """The stored numbers and attributes as they are, read only when asked for."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file. Check `path`.")
    label = label or str(path)
    try:
        dataset = _open_zarr(path) if path.is_dir() else _open_netcdf(path, label)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, AttributeError) as error:
        _check_locking(path, label)
        raise damaged(label, error) from None
    with dataset:
        if path.is_file():
            _check_length(path, dataset)
        yield dataset


def _open_zarr(path: Path) -> xr.Dataset:
    zarr = import_extra("zarr", "cmip6", f"Reading the Zarr store {path}")
    # xarray loads each axis as it opens a store.
    for name, array in zarr.open_group(path, mode="r", use_consolidated=False).arrays():
        dims = array.attrs.get("_ARRAY_DIMENSIONS") or getattr(
            array.metadata, "dimension_names", ()
        )
        limit = MAX_AXIS if list(dims or ()) == [name] else MAX_DIMENSION
        check_dimensions(dict(zip(dims or (), array.shape, strict=False)), limit, str(path))
    return xr.open_dataset(path, engine="zarr", decode_cf=False, cache=False, consolidated=False)


def _open_netcdf(path: Path, label: str) -> xr.Dataset:
    # HDF5 shares one handle among all who open a file, and with text variables the second to close
    # it crashes the next. A map of the file is a file of its own to HDF5.
    file = netCDF4.Dataset(path.absolute(), memory=_mapped(path) if _is_open(path) else None)
    try:
        sizes = {name: len(dimension) for name, dimension in file.dimensions.items()}
        check_dimensions(sizes, MAX_DIMENSION, label)
        # xarray loads each axis as it opens a file.
        check_dimensions({n: sizes[n] for n in sizes if n in file.variables}, MAX_AXIS, label)
        return xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_cf=False, cache=False)
    except BaseException:
        file.close()
        raise


def _is_open(path: Path) -> bool:
    """Whether this process, such as a notebook, already has this HDF5 file open."""
    with path.open("rb") as file:
        if file.read(3) == b"CDF":
            return False
    status = path.stat()
    for entry in Path("/dev/fd").glob("*"):
        with suppress(OSError, ValueError):
            if os.path.samestat(os.fstat(int(entry.name)), status):
                return True
    return False


def _mapped(path: Path) -> Any:
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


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


def _check_locking(path: Path, label: str) -> None:
    """HDF5 gives the same error for a lock that it cannot get as for a damaged file."""
    with suppress(FileNotFoundError, IsADirectoryError, PermissionError), path.open("rb") as file:
        if file.read(4) != b"\x89HDF":
            return
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            raise InputError(
                f"{label}: cannot be opened or locked ({error.strerror}). If no program "
                "is writing it, set HDF5_USE_FILE_LOCKING=FALSE before Python starts. If that is "
                "set already, the file may be damaged."
            ) from None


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
