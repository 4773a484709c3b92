"""The process of a job or of its worker: few threads, a quick exit, and not outliving its run."""

import atexit
import gc
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

from tailshift.pipeline import paths

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")


def limit_library_threads() -> None:
    """Dask owns the job's cores, so BLAS and numba get one thread each."""
    start_no_threads()
    _limit_those_loaded()


@cache  # The search is slow, and a forked job inherits its outcome.
def _limit_those_loaded() -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def start_no_threads() -> None:
    """For the libraries that are not loaded yet."""
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_VARIABLES})
    # pandas imports pyarrow where it is installed, whose allocator would start a thread.
    os.environ["JE_ARROW_MALLOC_CONF"] = "background_thread:false"


def hide(modules: Iterable[str]) -> Any:
    """Make it fail at once to import these, unless they are loaded already."""
    sys.meta_path.insert(0, finder := _Hiding(frozenset(modules)))
    return finder


@contextmanager
def hidden(modules: Iterable[str]) -> Iterator[None]:
    finder = hide(modules)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


@dataclass(frozen=True)
class _Hiding:
    """None in `sys.modules` would do this too, but SciPy takes it for the module."""

    modules: frozenset[str]

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self.modules else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        raise ModuleNotFoundError(f"this run has no use for {spec.name}", name=spec.name)

    def exec_module(self, module: object) -> None:
        pass


def spare_the_collector() -> None:
    """Searching the libraries' objects for garbage, most of all at exit, takes a second a job."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def keep_little_open() -> None:
    """Jobs read many files and variables in turn, and the libraries would hold on to them."""
    import netCDF4
    import xarray

    netCDF4.set_chunk_cache(2**16)
    xarray.set_options(file_cache_maxsize=16)


def exit_with_run(folder: Path, run: str) -> None:
    """End this process if its parent dies, or another run takes over the results folder."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            exit_if_superseded(folder, run)
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def is_superseded(folder: Path, run: str) -> bool:
    """Whether a newer run owns the folder, as when a killed run left jobs on a cluster."""
    try:
        return (folder / paths.RUN_ID).read_text() != run
    except OSError:
        return False


def exit_if_superseded(folder: Path, run: str) -> None:
    if is_superseded(folder, run):
        os._exit(1)
