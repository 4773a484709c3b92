"""The process of a job or of its worker: few threads, a quick exit, and not outliving its run."""

import atexit
import gc
import os
import sys
import threading
import time
from pathlib import Path

from tailshift.pipeline import paths

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")


def limit_library_threads() -> None:
    """Dask owns the job's cores, so BLAS and numba get one thread each."""
    from threadpoolctl import threadpool_limits

    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_VARIABLES})
    # pandas imports pyarrow where it is installed, whose allocator would start a thread.
    os.environ["JE_ARROW_MALLOC_CONF"] = "background_thread:false"
    threadpool_limits(1)


def spare_distributed(scheduler: str) -> None:
    """xarray would import it, for half a second, only to find that no client is running."""
    if scheduler in ("threads", "processes"):
        sys.modules.setdefault("distributed", None)  # type: ignore[arg-type]


def spare_the_collector() -> None:
    """Searching the libraries' objects for garbage, most of all at exit, takes a second a job."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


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
