"""False alarms and power of the network tests on 40 strongly correlated stations."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

from tailshift.analysis.network.pooled import network_tests
from tailshift.analysis.tile.from_arrays import make_tile
from tailshift.config.validation import NetworkSettings
from tailshift.core.resampling import year_orders
from tailshift.core.seeds import stream
from tailshift.prepare.annual import annual_means
from tailshift.records.counting.kernel import count_records, rank_columns
from tailshift.records.weights import score_weights

N_SITES, N_YEARS, N_RESAMPLES = 40, 70, 199
CORRELATION = 0.8


def persist(shocks, correlation):
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)


def simulate(rng, n_days, year_effect=0.0, drift=0.0, ragged=False):
    """Days are AR(1) 0.7 with 15% of the variance from AR(1) 0.985; months are AR(1) 0.3."""
    length = (N_YEARS + 1) * n_days
    shared, own = rng.standard_normal(length), rng.standard_normal((N_SITES, length), np.float32)
    x = np.sqrt(CORRELATION) * shared + np.sqrt(1 - CORRELATION) * own
    if n_days == 12:
        x = persist(x, 0.3)
    else:
        x = 0.85**0.5 * persist(x, 0.7) + 0.15**0.5 * persist(rng.standard_normal(length), 0.985)
    x = x.reshape(N_SITES, -1, n_days)[:, 1:]
    x += year_effect * persist(rng.standard_normal(N_YEARS + 20), 0.5)[20:, None]
    x += drift * np.maximum(np.arange(N_YEARS) - 34, 0)[:, None]
    if ragged:
        for series in x:
            series[: rng.integers(35)] = np.nan
            series[N_YEARS - max(rng.integers(-15, 15), 0) :] = np.nan
            series[rng.random(series.shape) < 0.05] = np.nan
    return np.round(3 * x, 1)


def pooled(x, seed):
    tile = make_tile(x).assign(
        status=("site", np.zeros(len(x), np.int8)),
        annual_mean=(("site", "year"), [annual_means(series, 0.8) for series in x]),
    )
    result = network_tests([tile], NetworkSettings(n_resamples=N_RESAMPLES), seed).isel(region=0)
    return [float(result[f"{name}_p"]) for name in ("trend", "spread", "change")] + [
        float(result["count_p"][0])
    ]


def as_if_independent(x, rng):
    """Trend and count, with each station's years permuted apart; and Benestad's own formula."""
    t = np.arange(1, N_YEARS + 1)
    score = score_weights(t)
    total = 0
    for series in x:
        orders = np.vstack([t - 1, year_orders(N_YEARS, n_resamples=N_RESAMPLES, rng=rng)])
        total = total + count_records(rank_columns(series), orders)[:, 0]
    trend = (total[:, 0] - total[:, 1] - total[:, 2] + total[:, 3]) @ score
    count = total[:, 0].sum(axis=1)
    deviations = [abs(statistic - statistic.mean()) for statistic in (trend, count)]
    # Centred on the permutations, so that rounding does not add to the formula's fault.
    z = deviations[1][0] / np.sqrt(x[:, 0].size * (1 / t - 1 / t**2).sum())
    return [(d >= d[0]).mean() for d in deviations] + [2 * ndtr(-z)]


def percent(pvalues):
    return " | ".join(f"{100 * rate:.1f}" for rate in (np.array(pvalues) <= 0.05).mean(axis=0))


def main(quick: bool = False) -> None:
    print("\n### Network tests: % rejected at the 5% level\n")
    print(
        "| Data | Case | Runs | Trend | Spread | Change point | Count |"
        + "\n|---"
        + "|---" * 6
        + "|"
    )
    for n_days, name, n_runs, options in [
        (365, "no change", 500, {}),
        (12, "no change", 1000, {}),
        (12, "no change, different spans and gaps", 1000, {"ragged": True}),
        (12, "no change, persistent years", 1000, {"year_effect": 0.3}),
        (12, "drift of 0.02 SD a year from year 35", 200, {"drift": 0.02}),
    ]:
        n_runs = 2 if quick else n_runs
        rng = stream(1, "network study", name, n_days)
        pvalues = [pooled(simulate(rng, n_days, **options), run) for run in range(n_runs)]
        frequency = "daily" if n_days == 365 else "monthly"
        print(f"| {frequency} | {name} | {n_runs} | {percent(pvalues)} |", flush=True)

    print("\n### Assuming independence, with no change: % rejected\n")
    print(
        "| Data | Runs | Trend, stations apart | Count, stations apart | Count, all independent |"
    )
    print("|---" * 5 + "|")
    rng, n_runs = stream(1, "network study", "independent"), 2 if quick else 100
    pvalues = [as_if_independent(simulate(rng, 365), rng) for _ in range(n_runs)]
    print(f"| daily | {n_runs} | {percent(pvalues)} |")


if __name__ == "__main__":
    main()
