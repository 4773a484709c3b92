"""Tables 2 and 3 of Dupuis, Sun and Wang (2015) again, and the rank scan on the same scenarios."""

import warnings

import numpy as np
from seasons_series import HIT_DAYS, SCENARIOS, planted, print_table, score, temperatures

from tailshift import TailshiftWarning
from tailshift.core.seeds import stream
from tailshift.prepare.residuals import scaled_residuals
from tailshift.tails import find_seasons

PUBLISHED_RUNS = 500
# The method and quantile, and the published TPR and FWER in % in the order of SCENARIOS.
PUBLISHED = {
    "LRT": ("lrt", 0.95, "51.4/48.2 0.0/6.2 81.0/19.8 17.6/51.6 0.0/6.0 61.8/37.6"),
    "Be": ("bernoulli", 0.95, "61.4/58.8 24.6/77.6 65.8/58.8 35.0/71.0 3.6/67.2 41.2/69.6"),
    "Mu": ("multinomial", 0.95, "70.6/50.8 22.4/69.4 83.4/49.2 50.6/59.8 1.6/61.4 70.2/52.6"),
    "SQ 0.95": ("sq", 0.95, "60.0/42.2 25.6/60.8 69.4/32.6 44.2/54.4 2.0/25.0 47.2/52.2"),
    "SQ 0.98": ("sq", 0.98, "62.4/40.6 10.4/37.6 79.0/23.6 44.2/55.0 1.0/10.4 64.4/35.6"),
    "SQ 0.99": ("sq", 0.99, "60.8/42.4 5.0/20.8 74.8/29.6 38.2/60.8 0.0/7.8 63.2/36.8"),
    "MQ": ("mq", 0.95, "62.6/40.2 27.2/57.0 72.2/29.2 42.8/55.4 2.2/23.0 52.0/48.0"),
    "KL": ("kl", 0.95, "74.2/27.4 15.6/36.6 82.6/18.2 61.2/40.8 0.4/3.8 72.8/27.6"),
}
# The rank scan's TPR in 1,000 runs of the separate program in which it was designed.
DESIGN_TPR = np.array([81.5, 41.4, 92.8, 65.3, 15.6, 85.5])
DESIGN_RUNS = 1000


def published(name):
    return np.array([cell.split("/") for cell in PUBLISHED[name][2].split()], float)


def pairs(rates):
    return [f"{tpr:.1f}/{fwer:.1f}" for tpr, fwer in rates]


def standard_errors(ours, runs, theirs, their_runs):
    """The difference of two rates in %, in standard errors of that difference."""
    pooled = (ours * runs + theirs * their_runs) / (runs + their_runs)
    error = np.sqrt(pooled * (100 - pooled) * (1 / runs + 1 / their_runs))
    return (ours - theirs) / np.where(error > 0, error, 1)


def paper_tables(runs):
    rates = {name: np.zeros((len(SCENARIOS), 2)) for name in PUBLISHED}
    for column, (scenario, (law, cuts)) in enumerate(SCENARIOS.items()):
        rng = stream(1, "paper", scenario)
        for _ in range(runs):
            z = planted(rng, law, cuts)
            for name, (method, quantile, _) in PUBLISHED.items():
                found = find_seasons(z, method=method, quantile=quantile)
                rates[name][column] += np.array(score(found.cuts, cuts)) * 100 / runs
    rows, misses = [], []
    for name, ours in rates.items():
        theirs = published(name)
        rows += [[name, "tailshift", *pairs(ours)], ["", "paper", *pairs(theirs)]]
        distance = standard_errors(ours, runs, theirs, PUBLISHED_RUNS)
        misses += [
            f"- {name}, {list(SCENARIOS)[i]}, {('TPR', 'FWER')[j]}: {ours[i, j]:.1f} against "
            f"{theirs[i, j]:.1f} ({distance[i, j]:+.1f} standard errors)"
            for i, j in np.argwhere(abs(distance) > 3)
        ]
    print_table(f"Tables 2 and 3: TPR/FWER in %, {runs} runs", ["Method", "", *SCENARIOS], rows)
    total = 2 * len(PUBLISHED) * len(SCENARIOS)
    print(f"\n{total - len(misses)} of {total} rates lie within 3 standard errors of the paper's.")
    print(*misses, sep="\n")


