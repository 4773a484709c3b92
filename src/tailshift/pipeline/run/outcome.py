"""The end of a run, as the user is told it."""

import errno
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tailshift.core.errors import InputError
from tailshift.pipeline import paths
from tailshift.pipeline.job.notes import BAD_INPUT, read_json

# A failed job's partial file is gone by now, so a disk that filled up may show some room.
_NEARLY_FULL = 200 * 2**20


class Stopped(SystemExit):
    """Ends Snakemake with one message and no traceback."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(status)
        self.message = message
        self.status = status

    @classmethod
    def announced(cls, message: str, status: int) -> "Stopped":
        print(f"Error: {message}", file=sys.stderr)
        return cls(message, status)


@contextmanager
def stopping_with_a_message() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Stopped.announced(str(error), BAD_INPUT) from None
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise Stopped.announced(disk_full_message(), 1) from None


def success_message(out: Path) -> str:
    findings = (out / paths.FINDINGS).read_text(encoding="utf-8")
    datasets = read_json(out / paths.MANIFEST)["datasets"]
    lines = [findings, f"Report:   {out / 'report.html'}"]
    lines += [f"Results:  {out / name}" for name in datasets]
    lines += [f"Models:   {out / 'validation'}"] if (out / "validation").is_dir() else []
    return "\n".join(lines)


def explain_failure(out: Path) -> None:
    """Stop with the cause of a failed run, if a job left one."""
    notes = {file.name: read_json(file) for file in sorted((out / paths.FAILURES).glob("[!.]*"))}
    for name, note in notes.items():
        if note["status"] == BAD_INPUT:
            dataset = "".join(f"dataset {word}: " for word in name.split("+")[1:2])
            raise Stopped.announced(dataset + note["message"], BAD_INPUT)
    # A full disk leaves no room for a note, or shows as an error of the system or of NetCDF.
    others = [n for n in notes.values() if not re.search("Errno|NetCDF|HDF|OSError", n["message"])]
    if disk_is_nearly_full(out) and not others:
        raise Stopped.announced(disk_full_message(), 1)
    for name, note in notes.items():
        raise Stopped.announced(
            f"a job failed: {note['message']}\nIts log is {out / 'logs' / name}.log. "
            "Earlier results are untouched, and the same command resumes the run.",
            1,
        )


def disk_is_nearly_full(folder: Path) -> bool:
    return folder.exists() and shutil.disk_usage(folder).free < _NEARLY_FULL


def disk_full_message() -> str:
    return (
        "a file could not be written: the disk of the results folder is full, or nearly so. "
        "Earlier results are untouched. Free some space, and the same command resumes the run."
    )
