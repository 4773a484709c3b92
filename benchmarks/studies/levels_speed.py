"""One site's moving levels: the fit, 999 refits, and every interval of the summary."""

import time

import numpy as np
from baseline import baseline_seconds
from scipy import stats

from tailshift.tails import gev_trend


def one_site(y, years, **options):
    fit, ends = gev_trend(y, years, rng=1, **options), years[[0, -1]]
    fit.level([[2], [10], [100]], ends)
    fit.change([2, 100], *ends)
    fit.period(y.max(), ends)
    fit.ratio(y.max(), *ends)


def main(quick: bool = False) -> None:
    years, rounds = np.arange(1960.0, 2024), 2 if quick else 20
    print("| 64 years | ms | Baselines |\n|---|---|---|")
    for name, shape, options in (
        ("shift", -0.2, {}),
        ("shift, may bend", -0.2, {"bend": True}),
        ("fixed dispersion", 0.1, {"model": "fixed_dispersion"}),
        ("shift and scale", -0.2, {"model": "shift_scale"}),
    ):
        noise = stats.genextreme.rvs(-shape, size=(rounds, 64), random_state=1)
        samples = 30 + (years - 1960) / 30 + 1.5 * noise
        one_site(samples[0], years, **options)
        start = time.process_time()
        for y in samples:
            one_site(y, years, **options)
        seconds = (time.process_time() - start) / rounds
        print(f"| {name} | {1e3 * seconds:.1f} | {seconds / baseline_seconds():.0f} |")


if __name__ == "__main__":
    main()
