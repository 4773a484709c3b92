"""One job's share of a series that several jobs read. In order, their blocks are one job's."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any


@dataclass(frozen=True)
class Portion:
    """A stretch of any row of things, in fractions of it. It takes those that begin within it."""

    low: Fraction
    high: Fraction

    @classmethod
    def numbered(cls, number: int, count: int) -> "Portion":
        return cls(Fraction(number, count), Fraction(number + 1, count))

    def of(self, n_things: int) -> slice:
        return slice(math.ceil(self.low * n_things), math.ceil(self.high * n_things))

    def within(self, sizes: Sequence[int]) -> Iterator[tuple[int, "Portion"]]:
        """For things of these sizes that can be cut further: each that it touches, and where."""
        total, start = sum(sizes), 0
        for index, size in enumerate(sizes):
            low = max(self.low * total - start, Fraction(0))
            high = min(self.high * total - start, Fraction(size))
            if low < high:
                yield index, Portion(low / size, high / size)
            start += size

    def of_one_piece(self) -> "Portion":
        """For what cannot be cut, and so goes to the first."""
        return WHOLE if self.of(1).stop > self.of(1).start else NOTHING


WHOLE = Portion(Fraction(0), Fraction(1))
NOTHING = Portion(Fraction(1), Fraction(1))


@dataclass
class Share:
    """What can be said only of all values waits for a closing pass, which reads none itself."""

    portion: Portion = WHOLE
    closes: bool = True
    earlier: Sequence[dict[str, Any]] = ()
    """What each share before this pass has `learned`, in order."""
    learned: dict[str, Any] = field(default_factory=dict)
    """Left here as JSON by a pass that does not close."""

    @classmethod
    def numbered(cls, number: int, count: int) -> "Share":
        return cls(Portion.numbered(number, count), closes=False)

    @classmethod
    def closing(cls, earlier: Sequence[dict[str, Any]]) -> "Share":
        return cls(NOTHING, earlier=earlier)

    def recalled(self, key: str) -> list[Any]:
        return [learned[key] for learned in self.earlier if key in learned]


ALONE = Share()
