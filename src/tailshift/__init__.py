"""Have the extremes at these places changed, when, and does a climate model get it right?"""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
# Without the subpackages, so that `import *` does not load them.
__all__ = [
    "InputError",
    "TailshiftWarning",
    "UntestableError",
    "__version__",
    "analyse",
    "fold",
    "open_results",
    "open_series",
    "validate",
]
