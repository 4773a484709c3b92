"""The three verdicts of validation on real weather, at one site.

The observations and each member are the same station's years, drawn with replacement. Shuffled
years would give both sides the same climate to the digit, and no metric of it could ever differ.
"""

from dataclasses import dataclass

import numpy as np
from validation_calibration import SETTINGS, tile
from weather import YEARS, bed, following, long_memory

from tailshift.analysis.validation import validate
from tailshift.analysis.validation.metrics import METRICS, in_groups
from tailshift.analysis.validation.metrics.metric import Verdict
from tailshift.analysis.validation.verdict import Sizes, judge, with_premises
from tailshift.core.seeds import stream

WARMING = 0.35
"""In degC a decade."""
_SITES_AT_ONCE = 50
_GROUPS = in_groups(METRICS)


@dataclass(frozen=True)
class Case:
    """The model, against observations that warm by `WARMING`."""

    name: str
    years: int = 64
    members: int = 1
    warming: float = WARMING
    spread: float = 1.0
    hurst: float | None = None
    heavier_summer: float = 1.0
    """Of the observations: the factor on summer's excesses over its 0.9 quantile."""
    annual: bool = False
    """Whether only each year's maximum is compared."""


def trajectory(station, case, rng, warming, spread=1.0, heavier_summer=1.0):
    anomalies = spread * bed().anomalies[station, rng.integers(YEARS, size=case.years)]
    if case.hurst:
        anomalies = following(anomalies, long_memory(rng, case.hurst, case.years))
    if heavier_summer != 1:
        summer = anomalies[:, 151:243]
        summer += (heavier_summer - 1) * np.maximum(summer - np.nanquantile(summer, 0.9), 0)
    # A year that is drawn twice must not tie with itself on every day.
    anomalies = np.array([np.roll(year, rng.integers(-7, 8)) for year in anomalies])
    x = bed().cycle[station] + anomalies + warming * np.arange(case.years)[:, None] / 10
    return (np.fmax.reduce(x, axis=1, keepdims=True) if case.annual else x).round(1)


def site_verdicts(result, metric):
    """As if each site were the only one, so that its q-value is its p-value."""
    p, error, high, difference, tolerance, margin = (
        result[f"{metric}_{key}"].values
        for key in ("p", "error", "difference_high", "difference", "tolerance", "margin")
    )
    return judge(Sizes(p, error, high - difference, tolerance, margin))


def verdicts_of(case, n_runs):
    """By metric, the verdict of each run."""
    found = {name: [] for name in METRICS}
    for start in range(0, n_runs, _SITES_AT_ONCE):
        rng = stream(1, "verdicts study", case.name, case.years, case.members, start)
        stations = rng.integers(len(bed().cycle), size=min(_SITES_AT_ONCE, n_runs - start))
        observed = [trajectory(s, case, rng, WARMING, 1, case.heavier_summer) for s in stations]
        members = [f"r{i}" for i in range(case.members)]
        model = [
            trajectory(s, case, rng, case.warming, case.spread) for _ in members for s in stations
        ]
        tiles = [tile(np.array(observed))], [tile(np.array(model), members=members)]
        result = validate(*tiles, SETTINGS.model_copy(update={"keep_sites": "all"}), start)
        for name in METRICS:
            found[name] += site_verdicts(result, name).tolist()
    return dict(zip(METRICS, with_premises(np.array(list(found.values()))), strict=True))


def table(title, found, verdict, metrics):
    print(f"\n### {title}\n\n| Model | Years | Members | Runs | {' | '.join(metrics)} |")
    print("|---" * (len(metrics) + 4) + "|")
    for case, by_metric in found.items():
        tested = [by_metric[m][by_metric[m] != Verdict.NOT_TESTED] for m in metrics]
        cells = " | ".join(f"{100 * np.mean(v == verdict):.1f}" if len(v) else "-" for v in tested)
        n_runs = len(by_metric[metrics[0]])
        print(f"| {case.name} | {case.years} | {case.members} | {n_runs} | {cells} |", flush=True)


CASES = {
    Case("right"): 400,
    Case("no warming", warming=0): 400,
    Case("right", years=32): 400,
    Case("no warming", years=32, warming=0): 400,
    Case("0.75 of the SD", spread=0.75): 400,
    Case("1.33 of the SD", spread=1.33): 400,
    Case("right", members=5): 400,
    Case("right, long memory", hurst=0.75): 400,
    Case("right, annual maxima", members=10, annual=True): 400,
    Case("twice the warming", years=32, warming=2 * WARMING): 200,
    Case("lacks a summer tail +50%", years=32, heavier_summer=1.5): 200,
}


def main(quick: bool = False) -> None:
    print(f"Test bed: {bed().name}")
    cases = dict.fromkeys(list(CASES)[:2], 2) if quick else CASES
    found = {case: verdicts_of(case, n_runs) for case, n_runs in cases.items()}
    for group, metrics in _GROUPS.items():
        for verdict in (Verdict.DIFFERS, Verdict.CONSISTENT):
            table(f"Metrics of {group}: % {verdict.words}", found, verdict, metrics)
