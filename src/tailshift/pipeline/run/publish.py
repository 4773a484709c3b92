"""Copy the finished results into place, and clear away what no longer belongs to the run."""

import shutil
from contextlib import ExitStack, suppress
from pathlib import Path

from tailshift.core import files
from tailshift.pipeline import paths
from tailshift.pipeline.job.notes import read_json, write_json

_PROVENANCE = Path(paths.PROVENANCE).relative_to(paths.STAGED)


def publish_results(folder: Path, datasets: list[str]) -> None:
    staged = folder / paths.STAGED
    results = staged_results(staged)
    earlier = _manifest(folder)
    earlier_files = set(map(Path, earlier["files"]))
    # Listing new files before they appear lets a later run remove them if this one is killed.
    _write_manifest(folder, [*earlier_files, *results], [*earlier["datasets"], *datasets])
    for result in results:
        for leftover in (folder / result).parent.glob(f".{result.name}.*{files.PARTIAL_SUFFIX}"):
            leftover.unlink()
    changed = [result for result in results if result != _PROVENANCE and _differs(folder, result)]
    with ExitStack() as renames:
        # Every copy is complete before the first rename. The provenance goes first and returns
        # last, so a folder that has one is the whole of one run.
        for result in [_PROVENANCE, *changed]:
            shutil.copy2(staged / result, renames.enter_context(files.atomic(folder / result)))
        (folder / _PROVENANCE).unlink(missing_ok=True)
        for stale in earlier_files - set(results):
            (folder / stale).unlink(missing_ok=True)
            for parent in stale.parents[:-1]:
                with suppress(OSError):  # It still holds something, perhaps the user's own.
                    (folder / parent).rmdir()
    for name in set(earlier["datasets"]) - set(datasets):
        files.remove(folder / paths.WORK / name)
    for name in datasets:
        _remove_surplus_tiles(folder, name)
    _write_manifest(folder, results, datasets)


def staged_results(staged: Path) -> list[Path]:
    """The staged files, relative to the results folder. Hidden ones are Snakemake's time stamps."""
    return [file.relative_to(staged) for file in sorted(staged.rglob("[!.]*")) if file.is_file()]


def published_files_are_intact(folder: Path) -> bool:
    return not any(_differs(folder, Path(name)) for name in _manifest(folder)["files"])


def remove_stale_staged(staged: Path, wanted: list[Path]) -> None:
    """Leave only `wanted` in the staging folder, so that the report sees nothing of an old run."""
    keep = set(wanted)
    parents = {parent for path in keep for parent in path.parents}
    for folder in [p for p in parents if p.is_relative_to(staged) and p.is_dir()]:
        for entry in set(folder.iterdir()) - keep - parents:
            files.remove(entry)


def _differs(folder: Path, result: Path) -> bool:
    try:
        ours, theirs = (folder / paths.STAGED / result).stat(), (folder / result).stat()
    except FileNotFoundError:
        return True
    return (ours.st_size, ours.st_mtime_ns) != (theirs.st_size, theirs.st_mtime_ns)


def _remove_surplus_tiles(folder: Path, dataset: str) -> None:
    current = {file.name for file in (folder / paths.CUBE.format(dataset=dataset)).iterdir()}
    for file in folder.glob(paths.tile("*").format(dataset=dataset, tile="*")):
        if file.name not in current:
            file.unlink()


def _manifest(folder: Path) -> dict[str, list[str]]:
    """What earlier runs put here. Nothing else is ever deleted: the folder may hold other work."""
    if (folder / paths.MANIFEST).exists():
        return read_json(folder / paths.MANIFEST)
    # The work folder may have been deleted to save space.
    try:
        listed = [Path(name) for name in read_json(folder / _PROVENANCE)["results"]]
    except (OSError, ValueError, KeyError, TypeError):
        listed = []
    inside = [str(path) for path in listed if not path.is_absolute() and ".." not in path.parts]
    return {"files": inside, "datasets": []}


def _write_manifest(folder: Path, results: list[Path], datasets: list[str]) -> None:
    content = {"files": sorted(set(map(str, results))), "datasets": list(dict.fromkeys(datasets))}
    write_json(folder / paths.MANIFEST, content)
