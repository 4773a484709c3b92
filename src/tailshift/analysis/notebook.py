"""The per-site analysis of a DataArray in memory, without the workflow."""

import tempfile
import warnings
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from tailshift.analysis.summary import SUMMARY_TITLE, quality_of, summarise
from tailshift.analysis.tile.assemble import join_tiles
from tailshift.analysis.tile.driver import run_stage
from tailshift.analysis.tile.ingest import spool
from tailshift.analysis.tile.prepare import prepare_tile
from tailshift.config.compute import ComputeSettings
from tailshift.config.loading import validated
from tailshift.config.run import AnalysisSettings
from tailshift.core.errors import TailshiftWarning
from tailshift.results.layout import restore_layout
from tailshift.results.writing import file_attributes
from tailshift.sources import series_from_array


def analyse(
    data: xr.DataArray,
    *,
    units: str | None = None,
    seed: int = 1,
    period: tuple[int, int] | None = None,
    year_start_month: int = 1,
    alpha: float = 0.05,
    screening: Mapping[str, Any] | None = None,
    records: Mapping[str, Any] | None = None,
    tails: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Test every site of `data`, and return what the workflow writes to `summary.nc`.

    The null hypothesis of the tests of change over the years is that the order of the years
    does not matter; that of the tail seasons is that the tail is the same all year. NaN marks a
    gap, and gaps stay where they are when years are permuted. A site that cannot be tested gets a
    `status` and NaN. The sites are spread over the active Dask scheduler.

    Parameters
    ----------
    data
        Daily, monthly or annual values with a time dimension, as `open_series` returns them.
    units
        The units of `data`, if it has no `units` attribute.
    seed, period, year_start_month, alpha
        As in the config.
    screening, records, tails
        The keys of the config's block of that name, such as `records={"n_resamples": 999}`.
    """
    blocks = {"screening": screening, "records": records, "tails": tails}
    options = {"seed": seed, "period": period, "year_start_month": year_start_month, "alpha": alpha}
    settings = validated(
        AnalysisSettings, options | {k: v or {} for k, v in blocks.items()}, origin="analyse"
    )
    series = series_from_array(data, units=units)
    tiles: dict[str, list[xr.Dataset]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        spooled = spool(
            series,
            Path(folder),
            period=settings.period,
            year_start_month=settings.year_start_month,
            tile_size=ComputeSettings().tile_size,
        )
        for tile in spooled.tiles():
            prepared = prepare_tile(tile, settings.screening)
            tiles["quality"].append(quality_of(prepared))
            for stage in settings.resampling_caps:
                tiles[stage].append(
                    run_stage(stage, prepared, getattr(settings, stage), seed, alpha)
                )

    def joined(stage: str) -> xr.Dataset:
        return join_tiles(tiles.pop(stage), series.n_sites)

    layout, masked = spooled.layout, spooled.masked["reason"].value_counts()
    notes = [f"{count} values were masked: {reason}." for reason, count in masked.items()]
    summary = summarise(
        joined("quality"),
        joined,
        settings.resampling_caps,
        layout=layout,
        alpha=alpha,
        notes=spooled.cautions + notes,
    )
    for caution in summary.attrs["cautions"].splitlines():
        warnings.warn(caution, TailshiftWarning, stacklevel=2)
    summary.attrs |= file_attributes(SUMMARY_TITLE, layout)
    return restore_layout(summary, layout)
