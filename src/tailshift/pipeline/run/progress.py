"""The progress display of the command line, from the notes that jobs leave."""

import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Column

from tailshift.pipeline import paths
from tailshift.pipeline.catalogue import STEPS
from tailshift.pipeline.job.process import is_superseded
from tailshift.pipeline.run.forecast import OF_THIS_RUN, time_left_in_words
from tailshift.pipeline.run.lock import THIS_RUN

_SECONDS_BETWEEN_LINES = 30


@contextmanager
def show_progress(out: Path, console: Console) -> Iterator[None]:
    """One bar on a terminal. Elsewhere, a line when a step starts, and the state now and then."""
    finished = threading.Event()
    bar = Progress(
        BarColumn(20),
        TextColumn("{task.fields[state]}"),
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
        console=console,
        expand=True,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not console.is_terminal,
    )

    def watch() -> None:
        task = bar.add_task("", total=None, state="starting")
        begun: set[str] = set()
        last_line = time.monotonic()
        while True:
            last_look, now = finished.wait(0.5), time.monotonic()
            done = read_progress(out, THIS_RUN)
            busy = {job: share for job, share in done.items() if share < 1}
            is_compiling = any(job.startswith("warm_up") for job in busy)
            share, seconds = OF_THIS_RUN.look(done, now, is_compiling=is_compiling)
            parts = [] if share is None else [f"{share:.0%} done"]
            state = ", ".join(parts + ([] if seconds is None else [time_left_in_words(seconds)]))
            total = None if share is None else 1
            doing = "; ".join(labels(busy))
            bar.update(task, total=total, completed=share or 0, state=state, description=doing)
            if not console.is_terminal:
                for label in (label for label in labels(done) if label not in begun):
                    console.out(label)
                    begun.add(label)
                if state and now - last_line > _SECONDS_BETWEEN_LINES:
                    console.out(state)
                    last_line = now
            if last_look:
                return

    watcher = threading.Thread(target=watch, daemon=True)
    with bar:
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()


def read_progress(out: Path, run: str) -> dict[str, float]:
    """The share done of each job that has begun, but for warm-ups with nothing to compile."""
    if not (out / paths.RUN_ID).exists() or is_superseded(out, run):
        return {}
    done = {}
    for note in (out / paths.PROGRESS).glob("*"):
        rule, _, subject = note.name.partition("+")
        if rule != "warm_up" or (out / paths.COMPILING / subject).exists():
            done[note.name] = 0.0
            with suppress(OSError, ValueError):  # A note may be half written.
                done[note.name] = float(note.read_text())
    return done


def labels(jobs: Mapping[str, float]) -> list[str]:
    """The steps of these jobs in words, with one for all tiles of a dataset."""
    steps = dict.fromkeys(tuple([*job.split("+"), ""][:2]) for job in jobs)
    return [
        f"{subject}: {STEPS[rule].label}" if subject else STEPS[rule].label
        for rule, subject in steps
        if rule in STEPS
    ]
