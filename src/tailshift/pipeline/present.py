"""The steps that turn result files into maps, the report and the provenance."""

import platform
from importlib import metadata
from pathlib import Path

from tailshift.config.report import MapSettings, ReportSettings
from tailshift.core import files
from tailshift.pipeline import paths
from tailshift.pipeline.job import read_json, read_settings, write_json

# Everything that can change a number, a file's form or a picture.
_PACKAGES = (
    "numpy",
    "scipy",
    "numba",
    "xarray",
    "pandas",
    "netCDF4",
    "cftime",
    "dask",
    "snakemake",
    "matplotlib",
    "cartopy",
)


def maps(dataset: str) -> None:
    from tailshift.report.maps import draw_maps

    settings = read_settings("maps", dataset)
    with files.atomic_folder(paths.at(paths.MAPS, dataset=dataset)) as folder:
        summary = paths.at(paths.SUMMARY, dataset=dataset)
        draw_maps(summary, folder, MapSettings.model_validate(settings["maps"]), settings["alpha"])


def validation_maps() -> None:
    from tailshift.report.maps import draw_validation

    settings = read_settings("validation_maps")
    results = {model: paths.at(paths.VALIDATION, dataset=model) for model in settings["models"]}
    with files.atomic_folder(Path(paths.VALIDATION_MAPS)) as folder:
        options = MapSettings.model_validate(settings["maps"])
        draw_validation(results, folder, options, settings["alpha"])


def report() -> None:
    from tailshift.pipeline.publish import remove_stale_staged, staged_results
    from tailshift.report.findings import findings
    from tailshift.report.page import write_report
    from tailshift.results.writing import FORMAT_VERSION

    settings = read_settings("report")
    config, staged = settings["config"], Path(paths.STAGED)
    remove_stale_staged(settings["results"])
    indexes = {
        name: read_json(paths.at(paths.CUBE_INDEX, dataset=name)) for name in config["datasets"]
    }
    provenance = {
        "tailshift_format": FORMAT_VERSION,
        "seed": config["seed"],
        "config": config,
        "versions": {"tailshift": settings["code"], "python": platform.python_version()}
        | _versions(),
        "datasets": {
            name: {key: index[key] for key in ("format", "n_sites", "inputs", "downloads")}
            for name, index in indexes.items()
        },
        "results": {str(result): files.sha256(staged / result) for result in staged_results()},
    }
    write_json(Path(paths.PROVENANCE), provenance)
    with files.atomic(Path(paths.REPORT)) as page:
        write_report(staged, page, ReportSettings.model_validate(config["report"]))
    files.write_text(Path(paths.FINDINGS), "".join(f"{line}\n" for line in findings(staged)))


def _versions() -> dict[str, str]:
    installed = {d.name.lower(): d.version for d in metadata.distributions() if d.name}
    return {name: installed[name.lower()] for name in _PACKAGES if name.lower() in installed}
