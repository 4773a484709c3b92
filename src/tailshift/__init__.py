"""Have the extremes at these places changed, when, and does a climate model get it right?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tailshift._version import __version__
from tailshift.core.errors import InputError, TailshiftWarning, UntestableError

if TYPE_CHECKING:
    from tailshift.analysis.notebook import analyse
    from tailshift.sources import open_series

__all__ = [
    "InputError",
    "TailshiftWarning",
    "UntestableError",
    "__version__",
    "analyse",
    "open_series",
]

# Imported on first use, so that the command line starts without xarray and numba.
_HOMES = {"analyse": "tailshift.analysis.notebook", "open_series": "tailshift.sources"}
_SUBPACKAGES = ("plot", "prepare", "records", "tails")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in _SUBPACKAGES:
        return import_module(f"tailshift.{name}")
    raise AttributeError(f"module 'tailshift' has no attribute {name!r}")
