"""GHCN-Monthly version 4: one tar file, from which the chosen stations' rows are copied."""

import re
import tarfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from tailshift.core.errors import InputError
from tailshift.core.wording import first_few
from tailshift.sources.archives import checks
from tailshift.sources.archives.cache import Notes
from tailshift.sources.archives.delivery import Delivery, Order, shortfall
from tailshift.sources.archives.stations import Station, absent, choose, located, number
from tailshift.sources.archives.web import PassingError, joined
from tailshift.sources.series import Remark

_ROW = re.compile(rb"\S{11}\d{4}TAVG")


def fetch_ghcnm(order: Order) -> Delivery:
    dataset, cache = order.dataset, order.cache
    order.element({"tas": "TAVG"}, default="tas")
    name = f"ghcnm.tavg.latest.{'qcu' if dataset.adjusted is False else 'qcf'}.tar.gz"
    entry = cache.download(joined(cache.settings.ghcnm_url, name), _check)
    remarks: list[Remark] = []
    listed = _listed(entry.path)
    if dataset.stations:
        missing = [i for i in dataset.stations if i not in listed]
        remarks += [absent(i, f"{entry.url} does not hold it.") for i in missing]
        listed = {i: listed[i] for i in dataset.stations if i in listed}
        if not listed:
            raise InputError(
                f"{entry.url} holds none of {first_few(missing, 10)}. Check `stations`."
            )
    chosen = choose(list(listed.values()), order, remarks)
    ids = {station.id.encode("latin-1") for station in chosen}
    path = order.folder / "ghcnm.dat"
    with path.open("wb") as file:
        rows = (line for kind, line in _lines(entry.path) if kind == ".dat" and line[:11] in ids)
        file.writelines(rows)
    ends = {"GHCN-Monthly": (entry, entry.notes["last_date"])}
    keys = located(chosen, order) | {"path": [str(path)], "variable": "tas"}
    return Delivery(keys, remarks + shortfall(ends, order.period))


def _lines(path: Path) -> Iterator[tuple[str, bytes]]:
    """The lines of the data and the inventory. Nothing is unpacked to the disk."""
    with tarfile.open(path, "r:*") as archive:
        for member in archive:
            kind = Path(member.name).suffix
            if (
                kind in (".dat", ".inv")
                and member.isfile()
                and (file := archive.extractfile(member))
            ):
                for line in iter(lambda file=file: file.readline(1024), b""):  # type: ignore[misc]
                    yield kind, line


def _check(path: Path) -> Notes:
    """The last month with a value."""
    checks.check_container(path, "GHCN-Monthly's tar file")
    kinds, year, month = set(), b"", 0
    try:
        for kind, line in _lines(path):
            kinds.add(kind)
            if kind == ".dat" and line[11:15] >= year and _ROW.match(line):
                filled = [m + 1 for m in range(12) if line[19 + 8 * m : 24 + 8 * m] != b"-9999"]
                year, month = max([(year, month)] + [(line[11:15], m) for m in filled[-1:]])
    except tarfile.TarError:
        raise PassingError("the file is not a whole tar file") from None
    if len(kinds) < 2 or not year:
        raise PassingError("the tar file lacks GHCN-Monthly's .dat or .inv file")
    return {"last_date": f"{year.decode()}-{month:02d}"}


def _listed(path: Path) -> dict[str, Station]:
    """The stations with data. The inventory has no years, so they come from the rows."""
    stations, spans = {}, dict[bytes, tuple[int, int]]()
    for kind, line in _lines(path):
        if kind == ".inv":
            text = line.decode("latin-1")
            position = (number(text[12:20]), number(text[21:30]), number(text[31:37]))
            stations[line[:11]] = Station(text[:11], text[38:68].strip(), text[:2], *position)
        elif _ROW.match(line):
            year = int(line[11:15])
            first, last = spans.get(line[:11], (year, year))
            spans[line[:11]] = (min(first, year), max(last, year))
    return {s.id: replace(s, years=spans[key]) for key, s in stations.items() if key in spans}
