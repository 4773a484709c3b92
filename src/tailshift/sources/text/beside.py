"""The providers' lists of stations that are read where they lie beside a series."""

from collections.abc import Iterable
from pathlib import Path

from tailshift.core.errors import InputError

LISTS = {
    "ghcnd": ("ghcnd-stations.txt",),
    "cdo": ("ghcnd-stations.txt",),
    "ghcnm": ("{}.inv",),
    "ecad": ("stations.txt", "sources.txt"),
    "aemet": ("maestro.csv",),
}
"""By format. `{}` is the series' own stem."""


def places_of_lists(path: Path, format_name: str) -> list[Path]:
    name = path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.name
    return [path.with_name(n.format(name.rpartition(".")[0])) for n in LISTS.get(format_name, ())]


def lists_beside(paths: Iterable[Path]) -> list[Path]:
    """The lists that reading these files without `sites` may take positions from.

    A file's first lines are read only where such a list exists and is not yet accounted for.
    """
    given = dict.fromkeys(path for path in paths if path.is_file())
    exists: dict[Path, bool] = {}
    found: dict[Path, None] = {}
    for path in given:
        places = {place for name in LISTS for place in places_of_lists(path, name)}
        exists |= {place: place.is_file() for place in places if place not in exists}
        if new := {p for p in places if exists[p] and p not in found and p not in given}:
            found |= dict.fromkeys(p for p in places_of_lists(path, _format(path)) if p in new)
    return list(found)


def _format(path: Path) -> str:
    from tailshift.sources.text.documents import documents
    from tailshift.sources.text.formats import format_of

    try:
        document = documents([path])[0]
        return "" if document.in_archive else format_of(document.text(head=True), None).name
    except InputError:  # the reader will say what is wrong with it
        return ""
