"""A process that imports the libraries once, and forks a child for each local job of a run.

It starts no thread, opens no data file and calls no kernel, so a fork copies no lock.
"""

import gc
import marshal
import multiprocessing
import os
import runpy
import shutil
import signal
import socket
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib import import_module
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from tailshift.pipeline.job import process

_INPUT = 0
_LONGEST_REQUEST = 2**20  # More than a socket lets through in one message.


def serve(listener: socket.socket, expected: list[str]) -> None:
    """Serve until standard input closes, as it does when the run ends in any way."""
    jobs: dict[socket.socket, BaseProcess] = {}
    while True:
        watched: list[Any] = [_INPUT, listener, *jobs, *(job.sentinel for job in jobs.values())]
        ready = wait(watched, timeout=0 if expected else None)
        is_over = _INPUT in ready
        for client, job in list(jobs.items()):
            # A client sends one message, so one that is ready again has gone.
            if is_over or client in ready or job.sentinel in ready:
                _finish(client, jobs.pop(client))
        if is_over:
            shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)
            return
        if listener in ready:
            client, _ = listener.accept()
            jobs[client] = _start(client, others=[listener, *jobs])
        elif not ready:
            _load(expected.pop(0))


def _start(client: socket.socket, others: list[socket.socket]) -> BaseProcess:
    request, streams, _, _ = socket.recv_fds(client, _LONGEST_REQUEST, 3)
    script, folder, variables = marshal.loads(request)
    _load(Path(script).stem)
    arguments = (script, folder, variables, streams, others)
    job = multiprocessing.get_context("fork").Process(target=_run, args=arguments)
    job.start()
    for stream in streams:
        os.close(stream)
    return job


def _finish(client: socket.socket, job: BaseProcess) -> None:
    job.kill()
    job.join()
    status = job.exitcode or 0
    job.close()
    with client, suppress(OSError):
        client.send(bytes([status if status >= 0 else 128 - status]))


def _run(
    script: str,
    folder: str,
    variables: dict[str, str],
    streams: list[int],
    others: list[socket.socket],
) -> None:
    """Take the client's place. Its connection stays open, so that it can tell when this ends."""
    for other in others:
        other.close()
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    tempfile.tempdir = None
    if signal.getsignal(signal.SIGINT) == signal.SIG_DFL:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.enable()
    runpy.run_path(script, run_name="__main__")


@cache
def _load(step: str) -> None:
    """Import a step, and what its jobs would each import as they go."""
    import_module(f"tailshift.pipeline.steps.{step}")
    if xarray := sys.modules.get("xarray"):
        import_module("netCDF4")
        xarray.backends.list_engines()  # A search of all installed packages.
        xarray.DataArray([0], {"x": [0]}).to_numpy()  # It looks for other kinds of array.
    if statistics := sys.modules.get("tailshift.analysis.statistics"):
        statistics.statistics()
    if numba := sys.modules.get("numba"):
        # Its tables of types and functions, which it builds before it loads the first kernel.
        numba.core.registry.cpu_target.target_context.refresh()
    gc.freeze()  # A child's collector would otherwise touch, and so copy, every page.


def main(descriptor: int, unused: list[str], expected: list[str]) -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # An import could swallow the exception.
    gc.disable()
    process.limit_library_threads()
    process.hide(unused)
    try:
        serve(socket.socket(fileno=descriptor), expected)
    finally:
        os._exit(0)  # After an error too: its jobs then end, and their clients run them plainly.


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2].split(), sys.argv[3:])
