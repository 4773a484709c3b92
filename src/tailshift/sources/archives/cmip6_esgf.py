"""CMIP6 from ESGF. intake-esgf knows the indices; files come through tailshift's own cache."""

import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tailshift.core.errors import InputError, import_extra
from tailshift.sources.archives.cache import Notes
from tailshift.sources.archives.cmip6_runs import Run, choose_runs, experiments, facets, file_keys
from tailshift.sources.archives.delivery import Delivery, Order
from tailshift.sources.archives.plain_url import check_file
from tailshift.sources.archives.web import DownloadError, PassingError, log, shown
from tailshift.sources.series import Remark

# Names the cache's folder for ESGF, whose files have many addresses. It is never contacted.
_FEDERATION = "esgf://esgf"
_YEARS = re.compile(r"_(\d{4})\d*-(\d{4})\d*\.nc$")


def fetch_esgf(order: Order) -> Delivery:
    dataset = order.dataset
    query = facets(dataset) | {"experiment_id": experiments(dataset)}
    found = _cached_answer(order, f"datasets {query}", partial(_find_datasets, query))
    copies: dict[Run, list[str]] = {}
    for row in found:
        name = row["id"].partition("|")[0]
        version = name.rpartition(".")[2]
        run = Run(row["experiment_id"], row["member_id"], row["grid_label"], version, name)
        copies.setdefault(run, []).append(row["id"])
    remarks: list[Remark] = []
    paths: dict[str, list[str]] = {}
    first, last = order.period or (0, 9999)
    for run in choose_runs(list(copies), dataset, remarks):
        ids = sorted(set(copies[run]))
        files = _cached_answer(order, f"files {ids}", partial(_find_files, ids))
        names = sorted({file["name"] for file in files})
        paths.setdefault(run.member, [])
        for number, name in enumerate(names, 1):
            years = _YEARS.search(name)
            if not years or (int(years[1]) <= last and first <= int(years[2])):
                log.info("cmip6: %s (%d of %d)", name, number, len(names))
                replicas = [file for file in files if file["name"] == name]
                fetch = partial(_download, order, replicas)
                entry = order.cache.entry(f"{_FEDERATION}/{run.address}/{name}", fetch)
                paths[run.member].append(str(entry.path))
    return Delivery(file_keys(paths, dataset), remarks)


def _cached_answer(order: Order, question: str, ask: Callable[[Any], list[dict]]) -> list[dict]:
    """The indices' answer. It is kept, so that a run can be repeated offline."""
    url = order.cache.settings.esgf_url or _FEDERATION

    def attempt(index: Any) -> list[dict]:
        from intake_esgf.exceptions import NoSearchResults

        try:
            return ask(index)
        except NoSearchResults:
            return []
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise PassingError("the index sent something other than search results") from None

    def write(path: Path) -> Notes:
        session = order.cache.session
        rows = [
            row
            for index in _indices(order)
            for row in session.retrying(getattr(index, "url", str(index)), partial(attempt, index))
        ]
        if not rows:
            raise InputError(
                f"ESGF lists no {question}. Check `model`, `variable`, `table` and `experiments`, "
                "whose letter case matters."
            )
        path.write_text(json.dumps(rows))
        return {"search": question}

    entry = order.cache.entry(url, write, name="search.json", variant=question)
    return json.loads(entry.path.read_text())


def _indices(order: Order) -> list[Any]:
    """The configured index node, or else the indices that intake-esgf has switched on."""
    intake_esgf = import_extra("intake_esgf", "cmip6", "archive: esgf")
    core, conf = intake_esgf.core, intake_esgf.conf
    if url := order.cache.settings.esgf_url:
        indices = [core.SolrESGFIndex(shown(url))]
        indices[0].url = url.rstrip("/").removesuffix("/search").removesuffix("/esg-search")
    else:
        indices = [core.GlobusESGFIndex(name) for name, on in conf["globus_indices"].items() if on]
        indices += [core.SolrESGFIndex(name) for name, on in conf["solr_indices"].items() if on]
    for index in indices:
        index.session = order.cache.session
    return indices


def _find_datasets(query: dict[str, Any], index: Any) -> list[dict]:
    table = index.search(type="Dataset", project="CMIP6", latest=True, retracted=False, **query)
    columns = ["id", "experiment_id", "member_id", "grid_label"]
    return table[columns].to_dict("records") if len(table) else []


def _find_files(ids: list[str], index: Any) -> list[dict]:
    return [
        {
            "name": Path(info["path"]).name,
            "urls": info.get("HTTPServer", []),
            "checksum": _checksum(info),
        }
        for info in index.get_file_info(ids)
    ]


def _checksum(info: dict[str, Any]) -> str:
    algorithm = str(info["checksum_type"]).lower().replace("-", "")
    is_known = algorithm in ("md5", "sha1", "sha256", "sha512")
    return f"{algorithm}:{str(info['checksum']).lower()}" if is_known else ""


def _download(order: Order, replicas: list[dict], path: Path) -> Notes:
    """The first copy that arrives whole. Data nodes are often down, so a round asks each once."""
    cache, name = order.cache, replicas[0]["name"]
    checksums = {url: replica["checksum"] for replica in replicas for url in replica["urls"]}
    if not checksums:
        raise DownloadError(f"{name}: ESGF lists no address. Try `archive: cloud`.")

    def one_round() -> Notes:
        waits = []
        for url in sorted(checksums, key=lambda url: cache.failures[urlsplit(url).netloc]):
            try:
                cache.save_once(url, path, partial(check_file, url, checksums[url]))
                return {"url": shown(url)}
            except PassingError as error:
                cause = f"{shown(url)}: {error}"
                waits.append(error.wait)
            except DownloadError as error:
                cause = str(error)
                del checksums[url]
            log.warning("%s", cause)
            cache.failures[urlsplit(url).netloc] += 1
        raise PassingError(cause, min(waits)) if waits else DownloadError(cause)

    try:
        return cache.session.retrying(name, one_round)
    except DownloadError as error:
        raise DownloadError(f"No copy on ESGF could be downloaded. {error}") from None
