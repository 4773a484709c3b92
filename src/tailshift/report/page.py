"""report.html: one file that holds its own pictures, style, script and numbers."""

import base64
import hashlib
import json
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from tailshift.analysis.declaration import Map
from tailshift.analysis.statistics import statistics
from tailshift.analysis.validation.metrics import GROUPS
from tailshift.analysis.validation.reading import verdicts
from tailshift.config.report import ReportSettings
from tailshift.core.files import write_text
from tailshift.core.wording import probability, quantity
from tailshift.plot.maps.layers import maps_of
from tailshift.report.findings import dataset_findings
from tailshift.report.findings.models import model_findings
from tailshift.report.methods import methods, references
from tailshift.report.model_sections import figure_files, model_sections
from tailshift.report.omissions import left_out, remarks
from tailshift.report.pictures import embed
from tailshift.report.table import site_tables
from tailshift.results.folder import Results, open_results
from tailshift.results.reading import stated_cautions, subject

_INPUTS_SHOWN = 50
_MODEL_FIGURES = {
    "agreement": "Each respect is adjusted over the sites on its own, so a site that differs in "
    "one respect of many may do so by chance.",
    "quantiles": "Each point is one quantile of all values. A bias moves the points off the line, "
    "and a wrong spread tilts them.",
    "levels": "Return levels at the middle of the compared years. The long periods are "
    "extrapolations.",
    "curve": "Record highs in running ten-year windows. The curve of a right model leaves the "
    "band now and then.",
    "ranks": "A right model gives a flat histogram, given many sites. A pile at the right means "
    "that the observed trend exceeds the model's.",
}


def write_report(results: Path, target: Path, settings: ReportSettings) -> None:
    """Write the report of the run in the folder `results`."""
    script = _asset("report.js")
    environment = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"probability": probability, "quantity": quantity}
    with open_results(results) as run:
        paragraphs = methods(run)
        page = environment.from_string(_asset("report.html")).render(
            title=settings.title or "Have the extremes changed?",
            alpha=run.alpha,
            terms=_terms(run),
            methods=paragraphs,
            references=references(paragraphs),
            provenance=run.provenance,
            config=json.dumps(run.config, indent=2, ensure_ascii=False),
            inputs_shown=_INPUTS_SHOWN,
            style=Markup(_asset("report.css")),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            data=_inert_json({"datasets": site_tables(run, settings.max_sites)}),
            **_sections(run),
        )
    write_text(target, page)


def _terms(run: Results) -> dict[str, str]:
    meanings = (s.terms(run.summary(name)) for s in statistics() for name in run.datasets)
    return {term: meaning for terms in meanings for term, meaning in terms.items()}


def _sections(run: Results) -> dict[str, Any]:
    maps = {name: _map_files(run, name) for name in run.datasets}
    figures = {model: _model_files(run, model) for model in run.models}
    scorecard = [p for p in [run.root / "validation/maps/scorecard.png"] if figures and p.is_file()]
    groups = (*figure_files(run).values(), scorecard, *figures.values(), *maps.values())
    pictures = embed([path for paths in groups for path in paths])
    datasets = [
        {
            "name": name,
            "subject": subject(run.summary(name)),
            "synthetic": bool(run.summary(name).attrs.get("synthetic")),
            "is_model": name in run.validated,
            "findings": dataset_findings(run, name),
            "maps": [(pictures[path], declared) for path, declared in maps[name].items()],
            "left_out": left_out(run, name),
            "cautions": stated_cautions(run.summary(name)),
            "remarks": remarks(run, name),
        }
        for name in run.datasets
    ]
    models = [
        {
            "name": model,
            "findings": model_findings(run, model),
            "groups": GROUPS,
            "verdicts": verdicts(run.validation(model), run.alpha),
            "pictures": [
                (pictures[path], _MODEL_FIGURES.get(path.stem.removeprefix(f"{model}-")))
                for path in figures[model]
            ],
            "cautions": stated_cautions(run.validation(model)),
        }
        for model in run.models
    ]
    shown = [pictures[path] for path in scorecard]
    return {"datasets": datasets, "models": models, "scorecard": shown} | model_sections(
        run, pictures
    )


def _map_files(run: Results, dataset: str) -> dict[Path, Map]:
    folder, declared = run.root / dataset / "maps", maps_of(run.summary(dataset))
    paths = {folder / f"{name}.png": map_ for name, map_ in declared.items()}
    return {path: map_ for path, map_ in paths.items() if run.enabled("maps") and path.is_file()}


def _model_files(run: Results, model: str) -> list[Path]:
    names = [*_MODEL_FIGURES, *run.validation(model)["metric_name"].values]
    paths = [run.root / "validation" / "maps" / f"{model}-{name}.png" for name in names]
    return [path for path in paths if run.enabled("maps") and path.is_file()]


def _asset(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


def _inert_json(data: dict[str, Any]) -> Markup:
    """With no "<" in it, no name can end the script element that holds it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, ensure_ascii=False)
    return Markup(text.replace("<", "\\u003c"))