def rank_scan_table(runs):
    rates, right, coverage, lengths, stated = [], [], [], [], []
    for scenario, (law, cuts) in SCENARIOS.items():
        rng = stream(1, "rank scan", scenario)
        results = [
            find_seasons(planted(rng, law, cuts), n_resamples=199, rng=rng) for _ in range(runs)
        ]
        rates.append(100 * np.mean([score(found.cuts, cuts) for found in results], axis=0))
        counted = [found for found in results if len(found.cuts) == len(cuts)]
        low, high = np.array([f.intervals for f in counted]).reshape(-1, len(cuts), 2).T
        right.append(100 * len(counted) / runs)
        coverage.append(100 * np.mean((np.array(cuts)[:, None] - low) % 365 <= (high - low) % 365))
        lengths.append(np.median((high - low) % 365 + 1))
        stated += [
            (weight, abs(np.array(cuts) - cut).min() <= HIT_DAYS)
            for found in results
            for cut, weight in zip(found.cuts, found.weights, strict=True)
        ]
    papers = np.array([published(name) for name in PUBLISHED])
    best = np.column_stack([papers[..., 0].max(axis=0), papers[..., 1].min(axis=0)])
    distance = standard_errors(np.array(rates)[:, 0], runs, DESIGN_TPR, DESIGN_RUNS)
    print_table(
        f"The rank scan, {runs} runs",
        ["", *SCENARIOS],
        [
            ["Rank scan, TPR/FWER", *pairs(rates)],
            ["The paper's best TPR/best FWER, of any method", *pairs(best)],
            ["TPR less the design's, in standard errors", *(f"{d:+.1f}" for d in distance)],
            ["Number of cuts right, %", *(f"{x:.1f}" for x in right)],
            ["Of those, truth in the 95% interval, %", *(f"{x:.1f}" for x in coverage)],
            ["Median length of the interval, days", *(f"{x:.0f}" for x in lengths)],
        ],
    )
    weights, hits = np.array(stated).T
    bands = np.minimum(weights * 5, 4).astype(int)
    print_table(
        "Window weights against hits",
        ["Mean stated weight", "Share within 4 days", "Cuts"],
        [
            [
                f"{weights[bands == b].mean():.2f}",
                f"{hits[bands == b].mean():.2f}",
                (bands == b).sum(),
            ]
            for b in np.unique(bands)
        ],
    )


def chain_table(runs):
    methods, rows = ("rank_scan", "lrt", "mq", "kl"), []
    for scenario in ("t2", "GP2"):
        law, cuts = SCENARIOS[scenario]
        rng = stream(1, "chain", scenario)
        rates = np.zeros((len(methods), 2))
        for _ in range(runs):
            innovations = planted(rng, law, cuts)
            z = scaled_residuals(temperatures(innovations - innovations.mean())).residuals
            for row, method in zip(rates, methods, strict=True):
                found = find_seasons(z, method=method, rng=rng, stop_after=50)
                row += np.array([len(found.cuts) > 0, score(found.cuts, cuts)[0]]) * 100 / runs
        rows.append([scenario, *(f"{any_cut:.0f} ({tpr:.0f})" for any_cut, tpr in rates)])
    title = f"As innovations of temperatures, through the residuals: any cut (TPR), {runs} runs"
    print_table(title, ["Scenario", *methods], rows)


def main(quick: bool = False) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TailshiftWarning)
        paper_tables(8 if quick else 500)
    rank_scan_table(8 if quick else 1000)
    chain_table(4 if quick else 250)


if __name__ == "__main__":
    main()
