"""The verdicts on models, and how they were reached."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tailshift.analysis.validation.metrics import METRICS
from tailshift.core.wording import counted, listed, share
from tailshift.results.folder import Results
from tailshift.results.reading import flag_meanings, n_places, place_noun, site_values


@dataclass(frozen=True)
class Verdict:
    """One model in one metric, over all the compared sites."""

    metric: str
    words: str
    label: str
    outcome: str
    qvalue: float
    observed: float
    model: float
    n_compared: int
    n_differing: int
    shows_values: bool
    """Whether `observed` and `model` are worth printing."""


def verdicts(validation: xr.Dataset, alpha: float) -> list[Verdict]:
    meanings = flag_meanings(validation["network_verdict"])
    found = []
    for number, metric in enumerate(map(str, validation["metric_name"].values)):
        network, q = validation.isel(metric=number), site_values(validation, f"{metric}_q")
        found.append(
            Verdict(
                metric,
                METRICS[metric].words,
                METRICS[metric].label,
                outcome=meanings[int(network["network_verdict"])],
                qvalue=float(network["network_qvalue"]),
                observed=float(network["network_observed"]),
                model=float(network["network_model"]),
                n_compared=int(np.isfinite(q).sum()),
                n_differing=int((q <= alpha).sum()),
                shows_values=METRICS[metric].shows_values,
            )
        )
    return found


def model_findings(run: Results, model: str) -> list[str]:
    validation = run.validation(model)
    tested = [v for v in verdicts(validation, run.alpha) if v.outcome != "not tested"]
    differing = [v for v in tested if v.outcome == "differs"]
    n_members = int(validation.attrs["n_members"])
    runs = f"{n_members} members" if n_members > 1 else "one run"
    name = f"The model {model} ({'synthetic, ' * bool(validation.attrs.get('synthetic'))}{runs})"
    observed = run.config["validation"]["observed"]
    compared = int((site_values(validation, "status") == 0).sum())
    sites = counted(compared, place_noun(validation))
    if not tested:
        return [f"{name} could not be compared with {observed} in any respect."]
    if not differing:
        sentences = [
            f"{name} shows no significant difference from the observations ({observed}) in "
            f"{_respects(len(tested))}, over the {sites} compared."
        ]
    else:
        sentences = [
            f"{name} differs from the observations ({observed}) in {len(differing)} of "
            f"{counted(len(tested), 'respect')}, over the {sites} compared: "
            f"{listed([v.words for v in differing])}."
        ]
    for verdict in differing:
        if sentence := METRICS[verdict.metric].sentence:
            sentences.append(sentence.format(model=verdict.model, observed=verdict.observed))
    q = np.concatenate([site_values(validation, f"{v.metric}_q") for v in tested])
    if (n := int((q <= run.alpha).any(axis=0).sum())) and n_places(validation) > 1:
        where = share(n, compared, place_noun(validation))
        sentences.append(f"Site by site, it differs in at least one respect at {where}.")
    return sentences


def _respects(n: int) -> str:
    return "the one respect tested" if n == 1 else f"any of the {n} respects tested"


def validation_methods(run: Results) -> Iterator[str]:
    if not run.models:
        return
    settings = run.config["validation"]
    limit = settings["max_distance_km"]
    yield (
        f"Each site of {settings['observed']} was matched with the nearest usable site of "
        f"{listed(run.models)}{f', within {limit:g} km' if limit else ''}. They were compared over "
        "their common years, after giving the model the observations' gaps and rounding, so that a "
        "constant bias does not count as a difference."
    )
    by_method: dict[bool, list[str]] = {True: [], False: []}
    for model in run.models:
        by_method[run.validation(model).attrs["method"] == "ensemble"].append(model)
    if by_method[True]:
        yield (
            f"For {listed(by_method[True])}, p-values came from the observations' rank among the "
            "members, refined by a rotation test where they lay beyond all members."
        )
    if by_method[False]:
        yield (
            f"For {listed(by_method[False])}, p-values came from {settings['n_resamples']:,} "
            "resamples of detrended years around a drift common to model and observations."
        )
    level = run.validation(run.models[0]).attrs["verdict_level"]
    yield (
        f"For each metric one test pooled all sites; it was adjusted over the metrics and judged "
        f"at {level:g}."
    )
