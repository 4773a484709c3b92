"""The Dask scheduler of a job, and the workers that a run starts on SLURM."""

import atexit
import multiprocessing
import os
import subprocess
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
from dask.callbacks import Callback

from tailshift.config.compute import JobQueueSettings
from tailshift.core.errors import InputError, import_extra
from tailshift.pipeline.environment import code_digest
from tailshift.pipeline.job import exit_with_run, limit_library_threads, report_progress
from tailshift.pipeline.plan import frozen_plan

_THREADS_VARIABLE = "TAILSHIFT_THREADS"
_ADDRESS_VARIABLE = "TAILSHIFT_SCHEDULER"
_WORKER_WAIT_SECONDS = 120


@contextmanager
def job_scheduler(*, single_pass: bool = True) -> Iterator[None]:
    """Make the configured scheduler Dask's default. One pass over the sites shows its progress."""
    scheduler = frozen_plan().config.compute.scheduler
    threads = int(os.environ.get(_THREADS_VARIABLE, 1))
    with ExitStack() as stack:
        if scheduler == "threads":
            name = "threads" if threads > 1 else "synchronous"
            stack.enter_context(dask.config.set(scheduler=name, num_workers=threads))
        elif scheduler == "processes":
            # HDF5 and numba hold locks that a fork would copy.
            context = multiprocessing.get_context("spawn")
            pool = stack.enter_context(ProcessPoolExecutor(threads, context, _start_process))
            stack.enter_context(dask.config.set(scheduler="processes", pool=pool, chunksize=1))
        elif scheduler == "slurm":
            # The workers may wait in the queue for any length of time.
            stack.enter_context(_client(os.environ[_ADDRESS_VARIABLE], None))
        else:
            stack.enter_context(_client(scheduler, _WORKER_WAIT_SECONDS))
        if single_pass:
            stack.enter_context(Callback(posttask=_show_progress))
        yield


def start_workers(settings: JobQueueSettings) -> None:
    """Start one Dask cluster for the whole run. Its workers leave when this process does."""
    jobqueue = import_extra("dask_jobqueue", "hpc", "compute.scheduler: slurm")
    no_dashboard = "127.0.0.1:0"  # The default is every interface, even with the dashboard off.
    try:
        cluster = jobqueue.SLURMCluster(
            cores=settings.cores,
            processes=1,
            memory=settings.memory,
            walltime=settings.walltime,
            queue=settings.partition,
            account=settings.account,
            interface=settings.interface,
            job_name="tailshift-worker",
            log_directory=str(Path("logs", "workers")),
            scheduler_options={"dashboard": False, "dashboard_address": no_dashboard},
            worker_extra_args=["--no-dashboard", "--dashboard-address", no_dashboard],
        )
        atexit.register(cluster.close)
        # Dask would only log a job that SLURM refuses, and wait for ever.
        trial = subprocess.run(
            ["sbatch", "--test-only"], input=cluster.job_script(), capture_output=True, text=True
        )
        if trial.returncode:
            raise RuntimeError(" ".join(trial.stderr.split()))
    except (OSError, RuntimeError, ValueError) as error:
        cause = error.__cause__ or error
        raise InputError(f"compute.slurm: the workers could not be started: {cause}") from None
    cluster.adapt(minimum_jobs=settings.workers, maximum_jobs=settings.workers)
    os.environ[_ADDRESS_VARIABLE] = cluster.scheduler_address


@contextmanager
def _client(address: str, wait_seconds: int | None) -> Iterator[None]:
    distributed = import_extra("distributed", "hpc", "A Dask scheduler's address")
    try:
        client = distributed.Client(address)
        client.wait_for_workers(1, timeout=wait_seconds)
    except OSError as error:
        raise InputError(
            f"compute.scheduler: no Dask scheduler with a worker answers at {address} ({error}). "
            "Start one, or use 'threads'."
        ) from None
    with client:
        for worker, code in client.run(_prepare_worker, on_error="return").items():
            # A worker that has just died is no reason to stop: Dask gives its work to another.
            if code != code_digest() and not isinstance(code, OSError):
                raise InputError(
                    f"compute.scheduler: the worker {worker} does not run this tailshift "
                    f"({code}, not {code_digest()}). Start it from the same environment."
                )
        yield


def _prepare_worker() -> str:
    limit_library_threads()
    return code_digest()


def _start_process() -> None:
    limit_library_threads()
    exit_with_run()


def _show_progress(key: Any, result: Any, graph: Any, state: dict, worker: Any) -> None:
    done = len(state["finished"])
    left = sum(len(state[name]) for name in ("ready", "waiting", "running"))
    report_progress(0.99 * done / (done + left))
