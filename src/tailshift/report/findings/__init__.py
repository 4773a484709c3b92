"""What a run found, in plain sentences. They count and quote results, and test nothing."""

from pathlib import Path

from tailshift.analysis.statistics import statistics
from tailshift.core.wording import counted, share
from tailshift.prepare.screen import SiteStatus
from tailshift.report.findings.many_models import scorecard_findings
from tailshift.report.findings.models import model_findings
from tailshift.report.findings.projections import projection_findings
from tailshift.results.folder import Results, open_results
from tailshift.results.found import Found
from tailshift.results.reading import n_places, place_noun, stated_cautions, subject


def findings(results: Path) -> list[str]:
    """The findings of the run in the folder `results`, then the cautions that its files state."""
    with open_results(results) as run:
        lines = []
        for name in run.datasets:
            first, *others = dataset_findings(run, name)
            lines += [f"{name} ({subject(run.summary(name))}): {first}", *others]
        for model in run.models:
            lines.append(" ".join(model_findings(run, model)))
        for name, card in run.scorecards.items():
            first, *others = scorecard_findings(card)
            lines += [f"The models of {name}: {first}", *others]
        for name, projections in run.projections.items():
            first, *others = projection_findings(projections)
            lines += [f"Projections of {name}: {first}", *others]
        stated = [(name, run.summary(name)) for name in run.datasets]
        stated += [(f"validation of {model}", run.validation(model)) for model in run.models]
        stated += [(f"validation of {name}", card) for name, card in run.scorecards.items()]
        stated += [(f"projections of {name}", file) for name, file in run.projections.items()]
        for name, file in stated:
            lines += [f"Caution ({name}): {line}" for line in stated_cautions(file)]
        return lines


def dataset_findings(run: Results, name: str) -> list[str]:
    found = Found(run, name)
    if not (found["status"] == SiteStatus.OK).any():
        return [f"No {found.noun} could be tested, so there are no findings."]
    in_order = sorted(statistics(), key=lambda statistic: statistic.question)
    return [_coverage(found), *filter(None, (" ".join(s.findings(found)) for s in in_order))]


def _coverage(found: Found) -> str:
    status, members = found["status"], found.summary.sizes.get("member", 1)
    place = place_noun(found.summary)
    # The empty cells of a grid, such as the sea, are not sites that failed.
    with_data = status[status != SiteStatus.NO_DATA] if place == "cell" else status
    sentence = share(int((status == SiteStatus.OK).sum()), with_data.size, found.noun)
    if with_data.size < status.size:
        sentence += " with data"
    if members > 1:
        sentence += f" ({members} members at {counted(n_places(found.summary), place)})"
    return f"{sentence[0].upper()}{sentence[1:]} could be tested."
