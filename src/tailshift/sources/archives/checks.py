"""Checks of a download's content. A file that fails one is fetched again, and never cached."""

import gzip
import hashlib
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from tailshift.core.errors import InputError
from tailshift.sources.archives.web import PassingError

LARGEST_UNPACKED = 20 * 10**9
_LONGEST_LINE = 2**20
_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<\?xml.*?>\s*)?(<!--.*?-->\s*)*<(!doctype|html|head|body|error|h1|title)",
    re.IGNORECASE | re.DOTALL,
)
NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def refuse_page(start: bytes) -> None:
    if not start:
        raise PassingError("the server sent an empty file")
    if _PAGE.match(start[:2048]):
        raise PassingError("the server sent a web page instead of the data")


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2048)


def pieces(file: IO[bytes] | gzip.GzipFile, name: str) -> Iterator[bytes]:
    """The content of a stream that is being unpacked, up to the limit."""
    size = 0
    try:
        while piece := file.read(2**20):
            size += len(piece)
            if size > LARGEST_UNPACKED:
                raise InputError(
                    f"{name} unpacks to more than the limit of {LARGEST_UNPACKED / 1e9:g} GB. "
                    "Check the address, or unpack it yourself and use source: files."
                )
            yield piece
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile):
        raise PassingError("the compressed file is cut short or damaged") from None


def whole_lines(path: Path, name: str) -> Iterator[bytes]:
    """The text of a plain or gzipped file, in pieces that end where a line does."""
    rest = b""
    with gzip.open(path) if first_bytes(path).startswith(b"\x1f\x8b") else path.open("rb") as file:
        for piece in pieces(file, name):
            lines, newline, rest = (rest + piece).rpartition(b"\n")
            if len(rest) > _LONGEST_LINE:
                raise PassingError("the file is not text")
            yield lines + newline
    yield rest


def check_last_line(path: Path, pattern: bytes, what: str) -> re.Match[bytes]:
    """A text that is cut short, or is another text, does not end in a whole row."""
    last = b""
    for lines in whole_lines(path, what):
        last = lines.rstrip(b" \t\r\n\x1a").rpartition(b"\n")[2] or last
    if not (match := re.fullmatch(pattern, last)):
        raise PassingError(f"the file is cut short, or is not {what}")
    return match


def check_digest(path: Path, checksum: str) -> None:
    algorithm, _, expected = checksum.partition(":")
    with path.open("rb") as file:
        found = hashlib.file_digest(file, algorithm).hexdigest()
    if found != expected:
        raise PassingError(f"its checksum is {algorithm}:{found}, not the expected {checksum}")


def check_container(path: Path, name: str) -> None:
    """A gzip, zip or NetCDF file must be whole. Other content is the readers' to judge."""
    start = first_bytes(path)
    if start.startswith(b"\x1f\x8b"):
        with gzip.open(path) as file:
            for _ in pieces(file, name):
                pass
    elif start.startswith(b"PK\x03\x04"):
        _check_zip(path, name)
    elif start.startswith(NETCDF):
        from tailshift.sources.netcdf.opening import open_raw

        try:
            with open_raw(path):
                pass
        except InputError:
            raise PassingError("the NetCDF file is cut short or damaged") from None
    elif name.lower().endswith((".nc", ".nc4", ".zip", ".xlsx")):
        raise PassingError(f"the content is not that of a {Path(name).suffix} file")


def _check_zip(path: Path, name: str) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 10 * LARGEST_UNPACKED:
                raise InputError(
                    f"{name} unpacks to more than the limit of {LARGEST_UNPACKED / 1e8:g} GB. "
                    "Check the address."
                )
            is_whole = archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError):
        is_whole = False
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(
            f"{name} cannot be unpacked ({error}). Unpack it yourself and use source: files."
        ) from None
    if not is_whole:
        raise PassingError("the zip file is cut short or damaged")
