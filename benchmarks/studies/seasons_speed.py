"""CPU time of the residuals and of each way to find the seasons of the tail, on one core."""

import time
import warnings
from functools import partial

import numpy as np
from baseline import baseline_seconds
from seasons_series import planted, print_table, temperatures, with_gaps

from tailshift import TailshiftWarning
from tailshift.core.seeds import stream
from tailshift.prepare.residuals import scaled_residuals
from tailshift.tails import exceedance_table, find_seasons, rate_change
from tailshift.tails.seasons import search as seasons


def timed(name, function, series):
    """The median over the series, each at the better of two calls, so compiling is left out."""
    seconds = np.zeros((len(series), 2))
    for i, repeat in np.ndindex(seconds.shape):
        start = time.process_time()
        function(series[i])
        seconds[i, repeat] = time.process_time() - start
    median = np.median(seconds.min(axis=1))
    return [name, f"{median * 1e3:.1f}", f"{median / baseline_seconds():.0f}"]


def main(quick: bool = False) -> None:
    rng = stream(1, "season speed")
    header = ["", "ms", "Baseline permutations"]

    def simulate(cuts, n_years):
        return [planted(rng, "t", cuts, n_years) for _ in range(3 if quick else 40)]

    def chain(x):
        return find_seasons(scaled_residuals(x).residuals, rng=1)

    two_cuts = simulate((122, 243), 50)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TailshiftWarning)
        rows = [timed(m, partial(find_seasons, method=m, rng=1), two_cuts) for m in seasons.METHODS]
    rows.append(timed("exceedance_table", exceedance_table, two_cuts))
    rows.append(timed("rate_change", partial(rate_change, rng=1), two_cuts))
    print_table("50 x 365 with two cuts, 999 resamples", header, rows)

    none, two, four = (
        [temperatures(z) for z in simulate(cuts, 70)]
        for cuts in ((), (122, 243), (60, 150, 240, 310))
    )
    gappy = [with_gaps(rng, x, 0.1) for x in two]

    def stopping_early(x):
        return find_seasons(scaled_residuals(x).residuals, rng=1, stop_after=50)

    rows = [
        timed("Residuals", scaled_residuals, two),
        timed("Residuals, 10% gaps", scaled_residuals, gappy),
        timed("Residuals and rank scan, no cut, stop_after=50", stopping_early, none),
        timed("Residuals and rank scan, no cut", chain, none),
        timed("Residuals and rank scan, two cuts", chain, two),
        timed("Residuals and rank scan, two cuts, 10% gaps", chain, gappy),
        timed("Residuals and rank scan, four cuts", chain, four),
    ]
    print_table("70 x 365, 999 rotations", header, rows)


if __name__ == "__main__":
    main()
