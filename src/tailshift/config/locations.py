"""The paths of a config: anchored at its folder, and expanded to files."""

import glob
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tailshift.config.levels import GLOBAL_MEANS, TIME
from tailshift.core.errors import InputError

_IN_PACKAGE = "package:"


def locate_dataset(entry: Any, folder: Path) -> Any:
    """A dataset's unvalidated block, with its paths absolute and its globs expanded."""
    if not isinstance(entry, dict):
        return entry
    entry = dict(entry)
    if isinstance(entry.get("sites"), str):
        entry["sites"] = str(_absolute(entry["sites"], folder))
        if not Path(entry["sites"]).is_file():
            raise InputError(f"{entry['sites']}: no such file. Correct the 'sites' path.")
    if entry.get("source", "files") == "files":
        if entry.get("path"):
            entry["path"] = find_files(entry["path"], folder)
        if isinstance(entry.get("members"), dict):
            entry["members"] = {
                name: find_files(patterns, folder) for name, patterns in entry["members"].items()
            }
    return entry


def locate_covariate(block: Any, folder: Path, datasets: Any) -> Any:
    """An unvalidated block, with its `covariate` absolute if that names a file and nothing else."""
    name = block.get("covariate") if isinstance(block, dict) else None
    if not isinstance(name, str) or name in (TIME, *GLOBAL_MEANS, *datasets):
        return block
    path = _absolute(name, folder)
    if path.is_file():
        return block | {"covariate": str(path)}
    if "/" in name:
        raise InputError(f"{path}: no such file. Correct the 'covariate' path.")
    return block


def find_files(patterns: Any, folder: Path) -> list[str]:
    """The files that a path, a glob or a list of them names. A name that exists is no glob."""
    found: list[str] = []
    for pattern in map(str, patterns if isinstance(patterns, list) else [patterns]):
        path = _absolute(pattern, folder)
        if path.exists():
            found.append(str(path))
            continue
        # The folder is not the user's pattern: brackets in its name must not match anything.
        root, rest = _split(pattern, folder)
        matches = sorted(glob.glob(rest, root_dir=root, recursive=True))  # noqa: PTH207
        if not matches:
            cause = "no file matches this pattern" if glob.has_magic(rest) else "no such file"
            raise InputError(f"{path}: {cause}. A relative path starts from {folder}.")
        found += [str(_absolute(match, root)) for match in matches]
    return list(dict.fromkeys(found))


def _absolute(pattern: str, folder: Path) -> Path:
    root, rest = _split(pattern, folder)
    path = root / rest
    # Resolving the folder alone keeps the name of a linked file, which may tell its station.
    return path.parent.resolve() / path.name


def _split(pattern: str, folder: Path) -> tuple[Path, str]:
    if not pattern.startswith(_IN_PACKAGE):
        return folder, os.path.expanduser(pattern)  # noqa: PTH111
    package, _, rest = pattern.removeprefix(_IN_PACKAGE).partition("/")
    spec = find_spec(package) if package.isidentifier() else None
    if spec is None or not spec.submodule_search_locations:
        raise InputError(f"{pattern}: the Python package {package} is not installed. Install it.")
    return Path(spec.submodule_search_locations[0]), rest
