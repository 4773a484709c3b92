"""What a config asks of a results folder: its jobs, their settings, and which are out of date."""

import hashlib
import json
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from tailshift.config.run import Config
from tailshift.core.code import module_digest
from tailshift.pipeline import paths, receipts
from tailshift.pipeline.catalogue import STEPS, stages
from tailshift.pipeline.job.notes import read_json


class Plan:
    """It reads the folder and never writes to it."""

    def __init__(self, config: Config, folder: Path, cores: int = 1) -> None:
        self.config, self.folder, self.cores = config, folder, cores
        # Taken once, so that all jobs of a run see the same files.
        self.settings, self.files = cache(self._settings), cache(self._files)
        self.digest = cache(self._digest)

    @property
    def unused_libraries(self) -> list[str]:
        """xarray would import each, for half a second or more, only to find it unused."""
        if self.config.compute.scheduler not in ("threads", "processes"):
            return []
        # xclim and the search for CMIP6 files compute with these kinds of array.
        has_arrays = any(d.index or d.source == "cmip6" for d in self.config.datasets.values())
        return ["distributed"] if has_arrays else ["distributed", "dask.array", "pint"]

    def _files(self, rule: str, dataset: str) -> list[str]:
        return list(map(str, STEPS[rule].files(self.config, dataset)))

    def _settings(self, rule: str, dataset: str) -> dict[str, Any]:
        step = STEPS[rule]
        config = self.config.of(dataset) if dataset in self.config.datasets else self.config
        seen = config.model_dump(mode="json", include=set(step.keys))
        return seen | step.derived(self.config, dataset)

    def _digest(self, rule: str, dataset: str = "") -> str:
        """Identifies the settings and the code of a step's jobs."""
        code = module_digest(*modules_of(rule))
        made_by = [self.settings(rule, dataset), self.files(rule, dataset), code]
        return hashlib.sha256(json.dumps(made_by).encode()).hexdigest()

    def outputs(self, rule: str) -> list[str]:
        """All files of a step that has no tiles."""
        step = STEPS[rule]
        return [p.format(dataset=name) for name in step.datasets(self.config) for p in step.outputs]

    def results(self) -> list[str]:
        """Every staged result but the report and the provenance, which are made from these."""
        by_stage = [paths.result(f"{stage}.nc") for stage in stages(self.config)]
        return [p.format(dataset=name) for name in self.config.datasets for p in by_stage] + [
            file
            for rule, step in STEPS.items()
            if rule != "report" and any(p.startswith(paths.STAGED) for p in step.outputs)
            for file in self.outputs(rule)
            if file.startswith(paths.STAGED)
        ]

    def jobs(self) -> Iterator[tuple[str, str, str]]:
        """The rule, dataset and tile of each job, with the tiles as they were last ingested."""
        for rule, step in STEPS.items():
            is_tiled = any("{tile}" in pattern for pattern in step.outputs)
            for dataset in step.datasets(self.config):
                for tile in self.pieces(rule, dataset) if is_tiled else [""]:
                    yield rule, dataset, tile

    def pieces(self, rule: str, dataset: str) -> list[str]:
        """The tiles, or what else the step cuts a dataset into. There may be none."""
        step = STEPS[rule]
        is_on = dataset in step.datasets(self.config)
        return list(step.pieces(self.config, dataset, self.index(dataset))) if is_on else []

    def is_current(self, rule: str, dataset: str = "", tile: str = "") -> bool:
        """Whether a job's outputs are what it would make now, if its rule names the same inputs."""
        outputs = [self.folder / file for file in outputs_of(rule, dataset, tile)]
        return self.has_made(rule, dataset, outputs)

    def has_made(
        self, rule: str, dataset: str, outputs: list[Path], inputs: list[Path] | None = None
    ) -> bool:
        """Whether the receipts of these outputs name the present settings, code and inputs."""
        digest = self.digest(rule, dataset) if STEPS[rule].outputs else None
        return all(receipts.holds(self.folder, output, digest, inputs) for output in outputs)

    def outdated(self) -> list[tuple[str, str, str]]:
        """The jobs to redo for their own sake. Snakemake adds those that depend on them."""
        return [job for job in self.jobs() if not self.is_current(*job)]

    def index(self, dataset: str) -> dict:
        file = self.folder / paths.CUBE_INDEX.format(dataset=dataset)
        try:
            return _read_index(file, file.stat().st_mtime_ns)
        except FileNotFoundError:
            # Snakemake also asks about jobs that wait for ingest, and asks again when it has run.
            return {"tiles": {"0000": 1}, "n_sites": 1, "values_per_site": 1}


def modules_of(rule: str) -> tuple[str, str]:
    """What a rule's script imports."""
    return "tailshift.pipeline.job.entry", f"tailshift.pipeline.steps.{STEPS[rule].script or rule}"


def outputs_of(rule: str, dataset: str, tile: str) -> list[str]:
    return [pattern.format(dataset=dataset, tile=tile) for pattern in STEPS[rule].outputs]


@lru_cache(maxsize=256)
def _read_index(file: Path, version: int) -> dict:
    return read_json(file)
