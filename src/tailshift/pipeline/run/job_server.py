"""The start and the end of the server from which a run's local jobs are forked."""

import atexit
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

PLAIN_VARIABLE = "TAILSHIFT_PLAIN_JOBS"
USUAL_STEPS = ("ingest", "prepare", "tile_stage", "summarise", "report")

_sockets: dict[Path, str] = {}


def job_server(folder: Path, scheduler: str, expected: Sequence[str] = ()) -> str:
    """Start it once and return its socket's path, which is empty if jobs must start by themselves.

    While no job waits, it imports the `expected` steps.
    """
    if folder not in _sockets:
        _sockets[folder] = _start_anywhere(folder, [scheduler, *expected])
    return _sockets[folder]


def _start_anywhere(folder: Path, arguments: list[str]) -> str:
    # Only on Linux is it safe to fork once the numerical libraries are loaded.
    if sys.platform != "linux" or not hasattr(os, "memfd_create") or os.getenv(PLAIN_VARIABLE):
        return ""
    # The first may have no sockets, or be too long for a socket's path of at most 107 bytes.
    for parent in (None, "/tmp"):
        with suppress(OSError):
            private = Path(tempfile.mkdtemp(prefix="tailshift-", dir=parent))
            return _start(private, folder, arguments)
    return ""


def _start(private: Path, folder: Path, arguments: list[str]) -> str:
    """Only its owner can enter `private`. Jobs can queue at the socket while the server starts."""
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.bind(str(private / "jobs"))
        listener.listen()
        module = "tailshift.pipeline.job.server"
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(listener.fileno()), *arguments],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
        )
    atexit.register(server.communicate)  # Closes its input, and waits for it to end.
    return str(private / "jobs")
