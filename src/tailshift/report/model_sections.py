"""The page's sections on datasets of many models and on projections."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tailshift.analysis.validation.metrics import METRICS
from tailshift.analysis.validation.metrics.metric import Verdict
from tailshift.report.findings.many_models import scorecard_findings, spread_of, tested_metrics
from tailshift.report.findings.projections import horizon_words, outlooks, projection_findings
from tailshift.report.model_figures import projection_file
from tailshift.report.pictures import Picture
from tailshift.results.folder import Results
from tailshift.results.reading import stated_cautions

_OF_A_SCORECARD = ("ranking", "trends")
_SINGLE_MODELS = "validation/maps"


def figure_files(run: Results) -> dict[str, list[Path]]:
    """By the result file that they show, or the folder of the single models' figures."""
    named = {
        _SINGLE_MODELS: [f"{_SINGLE_MODELS}/{name}" for name in _OF_A_SCORECARD] * bool(run.models)
    }
    for dataset in run.collections:
        named[f"{dataset}/scorecard"] = [f"{dataset}/figures/{name}" for name in _OF_A_SCORECARD]
    for dataset, found in run.projections.items():
        names = [projection_file(str(horizon)) for horizon in found["horizon_name"].values]
        files = [f"{dataset}/figures/{name}{end}" for name in names for end in ("", "-map")]
        named[f"{dataset}/projections"] = files
    return {
        key: [p for n in names if run.enabled("maps") and (p := run.root / f"{n}.png").is_file()]
        for key, names in named.items()
    }


def model_sections(run: Results, pictures: Mapping[Path, Picture]) -> dict[str, Any]:
    shown = {key: [pictures[path] for path in paths] for key, paths in figure_files(run).items()}
    collections = [
        {
            "name": name,
            "findings": scorecard_findings(card),
            "pictures": shown[f"{name}/scorecard"],
            "spreads": [
                spread_of(card, metric)
                for metrics in tested_metrics(card).values()
                for metric in metrics
                if METRICS[metric].shows_values
            ],
            "ranking": [_ranked(card.isel(model=row)) for row in range(card.sizes["model"])],
            "cautions": stated_cautions(card),
        }
        for name, card in run.scorecards.items()
    ]
    projections = [
        {
            "name": name,
            "findings": projection_findings(found),
            "pictures": shown[f"{name}/projections"],
            "period": f"{found.attrs['return_period']:g}",
            "rows": _projected(found),
            "cautions": stated_cautions(found),
        }
        for name, found in run.projections.items()
    ]
    return {"collections": collections, "projections": projections, "among": shown[_SINGLE_MODELS]}


def _ranked(model: xr.Dataset) -> dict[str, Any]:
    differing = model["metric_name"].values[model["verdict"].values == Verdict.DIFFERS]
    is_ranked = bool(np.isfinite(model["rank"]))
    return {
        "rank": f"{float(model['rank']):.0f}" * is_ranked,
        "name": model["model_name"].item(),
        "n_members": int(model["n_members"]),
        "score": f"{float(model['score']):.2f}" * is_ranked,
        "verdict": Verdict(int(model["model_verdict"])).words,
        "differing": "; ".join(METRICS[name].label for name in differing),
    }


def _projected(found: xr.Dataset) -> list[list[str]]:
    is_judged = found.sizes["model"] > 1
    return [
        [
            horizon_words(outlook.at["horizon_name"].item()),
            f"{int(outlook.at['n_models'])}{which}",
            outlook.size("extreme"),
            outlook.size("level"),
            outlook.how_often("level_chance"),
            outlook.how_often("event_chance"),
            outlook.records(),
        ]
        for horizon in range(found.sizes["horizon"])
        for outlook, which in zip(outlooks(found, horizon), ("", " not failed"), strict=True)
        if int(outlook.at["n_models"]) and (is_judged or not which)
    ]
