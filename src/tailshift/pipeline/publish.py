"""Copy the finished results into place, and clear away what no longer belongs to the run."""

import shutil
from contextlib import ExitStack, suppress
from pathlib import Path

from tailshift.core import files
from tailshift.pipeline import paths
from tailshift.pipeline.job import read_json, read_settings, write_json

_PROVENANCE = Path(paths.PROVENANCE).relative_to(paths.STAGED)


def publish() -> None:
    settings = read_settings("report")
    staged = Path(paths.STAGED)
    results = staged_results()
    earlier = _manifest()
    datasets = list(settings["config"]["datasets"])
    # Listing new files before they appear lets a later run remove them if this one is killed.
    _write_manifest([*map(Path, earlier["files"]), *results], [*earlier["datasets"], *datasets])
    for result in results:
        for leftover in result.parent.glob(f".{result.name}.*{files.PARTIAL_SUFFIX}"):
            leftover.unlink()
    with ExitStack() as renames:
        # Every copy is complete before the first rename. The provenance goes first and returns
        # last, so a folder that has one is the whole of one run.
        for result in [_PROVENANCE, *(r for r in results if r != _PROVENANCE and _differs(r))]:
            shutil.copy2(staged / result, renames.enter_context(files.atomic(result)))
        _PROVENANCE.unlink(missing_ok=True)
        for stale in set(map(Path, earlier["files"])) - set(results):
            stale.unlink(missing_ok=True)
            for parent in stale.parents[:-1]:
                with suppress(OSError):  # It still holds something, perhaps the user's own.
                    parent.rmdir()
    for name in set(earlier["datasets"]) - set(datasets):
        files.remove(Path(paths.WORK, name))
    for name in datasets:
        _remove_surplus_tiles(name)
    _write_manifest(results, datasets)
    files.write_text(Path(paths.PUBLISHED), "")


def staged_results() -> list[Path]:
    """The staged files, relative to the results folder. Hidden ones are Snakemake's time stamps."""
    found = sorted(Path(paths.STAGED).rglob("[!.]*"))
    return [file.relative_to(paths.STAGED) for file in found if file.is_file()]


def published_files_are_intact() -> bool:
    return not any(_differs(Path(name)) for name in _manifest()["files"])


def remove_stale_staged(wanted: list[str]) -> None:
    """Leave only `wanted` in the staging folder, so that the report sees nothing of an old run."""
    keep = set(map(Path, wanted))
    parents = {parent for path in keep for parent in path.parents}
    for folder in [p for p in parents if p.is_relative_to(paths.STAGED) and p.is_dir()]:
        for entry in set(folder.iterdir()) - keep - parents:
            files.remove(entry)


def _differs(result: Path) -> bool:
    try:
        ours, theirs = Path(paths.STAGED, result).stat(), result.stat()
    except FileNotFoundError:
        return True
    return (ours.st_size, ours.st_mtime_ns) != (theirs.st_size, theirs.st_mtime_ns)


def _remove_surplus_tiles(dataset: str) -> None:
    current = {file.name for file in paths.at(paths.CUBE, dataset=dataset).iterdir()}
    for file in Path().glob(paths.TILE.format(dataset=dataset, stage="*", tile="*")):
        if file.name not in current:
            file.unlink()


def _manifest() -> dict[str, list[str]]:
    """What earlier runs put here. Nothing else is ever deleted: the folder may hold other work."""
    if Path(paths.MANIFEST).exists():
        return read_json(Path(paths.MANIFEST))
    # The work folder may have been deleted to save space.
    try:
        listed = [Path(name) for name in read_json(_PROVENANCE)["results"]]
    except (OSError, ValueError, KeyError, TypeError):
        listed = []
    inside = [str(path) for path in listed if not path.is_absolute() and ".." not in path.parts]
    return {"files": inside, "datasets": []}


def _write_manifest(results: list[Path], datasets: list[str]) -> None:
    content = {"files": sorted(set(map(str, results))), "datasets": list(dict.fromkeys(datasets))}
    write_json(Path(paths.MANIFEST), content)
