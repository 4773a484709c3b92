"""Read a dataset's files. As a step of its own, it does so once for all the views of them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from tailshift.analysis.views.parking import park
from tailshift.analysis.views.selection import narrowed
from tailshift.config.datasets import DatasetSettings, Narrowing
from tailshift.config.synthetic import SyntheticSettings
from tailshift.core import files
from tailshift.pipeline.fingerprints import checksum
from tailshift.pipeline.inputs import as_paths, input_files, model_files
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.notes import read_json, write_json
from tailshift.sources.reading import portion_of_members, share_of_series
from tailshift.sources.series import Remark, Series
from tailshift.sources.sharing import ALONE, Share


def read(job: Job) -> None:
    series, origin = open_source(job.wildcards["dataset"], job.settings, job.input["download"])
    with files.atomic_folder(job.output["read"]) as folder:
        park(series, folder)
        write_json(folder / store.INDEX, origin)


def open_source(
    name: str, reading: dict[str, Any], download: Path | None
) -> tuple[Series, dict[str, Any]]:
    """The series, and what the provenance says of where it came from."""
    downloaded = {"dataset": reading["dataset"], "retrievals": [], "remarks": []}
    if download:
        downloaded = read_json(download)
    source = DatasetSettings.model_validate(downloaded["dataset"])
    years = reading["years"] and tuple(reading["years"])
    series = open_dataset(name, source, seed=reading["seed"], years=years)
    remarks = (*(Remark(**remark) for remark in downloaded["remarks"]), *series.remarks)
    return replace(series, remarks=remarks), origin_of(series, source, downloaded["retrievals"])


def origin_of(series: Series, source: DatasetSettings, downloads: list[Any]) -> dict[str, Any]:
    inputs = [
        {"path": str(file), "bytes": file.stat().st_size, "sha256": checksum(file)}
        for file in input_files(source)
    ]
    return {"format": series.format, "inputs": inputs, "downloads": downloads}


def open_share(job: Job, share: Share) -> Series:
    """The job's dataset of local files, less what it leaves out, with the blocks of one share."""
    reading = job.settings["reading"]
    source = DatasetSettings.model_validate(reading["dataset"])
    years = reading["years"] and tuple(reading["years"])
    series = open_dataset(job.wildcards["dataset"], source, seed=0, years=years, share=share)
    return narrowed(series, map(Narrowing.model_validate, job.settings["narrowings"]), share)


def open_dataset(
    name: str,
    dataset: DatasetSettings,
    *,
    seed: int,
    years: tuple[int, int] | None,
    share: Share = ALONE,
) -> Series:
    if dataset.source == "synthetic":
        from tailshift.sources.synthetic import synthetic_series

        settings = dataset.synthetic or SyntheticSettings()
        return synthetic_series(settings, seed=seed, name=name, period=years)
    if files_by_model := model_files(dataset):
        from tailshift.sources.many_models import read_models

        return read_models(files_by_model, dataset, period=years, portion=share.portion)
    if isinstance(dataset.members, dict):
        members = {member: as_paths(files) for member, files in dataset.members.items()}
        return portion_of_members(members, dataset, years, share.portion)
    return share_of_series(as_paths(dataset.path), dataset, years, share)
