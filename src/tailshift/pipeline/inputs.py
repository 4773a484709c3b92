"""The local files that a dataset names."""

from pathlib import Path

from tailshift.config.datasets import DatasetSettings
from tailshift.sources.text.beside import lists_beside


def is_downloaded(dataset: DatasetSettings) -> bool:
    return dataset.source not in ("files", "synthetic")


def input_files(dataset: DatasetSettings) -> list[Path]:
    """Every local file that a dataset reads, with a folder such as a Zarr store opened up."""
    groups = [dataset.path, dataset.sites]
    groups += list(dataset.members.values()) if isinstance(dataset.members, dict) else []
    named = [path for group in groups for path in as_paths(group)]
    named += [] if dataset.sites else lists_beside(named)
    return [
        file
        for path in named
        for file in (sorted(path.rglob("*")) if path.is_dir() else [path])
        if file.is_file()
    ]


def as_paths(names: str | list[str] | None) -> list[Path]:
    return [Path(name) for name in ([names] if isinstance(names, str) else names or [])]
