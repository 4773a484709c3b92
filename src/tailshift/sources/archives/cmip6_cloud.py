"""CMIP6 from the cloud's Zarr stores. The box is cut out and cached, ten years or so at a time."""

import csv
import json
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cache, partial
from pathlib import Path

import numpy as np
import xarray as xr

from tailshift.config.reading import ReaderSettings
from tailshift.core.errors import InputError, import_extra
from tailshift.sources.archives import checks
from tailshift.sources.archives.cmip6_runs import Run, choose_runs, facets, file_keys, no_such
from tailshift.sources.archives.delivery import Delivery, Order
from tailshift.sources.archives.web import PassingError, joined, log, shown
from tailshift.sources.dates import dates_of
from tailshift.sources.netcdf import geometry, times
from tailshift.sources.netcdf.field import Field, describe
from tailshift.sources.series import Remark

_COLUMNS = ("source_id", "table_id", "variable_id", "experiment_id", "grid_label", "version")
_YEARS_IN_A_PIECE = 10


def fetch_cloud(order: Order) -> Delivery:
    remarks: list[Remark] = []
    runs = choose_runs(_catalogue(order), order.dataset, remarks)
    paths: dict[str, list[str]] = {}
    for number, run in enumerate(runs, 1):
        log.info("cmip6: %s %s (%d of %d)", run.experiment, run.member, number, len(runs))
        paths.setdefault(run.member, []).extend(_pieces(run, order))
    return Delivery(file_keys(paths, order.dataset), remarks)


def _check_catalogue(path: Path) -> None:
    header = next(checks.whole_lines(path, "the catalogue")).partition(b"\n")[0]
    if not {*_COLUMNS, "zstore"} <= set(header.decode("utf-8-sig", "replace").strip().split(",")):
        raise PassingError("the file is not a CSV catalogue of CMIP6 stores")
    checks.check_last_line(path, rb"[^,]*(,[^,]*){%d}" % header.count(b","), "a whole catalogue")


def _rows(path: Path, containing: str = "") -> Iterator[dict[str, str]]:
    lines = (
        line
        for piece in checks.whole_lines(path, "the catalogue")
        for line in piece.decode("utf-8-sig", "replace").splitlines()
    )
    header = next(lines).split(",")
    return csv.DictReader((line for line in lines if containing in line), header, restval="")


def _catalogue(order: Order) -> list[Run]:
    settings, wanted = order.cache.settings, facets(order.dataset)
    path = order.cache.download(settings.cmip6_catalog_url, _check_catalogue).path
    model, table, variable = wanted.values()
    rows = [row for row in _rows(path, model) if row["source_id"] == model]
    if not rows:
        models = (row["source_id"] for row in _rows(path))
        raise no_such("model", model, models, "The cloud catalogue", "model")
    rows_of_table = [row for row in rows if row["table_id"] == table]
    if not rows_of_table:
        raise no_such("table", table, (row["table_id"] for row in rows), model, "table")
    rows = [row for row in rows_of_table if row["variable_id"] == variable]
    if not rows:
        variables = (row["variable_id"] for row in rows_of_table)
        raise no_such("variable", variable, variables, f"{model} ({table})", "variable")
    return [
        Run(
            experiment=row["experiment_id"],
            member=row.get("member_id") or row.get("variant_label", ""),
            grid=row["grid_label"],
            version=row["version"],
            address=_address(row["zstore"], settings.cmip6_store_url),
        )
        for row in rows
    ]


def _address(store: str, base: str) -> str:
    scheme, _, rest = store.rstrip("/").partition("://")
    return joined(base, rest) if scheme in ("gs", "s3") else store.rstrip("/")


