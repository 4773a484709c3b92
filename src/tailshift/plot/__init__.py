"""Figures on matplotlib axes. Each is imported on first use, so that only maps load cartopy."""

from importlib import import_module
from typing import Any

_MODULES = {
    "agreement_map": "maps.figures",
    "band_plot": "validation",
    "benestad_plot": "records",
    "change_plot": "records",
    "count_plot": "records",
    "foster_plot": "records",
    "gev_plot": "tails",
    "probability_plot": "records",
    "quantile_curves_plot": "tails",
    "rank_plot": "validation",
    "residuals_plot": "tails",
    "return_level_plot": "tails",
    "scorecard_plot": "validation",
    "seasons_plot": "tails",
    "series_plot": "records",
    "summary_map": "maps.figures",
    "times_plot": "records",
    "variable_map": "maps.figures",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
