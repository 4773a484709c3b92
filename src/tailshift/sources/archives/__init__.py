"""Downloads: from a dataset of the config to checked files in a cache that runs share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tailshift.config.datasets import DatasetSettings, DownloadSettings
from tailshift.config.reading import ReaderSettings
from tailshift.core.errors import InputError
from tailshift.core.runs import check_model_names
from tailshift.sources.archives.cache import Cache
from tailshift.sources.archives.cmip6_cloud import fetch_cloud
from tailshift.sources.archives.cmip6_esgf import fetch_esgf
from tailshift.sources.archives.delivery import Delivery, Order
from tailshift.sources.archives.ecad import fetch_ecad
from tailshift.sources.archives.ghcnd import fetch_ghcnd
from tailshift.sources.archives.ghcnm import fetch_ghcnm
from tailshift.sources.archives.hadcet import fetch_hadcet
from tailshift.sources.archives.plain_url import fetch_urls
from tailshift.sources.series import Remark

__all__ = ["Fetched", "fetch_dataset"]

_ARCHIVES: dict[str, Callable[[Order], Delivery]] = {
    "url": fetch_urls,
    "ghcnd": fetch_ghcnd,
    "ghcnm": fetch_ghcnm,
    "ecad": fetch_ecad,
    "hadcet": fetch_hadcet,
    "cmip6": fetch_cloud,
    "esgf": fetch_esgf,
}


@dataclass(frozen=True)
class Fetched:
    """`dataset` is the same data as local files. Each retrieval has `url`, `time`, `sha256`,
    `bytes`, `from_cache` and `path`, and for stations the last date in the file."""

    dataset: DatasetSettings
    retrievals: tuple[dict[str, Any], ...]
    remarks: tuple[Remark, ...]


def fetch_dataset(
    dataset: DatasetSettings,
    downloads: DownloadSettings,
    *,
    period: tuple[int, int] | None,
    folder: Path,
    refresh: bool = False,
) -> Fetched:
    """Download what the cache lacks of the calendar years `period`, or with `refresh` all of it.

    Files made from the downloads, such as a table of sites, are written to `folder`. Progress goes
    to the logger `tailshift.downloads`. A dataset that needs no download comes back as it is.
    """
    fetch = _ARCHIVES.get("esgf" if dataset.archive == "esgf" else dataset.source)
    if fetch is None:
        return Fetched(dataset, (), ())
    if refresh and downloads.offline:
        raise InputError("--refresh needs the network, but downloads.offline is set. Drop either.")
    folder.mkdir(parents=True, exist_ok=True)
    cache = Cache(downloads, refresh=refresh)
    with cache.session:
        order = Order(dataset, period, folder.absolute(), cache)
        delivery = (
            _of_each_model(fetch, order)
            if dataset.source == "cmip6" and dataset.models
            else fetch(order)
        )
    kept = {*ReaderSettings.model_fields, *(("models", "members") if dataset.names_runs else ())}
    keys = dataset.model_dump(include=kept) | delivery.keys
    local = DatasetSettings(**{key: value for key, value in keys.items() if value is not None})
    return Fetched(local, cache.retrievals(), tuple(delivery.remarks))


def _of_each_model(fetch: Callable[[Order], Delivery], order: Order) -> Delivery:
    names = list(dict.fromkeys(order.dataset.models or ()))
    check_model_names(names)
    keys: dict[str, Any] = {}
    models, remarks = {}, []
    for name in names:
        own = order.dataset.model_copy(update={"model": name, "models": None})
        delivery = fetch(replace(order, dataset=own))
        keys = dict(delivery.keys)
        models[name] = keys.pop("members", None) or keys["path"]
        remarks += [replace(r, message=f"{name}: {r.message}") for r in delivery.remarks]
    return Delivery(keys | {"path": None, "models": models}, remarks)
