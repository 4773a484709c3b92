"""The start of a run: read the config, claim the results folder, and freeze the plan."""

import errno
import fcntl
import json
import os
import shutil
import sys
import uuid
from pathlib import Path
from typing import Any

from tailshift.config.loading import load_config
from tailshift.core import files
from tailshift.core.errors import InputError
from tailshift.pipeline import paths
from tailshift.pipeline.environment import DEMO_CONFIG, set_job_environment
from tailshift.pipeline.job import BAD_INPUT, RUN_VARIABLE, is_superseded, read_json, write_json
from tailshift.pipeline.outcome import Stopped, disk_full_message
from tailshift.pipeline.plan import Plan, frozen_plan
from tailshift.pipeline.publish import published_files_are_intact

_FOLDER_VARIABLE = "TAILSHIFT_FOLDER"


def default_folder(workflow: Any) -> str:
    """Where results go unless `--directory` says otherwise."""
    if not workflow.is_main_process:
        return os.environ[_FOLDER_VARIABLE]  # Snakemake does not pass `--directory` on to jobs.
    given = workflow.overwrite_configfiles
    return str(Path("results", Path(given[-1]).stem if given else "demo"))


def start_run(workflow: Any) -> Plan:
    """The plan of the run in the current folder. `workflow` is the Snakefile's own object."""
    set_job_environment()
    if not workflow.is_main_process:
        # A cluster job reads the Snakefile again; the config may have been edited since.
        if is_superseded():
            raise SystemExit("A newer run has taken over this results folder.")
        return frozen_plan()
    try:
        # Snakemake would merge the demo's config into the user's, so the files are read here.
        sources = [Path(file) for file in workflow.overwrite_configfiles] or [DEMO_CONFIG]
        config = load_config(sources, workflow.config_settings.config)
        plan = Plan(config, workflow.resource_settings.cores or os.cpu_count() or 1)
        _claim_folder()
        settings = plan.settings()
        check_inputs(plan, settings, Path())
        _freeze(plan, settings)
    except InputError as error:
        raise Stopped.announced(str(error), BAD_INPUT) from None
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise Stopped.announced(disk_full_message(), 1) from None
    return plan


def start_services(plan: Plan) -> None:
    """Start what the jobs share. Snakemake calls this only when it has jobs to run."""
    compute = plan.config.compute
    if compute.scheduler == "slurm" and compute.slurm:
        from tailshift.pipeline.schedulers import start_workers

        try:
            start_workers(compute.slurm)
        except InputError as error:
            raise Stopped.announced(str(error), BAD_INPUT) from None


def check_inputs(plan: Plan, settings: dict[Path, dict[str, Any]], out: Path) -> None:
    """Open the local datasets that have to be read. An unchanged one passed last time."""

    def is_ingested(name: str) -> bool:
        file = paths.at(paths.SETTINGS, dataset=name, step="ingest")
        cube = out / paths.at(paths.CUBE_INDEX, dataset=name)
        return cube.exists() and _holds(out / file, settings[file])

    names = [n for n in plan.config.datasets if not plan.is_downloaded(n) and not is_ingested(n)]
    if names:
        from tailshift.pipeline.inputs import check_before_jobs

        check_before_jobs(plan.config, names)


def _claim_folder() -> None:
    """Hold a lock until this process ends. The kernel frees it, so a kill leaves none behind."""
    lock = Path(paths.LOCK)
    lock.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(
            f"{Path.cwd()} is in use by another run. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        print(
            f"Warning: this file system has no locks ({error.strerror}). A second run into "
            f"{Path.cwd()} would stop this one.",
            file=sys.stderr,
        )
    for folder in (paths.PROGRESS, paths.FAILURES):
        shutil.rmtree(folder, ignore_errors=True)
        Path(folder).mkdir(exist_ok=True)
    for leftover in list(Path(paths.WORK).rglob(f".*{files.PARTIAL_SUFFIX}")):
        files.remove(leftover)
    os.environ.update({RUN_VARIABLE: uuid.uuid4().hex, _FOLDER_VARIABLE: str(Path.cwd())})
    files.write_text(Path(paths.RUN_ID), os.environ[RUN_VARIABLE])


def _freeze(plan: Plan, settings: dict[Path, dict[str, Any]]) -> None:
    config = plan.config.model_dump(mode="json", exclude_unset=True)
    write_json(Path(paths.PLAN), {"config": config, "cores": plan.cores})
    # Settings are inputs of their rules, so only a file that changes is touched.
    for file, content in settings.items():
        if not _holds(file, content):
            write_json(file, content)
    if not published_files_are_intact():
        Path(paths.PUBLISHED).unlink(missing_ok=True)


def _holds(file: Path, content: object) -> bool:
    try:
        return bool(read_json(file) == content)
    except (OSError, json.JSONDecodeError):
        return False
