"""What made each file under `work/`. Receipts decide what reruns, and file times do not."""

import json
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from tailshift.core import files
from tailshift.core.errors import InputError
from tailshift.pipeline import paths
from tailshift.pipeline.fingerprints import Fingerprint, fingerprint, refreshed, sample


@dataclass(frozen=True)
class Receipt:
    """Of one output. Working files go by their names within `work/`, so a folder may move."""

    job: str
    digest: str
    """Of the step's settings and code."""
    stamp: str
    """New each time that the job runs."""
    made_from: dict[str, str | None]
    """The stamp that each of the rule's inputs had."""
    files: dict[str, Fingerprint]
    """The user's files that the job read."""
    content: str | None


@contextmanager
def recording(
    folder: Path,
    job: str,
    digest: str,
    *,
    inputs: Iterable[Path],
    outputs: list[Path],
    user_files: Iterable[Path],
) -> Iterator[None]:
    """Withdraw the outputs' receipts, and write new ones if the block succeeds."""
    for output in outputs:
        _place(folder, output).unlink(missing_ok=True)
    made_from = _stamps(folder, inputs)
    read = {str(file): fingerprint(file) for file in user_files}
    yield
    _check_unchanged(read)
    stamp = uuid.uuid4().hex
    for output in outputs:
        _write(_place(folder, output), Receipt(job, digest, stamp, made_from, read, sample(output)))


def check_unchanged(folder: Path, output: Path) -> None:
    """Raise if the user's files behind this output have changed since, as other jobs read them."""
    if receipt := receipt_of(folder, output):
        _check_unchanged(receipt.files)


def _check_unchanged(read: dict[str, Fingerprint]) -> None:
    for file, known in read.items():
        if not refreshed(Path(file), known):
            raise InputError(f"{file} changed while it was being read. Run the command again.")


def receipt_of(folder: Path, output: Path) -> Receipt | None:
    return _read(_place(folder, output))


def holds(folder: Path, output: Path, digest: str | None, inputs: Iterable[Path] | None) -> bool:
    """Whether `output` is what a job made with this digest, from what its inputs are now.

    Without `inputs`, the job is taken to have those that it had. Without `digest`, any will do.
    """
    receipt = receipt_of(folder, output)
    if receipt is None or digest not in (None, receipt.digest):
        return False
    if inputs is None:
        inputs = (folder / paths.WORK / name for name in receipt.made_from)
    return (
        receipt.made_from == _stamps(folder, inputs)
        and receipt.content == sample(output)
        and all(refreshed(Path(file), known) for file, known in receipt.files.items())
    )


def settle(folder: Path) -> None:
    """Mend what a copy or a `touch` has left, in a folder that this run has just claimed.

    Snakemake also redoes a job whose input is newer than its output, and fails one whose input
    lies in the future. So the working files get times that give it no such reason.
    """
    now = (folder / paths.RUN_ID).stat().st_mtime_ns  # The file system's clock.
    times: dict[str, dict[Path, int]] = {}
    sources: dict[str, Iterable[str]] = {}
    for place in (folder / paths.RECEIPTS).rglob("[!.]*.json"):
        if receipt := _read(place):
            name = str(place.relative_to(folder / paths.RECEIPTS)).removesuffix(".json")
            benchmark = folder / paths.BENCHMARKS / f"{receipt.job}.tsv"
            times[name] = _times(folder / paths.WORK / name, benchmark)
            sources[name] = receipt.made_from
            _note_untouched(place, receipt)
    newest = {name: max(found.values()) for name, found in times.items() if found}
    made = {name: next(iter(times[name].values())) for name in newest}
    if any(
        newest[name] > now or any(made.get(s, 0) > min(times[name].values()) for s in sources[name])
        for name in newest
    ):
        for file in {file for found in times.values() for file in found}:
            try:
                os.utime(file, ns=(now, now))
            except PermissionError:  # Only its owner may choose a file's time.
                with suppress(PermissionError):
                    os.utime(file)


def forget_missing(folder: Path) -> None:
    """Remove the receipts of files that are gone."""
    for place in sorted((folder / paths.RECEIPTS).rglob("*"), reverse=True):
        name = str(place.relative_to(folder / paths.RECEIPTS))
        if place.is_dir():
            with suppress(OSError):
                place.rmdir()
        elif not (folder / paths.WORK / name.removesuffix(".json")).exists():
            place.unlink()


def _times(output: Path, benchmark: Path) -> dict[Path, int]:
    """The times that Snakemake reads for an output, with the output's own first."""
    marker = output / ".snakemake_timestamp"
    carriers = (marker if marker.exists() else output, benchmark) if output.exists() else ()
    return {file: file.stat().st_mtime_ns for file in carriers if file.exists()}


def _note_untouched(place: Path, receipt: Receipt) -> None:
    """Spare later runs the reading of input files that were touched and not changed."""
    known = {file: refreshed(Path(file), was) or was for file, was in receipt.files.items()}
    if known != receipt.files:
        _write(place, replace(receipt, files=known))


def _stamps(folder: Path, inputs: Iterable[Path]) -> dict[str, str | None]:
    found = {_name(folder, file): receipt_of(folder, file) for file in inputs}
    return {name: receipt.stamp if receipt else None for name, receipt in found.items()}


def _name(folder: Path, file: Path) -> str:
    return os.path.relpath(file, folder / paths.WORK)


def _place(folder: Path, output: Path) -> Path:
    if (name := _name(folder, output)).startswith("../"):
        raise ValueError(f"{output} is not under work/. A user's file belongs in `Step.files`.")
    return folder / paths.RECEIPTS / f"{name}.json"


def _read(place: Path) -> Receipt | None:
    try:
        return Receipt(**json.loads(place.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _write(place: Path, receipt: Receipt) -> None:
    files.write_text(place, json.dumps(asdict(receipt)))
