"""The values of the joined files, as blocks in tailshift's units."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailshift.core.variables import traits_of
from tailshift.sources.netcdf import field as fields
from tailshift.sources.netcdf.joining import Part
from tailshift.sources.plausible import are_fills
from tailshift.sources.series import Block, Masked, Remark
from tailshift.sources.sharing import Portion
from tailshift.sources.subdaily import Steps

_SEA = Remark("fill_value", "Some sites hold only a fill value outside the file's valid range.")


def read_blocks(parts: list[Part], sites_per_member: int, portion: Portion) -> Iterator[Block]:
    return (steps.block for steps in read_steps(parts, sites_per_member, portion))


def read_steps(parts: list[Part], sites_per_member: int, portion: Portion) -> Iterator[Steps]:
    has_said = False
    sizes = [
        len(p.steps) * len(p.members) * (sites_per_member if p.sites is None else len(p.sites))
        for p in parts
    ]
    for index, own in portion.within(sizes):
        part = parts[index]
        with part.field.open() as dataset:
            for slab in fields.slabs(part.field, dataset, part.steps, sorted(part.members), own):
                first = part.members[slab.member] * sites_per_member
                for keys, block in _blocks(part, dataset, slab, first):
                    yield Steps(keys, replace(block, remarks=()) if has_said else block)
                    has_said = has_said or bool(block.remarks)


def _blocks(
    part: Part, dataset: xr.Dataset, slab: fields.Slab, first: int
) -> Iterator[tuple[NDArray[np.int64], Block]]:
    _, n_steps, n_sites = slab.stored.shape
    in_file = slice(slab.first_site, slab.first_site + n_sites)
    sites = np.arange(in_file.start, in_file.stop) if part.sites is None else part.sites[in_file]
    order = np.argsort(sites, kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(sites[order]) != 1) + 1)
    length = max(1, fields.SLAB_VALUES // n_sites)
    for start in range(0, n_steps, length):
        dates, keys = (a[slab.steps][start : start + length] for a in (part.dates, part.keys))
        values = fields.physical(part.field, dataset, slab.stored[:, start : start + length])
        if (outside := part.field.sites.outside) is not None:
            values[:, outside.ravel()[in_file]] = np.nan
        for run in runs:
            columns = values if part.sites is None else values[:, run]
            yield keys, _block(part, first + int(sites[run[0]]), dates, columns)


def _block(
    part: Part, first_site: int, dates: NDArray[np.int64], values: NDArray[np.float64]
) -> Block:
    field = part.field
    low, high = field.valid_range
    invalid = (values < low) | (values > high) if np.isfinite([low, high]).any() else None
    if traits_of(field.meaning.name).quantity == "precipitation" and field.packing_step:
        # Packing moves a dry day off zero, and by another amount in each file: a false record.
        values[np.abs(values) <= 0.5001 * field.packing_step] = 0
    with np.errstate(over="ignore"):
        converted = part.conversion.apply(values, dates, field.time.calendar)
        converted = np.ascontiguousarray(converted, np.float32)
    masked: tuple[Masked, ...] = ()
    remarks: tuple[Remark, ...] = ()
    if invalid is not None and values.shape[1] > 1:
        # An ocean of one fill value is not listed day by day.
        is_sea = invalid.all(axis=0) & (values == values[0]).all(axis=0)
        is_sea[is_sea] = are_fills(values[0, is_sea])
        invalid[:, is_sea], converted[:, is_sea] = False, np.nan
        remarks = (_SEA,) if is_sea.any() else ()
    if invalid is not None and invalid.any():
        rows, columns = np.nonzero(invalid)
        reason = "outside the file's valid range"
        masked = (Masked(reason, first_site + columns, dates[rows], converted[invalid]),)
        converted[invalid] = np.nan
    return Block(first_site, dates, converted, masked, remarks)
