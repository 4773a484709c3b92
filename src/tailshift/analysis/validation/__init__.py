"""Where, and in what respect, a model's extremes differ from those observed."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from tailshift.analysis.validation.matching import check_comparable as check_comparable
    from tailshift.analysis.validation.run import validate as validate

# The report and the figures read `metrics` without the rest.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"matching": ["check_comparable"], "run": ["validate"]}
)
