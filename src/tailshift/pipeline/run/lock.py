"""Claiming a results folder for one run."""

import fcntl
import os
import shutil
import sys
from pathlib import Path

from tailshift.core import files
from tailshift.core.errors import InputError
from tailshift.pipeline import paths


def claim_folder(folder: Path, run: str) -> None:
    """Hold a lock until this process ends. The kernel frees it, so a kill leaves none behind."""
    lock = folder / paths.LOCK
    lock.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(
            f"{folder.absolute()} is in use by another run. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        print(
            f"Warning: this file system has no locks ({error.strerror}). A second run into "
            f"{folder.absolute()} would stop this one.",
            file=sys.stderr,
        )
    for notes in (folder / paths.PROGRESS, folder / paths.FAILURES):
        shutil.rmtree(notes, ignore_errors=True)
        notes.mkdir(exist_ok=True)
    for leftover in list((folder / paths.WORK).rglob(f".*{files.PARTIAL_SUFFIX}")):
        files.remove(leftover)
    files.write_text(folder / paths.RUN_ID, run)
