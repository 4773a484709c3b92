"""Compile a stage's kernels once, before many jobs would each compile them."""

from tailshift.core import files
from tailshift.core.compiled import cache_folder
from tailshift.pipeline import paths
from tailshift.pipeline.environment import code_digest


def warm_up(stage: str) -> None:
    folder = cache_folder()
    if folder is not None:
        ready = folder / f"ready-{stage}-{code_digest()}"
        if not ready.exists():
            compile_stage(stage)
            ready.touch()
    files.write_text(paths.at(paths.COMPILED, stage=stage), "")


def compile_stage(stage: str) -> None:
    """Run `prepare`, `records` or `tails` on a complete site and on sites with gaps."""
    import dask
    import numpy as np

    from tailshift.analysis.tile.from_arrays import prepared_tile

    values = np.random.default_rng(0).standard_t(5, size=(3, 40, 365))
    values[:, 20:] += 0.2 * np.arange(20)[:, None]
    values[:, :, :120] **= 3
    values[1, 3, :40] = np.nan
    values[2, :12, :200] = np.nan
    with dask.config.set(scheduler="synchronous"):
        tile = prepared_tile(values)
        if stage == "records":
            from tailshift.analysis.tile.driver import run_stage
            from tailshift.config.records import RecordSettings

            run_stage("records", tile, RecordSettings(n_resamples=199), 0)
        elif stage == "tails":
            from tailshift.analysis.tile.driver import run_stage
            from tailshift.config.tails import TailSettings

            run_stage("tails", tile, TailSettings(n_resamples=199), 0)
