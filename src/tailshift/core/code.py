"""Digests of the installed code, so that no result outlives a correction to what made it."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from tailshift._version import __version__

PACKAGE = Path(__file__).resolve().parents[1]

# Patterns find the imports in a fraction of the time that parsing takes, at every start of a run.
_FROM = re.compile(r"^ *from (tailshift[\w.]*|\.[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_WHOLE = re.compile(r"^ *import (tailshift[\w.]*)", re.MULTILINE)


@cache
def package_digest() -> str:
    """Identifies all of the installed code."""
    return f"{__version__}+{_digest(_files_in(PACKAGE))}"


@cache
def module_digest(*modules: str) -> str:
    """Identifies the code that these modules can run."""
    return _digest(closure(*modules))


def closure(*modules: str) -> set[Path]:
    """The files of these modules, of all that they import, and the assets that those name.

    An import inside a function counts, and so do all modules of a package that imports them by
    name. Of a package with a stub, only the modules behind the names asked for count.
    """
    found: set[Path] = set()
    due, seen = [(module, "*") for module in modules], set()
    while due:
        if (wanted := due.pop()) not in seen:
            seen.add(wanted)
            own, further = _reached(*wanted)
            found |= own
            due += further - seen
    return found


@cache
def _reached(module: str, name: str) -> tuple[set[Path], set[tuple[str, str]]]:
    """A module's own files, and what is imported along with one of its names."""
    if (file := _source(module)) is None:
        return set(), set()
    own = {file, *_assets(file)}
    further = {(module.rpartition(".")[0], ""), *_imports(file, module).values()}
    if file.stem == "__init__":
        further.add((f"{module}.{name}", "*"))
        if (stub := file.with_suffix(".pyi")).is_file():
            own.add(stub)
            offered = _imports(stub, module).items()
            further |= {target for (alias, _), target in offered if name in (alias, "*")}
    return own, further


@cache
def _source(module: str) -> Path | None:
    if not re.fullmatch(r"tailshift(\.\w+)*", module):
        return None
    path = PACKAGE.joinpath(*module.split(".")[1:])
    # On a file system that ignores case, the class `Series` must not pass for `series.py`.
    files = (path / "__init__.py", path.with_suffix(".py")) if module.islower() else ()
    return next((file for file in files if file.is_file()), None)


@cache
def _imports(file: Path, module: str) -> dict[tuple[str, str], tuple[str, str]]:
    """The module and the name of each import, by the name that it binds and its module."""
    text = file.read_text(encoding="utf-8")
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    whole = _WHOLE.findall(text)
    if 'import_module(f"{__name__}.' in text:
        whole += [f"{module}.{entry.stem}" for entry in file.parent.iterdir()]
    found = {("", name): (name, "*") for name in whole}
    for origin, names in _FROM.findall(text):
        origin = resolve_name(origin, package)
        for name, alias in re.findall(r"(\w+)(?: as (\w+))?", re.sub("#.*", "", names)):
            found[alias or name, f"{origin}.{name}"] = (origin, name)
    return found


@cache
def _assets(file: Path) -> list[Path]:
    """What lies beside a module, is not Python, and is named in it, such as `templates`."""
    text = file.read_text(encoding="utf-8")
    named = [file.parent / name for name in _names_in(file.parent) if f'"{name}' in text]
    folders = [entry for entry in named if not (entry / "__init__.py").exists()]
    return [asset for entry in folders for asset in _files_in(entry) if asset.suffix != ".py"]


@cache
def _names_in(folder: Path) -> list[str]:
    return [entry.name for entry in folder.iterdir()]


def _files_in(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    elif path.name not in ("__pycache__", "_workflow"):
        for entry in path.glob("[!.]*"):
            yield from _files_in(entry)


def _digest(files: Iterable[Path]) -> str:
    in_order = sorted(files, key=lambda file: file.parts)
    return hashlib.sha256(b"".join(map(_file_digest, in_order))).hexdigest()[:12]


@cache
def _file_digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()
