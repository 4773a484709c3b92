"""The one decorator for numba loops, and where their machine code is cached."""

import hashlib
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding

from tailshift._version import __version__
from tailshift.core.files import is_writable, user_cache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache the code on disk.

    numba notices edits only in a kernel's own file, so a kernel calls no kernel of another file.
    """
    import numba  # Slow to load, and `cache_folder` has no need of it.

    folder = cache_folder()
    # numba reads the folder when it decorates; restoring it leaves the user's own kernels alone.
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        compile_lazily = numba.njit(cache=folder is not None, nogil=True, error_model="numpy")
        return cast(Function, compile_lazily(function))
    finally:
        config.CACHE_DIR = previous


def on_compiling(notify: Callable[[], object]) -> AbstractContextManager[object]:
    """Within the block, call `notify` whenever numba has to compile, and not when it loads."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: object) -> None:
            notify()

        def on_end(self, event: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


@cache
def cache_folder() -> Path | None:
    """The first writable cache folder, one per kind of processor so that nodes can share it."""
    processor = os.environ.get("NUMBA_CPU_NAME") or llvmlite.binding.get_host_cpu_name()
    features = llvmlite.binding.get_host_cpu_features().flatten()
    name = f"{__version__}-{processor}-{hashlib.sha256(features.encode()).hexdigest()[:8]}"
    for root in (os.environ.get("NUMBA_CACHE_DIR"), user_cache() / "compiled"):
        if root and is_writable(Path(root, name)):
            return Path(root, name)
    return None
