"""Each step of the workflow, declared once. Its rule says what it reads."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tailshift.config.datasets import DatasetSettings, GlobalMeanSettings
from tailshift.config.levels import GLOBAL_MEANS, TIME
from tailshift.config.run import Config
from tailshift.config.views import ViewSettings
from tailshift.core.code import module_digest, package_digest
from tailshift.pipeline import paths
from tailshift.pipeline.inputs import as_paths, input_files, is_downloaded

WHOLE_RUN = ("",)
# What tells how a dataset's table is laid out, whichever of its columns is read.
_KEYS_OF_A_TABLE = {
    *("path", "format", "sheet", "encoding", "header_row", "decimal", "missing"),
    *("date_column", "date_columns", "date_order", "calendar", "model_column", "member_column"),
}


@dataclass(frozen=True)
class Step:
    label: str
    """What the progress display calls it."""
    outputs: tuple[str, ...]
    """Those under `paths.STAGED` are results."""
    keys: tuple[str, ...] = ()
    """The config keys that it sees."""
    derived: Callable[[Config, str], dict[str, Any]] = lambda config, dataset: {}
    """Its other settings. With `keys`, they are all that its outputs depend on, and no more."""
    files: Callable[[Config, str], Iterable[Path]] = lambda config, dataset: ()
    """The user's files that it reads. It reruns when their content changes."""
    datasets: Callable[[Config], Iterable[str]] = lambda config: config.datasets
    """The datasets that it runs for, or `WHOLE_RUN` for one job; none if it is switched off."""
    seconds: Callable[[Config], float] = lambda config: 1
    """Time to ask of a cluster for a million values: about five times what was measured."""
    fixed_seconds: float = 3
    """What even the smallest job takes, on the same scale."""
    script: str | None = None
    """Its name in `scripts/` and in `steps/`, where that is not the rule's."""


@dataclass(frozen=True)
class TileStage:
    """A stage that takes each prepared tile. Its name is that of its config block and its file."""

    title: str
    seconds: Callable[[Config], float]
    keys: tuple[str, ...] = ()
    """The config keys that it sees, beside its own block and `seed`."""
    derived: Callable[[Config], dict[str, Any]] = lambda config: {}
    """Its other settings, from the config as the dataset sees it."""


def _tail_seconds(config: Config) -> float:
    simulations = 20 if config.tails.return_levels is True else 1
    return 15 * max(1, config.tails.n_resamples / 999) * simulations


# The longest first, which is the order in which their jobs start.
TILE_STAGES = {
    "records": TileStage("Record tests", lambda c: 30 * max(1, c.records.n_resamples / 9999)),
    "tails": TileStage("Tail tests", _tail_seconds, keys=("alpha",)),
    "levels": TileStage(
        "Return levels that move with the climate",
        lambda c: 10 * max(1, c.levels.n_resamples / 999),
        derived=lambda c: {"tail": c.tails.tail},
    ),
}


def stages(config: Config) -> list[str]:
    """The tile stages that are switched on."""
    return [stage for stage in TILE_STAGES if getattr(config, stage).enabled]


def validated(config: Config) -> list[str]:
    return list(config.validation.models) if config.validation else []


def models(config: Config) -> list[str]:
    """The validated datasets of one model."""
    return [name for name in validated(config) if not config.has_many_models(name)]


def collections(config: Config) -> list[str]:
    """The validated datasets of many models."""
    return [name for name in validated(config) if config.has_many_models(name)]


def named_stations(config: Config) -> list[str]:
    """The stations at which return levels are asked for by id."""
    asked = config.tails.return_levels
    return list(asked) if config.tails.enabled and not isinstance(asked, bool) else []


def checked_datasets(config: Config) -> list[str]:
    """The datasets that some setting compares with each other or looks up stations in."""
    names = [*validated(config), *(name for p in config.high_low for name in (p.highs, p.lows))]
    names += [config.validation.observed] if config.validation else []
    return [name for name in config.datasets if name in names or named_stations(config)]


