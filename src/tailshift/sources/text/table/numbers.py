"""Numbers as tables spell them: decimal commas, thousands marks and words for a gap."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tailshift.core.errors import InputError

_GAP_WORDS = re.compile(
    r"|na|n/a|n\.a\.|-?nan|<na>|null|\\n|none|nil|nd|n\.d\.|s/d|m|mq|miss|missing|no ?data"
    r"|[-\u2013\u2014*?./]+|#(n/a|nv|n/d|value!|div/0!|ref!|num!|null!|name\?)"
)
_PLAIN = re.compile(r"[-+]?(\d+|(\d*)([.,])(\d*))(e[-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '\u2019.,])\d{3}(?:\1\d{3})*(?:([.,])\d+)?", re.ASCII)
# A letter counts as a flag only after decimals: 1O is a mistyped 10.
_MARKED = re.compile(r"(.*\d) ?([*#\u2020\u2021?!]+|[)\]])|(.*[.,]\d+) ?([a-z])", re.ASCII)


def normal_form(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        cell = re.sub(r"^\s*\u2013(?=\d)", "-", cell)
    return cell.strip().lower()


def is_gap(cell: str) -> bool:
    return _GAP_WORDS.fullmatch(normal_form(cell)) is not None


class NumberReader:
    """Reads one table's numbers, and remembers which decimal mark they have shown.

    `1,234` could have either mark, so the other numbers decide. `words` gives the value of cells
    that are not to be read as they stand.
    """

    def __init__(
        self, label: str, separator: str, decimal: str | None, words: Mapping[str, float]
    ) -> None:
        self._label = label
        self._separator = separator
        self._chosen = {"point": ".", "comma": ",", None: None}[decimal]
        self.flagged: Counter[str] = Counter()
        """How many numbers carried each flag, as 12.5* does."""
        self._marks: set[str] = set()
        self._assumed: dict[str, str] = {}
        self._words = {normal_form(word): value for word, value in words.items()}
        self._flag_words = {word for word, value in self._words.items() if np.isnan(value)}
        codes = {word.replace(",", "."): value for word, value in self._words.items()}
        self._codes = {
            float(c): value
            for c, value in codes.items()
            if re.fullmatch(r"-?\d+\.?\d*", c, re.ASCII)
        }

    def read(self, cells: NDArray[np.object_]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The values, and which cells are neither a number nor a gap."""
        import pandas as pd

        codes, distinct = pd.factorize(cells.ravel())
        texts = [normal_form(cell) for cell in distinct]
        parsed = [self._settled(text) for text in texts]
        counts = np.bincount(codes)
        for index, text in enumerate(texts):
            if parsed[index] is None and (marked := _MARKED.fullmatch(text[:60])):
                number, flag = self._settled(marked[1] or marked[3]), marked[2] or marked[4]
                if number is not None and flag in self._flag_words:
                    number = self._words[flag]
                elif number is not None:
                    self.flagged[flag.upper()] += int(counts[index])
                parsed[index] = number
        numbers = [self._in_doubt(p) if isinstance(p, str) else p for p in parsed]
        unreadable = np.array([number is None for number in numbers], bool)
        values = np.array([np.nan if n is None else self._codes.get(n, n) for n in numbers], float)
        return values[codes].reshape(cells.shape), unreadable[codes].reshape(cells.shape)

    def _settled(self, text: str) -> float | str | None:
        """The number, None if it is none, or the text itself if its mark is in doubt."""
        if text in self._words:
            return self._words[text]
        if len(text) > 60:
            return None
        plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
        if plain and grouped:
            return text
        if plain and plain[1] not in ".,":
            return self._with_mark(text, plain[3])
        if grouped and grouped[1] != grouped[2]:
            return self._with_mark(text.replace(grouped[1], ""), grouped[2])
        if text.lstrip("+-") in ("inf", "infinity"):
            return float(text)
        return np.nan if _GAP_WORDS.fullmatch(text) else None

    def _with_mark(self, text: str, mark: str | None) -> float | None:
        if mark is not None:
            if self._chosen not in (None, mark):
                return None
            self._marks.add(mark)
            if self._assumed and len({mark, *self._assumed}) > 1:
                raise self._doubt(next(iter(self._assumed.values())))
        return float(text.replace(",", "."))

    def _in_doubt(self, text: str) -> float:
        mark = "," if "," in text else "."
        if self._chosen:
            decimal = self._chosen
        elif len(self._marks) == 1:
            (decimal,) = self._marks
        elif not self._marks and mark == "." and self._separator != ";":
            decimal = "."
        else:
            raise self._doubt(text)
        if not self._chosen:
            self._assumed.setdefault(decimal, text)
        return float(text.replace(mark, "." if mark == decimal else ""))

    def _doubt(self, text: str) -> InputError:
        return InputError(
            f"{self._label}: the mark in {text} could part decimals or thousands. "
            "Set `decimal` to `point` or `comma`."
        )
