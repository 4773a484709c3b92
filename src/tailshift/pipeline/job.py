"""What every job does around its step: arguments, threads, failures, and not outliving its run."""

import atexit
import gc
import json
import logging
import os
import resource
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tailshift.core import files
from tailshift.core.errors import InputError
from tailshift.pipeline import paths

RUN_VARIABLE = "TAILSHIFT_RUN"
BAD_INPUT = 2
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")


def run_job(step: Callable[..., None]) -> None:
    """Call `step` with the command line's arguments. Bad input exits with status 2."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(message)s")
    logging.getLogger("tailshift").setLevel(logging.INFO)
    logging.captureWarnings(True)
    limit_library_threads()
    _hide_unused_distributed()
    spare_the_collector()
    exit_with_run()
    files.before_commit = _exit_if_superseded
    name = job_name()
    report_progress(0.0)
    try:
        step(*sys.argv[1:])
    except InputError as error:
        _fail(name, str(error), BAD_INPUT)
    except Exception as error:
        traceback.print_exc()
        _fail(name, f"{type(error).__name__}: {error}", 1)
    Path(paths.FAILURES, name).unlink(missing_ok=True)
    _log_usage()
    report_progress(1.0)


def job_name() -> str:
    """The rule and its wildcards, which is also the name of the job's log."""
    return "+".join([Path(sys.argv[0]).stem, *sys.argv[1:]])


def read_settings(step: str, dataset: str | None = None) -> dict[str, Any]:
    """A step's settings. It can see no others, so it reruns whenever one that matters changes."""
    pattern = paths.SETTINGS if dataset else paths.RUN_SETTINGS
    return read_json(paths.at(pattern, step=step, dataset=dataset or ""))


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_json(path: Path, content: object) -> None:
    text = json.dumps(content, indent=1, default=lambda number: number.item())
    files.write_text(path, text + "\n")


def report_progress(fraction: float) -> None:
    Path(paths.PROGRESS, job_name()).write_text(f"{fraction:.3f}")


def limit_library_threads() -> None:
    """Dask owns the job's cores, so BLAS and numba get one thread each."""
    from threadpoolctl import threadpool_limits

    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_VARIABLES})
    threadpool_limits(1)


def spare_the_collector() -> None:
    """Searching the libraries' objects for garbage, most of all at exit, takes a second a job."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _hide_unused_distributed() -> None:
    """xarray would import it, for half a second, only to find that no client is running."""
    compute = read_json(Path(paths.PLAN))["config"].get("compute", {})
    if compute.get("scheduler", "threads") in ("threads", "processes"):
        sys.modules.setdefault("distributed", None)  # type: ignore[arg-type]


def exit_with_run() -> None:
    """End this process if its parent dies, or another run takes over the results folder."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            _exit_if_superseded()
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def is_superseded() -> bool:
    """Whether a newer run owns the folder, as when a killed run left jobs on a cluster."""
    try:
        current = Path(paths.RUN_ID).read_text()
    except OSError:
        return False
    return current != os.environ.get(RUN_VARIABLE, current)


def _exit_if_superseded() -> None:
    if is_superseded():
        os._exit(1)


def _log_usage() -> None:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    seconds = usage.ru_utime + usage.ru_stime
    logging.getLogger(__name__).info("Done: %.2f s of CPU, at most %d MB", seconds, megabytes)


def _fail(name: str, message: str, status: int) -> None:
    print(message, file=sys.stderr)
    # On a full disk there is no room for the note; the run then finds the cause itself.
    try:
        write_json(Path(paths.FAILURES, name), {"message": message, "status": status})
    finally:
        sys.exit(status)
