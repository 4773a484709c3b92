"""GHCN-Daily: one gzipped CSV file a station, chosen from NOAA's list and inventory."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from tailshift.core.wording import first_few
from tailshift.sources.archives import checks
from tailshift.sources.archives.cache import Cache, Entry, NotCachedError, Notes, Producer
from tailshift.sources.archives.delivery import Delivery, Order, shortfall
from tailshift.sources.archives.stations import Station, choose, download_each, located, number
from tailshift.sources.archives.web import AbsentError, DownloadError, PassingError, joined, log
from tailshift.sources.series import Remark

_ELEMENTS = {"tasmax": "TMAX", "tasmin": "TMIN", "tas": "TAVG", "pr": "PRCP"}
_POSITION = rb"\S{11} +-?\d+\.\d+ +-?\d+\.\d+ "


def fetch_ghcnd(order: Order) -> Delivery:
    dataset, cache = order.dataset, order.cache
    variable = dataset.variable or ""
    is_element = re.fullmatch("[A-Z][A-Z0-9]{3}", variable)
    element = variable if is_element else order.element(_ELEMENTS)
    remarks: list[Remark] = []
    listed = _listed(cache, dataset.stations)
    if dataset.years or not dataset.stations:
        spans = _spans(cache, element)
        listed = [
            replace(s, years=spans.get(s.id)) for s in listed if dataset.stations or s.id in spans
        ]
    chosen = choose(listed, order, remarks)
    entries = download_each(chosen, partial(_station, cache, element), order, remarks)
    ends = {s.id: (entry, entry.notes["last_dates"][element]) for s, entry in entries.items()}
    if mirrored := [f"{i} (ends {last})" for i, (e, last) in ends.items() if "/csv.gz/" in e.url]:
        message = (
            f"The mirror stood in for {first_few(mirrored, 5)}. Parts of NOAA's mirror are not "
            "kept up to date: run with --refresh when downloads.ghcnd_url answers again."
        )
        remarks.append(Remark("stale_mirror", message))
    paths = [str(entry.path) for entry in entries.values()]
    keys = located(list(entries), order) | {"path": paths}
    return Delivery(keys, remarks + shortfall(ends, order.period))


def _get(cache: Cache, path: str, mirror_path: str, check: Producer) -> Entry:
    settings = cache.settings
    url = joined(settings.ghcnd_url, path)
    try:
        if cache.outage and not cache.holds(url):
            raise cache.outage
        return cache.download(url, check)
    except AbsentError:
        raise
    except (DownloadError, NotCachedError) as error:
        if not settings.ghcnd_mirror_url:
            raise
        if isinstance(error, DownloadError) and not cache.outage:
            log.warning("%s Turning to the mirror.", error)
            cache.outage = error
        try:
            return cache.download(joined(settings.ghcnd_mirror_url, mirror_path), check)
        except (DownloadError, NotCachedError):
            # That the mirror lacks a station does not show that the archive does.
            raise error from None


def _lines(cache: Cache, name: str, last_line: bytes) -> list[str]:
    def check(path: Path) -> None:
        checks.check_last_line(path, last_line, name)

    text = _get(cache, name, name, check).path.read_bytes().decode(errors="replace")
    return text.split("\n")


def _listed(cache: Cache, ids: list[str] | None) -> list[Station]:
    """All stations, or those with these ids. The list may lag behind the archive."""
    wanted = {i: Station(i, country=i[:2]) for i in ids or ()}
    for line in _lines(cache, "ghcnd-stations.txt", _POSITION + rb".+"):
        if line.strip() and (not ids or line[:11] in wanted):
            position = (number(line[12:20]), number(line[21:30]), number(line[31:37]))
            wanted[line[:11]] = Station(line[:11], line[41:71].strip(), line[:2], *position)
    return list(wanted.values())


def _spans(cache: Cache, element: str) -> dict[str, tuple[int, int]]:
    return {
        line[:11]: (int(line[36:40]), int(line[41:45]))
        for line in _lines(cache, "ghcnd-inventory.txt", _POSITION + rb"\S{4} \d{4} \d{4}")
        if line[31:35] == element and re.fullmatch(r"\d{4} \d{4}", line[36:45])
    }


def _station(cache: Cache, element: str, station: Station) -> Entry:
    path = f"by_station/{station.id}.csv.gz"
    entry = _get(cache, path, f"csv.gz/{path}", partial(_check_station, station.id))
    if element not in entry.notes["last_dates"]:
        raise AbsentError(f"{entry.url} holds no {element}.")
    return entry


def _check_station(station_id: str, path: Path) -> Notes:
    """The last date of each element."""
    row = re.compile(
        rb"^%s,(\d{8}),(\w{4}),(?!-9999)" % re.escape(station_id.encode()), re.MULTILINE
    )
    last: dict[bytes, bytes] = {}
    for lines in checks.whole_lines(path, station_id):
        for date, element in row.findall(lines):
            if date > last.get(element, b""):
                last[element] = date
    if not last:
        raise PassingError("the file holds no rows of this station")
    dates = {element.decode(): date.decode() for element, date in sorted(last.items())}
    return {"last_dates": {element: f"{d[:4]}-{d[4:6]}-{d[6:]}" for element, d in dates.items()}}
