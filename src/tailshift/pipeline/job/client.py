"""Hand a script to the run's job server, or become a plain interpreter for it if there is none.

It runs as `python -I -S client.py SCRIPT`, so it can import only the standard library.
"""

import marshal
import os
import socket
import sys

SOCKET_VARIABLE = "TAILSHIFT_JOB_SERVER"
_INTERRUPTED = 130


def main(script: str) -> int:
    if address := os.environ.get(SOCKET_VARIABLE):
        parent = os.getppid()
        _make_input_rereadable()
        if (status := _hand_over(script, address)) is not None:
            return status
        if os.getppid() != parent:
            return 1
        os.lseek(0, 0, os.SEEK_SET)
    os.execv(sys.executable, [sys.executable, "-P", script])


def _make_input_rereadable() -> None:
    """If the server dies, the job starts again from its description."""
    with os.fdopen(os.memfd_create("job"), "w+b") as copy:
        copy.write(sys.stdin.buffer.read())
        copy.seek(0)
        os.dup2(copy.fileno(), 0)


def _hand_over(script: str, address: str) -> int | None:
    """The job's exit status, or None if the server gave none and no process of it has the job."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
        try:
            server.connect(address)
            request = marshal.dumps((script, os.getcwd(), dict(os.environ)))  # noqa: PTH109
            socket.send_fds(server, [request], [0, 1, 2])
            try:
                answer = server.recv(1)
            except KeyboardInterrupt:
                server.recv(1)  # The job heard it too, and is removing its partial files.
                raise
        except OSError as error:
            return _INTERRUPTED if isinstance(error.__context__, KeyboardInterrupt) else None
    return answer[0] if answer else None


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1]))
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
