"""False alarms and power of model validation, at the 5% level. Each site is one run."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from tailshift.analysis.tile.from_arrays import make_tile
from tailshift.analysis.validation import validate
from tailshift.analysis.validation.metrics import METRICS
from tailshift.config.validation import ValidationSettings
from tailshift.core.seeds import stream
from tailshift.prepare.annual import annual_means

N_YEARS = 70
SETTINGS = ValidationSettings(observed="observed", models=["model"], n_resamples=199)


@dataclass(frozen=True)
class Climate:
    """Daily AR(1) weather of 0.7, with 15% of the variance from a slow AR(1) of 0.985."""

    drift: float = 0.0
    """Standard deviations a year, after `onset` years."""
    onset: int = 35
    tail_freedom: float | None = None
    """Student's t in place of normal shocks, with the same variance."""
    summer_only: bool = False
    year_effect: float = 0.0
    """The size of an AR(1) of 0.5 from year to year."""
    correlation: float = 0.0
    """Between sites."""
    n_days: int = 365
    rain: bool = False
    means: int | None = None
    """12 or 1, for monthly or annual means in place of days."""


def persist(shocks, correlation):
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)


def simulate(climate, n_sites, rng):
    """(site, year, day), in degC."""

    def normal(length):
        own, shared = rng.standard_normal((n_sites, length)), rng.standard_normal(length)
        return np.sqrt(1 - climate.correlation) * own + np.sqrt(climate.correlation) * shared

    n_days = climate.n_days
    # The first year lets the slow part settle.
    phase = np.tile(np.arange(n_days) / n_days, N_YEARS + 1)
    shocks = normal(len(phase))
    if freedom := climate.tail_freedom:
        heavy = shocks * np.sqrt((freedom - 2) / rng.chisquare(freedom, shocks.shape))
        shocks = np.where((abs(phase - 0.54) < 0.125) | (not climate.summer_only), heavy, shocks)
    z = 0.85**0.5 * persist(shocks, 0.7) + 0.15**0.5 * persist(normal(len(phase)), 0.985)
    z = z.reshape(n_sites, -1, n_days)[:, 1:]
    z += climate.year_effect * persist(normal(N_YEARS + 20), 0.5)[:, 20:, None]
    z += climate.drift * np.maximum(np.arange(1, N_YEARS + 1) - climate.onset, 0)[:, None]
    if climate.rain:
        return 4 * np.maximum(z - 0.3, 0) ** 1.5
    summer = np.cos(2 * np.pi * (phase[:n_days] - 0.55))
    return 15 + 10 * summer + (3.5 - 0.5 * summer) * z


def as_observed(x, rng, step=0.1, early_gaps=0.0, late_starts=False):
    """Rounded, with 2% of days and five runs of 60 days missing."""
    x = np.round(x / step) * step
    x[rng.random(x.shape) < 0.02] = np.nan
    for series in x.reshape(len(x), -1):
        for start in rng.integers(len(series), size=5):
            series[start : start + 60] = np.nan
    x[:, :25][np.repeat(rng.random((len(x), 25, 5)) < early_gaps, 73, axis=2)] = np.nan
    if late_starts:
        for series in x:
            series[: rng.integers(35)] = np.nan
    return x


def tile(values, **labels):
    """As much of a prepared tile as the tests read."""
    means = [annual_means(x, 0.8) for x in values]
    status = np.zeros(len(values), np.int8)
    return make_tile(values, **labels).assign(
        status=("site", status), annual_mean=(("site", "year"), means)
    )


def one_run(name, run, truth, model, n_members, n_sites, **flaws):
    rng = stream(1, "validation study", name, n_members, run)
    observed = as_observed(simulate(truth, n_sites, rng), rng, **flaws)
    model = replace(model, n_days=360)
    values = np.concatenate([simulate(model, n_sites, rng) for _ in range(n_members)])
    if truth.means:
        observed, values = (
            x.reshape(len(x), N_YEARS, truth.means, -1).mean(axis=3)
            for x in (simulate(replace(truth, n_days=360), n_sites, rng), values)
        )
        observed = np.where(rng.random(observed.shape) < 0.02, np.nan, observed.round(1))
    members = [f"r{i}" for i in range(n_members)] if n_members > 1 else None
    bias = 0 if truth.rain else 2.5
    return validate([tile(observed)], [tile(values + bias, members=members)], SETTINGS, run)


