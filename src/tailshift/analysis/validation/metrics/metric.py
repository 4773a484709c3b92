"""What a metric declares, and what is said of it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Literal

from tailshift.analysis.validation.evidence import Floats


@dataclass(frozen=True)
class Measured:
    """One metric of one trajectory, for each of some draws."""

    value: Floats
    """(draw,): the number that users read."""
    features: Floats
    """(draw, component): what is tested, on a scale that chance varies about evenly."""


@dataclass(frozen=True)
class Metric:
    name: str
    """The start of its variables' names in the result file."""
    meaning: str
    """What its `_observed` and `_model` values are."""
    words: str
    """The metric in a sentence."""
    sample: Literal["records", "tail"]
    """Whether `measure` takes `Records` or a `Tail`, which decides how years are resampled."""
    measure: Callable[[Any], Measured]
    units: str | None = "1"
    """None for those of the data."""
    shows_values: bool = True
    """Whether its mean over the sites is worth printing."""
    sentence: str = ""
    """Said where a model differs, with that mean as `{model}` and `{observed}`."""

    @property
    def label(self) -> str:
        """The metric in figures and tables."""
        words = self.words.removeprefix("the ")
        return words[0].upper() + words[1:]


class Verdict(IntEnum):
    """What the whole network says about one metric."""

    CONSISTENT = 0
    DIFFERS = 1
    NOT_TESTED = 2
