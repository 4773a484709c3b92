"""The record tests that pool a dataset's sites, which `analysis.network` computes."""

from collections.abc import Iterator

import numpy as np

from tailshift.analysis.declaration import Statistic
from tailshift.config.validation import WHOLE_NETWORK
from tailshift.core.wording import counted, listed, permuted, probability, share
from tailshift.results.folder import Results
from tailshift.results.found import Found
from tailshift.results.reading import place_noun


def _findings(found: Found) -> Iterator[str]:
    network = found.stage("network")
    if network is None:
        return
    noun = place_noun(found.summary)
    for number, region in enumerate(network["region_name"].values):
        pooled = network.isel(region=number)
        p, z = (np.ravel(pooled[f"trend_{kind}"].values) for kind in "pz")
        n_sites = int(pooled["n_sites"].max())
        if not np.isfinite(p).any() or (region == WHOLE_NETWORK and n_sites < 2):
            continue
        where = f"all {counted(n_sites, noun)}"
        if region != WHOLE_NETWORK:
            where = f"the region {region} ({counted(n_sites, noun)})"
        up, down = (int((sign * z[p <= found.alpha] > 0).sum()) for sign in (1, -1))
        if p.size > 1:
            tested = int(np.isfinite(p).sum())
            moved = f"shifted upward in {share(up, tested, 'member')}"
            moved += f" and downward in {down or 'none'}" * (up < tested)
        elif up or down:
            moved = f"shifted {'upward' if up else 'downward'} (p = {probability(p[0])})"
        else:
            moved = f"show no significant trend (p = {probability(p[0])})"
        yield f"Pooled over {where}, the extremes {moved}."


def _methods(run: Results) -> Iterator[str]:
    networks = [run.stage(name, "network") for name in run.datasets]
    if not any(n is not None and n["n_sites"].max() > 1 for n in networks):
        return
    settings = run.config["network"]
    regions = f", and over the regions {listed(list(settings['regions']))}"
    yield (
        "Record counts (Benestad 2004) and the trend statistic were also pooled over all sites"
        f"{regions * bool(settings['regions'])}, with stations weighted equally and grid cells by "
        f"area. Their p-values came from {settings['n_resamples']:,} permutations of "
        f"{permuted(settings['block_length'], 'region')}; the permutations were the same at every "
        "site, which keeps the spatial dependence."
    )


STATISTIC = Statistic("network", findings=_findings, methods=_methods)