def site_rates(name, truth, model, n_members, n_runs, **flaws):
    n_sites = min(n_runs, 10)
    results = [
        one_run(name, run, truth, model, n_members, n_sites, **flaws)
        for run in range(n_runs // n_sites)
    ]
    pvalues = np.array([np.concatenate([r[f"{m}_p"] for r in results]) for m in METRICS])
    return [np.mean(p[~np.isnan(p)] <= 0.05) if np.isfinite(p).any() else None for p in pvalues]


def verdict_rates(name, climate, n_members, n_runs, **flaws):
    results = [one_run(name, run, climate, climate, n_members, 6, **flaws) for run in range(n_runs)]
    return np.mean([result["network_pvalue"] <= 0.05 for result in results], axis=0)


def heading(title):
    print(f"\n### {title}\n\n| Case | Members | Runs | {' | '.join(METRICS)} |")
    print("|---" * (len(METRICS) + 3) + "|")


def row(name, n_members, n_runs, rates):
    cells = " | ".join("-" if rate is None else f"{100 * rate:.1f}" for rate in rates)
    print(f"| {name} | {n_members} | {n_runs} | {cells} |", flush=True)


def false_alarms(scale):
    heading("A right model with a bias, 360-day years and no gaps: % of sites rejected")
    for n_members, n_runs in ((1, 1000), (19, 400)):
        for drift in (0, 0.02, 0.04):
            name, climate, n = f"drift {drift}", Climate(drift), scale(n_runs)
            row(name, n_members, n, site_rates(name, climate, climate, n_members, n))


def harder_cases(scale):
    heading("The same in harder cases, with a drift of 0.02")
    usual = Climate(0.02)
    for name, climate, n_members, flaws in [
        ("few members", usual, 3, {}),
        ("few members", usual, 5, {}),
        ("drift from the first year", replace(usual, onset=0), 1, {}),
        ("whole degF, 40% of 25 years missing", usual, 1, {"step": 5 / 9, "early_gaps": 0.4}),
        ("persistent years", replace(usual, year_effect=0.2), 1, {}),
        ("rain", Climate(0.005, rain=True), 1, {}),
        ("monthly means", replace(usual, means=12), 1, {}),
        ("annual means", replace(usual, means=1), 1, {}),
    ]:
        n = scale(200)
        row(name, n_members, n, site_rates(name, climate, climate, n_members, n, **flaws))


def power(scale):
    heading("A wrong model: % of sites rejected")
    for name, truth, model in [
        ("lacks a drift of 0.02", Climate(0.02), Climate()),
        ("drift 20 years early", Climate(0.04, onset=45), Climate(0.04, onset=25)),
        ("normal shocks for t(30)", Climate(tail_freedom=30), Climate()),
        ("normal shocks for t(10)", Climate(tail_freedom=10), Climate()),
        ("lacks t(6) in summer", Climate(tail_freedom=6, summer_only=True), Climate()),
    ]:
        for n_members, n_runs in ((1, 100), (19, 50)):
            n = scale(n_runs)
            row(name, n_members, n, site_rates(name, truth, model, n_members, n))


def verdicts(scale):
    heading("A right model at 6 sites correlated 0.7: % of networks with p at most 0.05")
    n, climate = scale(100), Climate(0.02, correlation=0.7)
    for name, n_members, flaws in [
        ("the same years", 1, {}),
        ("starts up to 35 years apart", 1, {"late_starts": True}),
        ("starts up to 35 years apart", 5, {"late_starts": True}),
    ]:
        row(name, n_members, n, verdict_rates(name, climate, n_members, n, **flaws))


def main(quick: bool = False) -> None:
    for study in (false_alarms, power, harder_cases, verdicts):
        study(lambda n_runs: 1 if quick else n_runs)


if __name__ == "__main__":
    main()
