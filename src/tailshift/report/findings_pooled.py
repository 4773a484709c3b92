"""Sentences on the results that join many sites: network tests and the verdicts on models."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tailshift.analysis.validation.metrics import METRIC_WORDS
from tailshift.config.validation import WHOLE_NETWORK
from tailshift.core.wording import counted, listed, probability, share
from tailshift.results.folder import Results
from tailshift.results.reading import flag_meanings, n_places, place_noun, site_values


@dataclass(frozen=True)
class Verdict:
    """One model in one metric, over all the compared sites."""

    metric: str
    words: str
    outcome: str
    qvalue: float
    observed: float
    model: float
    n_compared: int
    n_differing: int


def network_findings(run: Results, name: str) -> Iterator[str]:
    network = run.stage(name, "network")
    if network is None:
        return
    noun = place_noun(run.summary(name))
    for number, region in enumerate(network["region_name"].values):
        pooled = network.isel(region=number)
        p, z = (np.ravel(pooled[f"trend_{kind}"].values) for kind in "pz")
        n_sites = int(pooled["n_sites"].max())
        if not np.isfinite(p).any() or (region == WHOLE_NETWORK and n_sites < 2):
            continue
        where = f"all {counted(n_sites, noun)}"
        if region != WHOLE_NETWORK:
            where = f"the region {region} ({counted(n_sites, noun)})"
        up, down = (int((sign * z[p <= run.alpha] > 0).sum()) for sign in (1, -1))
        if p.size > 1:
            tested = int(np.isfinite(p).sum())
            found = f"shifted upward in {share(up, tested, 'member')}"
            found += f" and downward in {down or 'none'}" * (up < tested)
        elif up or down:
            found = f"shifted {'upward' if up else 'downward'} (p = {probability(p[0])})"
        else:
            found = f"show no significant trend (p = {probability(p[0])})"
        yield f"Pooled over {where}, the extremes {found}."


def high_low_findings(run: Results, name: str) -> Iterator[str]:
    pairs = run.stage(name, "high_low")
    if pairs is None or not (known := np.flatnonzero(np.isfinite(pairs["pooled_ratio"]))).size:
        return
    ratios = [
        f"{pairs['pooled_ratio'].values[i]:.1f} in the {pairs['decade'].values[i]}s"
        for i in dict.fromkeys([known[0], known[-1]])
    ]
    yield (
        f"The ratio of its record highs to the record lows of {pairs.attrs['lows']}, which would "
        f"be about 1 without change, was {listed(ratios)}."
    )


def verdicts(validation: xr.Dataset, alpha: float) -> list[Verdict]:
    meanings = flag_meanings(validation["network_verdict"])
    found = []
    for number, metric in enumerate(map(str, validation["metric_name"].values)):
        network, q = validation.isel(metric=number), site_values(validation, f"{metric}_q")
        found.append(
            Verdict(
                metric,
                METRIC_WORDS.get(metric, metric.replace("_", " ")),
                outcome=meanings[int(network["network_verdict"])],
                qvalue=float(network["network_qvalue"]),
                observed=float(network["network_observed"]),
                model=float(network["network_model"]),
                n_compared=int(np.isfinite(q).sum()),
                n_differing=int((q <= alpha).sum()),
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
        if verdict.metric == "record_ratio":
            sentences.append(
                f"Its record highs of the last ten years are {verdict.model:.1f} times those "
                f"expected without change; the observed ones are {verdict.observed:.1f} times."
            )
    q = np.concatenate([site_values(validation, f"{v.metric}_q") for v in tested])
    if (n := int((q <= run.alpha).any(axis=0).sum())) and n_places(validation) > 1:
        where = share(n, compared, place_noun(validation))
        sentences.append(f"Site by site, it differs in at least one respect at {where}.")
    return sentences


def _respects(n: int) -> str:
    return "the one respect tested" if n == 1 else f"any of the {n} respects tested"