def lows(config: Config) -> dict[str, str]:
    """The dataset of lows for each dataset of highs."""
    return {pair.highs: pair.lows for pair in config.high_low}


def covariate_step(config: Config, name: str) -> str | None:
    """The step that makes a dataset's covariate. Time needs none."""
    covariate = config.of(name).levels.covariate
    if not config.levels.enabled or covariate == TIME:
        return None
    return "download_covariate" if covariate in GLOBAL_MEANS else "covariate"


def _covariate_settings(config: Config, name: str) -> dict[str, Any]:
    covariate = config.of(name).levels.covariate
    if covariate in GLOBAL_MEANS:
        downloads = config.downloads.model_dump(mode="json", exclude={"offline"})
        return {"covariate": covariate, "downloads": downloads}
    return {"covariate": covariate}


def covariate_table(config: Config, name: str) -> list[Path]:
    """The table that is a dataset's covariate, if one is."""
    covariate = config.of(name).levels.covariate
    is_table = covariate_step(config, name) == "covariate" and covariate not in config.datasets
    return [Path(covariate)] if is_table else []


def _covariate_step(rule: str, label: str, output: str) -> Step:
    return Step(
        label,
        (output,),
        derived=_covariate_settings,
        files=covariate_table,
        datasets=lambda c: [name for name in c.datasets if covariate_step(c, name) == rule],
    )


def searched_for_breaks(config: Config) -> list[str]:
    """All but the models. Only its data tell whether a dataset is a grid or has too few sites."""
    roots = {name: config.datasets[config.lineage(name)[0]] for name in config.datasets}
    observed = (
        name for name, root in roots.items() if root.source != "cmip6" and not root.has_many_models
    )
    modelled = (*validated(config), *config.projected)
    return [name for name in observed if config.breaks.enabled and name not in modelled]


def leaves_out_breaks(config: Config, dataset: str) -> bool:
    return config.breaks.leave_out and dataset in searched_for_breaks(config)


def shared_roots(config: Config) -> list[str]:
    """The datasets whose files other datasets take their values from."""
    views = [name for name, dataset in config.datasets.items() if dataset.parent]
    return list(dict.fromkeys(config.lineage(name)[0] for name in views))


def _read_settings(config: Config, name: str) -> dict[str, Any]:
    dataset = config.datasets[name]
    apart = {*ViewSettings.model_fields, "covariate", "global_mean"}
    return {
        "dataset": dataset.model_dump(mode="json", exclude_defaults=True, exclude=apart),
        "years": config.years_to_read(name),
        "seed": config.seed if dataset.source == "synthetic" else None,
    }


def _read_files(config: Config, name: str) -> list[Path]:
    dataset = config.datasets[name]
    return as_paths(dataset.sites) if is_downloaded(dataset) else input_files(dataset)


def _ingest_files(config: Config, name: str) -> list[Path]:
    return [] if config.lineage(name)[0] in shared_roots(config) else _read_files(config, name)


def _ingest_settings(config: Config, name: str) -> dict[str, Any]:
    lineage = config.lineage(name)
    own = set(ViewSettings.model_fields) - {"exclude", "period", "year_start_month", "tail"}
    return {
        "reading": None if lineage[0] in shared_roots(config) else _read_settings(config, name),
        "narrowings": [config.datasets[n].narrowing.model_dump(mode="json") for n in lineage],
        "view": config.datasets[name].model_dump(mode="json", include=own),
        "tile_size": config.compute.tile_size,
    }


def _download_settings(config: Config, name: str) -> dict[str, Any]:
    """Whenever its files are read again, the download first checks that they are still cached."""
    own = config.of(name)
    ingest = [_ingest_settings(config, name), own.period, own.year_start_month]
    return _read_settings(config, name) | {
        "ingest": None if name in shared_roots(config) else ingest,
        "code": module_digest("tailshift.pipeline.steps.ingest"),
        "downloads": config.downloads.model_dump(mode="json", exclude={"offline"}),
    }


