"""A command forked from `warm_start.py`. As a program: warm_command.py SOCKET COMMAND..."""

import json
import os
import select
import signal
import socket
import sys
from pathlib import Path


class WarmCommand:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, address, arguments, folder, variables, streams):
        self._starter, self.returncode = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET), None
        self._starter.connect(address)
        order = json.dumps([arguments, str(folder), dict(variables)]).encode()
        socket.send_fds(self._starter, [order], streams)
        self.pid = int(self._starter.recv(20))

    def poll(self):
        has_ended = self.returncode is not None or select.select([self._starter], [], [], 0)[0]
        return self.wait() if has_ended else None

    def wait(self):
        if self.returncode is None:
            with self._starter:
                self.returncode = int(self._starter.recv(20))
        return self.returncode

    def kill(self):
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)


if __name__ == "__main__":
    sys.exit(WarmCommand(sys.argv[1], sys.argv[2:], Path.cwd(), os.environ, [0, 1, 2]).wait())
