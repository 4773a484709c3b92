"""How often a projection's intervals miss the truth, on real weather and in real ensembles."""

import numpy as np
import pandas as pd
import weather
from scipy.signal import lfilter
from scipy.special import ndtr
from scipy.stats import genextreme

from tailshift.analysis.projections.change import Method, law_change, mean_change
from tailshift.analysis.projections.windows import Reach, warming_of, within
from tailshift.core.errors import UntestableError
from tailshift.sources.covariates import Covariate
from tailshift.tails import gev_trend

PERIOD, EVENT_PERIOD, RESAMPLES = 100, 30, 199
PARIS = weather.SHARED / "data/cmip6_paris/models_tx3x_gmst.csv"
NAMES = ("extreme_change", "level_change", "level_chance", "event_chance")


def population(kind):
    """Sorted annual extremes. Those of all stations are pooled about their own mean and spread."""
    if kind == "rain":
        return genextreme.ppf((np.arange(20_000) + 0.5) / 20_000, -0.1, 40, 11)
    bed = weather.bed("tasmax" if kind == "hot" else "tasmin")
    sign = 1 if kind == "hot" else -1
    maxima = np.nanmax(sign * (bed.cycle[:, None] + bed.anomalies), axis=2, initial=-np.inf)
    maxima = np.where(np.isfinite(maxima), maxima, np.nan)
    middle = np.nanmedian(maxima, axis=1, keepdims=True)
    spread = np.subtract(*np.nanquantile(maxima, [0.75, 0.25], axis=1, keepdims=True))
    pooled = (maxima - middle) / spread * spread.mean()
    return np.sort(pooled[np.isfinite(pooled)])


def draw(values, rng, shape, memory=0.0):
    noise = rng.standard_normal((shape[0], shape[1] + 30))
    normal = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[:, 30:]
    return np.quantile(values, ndtr(normal))


def misses(rng, kind, members, *, shift, factor=1.0, memory=0.0, model="shift_scale"):
    """Whether each interval misses. NaN where it is absent."""
    values = population(kind)
    # Both windows warm within themselves, by 0.3 degC a decade.
    drift = 0.03 * (np.arange(20) - 9.5) * (kind != "rain") * bool(shift)
    before = (values[:, None] + drift).ravel()
    after = (factor * values[:, None] + shift + drift).ravel()
    levels = np.quantile(before, [1 - 1 / PERIOD, 1 - 1 / EVENT_PERIOD])
    truth = {
        "extreme_change": after.mean() - before.mean(),
        "level_change": np.quantile(after, 1 - 1 / PERIOD) - levels[0],
        "level_chance": (after > levels[0]).mean(),
        "event_chance": (after > levels[1]).mean(),
    }
    method = Method("extreme", "upper", model, PERIOD, kind == "rain", RESAMPLES)
    while True:
        baseline = draw(values, rng, (members, 20), memory) + drift
        future = factor * draw(values, rng, (members, 20), memory) + shift + drift
        try:
            observed = gev_trend(
                draw(values, rng, (1, 64), memory)[0], np.arange(64), n_resamples=RESAMPLES, rng=rng
            )
            chance = observed.chance(np.quantile(values, 1 - 1 / EVENT_PERIOD), 50)
        except UntestableError:
            chance = None
        chance = chance if chance and chance.estimate >= 1e-4 else None
        found = mean_change(baseline, future, in_percent=False)
        found |= law_change(baseline, future, chance, method, rng)
        yield [missed(found, name, truth[name]) for name in NAMES] + [found["level_status"] != 0]


def missed(found, name, truth):
    low, high = found.get(f"{name}_low", np.nan), found.get(f"{name}_high", np.nan)
    return np.nan if np.isnan(low) else not low <= truth <= high


def planted(runs):
    cases = {
        "hot days, no change": ("hot", {"shift": 0.0}),
        "hot days, +2 degC": ("hot", {"shift": 2.0}),
        "hot days, +2 degC and SD +25%": ("hot", {"shift": 2.0, "factor": 1.25}),
        "the same, with model: shift": ("hot", {"shift": 2.0, "factor": 1.25, "model": "shift"}),
        "hot days, +2 degC, lag-1 0.3": ("hot", {"shift": 2.0, "memory": 0.3}),
        "cold nights, 1 degC milder": ("cold", {"shift": -1.0}),
        "rain (GEV), +20%": ("rain", {"shift": 0.0, "factor": 1.2}),
    }
    print(f"Percent of {runs} intervals that miss, 20 years against 20 ({weather.bed().name})\n")
    print(f"| Case | Members | {' | '.join(NAMES)} | no fit |\n|{'---|' * 7}")
    for number, (name, (kind, options)) in enumerate(cases.items()):
        for members in (1, 3, 10):
            trials = misses(np.random.default_rng([number, members]), kind, members, **options)
            rates = 100 * np.nanmean(np.array([next(trials) for _ in range(runs)], float), axis=0)
            print(f"| {name} | {members} | {' | '.join(f'{r:.1f}' for r in rates)} |", flush=True)


def paris_windows(level):
    """By model, each member's hottest three days at 1 degC of global warming and at `level`."""
    table = pd.read_csv(PARIS).pivot(index=["model", "member"], columns="year")
    years, found = range(1850, 2051), {}
    for (model, _), run in table.iterrows():
        means = Covariate("", years.start, {"": run["gmst"].tolist()})
        windows = [warming_of("", means, (1850, 1900)).first_window(at) for at in (1.0, level)]
        if not any(isinstance(window, Reach) for window in windows):
            pair = [within(run["tx3x"].to_numpy(), years, window) for window in windows]
            found.setdefault(model, []).append(pair)
    return {model: np.array(pairs) for model, pairs in found.items()}


def perfect_model(level):
    """Each member of a large ensemble projects alone, and the others together are the truth."""
    rng, rows, spread = np.random.default_rng(0), [], []
    method = Method("extreme", "upper", "shift_scale", PERIOD, False, RESAMPLES)
    models = paris_windows(level)
    means = {m: np.nanmean(pairs[:, 1]) - np.nanmean(pairs[:, 0]) for m, pairs in models.items()}
    for model, pairs in models.items():
        others = [change for name, change in means.items() if name != model]
        changes = np.nanmean(pairs[:, 1], axis=1) - np.nanmean(pairs[:, 0], axis=1)
        spread.append(np.mean((changes < min(others)) | (changes > max(others))))
        for member in range(len(pairs) if len(pairs) >= 10 else 0):
            own, rest = pairs[member, :, None], np.delete(pairs, member, axis=0).swapaxes(0, 1)
            found, truth = (
                mean_change(*x, in_percent=False) | law_change(*x, None, method, rng)
                for x in (own, rest)
            )
            rows.append([missed(found, name, truth[name]) for name in NAMES[:3]])
    rates = 100 * np.nanmean(np.array(rows, float), axis=0)
    cells = [f"{level:g} degC", len(rows), *(f"{r:.1f}" for r in rates), len(models)]
    print("|", " | ".join(map(str, cells)), f"| {100 * np.mean(spread):.0f} |", flush=True)


def main(quick=False):
    planted(5 if quick else 400)
    if not PARIS.exists():
        print("\nThe CMIP6 runs at Paris are absent.")
        return
    print("\nCMIP6 at Paris: percent of single members whose interval misses the other members'")
    print("figure, and of runs whose change lies outside the range of the other models\n")
    print(f"| Level | Members | {' | '.join(NAMES[:3])} | Models | outside |\n|{'---|' * 7}")
    for level in (2.0,) if quick else (1.5, 2.0):
        perfect_model(level)