def _validate_settings(config: Config, model: str) -> dict[str, Any]:
    validation = config.of(model).validation
    assert validation
    return {
        "validation": validation.model_dump(mode="json") | {"models": [model]},
        "leave_out": leaves_out_breaks(config, validation.observed),
    }


def global_mean_source(config: Config, name: str) -> dict[str, Any] | str:
    """The name of the dataset that holds it, or the keys of one that would."""
    given, root = config.global_mean(name), config.datasets[config.lineage(name)[0]]
    if not isinstance(given, GlobalMeanSettings):
        return str(given)
    own = given.model_dump(mode="json", exclude_none=True)
    of_table = root.model_dump(mode="json", include=_KEYS_OF_A_TABLE, exclude_none=True)
    return own if given.has_files else of_table | own


def _global_mean_files(config: Config, name: str) -> list[Path]:
    source = global_mean_source(config, name)
    has_files = isinstance(source, dict) and {"path", "members", "models"} & set(source)
    return input_files(DatasetSettings.model_validate(source)) if has_files else []


def _project_settings(config: Config, name: str) -> dict[str, Any]:
    own = config.of(name)
    assert own.projections
    period = own.projections.return_period or own.levels.return_period
    projections = own.projections.model_dump(mode="json", exclude={"datasets"})
    settings = {"projections": projections | {"return_period": period}, "tail": own.tails.tail}
    if own.validation and name in own.validation.models:
        levels = config.of(own.validation.observed).levels.model_dump(mode="json")
        validation = _validate_settings(config, name)["validation"]
        settings |= {"validation": validation, "levels": levels, "tail": own.validation.tail}
    return settings


def _project_seconds(config: Config) -> float:
    asked = config.projections
    horizons = len(asked.periods) + len(asked.warming_levels) if asked else 0
    return 30 * horizons * max(1, asked.n_resamples / 499 if asked else 1)


def working_files() -> list[str]:
    """Patterns for all that any step makes in a dataset's folder under `work/`."""
    outputs = [p for step in STEPS.values() for p in step.outputs if p.startswith("work/{dataset}")]
    return [p.removesuffix("/index.json").replace("{tile}", "[0-9]*") for p in outputs]


def _tile_step(name: str, stage: TileStage) -> Step:
    return Step(
        f"testing {name}",
        (paths.tile(name),),
        keys=(name, "seed", *stage.keys),
        derived=lambda config, dataset: {"stage": name} | stage.derived(config.of(dataset)),
        datasets=lambda config: config.datasets if name in stages(config) else (),
        seconds=stage.seconds,
        script="tile_stage",
    )


