"""Which code is installed and where, and the environment in which its jobs start."""

import hashlib
import os
import shlex
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from tailshift._version import __version__
from tailshift.core.files import is_writable, user_cache

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the workflow inside the package; a clone has it at the top.
WORKFLOW = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]
DEMO_CONFIG = WORKFLOW / "config" / "config.yaml"
REFRESH_VARIABLE = "TAILSHIFT_REFRESH"


@cache
def code_digest() -> str:
    """Identifies the installed code, so that no result outlives a correction to it."""
    digest = hashlib.sha256()
    for file in sorted(_PACKAGE.rglob("*")):
        if file.suffix in (".py", ".html", ".js", ".css", ".j2") and "_workflow" not in file.parts:
            digest.update(file.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"


def set_job_environment() -> None:
    """Let `python` in a rule be this interpreter, whether or not its environment is activated.

    Paths travel in variables because Snakemake reruns a job whose command line has changed.
    """
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    os.environ["TAILSHIFT_SCRIPTS"] = str(WORKFLOW / "scripts")


def ensure_writable_cache(fallback: Path) -> None:
    """Snakemake, numba and matplotlib all need a cache folder, and a home may be read-only."""
    if not is_writable(user_cache()):
        os.environ["XDG_CACHE_HOME"] = str(fallback)


def conda_shell_prefix() -> str:
    """Make this very tailshift, and none of its dependencies, importable in a conda environment."""
    folder = user_cache() / "packages" / hashlib.sha256(bytes(_PACKAGE)).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        (folder / "tailshift").symlink_to(_PACKAGE)
    return f"set -euo pipefail; export PYTHONPATH={shlex.quote(str(folder))}; "
