"""Compiled code does not outlive a change to anything that it was compiled from."""

import os
import shutil
import subprocess
import sys

from tailshift.core import compiled
from tailshift.core.code import PACKAGE, closure

KERNEL = """
from tailshift.core.compiled import kernel
from tailshift.core.other import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""
CALL = """
from tailshift.core.compiled import on_compiling
from tailshift.core.mine import scaled
heard = []
with on_compiling(lambda: heard.append(1)):
    print(scaled(1), "compiled" if heard else "loaded")
"""


def test_an_edit_to_an_imported_file_compiles_again_and_nothing_else_does(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    core = shutil.copytree(PACKAGE, tmp_path / "tailshift", ignore=ignored) / "core"
    (core / "mine.py").write_text(KERNEL)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = []
    for file, factor in (("other.py", 2), ("unrelated.py", 5), ("other.py", 3)):
        (core / file).write_text(f"FACTOR = {factor}\n")
        command = [sys.executable, "-B", "-c", CALL]
        printed.append(subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip())
    assert printed == ["2 compiled", "2 loaded", "3 compiled"]
    assert PACKAGE / "records/counting/lanes.py" in closure("tailshift.records.counting.kernel")


def test_the_ready_marker_follows_python_numba_and_the_install(tmp_path, monkeypatch):
    # A process looks only once, so each look here stands for a new one.
    monkeypatch.setattr(compiled, "_installation", compiled._installation.__wrapped__)
    markers = [compiled.ready_marker("records")]
    assert compiled.ready_marker("records") == markers[0]
    copy = shutil.copytree(PACKAGE, tmp_path / "tailshift")
    for change in (
        lambda: monkeypatch.setattr(sys, "version", "3.99.0"),
        lambda: monkeypatch.setattr(compiled.metadata, "version", lambda name: "9.9"),
        lambda: monkeypatch.setattr(compiled, "PACKAGE", copy),
        lambda: os.utime(copy / "records/ramp.py", (1e9, 1e9)),
    ):
        change()
        markers.append(compiled.ready_marker("records"))
    assert len(set(markers)) == 5