STEPS = {
    # What it leaves is a cache, which notices changes by itself. It is never out of date.
    "warm_up": Step("compiling", (), datasets=lambda c: ()),
    "download": Step(
        "downloading",
        (paths.DOWNLOAD,),
        derived=_download_settings,
        files=_read_files,
        datasets=lambda c: [name for name, data in c.datasets.items() if is_downloaded(data)],
    ),
    "read": Step(
        "reading the files",
        (paths.READ,),
        derived=_read_settings,
        files=_read_files,
        datasets=shared_roots,
    ),
    "ingest": Step(
        "reading",
        (paths.CUBE,),
        keys=("period", "year_start_month"),
        derived=_ingest_settings,
        files=_ingest_files,
    ),
    "check": Step(
        "checking the datasets against each other",
        (paths.CHECKED,),
        keys=("validation", "high_low"),
        derived=lambda c, _: {"datasets": checked_datasets(c), "stations": named_stations(c)},
        datasets=lambda c: WHOLE_RUN if checked_datasets(c) else (),
    ),
    "prepare": Step(
        "preparing", (paths.tile("prepared"),), keys=("screening",), seconds=lambda c: 3
    ),
    "download_covariate": _covariate_step(
        "download_covariate", "downloading the covariate", paths.GLOBAL_MEAN
    ),
    "covariate": _covariate_step("covariate", "reading the covariate", paths.COVARIATE),
    **{f"test_{name}": _tile_step(name, stage) for name, stage in TILE_STAGES.items()},
    "breaks": Step(
        "looking for breaks",
        (paths.BREAKS, paths.result("breaks.nc"), paths.result("breaks.csv")),
        keys=("alpha",),
        derived=lambda c, _: {"breaks": c.breaks.model_dump(mode="json", exclude={"leave_out"})},
        datasets=searched_for_breaks,
        seconds=lambda c: 5,
    ),
    "summarise": Step(
        "summarising",
        tuple(map(paths.result, ("summary.nc", "summary.csv", "quality.csv"))),
        keys=("alpha",),
        derived=lambda c, name: {
            "tail": c.of(name).tails.tail,
            "n_resamples": c.resampling_caps,
            "breaks": name in searched_for_breaks(c),
            "titles": {stage: TILE_STAGES[stage].title for stage in stages(c)},
        },
    ),
    "network": Step(
        "testing the network",
        (paths.result("network.nc"),),
        keys=("network", "seed"),
        derived=lambda c, name: {"leave_out": leaves_out_breaks(c, name)},
        datasets=lambda c: c.datasets if c.network.enabled and c.records.enabled else (),
        seconds=lambda c: 10,
    ),
    "high_low": Step(
        "comparing highs with lows",
        (paths.result("high_low.nc"),),
        keys=("seed",),
        derived=lambda c, highs: {"lows": lows(c)[highs]},
        datasets=lows,
        seconds=lambda c: 3,
    ),
    "validate": Step(
        "validating",
        (paths.VALIDATION,),
        keys=("seed",),
        derived=_validate_settings,
        datasets=models,
        seconds=lambda c: 40,
    ),
    "validate_models": Step(
        "validating the models",
        (paths.VALIDATIONS, paths.result("scorecard.nc"), paths.result("scorecard.csv")),
        keys=("seed",),
        derived=_validate_settings,
        datasets=collections,
        seconds=lambda c: 80,
    ),
    "warming": Step(
        "reading the global mean",
        (paths.WARMING,),
        derived=lambda c, name: {"global_mean": global_mean_source(c, name)},
        files=_global_mean_files,
        datasets=lambda c: list(filter(c.global_mean, c.projected)),
    ),
    "project": Step(
        "projecting",
        (paths.result("projections.nc"),),
        keys=("seed",),
        derived=_project_settings,
        datasets=lambda c: c.projected,
        seconds=_project_seconds,
    ),
    "model_figures": Step(
        "drawing the models",
        (paths.result("figures"),),
        keys=("maps",),
        datasets=lambda c: dict.fromkeys([*collections(c), *c.projected] * c.maps.enabled),
    ),
    "maps": Step(
        "drawing maps",
        (paths.result("maps"),),
        keys=("maps", "alpha"),
        datasets=lambda c: c.datasets if c.maps.enabled else (),
        fixed_seconds=20,
    ),
    "validation_maps": Step(
        "drawing the validation",
        (paths.VALIDATION_MAPS,),
        keys=("maps", "alpha"),
        derived=lambda c, _: {"models": models(c)},
        datasets=lambda c: WHOLE_RUN if models(c) and c.maps.enabled else (),
        fixed_seconds=25,
    ),
    "report": Step(
        "writing the report",
        (paths.REPORT, paths.PROVENANCE, paths.FINDINGS),
        derived=lambda c, _: {"config": c.model_dump(mode="json"), "version": package_digest()},
        datasets=lambda c: WHOLE_RUN,
        fixed_seconds=20,
    ),
    "publish": Step(
        "copying the results",
        (paths.PUBLISHED,),
        derived=lambda c, _: {"datasets": list(c.datasets), "working": working_files()},
        datasets=lambda c: WHOLE_RUN,
    ),
}
