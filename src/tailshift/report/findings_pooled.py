"""Sentences on the results that join many sites."""

from collections.abc import Iterator

import numpy as np

from tailshift.config.validation import WHOLE_NETWORK
from tailshift.core.wording import counted, listed, probability, share
from tailshift.results.folder import Results
from tailshift.results.reading import place_noun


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
