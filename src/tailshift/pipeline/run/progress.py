"""The progress display of the command line, from the notes that jobs leave."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from tailshift.pipeline import paths
from tailshift.pipeline.catalogue import STEPS
from tailshift.pipeline.job.notes import read_json
from tailshift.pipeline.job.process import is_superseded
from tailshift.pipeline.run.lock import THIS_RUN

_SECONDS_BETWEEN_LINES = 30


@contextmanager
def show_progress(out: Path, console: Console) -> Iterator[None]:
    """Bars on a terminal. Elsewhere, a line when a step starts and now and then while it lasts."""
    finished = threading.Event()
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    bars = Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not console.is_terminal,
    )

    def watch() -> None:
        tasks: dict[str, TaskID] = {}
        printed: dict[str, float] = {}
        while True:
            last_look = finished.wait(0.5)
            for label, fraction in read_progress(out, THIS_RUN).items():
                if label not in tasks:
                    tasks[label] = bars.add_task(label, total=1)
                bars.update(tasks[label], completed=fraction)
                is_due = (
                    fraction < 1 and time.time() - printed.get(label, 0) > _SECONDS_BETWEEN_LINES
                )
                if not console.is_terminal and (label not in printed or is_due):
                    console.out(label + (f" ({fraction:.0%})" if label in printed else ""))
                    printed[label] = time.time()
            if last_look:
                return

    watcher = threading.Thread(target=watch, daemon=True)
    with bars:
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()


def read_progress(out: Path, run: str) -> dict[str, float]:
    """The share done of each step that has begun, over all its tiles."""
    if not (out / paths.RUN_ID).exists() or is_superseded(out, run):
        return {}
    steps: dict[tuple[str, str], list[float]] = {}
    tiled = set()
    for note in (out / paths.PROGRESS).glob("*"):
        # A note may be half written.
        with suppress(OSError, ValueError):
            rule, subject, tile = [*note.name.split("+"), "", ""][:3]
            is_idle = rule == "warm_up" and not (out / paths.COMPILING / subject).exists()
            if rule in STEPS and not is_idle:
                fraction = float(note.read_text())
                steps.setdefault((rule, subject), []).append(fraction)
                tiled |= {(rule, subject)} if tile else set()
    shares = {}
    for (rule, subject), fractions in steps.items():
        with suppress(OSError):
            index = out / paths.CUBE_INDEX.format(dataset=subject)
            n_jobs = len(read_json(index)["tiles"]) if (rule, subject) in tiled else 1
            label = f"{subject}: {STEPS[rule].label}" if subject else STEPS[rule].label
            shares[label] = sum(fractions) / n_jobs
    return shares
