"""The errors, and the outcomes that an `UntestableError` carries, under their public address."""

from tailshift.core.errors import InputError, TailshiftWarning, UntestableError
from tailshift.core.status import Outcome

__all__ = ["InputError", "Outcome", "TailshiftWarning", "UntestableError"]