def _pieces(run: Run, order: Order) -> list[str]:
    """The cached cuts of one store that reach into the period."""
    dataset = order.dataset
    variable = facets(dataset)["variable_id"]

    @cache
    def opened() -> tuple[xr.Dataset, Field]:
        import_extra("zarr", "cmip6", "source: cmip6")
        from tailshift.sources.archives.web_store import open_store

        store = open_store(order.cache.session, run.address)
        settings = ReaderSettings(variable=variable, level=dataset.level)
        return store, describe(lambda: nullcontext(store), settings, shown(run.address))

    def write_plan(path: Path) -> None:
        path.write_text(json.dumps(_plan(*opened())))

    def write_piece(start: int, stop: int, path: Path) -> None:
        import dask

        piece = _cut(*opened(), slice(start, stop), dataset.box)
        names = {"source_id": dataset.model, "experiment_id": run.experiment}
        with dask.config.set(scheduler="synchronous"):
            piece.assign_attrs(names, variant_label=run.member).to_netcdf(path, engine="netcdf4")

    plan = order.cache.entry(f"{run.address}#time", write_plan, name="pieces.json")
    first, last = order.period or (-np.inf, np.inf)
    return [
        str(
            order.cache.entry(
                f"{run.address}#steps={start}:{stop}&box={dataset.box}&level={dataset.level}",
                partial(write_piece, start, stop),
                name=f"{variable}_{run.experiment}_{run.member}_{low}-{high}.nc",
            ).path
        )
        for start, stop, low, high in json.loads(plan.path.read_text())
        if low <= last and first <= high
    ]


def _plan(store: xr.Dataset, field: Field) -> list[list[int]]:
    """Start, stop, first year and last year of each piece. Pieces are made of whole chunks."""
    time = field.time
    frequency = times.frequency_of(time.seconds, time.cell_seconds, field.label)
    years = dates_of(time.seconds, time.calendar, frequency) // 10000
    chunk = store[field.meaning.stored_name].encoding["preferred_chunks"][time.dim]
    steps_a_year = {"daily": 365, "monthly": 12, "annual": 1}[frequency]
    length = chunk * max(1, round(_YEARS_IN_A_PIECE * steps_a_year / chunk))
    numbers = time.steps // length
    return [
        [int(n * length), int((n + 1) * length), int(own.min()), int(own.max())]
        for n in np.unique(numbers)
        for own in [years[numbers == n]]
    ]


def _cut(
    store: xr.Dataset, field: Field, steps: slice, box: tuple[float, float, float, float] | None
) -> xr.Dataset:
    """The variable and its coordinates, undecoded, within the box and the steps."""
    sites = geometry.within_box(field.sites, box) if box else field.sites
    if not all(len(kept) for kept in sites.index.values()):
        raise InputError(
            f"{field.label}: no cell has its centre in the box {list(box or ())}. Widen `box`, "
            "which is [west, south, east, north]."
        )
    name, time_dim = field.meaning.stored_name, str(field.time.dim)
    variable = store.variables[name]
    bounds = store.variables[time_dim].attrs.get("bounds")
    wanted = {time_dim: steps} | {dim: slice(i, i + 1) for dim, i in field.fixed.items()}
    places = {dim: np.sort(kept) for dim, kept in sites.index.items()}
    kept = {}
    for key, other in store.variables.items():
        is_coordinate = other.dtype.kind in "iuf" and set(other.dims) < set(variable.dims)
        if key in (name, bounds) or is_coordinate:
            if key == name:
                other = other.chunk(other.encoding["preferred_chunks"])
            other = other.isel(wanted, missing_dims="ignore").isel(places, missing_dims="ignore")
            attrs = {k: v for k, v in other.attrs.items() if _is_storable(k, v)}
            kept[key] = xr.Variable(other.dims, other.data, attrs)
    return xr.Dataset(kept)


def _is_storable(key: str, value: object) -> bool:
    is_reserved = key.startswith("_") and key not in ("_FillValue", "_Unsigned")
    is_simple = isinstance(value, str) or np.asarray(value).dtype.kind in "iuf"
    return is_simple and not is_reserved
