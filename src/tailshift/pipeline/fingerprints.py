"""Telling whether a file is the one that it was, by its content and never by its age."""

import hashlib
import os
import time
from functools import cache
from pathlib import Path
from typing import Any

from tailshift.core import files

# Some file systems keep whole seconds, so a second edit that soon may leave the same times.
_SETTLING_SECONDS = 2
_SAMPLES, _SAMPLE_BYTES = 4, 2**14

Fingerprint = dict[str, Any]


def checksum(file: Path) -> str:
    """The SHA-256. A process reads an untouched file once."""
    state = _state(file)
    return _checksum_in(file.absolute(), state) if state else files.sha256(file)


def fingerprint(file: Path) -> Fingerprint:
    state = _state(file)
    return {"bytes": file.stat().st_size, "sha256": checksum(file), "state": state}


def refreshed(file: Path, known: Fingerprint) -> Fingerprint | None:
    """The file's fingerprint, if it has the known content. An untouched one is not read."""
    try:
        if known["state"] and known["state"] == _state(file):
            return known
        present = fingerprint(file) if file.stat().st_size == known["bytes"] else None
    except OSError:
        return None
    return present if present and present["sha256"] == known["sha256"] else None


def sample(path: Path) -> str | None:
    """A digest of the sizes and of some parts of a file or a folder; None if it is not there.

    It is for our own working files, which can fill a terabyte. It tells one that is cut short or
    comes from another run, and may miss an edit.
    """
    digest = hashlib.sha256()
    try:
        # Hidden files are Snakemake's time stamps.
        for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
            if not file.is_dir():
                size = file.stat().st_size
                digest.update(bytes(file.relative_to(path)) + b" %d " % size)
                digest.update(_parts(file, size))
    except OSError:
        return None
    return digest.hexdigest()


def _parts(file: Path, size: int) -> bytes:
    last = max(0, size - _SAMPLE_BYTES)
    starts = sorted({last * part // (_SAMPLES - 1) for part in range(_SAMPLES)})
    with file.open("rb") as opened:
        return b"".join(os.pread(opened.fileno(), _SAMPLE_BYTES, start) for start in starts)


def _state(file: Path) -> str | None:
    """What any write changes. No program can set `st_ctime` back, as it can `st_mtime`."""
    status = file.stat()
    if time.time() - status.st_ctime < _SETTLING_SECONDS:
        return None
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


@cache
def _checksum_in(file: Path, state: str) -> str:
    return files.sha256(file)
