"""A job that is forked from the run's server starts, ends and fails as a plain one does."""

import json
import os
import signal
import stat
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest
from support.runs import is_working, wait_until

from tailshift.pipeline.job import client
from tailshift.pipeline.run.job_server import PLAIN_VARIABLE, job_server

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the server")

RUN = """
import pathlib
from tailshift.pipeline.run.job_server import job_server
print(job_server(pathlib.Path.cwd(), ["distributed"]), flush=True)
input()
"""
# Does what its input says. It has the name of a step, which the server imports for it.
SCRIPT = """
import json, os, pathlib, sys, tempfile, time
from tailshift.pipeline.job.process import exit_with_run
exit_with_run(pathlib.Path.cwd(), "")
orders = sys.stdin.read()
about = {"pid": os.getpid(), "parent": os.getppid(), "folder": os.getcwd()}
print(json.dumps(about | {"temporary": tempfile.gettempdir()}), flush=True)
exec(orders)
"""
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
# Tests that run in the background inherit an order to ignore Ctrl-C.
HEAR = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)


class Run:
    """A process that owns a server, and starts jobs in its process group as Snakemake does."""

    def __init__(self, folder):
        (too_long := folder / ("x" * 110)).mkdir()
        self.process = subprocess.Popen(
            [sys.executable, "-c", RUN],
            cwd=folder,
            env=os.environ | {"TMPDIR": str(too_long), PLAIN_VARIABLE: ""},
            process_group=0,
            preexec_fn=HEAR,
            **PIPES,
        )
        self.socket = Path(self.process.stdout.readline().strip())
        (self.server,) = psutil.Process(self.process.pid).children()
        self.folder = folder / "job"
        self.folder.mkdir()

    def start(self, orders, step="publish"):
        """The client, and what the job says of itself."""
        (self.folder / f"{step}.py").write_text(SCRIPT)
        job = subprocess.Popen(
            [sys.executable, "-I", "-S", client.__file__, f"{step}.py"],
            cwd=self.folder,
            env=os.environ | {client.SOCKET_VARIABLE: str(self.socket), "TMPDIR": str(self.folder)},
            stderr=subprocess.PIPE,
            process_group=self.process.pid,
            preexec_fn=HEAR,
            **PIPES,
        )
        job.stdin.write(orders)
        job.stdin.close()
        return job, json.loads(job.stdout.readline())


@pytest.fixture
def run(tmp_path):
    run = Run(tmp_path)
    yield run
    run.process.communicate("\n")
    wait_until(lambda: not is_working(run.server))
    assert not run.socket.parent.exists()


def test_a_job_has_its_clients_streams_folder_variables_and_status(run):
    for orders, status, message in [
        ("#" * 10**6, 0, ""),
        ("print('bad', file=sys.stderr); sys.exit(2)", 2, "bad"),
        ("1 / 0", 1, "ZeroDivisionError"),
        ("os.kill(os.getpid(), 9)", 137, ""),
    ]:
        job, about = run.start(orders)
        assert about["parent"] == run.server.pid
        assert about["folder"] == about["temporary"] == str(run.folder)
        assert message in job.stderr.read()
        assert job.wait() == status
    assert stat.S_IMODE(run.socket.parent.stat().st_mode) == 0o700


def test_the_server_has_one_thread_and_no_data_file_when_all_is_loaded(run):
    for step in ("tile_stage", "validate", "maps", "report"):
        job, about = run.start("assert 'numba.np.arraymath' in sys.modules", step)
        assert (job.wait(), about["parent"]) == (0, run.server.pid)
    assert run.server.num_threads() == 1
    # PROJ only reads its database, and opens it again after a fork.
    assert {Path(file.path).name for file in run.server.open_files()} <= {"proj.db"}
    assert run.server.net_connections("inet") == []


@pytest.mark.parametrize("victim", ["client", "run"])
def test_a_job_dies_with(run, victim):
    job, about = run.start("time.sleep(600)")
    forked = psutil.Process(about["pid"])
    (job if victim == "client" else run.process).kill()
    wait_until(lambda: not is_working(forked), seconds=300)
    assert job.wait() != 0
    assert job.stdout.read() == ""


def test_ctrl_c_lets_a_job_clean_up_and_starts_no_other(run):
    job, _ = run.start("try: print(flush=True); time.sleep(600)\nfinally: print('tidy')")
    job.stdout.readline()
    os.killpg(run.process.pid, signal.SIGINT)
    assert job.wait() == 130
    assert job.stdout.read() == "tidy\n"


def test_jobs_start_plainly_once_the_server_has_died(run):
    job, about = run.start(f"time.sleep(600 if about['parent'] == {run.server.pid} else 0)")
    run.server.kill()
    assert about["pid"] != job.pid
    assert json.loads(job.stdout.readline())["pid"] == job.pid
    assert job.wait() == 0
    job, about = run.start("sys.exit(2)")
    assert (about["pid"], job.wait()) == (job.pid, 2)


def test_there_is_no_server_on_macos_or_if_the_user_wants_none(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        assert job_server(tmp_path.parent) == ""
    monkeypatch.setenv(PLAIN_VARIABLE, "1")
    assert job_server(tmp_path) == ""
