"""Score weights by calendar year or by year with data, on series that lack whole years."""

import numpy as np

from tailshift.core.seeds import stream
from tailshift.records.counting.permutation import observed_counts
from tailshift.records.weights import score_weights

N_YEARS, N_SERIES = 70, 12
YEARS = np.arange(N_YEARS)
MISSING = {
    "years 11 to 30": YEARS[10:30],
    "years 26 to 45": YEARS[25:45],
    "years 41 to 60": YEARS[40:60],
    "every third year": YEARS[1::3],
}
CHANGES = {
    "steady drift": 0.008 * YEARS,
    "drift from year 35": 0.02 * np.maximum(YEARS - 34, 0),
    "step after year 35": 0.4 * (YEARS > 34),
}


def trends(level, missing, runs, rng):
    """The size of S4 in each run, with the weights of calendar years and of years with data."""
    x = rng.normal(size=(N_YEARS, runs, N_SERIES)) + level[:, None, None]
    x[missing] = np.nan
    present = ~np.isin(YEARS, missing)
    counts = np.array([observed_counts(x[:, run]) for run in range(runs)])
    forward, backward = counts[:, 0] - counts[:, 1], counts[:, 2] - counts[:, 3]
    places = [(YEARS + 1, YEARS + 1), (np.cumsum(present), np.cumsum(present[::-1]))]
    return np.abs([forward @ score_weights(f) - backward @ score_weights(b) for f, b in places])


def main(quick: bool = False) -> None:
    runs = 20 if quick else 4000
    print(f"Power in % of {runs} runs at the 5% level: calendar years / years with data\n")
    print("| Missing | " + " | ".join(CHANGES) + " |\n" + "|---" * (len(CHANGES) + 1) + "|")
    for name, missing in MISSING.items():
        rng = stream(1, "weights", name)
        critical = np.quantile(trends(0 * YEARS, missing, 3 * runs, rng), 0.95, axis=1)[:, None]
        powers = [
            100 * (trends(level, missing, runs, rng) > critical).mean(axis=1)
            for level in CHANGES.values()
        ]
        print(f"| {name} | " + " | ".join(f"{a:.0f} / {b:.0f}" for a, b in powers) + " |")
