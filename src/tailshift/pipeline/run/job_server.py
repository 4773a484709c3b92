"""The start and the end of the server from which a run's local jobs are forked."""

import atexit
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

PLAIN_VARIABLE = "TAILSHIFT_PLAIN_JOBS"
USUAL_STEPS = ("ingest", "prepare", "tile_stage", "summarise", "report")

_sockets: dict[Path, str] = {}


def job_server(
    folder: Path, unused: Sequence[str] = (), expected: Sequence[str] = (), *, fork: bool = False
) -> str:
    """Start it once and return its socket's path, which is empty if jobs must start by themselves.

    While no job waits, it imports the `expected` steps. It never imports the `unused` libraries.
    With `fork`, it begins as a copy of this process, and so has what that has imported.
    """
    if folder not in _sockets:
        start = partial(_fork if fork else _spawn, folder, list(unused), list(expected))
        _sockets[folder] = _start_anywhere(start)
    return _sockets[folder]


def can_fork(config_file: Path) -> bool:
    """Whether this process has one thread and no data file open, so that a copy holds no lock."""
    own = Path("/proc/self")
    if not own.is_dir() or len(list((own / "task").iterdir())) > 1:
        return False
    opened = [file for file in (own / "fd").iterdir() if int(file.name) > 2 and file.is_file()]
    # PROJ only reads its database, and opens it again after a fork.
    return all(file.samefile(config_file) or file.resolve().name == "proj.db" for file in opened)


def _start_anywhere(start: Callable[[socket.socket], None]) -> str:
    # Only on Linux is it safe to fork once the numerical libraries are loaded.
    if sys.platform != "linux" or not hasattr(os, "memfd_create") or os.getenv(PLAIN_VARIABLE):
        return ""
    # The first may have no sockets, or be too long for a socket's path of at most 107 bytes.
    for parent in (None, "/tmp"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
            private = Path(tempfile.mkdtemp(prefix="tailshift-", dir=parent))  # Its owner's alone.
            atexit.register(shutil.rmtree, private, ignore_errors=True)
            listener.bind(str(private / "jobs"))
            listener.listen()  # Jobs can queue here while the server starts.
            start(listener)
            return str(private / "jobs")
    return ""


def _spawn(folder: Path, unused: list[str], expected: list[str], listener: socket.socket) -> None:
    module = "tailshift.pipeline.job.server"
    server = subprocess.Popen(
        [sys.executable, "-P", "-m", module, str(listener.fileno()), " ".join(unused), *expected],
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        pass_fds=[listener.fileno()],
    )
    atexit.register(server.communicate)  # Closes its input, and waits for it to end.


def _fork(folder: Path, unused: list[str], expected: list[str], listener: socket.socket) -> None:
    from tailshift.pipeline.job import server

    its_end, our_end = os.pipe()
    sys.stdout.flush()  # Or a job would find what is pending in its log.
    if pid := os.fork():
        os.close(its_end)
        atexit.register(os.waitpid, pid, 0)
        atexit.register(os.close, our_end)
        return
    try:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        for number, stream in enumerate((its_end, nowhere, nowhere)):
            os.dup2(stream, number)
        os.close(our_end)
        atexit._clear()  # They are the run's.
        os.chdir(folder)
        server.main(listener.detach(), unused, expected)
    finally:
        os._exit(1)
