"""What an archive is asked for and what it hands back, with the warning about old copies."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from tailshift.config.datasets import DatasetSettings
from tailshift.core.errors import InputError
from tailshift.core.wording import first_few
from tailshift.sources.archives.cache import Cache, Entry
from tailshift.sources.series import Remark
from tailshift.sources.units import cmip_name

# Archives run some weeks behind the weather.
_LAG = timedelta(days=90)
_OLD = timedelta(days=365)


@dataclass(frozen=True)
class Order:
    dataset: DatasetSettings
    period: tuple[int, int] | None
    folder: Path
    cache: Cache

    def element(self, names: dict[str, str], default: str = "") -> str:
        """The archive's name for the variable, from a table keyed by CMIP names."""
        variable = self.dataset.variable or default
        if cmip_name(variable) not in names:
            raise InputError(
                f"source: {self.dataset.source} has no variable {variable!r}. Set `variable` to "
                f"{' or '.join(names)}."
            )
        return names[cmip_name(variable)]


@dataclass(frozen=True)
class Delivery:
    """Local files, as the keys of a `source: files` dataset that replace the user's."""

    keys: dict[str, Any]
    remarks: list[Remark] = field(default_factory=list)


def shortfall(ends: dict[str, tuple[Entry, str]], period: tuple[int, int] | None) -> list[Remark]:
    """Warn of cached series, each with its last ISO date, that the archive may have continued."""
    now = datetime.now(UTC)
    wanted = (now - _LAG).date().isoformat()
    if period:
        wanted = min(wanted, f"{period[1]:04d}-12-31")
    short = [
        f"{name} (ends {last}, retrieved {entry.time[:10]})"
        for name, (entry, last) in ends.items()
        if entry.from_cache
        and last < wanted[: len(last)]
        and (period or now - datetime.fromisoformat(entry.time) > _OLD)
    ]
    if not short:
        return []
    message = (
        f"The cached copy ends before {wanted} for {first_few(short, 5)}. The archive may have "
        "more by now: run with --refresh to download again."
    )
    return [Remark("cache_ends_early", message)]
