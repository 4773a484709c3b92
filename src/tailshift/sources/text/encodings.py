"""The encoding of a text that is not UTF-8."""

import codecs
import re

from tailshift.core.errors import InputError
from tailshift.sources.text.table.names import role_of
from tailshift.sources.text.table.vocabulary import kinds_in

WESTERN = "cp1252"

_LIKELY = ("cp932", "cp949", "gb18030", "cp950", "euc_jp", "cp1251", "koi8_r", "cp1253")
_SAMPLE_BYTES = 2**16


def decoded(data: bytes, encoding: str, label: str, *, is_whole: bool = True) -> str:
    try:
        b"a".decode(encoding, errors="ignore")  # some codecs are not for text
        return codecs.getincrementaldecoder(encoding)().decode(data, final=is_whole)
    except LookupError:
        raise InputError(
            f"`encoding`: {encoding!r} is not known. Give a name such as cp1250 or shift_jis."
        ) from None
    except UnicodeError as error:
        raise InputError(f"{label} is not in {encoding} ({error}). Check `encoding`.") from None


def likely_encoding(data: bytes) -> str:
    """A header is too short for statistics alone, so names that make sense decide first."""
    lines = dict.fromkeys(line for line in data[:_SAMPLE_BYTES].splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[:50])
    # Western text has accents here and there; other scripts fill whole words with high bytes.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample):
        return WESTERN
    known = {name: _known_names(sample, name) for name in (WESTERN, *_LIKELY)}
    best = max(known, key=known.__getitem__)
    if known[best] > 0:
        return best
    from charset_normalizer import from_bytes

    match = from_bytes(sample).best()
    return match.encoding if match and not match.encoding.startswith("utf") else WESTERN


def _known_names(sample: bytes, encoding: str) -> int:
    try:
        cells = set(re.split(r'[,;|\t\n"]', sample.decode(encoding)))
    except UnicodeDecodeError:
        return -1
    words = {re.sub(r"[ -~]+", " ", cell).strip() for cell in list(cells)[:2000]}
    return sum(bool(role_of(word) or kinds_in(word)) for word in words if len(word) > 1)
