"""Variables on `site` that are kept in scratch files, and read in part whenever they are used."""

import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing


class Shelf:
    """Without a folder it keeps them in memory. So it does with text."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder, self._numbers = folder, itertools.count()

    def room_for(self, like: xr.Variable, n_sites: int) -> "Room":
        """For `n_sites` sites of a variable like this one, whose first dimension is `site`."""
        shape, is_text = (n_sites, *like.shape[1:]), like.dtype.kind in "UO"
        if self._folder is None or is_text:
            return np.empty(shape, object if is_text else like.dtype)
        return _Stored(self._folder / str(next(self._numbers)), shape, like.dtype)

    def put(self, variable: xr.Variable) -> xr.Variable:
        """The same variable, from the shelf."""
        if self._folder is None or variable.dims[:1] != ("site",):
            return variable
        room = self.room_for(variable, len(variable))
        room[0 : len(variable)] = variable.values
        return as_variable(room, variable.dims, variable.attrs)


class _Stored(BackendArray):
    def __init__(self, file: Path, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.file, self.shape, self.dtype = file, shape, dtype
        self._per_site = math.prod(shape[1:])
        file.touch()

    def __setitem__(self, sites: slice, values: NDArray) -> None:
        with self.file.open("r+b") as opened:
            opened.seek(sites.start * self._per_site * self.dtype.itemsize)
            opened.write(np.ascontiguousarray(values, self.dtype).data)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple) -> NDArray:
        is_range = isinstance(key[0], slice)
        start, stop, step = key[0].indices(self.shape[0]) if is_range else (key[0], key[0] + 1, 1)
        n_sites, offset = max(stop - start, 0), start * self._per_site * self.dtype.itemsize
        values = np.fromfile(self.file, self.dtype, n_sites * self._per_site, offset=offset)
        first = slice(None, None, step) if is_range else 0
        return values.reshape(n_sites, *self.shape[1:])[first, *key[1:]]


Room = NDArray | _Stored
IN_MEMORY = Shelf()


def as_variable(room: Room, dims: tuple, attrs: Mapping) -> xr.Variable:
    values = indexing.LazilyIndexedArray(room) if isinstance(room, _Stored) else room
    return xr.Variable(dims, values, dict(attrs))
