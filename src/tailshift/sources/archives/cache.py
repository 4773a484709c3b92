"""The cache that runs share.

An entry is a folder `<host>/<hash of the request>/` with `record.json` and `<hash of the
content>/<name>`. Content never changes under a path, so a refresh by one run does not disturb
another that is reading.
"""

import fcntl
import hashlib
import json
import os
import re
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from tailshift.config.datasets import DownloadSettings
from tailshift.core.errors import InputError
from tailshift.core.files import PARTIAL_SUFFIX, sha256, user_cache, write_text
from tailshift.core.wording import first_few
from tailshift.sources.archives import checks
from tailshift.sources.archives.web import AbsentError, DownloadError, Session, log, shown

Notes = dict[str, Any]
Producer = Callable[[Path], Notes | None]

_RECORD = "record.json"
_ABSENT = "absent"
_ABANDONED_AFTER_SECONDS = 86400


class NotCachedError(InputError):
    """An offline run needs a file that is not in the cache."""


@dataclass(frozen=True)
class Entry:
    """A checked download. `notes` is what its check learnt, such as its last date."""

    path: Path
    url: str
    time: str
    sha256: str
    from_cache: bool
    notes: Notes


class Cache:
    """The downloads of one dataset, and the record of them for the provenance."""

    def __init__(self, settings: DownloadSettings, *, refresh: bool) -> None:
        self.settings = settings
        self.root = Path(settings.cache or user_cache() / "downloads").expanduser().absolute()
        self.refresh = refresh
        self.session = Session(settings)
        self.entries: dict[Path, Entry] = {}
        # Why the main host was given up for a mirror, so that it is not waited for again.
        self.outage: DownloadError | None = None
        # How often each of ESGF's data nodes has failed, so that the dead ones are asked last.
        self.failures: Counter[str] = Counter()

    def download(self, url: str, check: Producer, *, variant: str = "") -> Entry:
        """The file at `url`. `check` raises PassingError for bad content, and may return notes."""
        return self.entry(url, lambda path: self.save(url, path, check), variant=variant)

    def save(self, url: str, path: Path, check: Producer) -> Notes | None:
        return self.session.retrying(url, lambda: self.save_once(url, path, check))

    def save_once(self, url: str, path: Path, check: Producer) -> Notes | None:
        self.session.save(url, path)
        checks.refuse_page(checks.first_bytes(path))
        return check(path)

    def entry(
        self,
        url: str,
        produce: Producer,
        *,
        name: str = "",
        variant: str = "",
        needs_network: bool = True,
    ) -> Entry:
        """What `produce` wrote for this address and variant, now or in an earlier run.

        A note `url` says that the content came from another address, and a note `time` that it
        was taken from a download of that time.
        """
        folder = self._folder(url, variant)
        if folder not in self.entries:
            entry = None if self.refresh else _stored(folder)
            if not entry and needs_network and self.settings.offline:
                if (folder / _ABSENT).exists():
                    raise AbsentError(f"{shown(url)}: the server had no such file when last asked.")
                raise self.not_cached([shown(url)])
            name = _safe_name(name or unquote(urlsplit(url).path.rpartition("/")[2]))
            self.entries[folder] = entry or self._fill(folder, url, name, produce)
        return self.entries[folder]

    def holds(self, url: str) -> bool:
        return not self.refresh and _stored(self._folder(url, "")) is not None

    def _folder(self, url: str, variant: str) -> Path:
        request = hashlib.sha256(f"{shown(url)} {variant}".encode()).hexdigest()[:20]
        return self.root / _safe_name(urlsplit(url).hostname or "") / request

    def _fill(self, folder: Path, url: str, name: str, produce: Producer) -> Entry:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with _locked(folder):
                # Another run may have fetched it while this one waited.
                if not self.refresh and (entry := _stored(folder)):
                    return entry
                return _store(folder, shown(url), name, produce)
        except OSError as error:
            raise InputError(
                f"{self.root}: cannot write to the download cache ({error.strerror or error}). "
                "Free some space, or set downloads.cache to another folder."
            ) from None

    def not_cached(self, missing: list[str]) -> NotCachedError:
        return NotCachedError(
            f"downloads.offline is set, but the cache {self.root} lacks {first_few(missing, 10)}. "
            "Run once with a network and without downloads.offline, or copy a cache that has it."
        )

    def retrievals(self) -> tuple[dict[str, Any], ...]:
        return tuple(
            {
                "url": entry.url,
                "time": entry.time,
                "sha256": entry.sha256,
                "bytes": entry.path.stat().st_size,
                "from_cache": entry.from_cache,
                "path": str(entry.path),
                **entry.notes,
            }
            for entry in self.entries.values()
        )


def _store(folder: Path, url: str, name: str, produce: Producer) -> Entry:
    for old in folder.glob(f"*{PARTIAL_SUFFIX}"):
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                old.unlink()
    scratch = folder / f"{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}"
    log.info("Downloading %s", url)
    try:
        notes = produce(scratch) or {}
        digest = sha256(scratch)
        path = folder / digest[:16] / name
        # The same content again keeps its time stamp, so that nothing downstream is redone.
        if not (path.is_file() and sha256(path) == digest):
            with scratch.open("rb") as written:
                os.fsync(written.fileno())
            path.parent.mkdir(exist_ok=True)
            scratch.replace(path)
    except AbsentError:
        # Only offline runs heed this mark: it lets them leave out what an online run left out.
        (folder / _ABSENT).touch()
        raise
    finally:
        scratch.unlink(missing_ok=True)
    earlier = notes.pop("time", "")
    retrieved = earlier or datetime.now(UTC).isoformat(timespec="seconds")
    entry = Entry(path, notes.pop("url", url), retrieved, digest, bool(earlier), notes)
    record = {"url": entry.url, "time": retrieved, "sha256": digest, "name": name, "notes": notes}
    write_text(folder / _RECORD, json.dumps(record | {"stamp": _stamp(path)}, indent=1))
    (folder / _ABSENT).unlink(missing_ok=True)
    return entry


def _stored(folder: Path) -> Entry | None:
    """The entry, unless it is absent or has been altered."""
    try:
        record = json.loads((folder / _RECORD).read_bytes())
        path = folder / record["sha256"][:16] / record["name"]
        if _stamp(path) != record["stamp"] and sha256(path) != record["sha256"]:
            return None
        return Entry(path, record["url"], record["time"], record["sha256"], True, record["notes"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Spare a second run the same download. Without locks, the renames still keep it safe."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _safe_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.+-]", "_", name)[-150:].lstrip(".") or "download"
