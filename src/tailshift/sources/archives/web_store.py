"""A Zarr store over HTTP that retries, and that never reads a lost chunk as fill values."""

import json
import zlib
from typing import Any, NoReturn

import numcodecs
import numpy as np
import xarray as xr
from zarr.abc.store import Store

from tailshift.sources.archives import checks
from tailshift.sources.archives.web import (
    AbsentError,
    DownloadError,
    PassingError,
    Session,
    joined,
    shown,
)


def open_store(session: Session, url: str) -> xr.Dataset:
    """A Zarr 2 store with consolidated metadata, undecoded and not yet read."""
    store = _WebStore(session, url)
    try:
        return xr.open_dataset(
            store,  # type: ignore[arg-type]
            engine="zarr",
            consolidated=True,
            zarr_format=2,
            decode_cf=False,
            cache=False,
        )
    except DownloadError:
        raise
    except (KeyError, ValueError, TypeError, OSError) as error:
        raise DownloadError(
            f"{shown(url)}: the store cannot be opened ({error}). Try `archive: esgf`."
        ) from None


class _WebStore(Store):
    supports_writes = supports_deletes = supports_listing = False
    supports_partial_writes = False

    def __init__(self, session: Session, url: str) -> None:
        super().__init__(read_only=True)
        self.session, self.url = session, url
        self.consolidated = self._download(".zmetadata")
        self.metadata = json.loads(self.consolidated)["metadata"]

    def __eq__(self, other: object) -> bool:
        return self is other

    def __dask_tokenize__(self) -> str:
        return self.url

    def _content(self, key: str) -> bytes | None:
        if key == ".zmetadata":
            return self.consolidated
        if key.rpartition("/")[2].startswith((".z", "zarr.json")):
            return json.dumps(self.metadata[key]).encode() if key in self.metadata else None
        return self._download(key)

    def _download(self, key: str) -> bytes:
        url = joined(self.url, key)

        def attempt() -> bytes:
            content = self.session.get(url).content
            checks.refuse_page(content[:2048])
            try:
                is_whole = self._is_whole(key, content)
            except (ValueError, RuntimeError, TypeError, KeyError, OSError, EOFError, zlib.error):
                is_whole = False
            if not is_whole:
                raise PassingError("the content is cut short or damaged")
            return content

        try:
            return self.session.retrying(url, attempt)
        except AbsentError as error:
            raise AbsentError(
                f"{error} The cloud's copy of this run is incomplete: try `archive: esgf`."
            ) from None

    def _is_whole(self, key: str, content: bytes) -> bool:
        if key == ".zmetadata":
            return isinstance(json.loads(content)["metadata"], dict)
        array = self.metadata[f"{key.partition('/')[0]}/.zarray"]
        compressor = array["compressor"] or {}
        if compressor.get("id") == "blosc":
            # Blosc trusts the length in its header, and would read past the end of less.
            return int.from_bytes(content[12:16], "little") == len(content)
        plain = numcodecs.get_codec(compressor).decode(content) if compressor else content
        size = np.prod(array["chunks"]) * np.dtype(array["dtype"]).itemsize
        return bool(array["filters"]) or memoryview(plain).nbytes == size

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        content = self._content(key)
        return None if content is None else prototype.buffer.from_bytes(content)

    async def exists(self, key: str) -> bool:
        return key in self.metadata

    def _unsupported(self, *arguments: Any, **options: Any) -> NoReturn:
        raise NotImplementedError("a store on the web is read whole chunk by whole chunk")

    get_partial_values = set = delete = set_partial_values = _unsupported
    list = list_prefix = list_dir = _unsupported
