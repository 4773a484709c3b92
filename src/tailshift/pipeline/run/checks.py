"""Refusing bad input before any job starts. Nothing here writes."""

from functools import lru_cache

from tailshift.config.run import Config
from tailshift.core.errors import InputError
from tailshift.pipeline.catalogue import checked_datasets, named_stations
from tailshift.pipeline.inputs import is_downloaded
from tailshift.pipeline.plan import Plan


def check_inputs(plan: Plan) -> None:
    """Open the local datasets that have to be read. An unchanged one passed last time."""
    local = [name for name, dataset in plan.config.datasets.items() if not is_downloaded(dataset)]
    if names := tuple(name for name in local if not plan.is_current("ingest", name)):
        _check_once(plan.config.model_dump_json(exclude_unset=True), names)


@lru_cache(maxsize=1)
def _check_once(config_json: str, names: tuple[str, ...]) -> None:
    # The command line checks before it makes the results folder, and the Snakefile asks again.
    from tailshift.pipeline.steps.check import check_together
    from tailshift.pipeline.steps.ingest import open_dataset
    from tailshift.results.layout import describe_layout, list_sites

    config = Config.model_validate_json(config_json)
    compared, sites = checked_datasets(config), {}
    for name in names:
        try:
            series = open_dataset(
                name,
                config.datasets[name],
                seed=config.seed,
                period=config.period,
                year_start_month=config.year_start_month,
            )
        except InputError as error:
            raise InputError(f"dataset {name}: {error}") from None
        if name in compared:
            sites[name] = list_sites(describe_layout(series, config.year_start_month))
    if set(sites) == set(compared):
        check_together(sites, config.validation, config.high_low, named_stations(config))
