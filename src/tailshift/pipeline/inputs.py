"""The local files that a dataset names."""

from pathlib import Path

from tailshift.config.datasets import DatasetSettings
from tailshift.sources.text.beside import lists_beside


def is_downloaded(dataset: DatasetSettings) -> bool:
    return dataset.source not in ("files", "synthetic")


def input_files(dataset: DatasetSettings) -> list[Path]:
    """Every local file that a dataset reads, with a folder such as a Zarr store opened up."""
    named = [*as_paths(dataset.path), *as_paths(dataset.sites)]
    named += [*_all_under(dataset.members), *_all_under(dataset.models)]
    named += [] if dataset.sites else lists_beside(named)
    return [
        file
        for path in named
        for file in (sorted(path.rglob("*")) if path.is_dir() else [path])
        if file.is_file()
    ]


def _all_under(named: object) -> list[Path]:
    """The files of members or models. A list of names has none."""
    groups = named.values() if isinstance(named, dict) else ()
    return [p for own in groups for p in (_all_under if isinstance(own, dict) else as_paths)(own)]


def model_files(dataset: DatasetSettings) -> dict[str, list[Path] | dict[str, list[Path]]]:
    models = dataset.models if isinstance(dataset.models, dict) else {}
    return {
        name: {m: as_paths(f) for m, f in own.items()} if isinstance(own, dict) else as_paths(own)
        for name, own in models.items()
    }


def as_paths(names: str | list[str] | None) -> list[Path]:
    return [Path(name) for name in ([names] if isinstance(names, str) else names or [])]
