"""Sparing a local run the jobs that would find nothing to compile."""

from pathlib import Path

from tailshift.core import files
from tailshift.core.compiled import ready_marker
from tailshift.pipeline import paths, receipts
from tailshift.pipeline.catalogue import TILE_STAGES


def skip_idle_warm_ups(folder: Path) -> None:
    """Leave what each such job would leave, so that later runs cannot tell that it was skipped."""
    first = folder / paths.COMPILED.format(stage="prepare")
    for stage in ("prepare", *TILE_STAGES):
        note, ready = folder / paths.COMPILED.format(stage=stage), ready_marker(stage)
        before = [] if note == first else [first]
        if ready and ready.exists() and not note.exists() and all(map(Path.exists, before)):
            job = paths.job_name("warm_up", stage)
            with receipts.recording(folder, job, "", inputs=before, outputs=[note], user_files=()):
                files.write_text(note, "")
