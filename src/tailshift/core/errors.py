"""The errors and warnings that tailshift raises on purpose. Any other exception is a bug."""

from importlib import import_module
from types import ModuleType

from tailshift.core.status import Outcome


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names it, the cause and the remedy."""


class UntestableError(InputError):
    """The data cannot support this test. The workflow stores `outcome` as the test's status.

    Attributes
    ----------
    outcome
        The reason, an `errors.Outcome` such as `TOO_SHORT` or `CONSTANT`.
    """

    def __init__(self, message: str, outcome: Outcome = Outcome.TOO_SHORT) -> None:
        super().__init__(message)
        self.outcome = outcome


class TailshiftWarning(UserWarning):
    """A result was computed, but there is a stated reason to doubt it."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{purpose} needs the package {error.name}, which is not installed. Install tailshift "
            f"with its '{extra}' extra: pip install \".[{extra}]\" in a clone."
        ) from None
