"""The paths of a config: anchored at its folder, and expanded to files."""

import glob
import os
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tailshift.config.levels import GLOBAL_MEANS, TIME
from tailshift.core.errors import InputError
from tailshift.core.wording import first_few

_IN_PACKAGE = "package:"
_NAME = re.compile(r"\{(model|member)\}")


def locate_dataset(entry: Any, folder: Path) -> Any:
    """A dataset's unvalidated block, with its paths absolute and its globs expanded."""
    if not isinstance(entry, dict):
        return entry
    entry = dict(entry)
    if isinstance(entry.get("sites"), str):
        entry["sites"] = str(_absolute(entry["sites"], folder))
        if not Path(entry["sites"]).is_file():
            raise InputError(f"{entry['sites']}: no such file. Correct the 'sites' path.")
    if isinstance(entry.get("global_mean"), dict):
        entry["global_mean"] = locate_dataset(entry["global_mean"], folder)
    if entry.get("source", "files") == "files":
        for key in ("members", "models"):
            if isinstance(entry.get(key), dict):
                entry[key] = _files_by_name(entry[key], folder)
        if _names_runs(entry.get("path"), folder):
            entry = _with_runs(entry, folder)
        elif entry.get("path"):
            entry["path"] = find_files(entry["path"], folder)
    return entry


def _files_by_name(named: dict, folder: Path) -> dict:
    return {
        name: (_files_by_name if isinstance(own, dict) else find_files)(own, folder)
        for name, own in named.items()
    }


def _names_runs(patterns: Any, folder: Path) -> bool:
    listed = map(str, patterns if isinstance(patterns, list) else [patterns])
    return any(_NAME.search(p) and not _absolute(p, folder).exists() for p in listed)


def _with_runs(entry: dict, folder: Path) -> dict:
    """The block with its `path` sorted into `models` or `members`, as far as these select."""
    given = entry.pop("path")
    patterns = list(map(str, given if isinstance(given, list) else [given]))
    keys = set(_NAME.findall(patterns[0]))
    if any(set(_NAME.findall(pattern)) != keys for pattern in patterns):
        raise InputError("Every pattern of `path` must have the same of {model} and {member}.")
    runs = [run for pattern in patterns for run in _runs_of(pattern, folder)]
    for key in sorted(keys, reverse=True):
        wanted = entry.pop(f"{key}s", None)
        if isinstance(wanted, dict):
            raise InputError(f"Give the files either by {{{key}}} in `path` or in `{key}s`.")
        known = list(dict.fromkeys(names[key] for names, _ in runs))
        chosen = (
            list(map(str, wanted if isinstance(wanted, list) else [wanted])) if wanted else known
        )
        if unknown := [name for name in chosen if name not in known]:
            raise InputError(
                f"{patterns[0]}: there is no {key} {unknown[0]!r}. The files hold "
                f"{first_few(known, 12)}. Correct `{key}s`."
            )
        models = {names.get("model") for names, _ in runs}
        runs = [(names, file) for names, file in runs if names[key] in chosen]
        if key == "member" and (lost := models - {names.get("model") for names, _ in runs}):
            raise InputError(
                f"{patterns[0]}: {first_few(sorted(map(str, lost)))} would be left with none of "
                "`members`. Add a member of each, or select the others with `models`."
            )
    found: dict = {}
    for names, file in runs:
        own = found.setdefault(names["model"], {}) if len(keys) == 2 else found
        own.setdefault(names.get("member") or names["model"], []).append(file)
    return entry | {"models" if "model" in keys else "members": found}


def _runs_of(pattern: str, folder: Path) -> list[tuple[dict[str, str], str]]:
    """Each file with its names. A name or a `*` takes as few characters as it can."""
    root, rest = _split(pattern, folder)
    wildcards = {"**/": "(?:.*/)?", "*": "[^/]*?", "?": "[^/]"}
    expression = ""
    for part in re.split(r"(\{model\}|\{member\}|\*\*/|\*|\?|\[[^\]/]+\])", rest):
        if name := _NAME.fullmatch(part):
            is_repeat = f"(?P<{name[1]}>" in expression
            expression += f"(?P={name[1]})" if is_repeat else f"(?P<{name[1]}>[^/]+?)"
        elif re.fullmatch(r"\[[^\]/]+\]", part):
            expression += "[^/]"  # The glob has checked which.
        else:
            expression += wildcards.get(part) or re.escape(part)
    files = glob.glob(_NAME.sub("?*", rest), root_dir=root, recursive=True)  # noqa: PTH207
    matches = [m for file in sorted(files) if (m := re.fullmatch(expression, file))]
    if not matches:
        raise InputError(
            f"{root / rest}: no file matches this pattern. A relative path starts from {folder}."
        )
    return [(match.groupdict(), str(_absolute(match.string, root))) for match in matches]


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
