"""The titles that a config gives, for the page and where figures look for names."""

import xarray as xr

from tailshift.config.report import ReportSettings
from tailshift.results.folder import Results

NO_TITLES = ReportSettings()


def settings_of(run: Results) -> ReportSettings:
    return ReportSettings.model_validate(run.config.get("report", {}))


def title_of(run: Results, dataset: str) -> str:
    return settings_of(run).dataset_title(dataset)


def titled(results: xr.Dataset, settings: ReportSettings) -> xr.Dataset:
    """With the datasets that its attributes name called by their titles."""
    names = {key: results.attrs.get(key) for key in ("dataset", "model", "observed")}
    titles = settings.dataset_titles
    return results.assign_attrs(
        {key: titles[name] for key, name in names.items() if name in titles}
    )
