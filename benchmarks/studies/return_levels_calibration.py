"""Return levels against known answers: closed forms, and the coverage of the GEV intervals."""

import numpy as np
import weather
from scipy import stats
from scipy.signal import lfilter

from tailshift.core.errors import UntestableError
from tailshift.core.seeds import stream
from tailshift.prepare import scaled_anomalies, scaled_residuals
from tailshift.tails import change_year, find_seasons, fit_gev, fit_gpd, return_levels


def against_scipy(runs):
    rng, gpd, gev = stream(1, "scipy"), [], []
    for shape in np.resize([-0.3, -0.1, 0.1, 0.3], runs):
        y = stats.genpareto.rvs(shape, size=300, random_state=rng)
        fit, (c, _, scale) = fit_gpd(y), stats.genpareto.fit(y, floc=0)
        gpd.append([fit.shape - c, fit.scale / scale - 1])
        x = stats.genextreme.rvs(-shape, size=70, random_state=rng)
        fit, (c, _, scale) = fit_gev(x), stats.genextreme.fit(x, -shape, loc=0, scale=1)
        gev.append([fit.shape + c, fit.scale / scale - 1])
    print(f"Largest difference from scipy in {runs} samples\n")
    print("| Fit | Shape | Scale, relative |\n|---|---|---|")
    for name, gaps in (("GPD, 300 excesses", gpd), ("GEV, 70 maxima", gev)):
        print(f"| {name} | " + " | ".join(f"{g:.0e}" for g in np.abs(gaps).max(axis=0)) + " |")


def simulated_levels(runs):
    rng, rows = stream(1, "closed form"), {}
    for _ in range(runs):
        levels = return_levels(rng.exponential(size=(70, 365)), n_years=20_000, rng=rng)
        x = lfilter([2], [1, -0.7], rng.normal(size=70 * 365)).reshape(70, 365)
        x += 0.03 * np.arange(70)[:, None]
        warming = return_levels(x, fit=scaled_residuals(x), n_years=20_000, rng=rng)
        exact_daily = 69 * 0.03 + stats.norm.ppf(0.99) * 2 / np.sqrt(1 - 0.7**2)
        for name, exact, found in (
            ("Exponential days: daily level", np.log(100), levels.daily[1, 195]),
            ("Exponential days: annual level", -np.log(1 - 0.99 ** (1 / 365)), levels.annual[1]),
            ("Gaussian AR(1) with a trend: daily level", exact_daily, warming.daily[1, 195]),
            ("Gaussian AR(1) with a trend: change", 69 * 0.03, warming.daily[:, 195] @ [-1, 1]),
        ):
            rows.setdefault((name, exact), []).append(found)
    print(f"\nSimulated 100-year levels from {runs} series of 70 years\n")
    print("| Case | Exact | Mean | SD |\n|---|---|---|---|")
    for (name, exact), found in rows.items():
        print(f"| {name} | {exact:.2f} | {np.mean(found):.2f} | {np.std(found, ddof=1):.2f} |")


def seasons_of_shocks(x, fit, tail):
    """As the workflow has them: a change of the residuals counts if the anomalies have one too."""
    options = {"tail": tail, "n_resamples": 199, "rng": 1}
    seasons = find_seasons(fit.residuals, stop_early=True, **options)
    options |= {"cuts": seasons.cuts, "wrap": seasons.family == "ring"}
    changes = change_year(scaled_anomalies(x), **options)
    return change_year(fit.residuals, **options) if changes.pvalue <= 0.05 else changes


def at_stations(n_stations, n_years):
    """Each year is held against the line between the first year's level and the last's."""
    print("\nYears that passed the simulated level of the annual extreme, at the stations\n")
    print("| Tail | Shocks | 10-year level | 100-year level | Stations that fail the check |")
    print("|---|---|---|---|---|")
    for variable, tail, sign in (("tasmax", "upper", 1), ("tasmin", "lower", -1)):
        bed, real = weather.bed(variable), weather.observed(variable)
        stations = (real[1] if real else bed.cycle[:, None] + bed.anomalies)[:n_stations]
        counts = {shocks: np.zeros(3, int) for shocks in ("state", "independent")}
        for x in stations:
            fit, extremes = scaled_residuals(x), np.nanmax(sign * x, axis=1)
            model = {"fit": fit, "changes": seasons_of_shocks(x, fit, tail), "tail": tail, "rng": 1}
            for shocks, count in counts.items():
                for column, period in enumerate((10, 100)):
                    years = max(n_years * period // 100, 1000)
                    levels = return_levels(x, **model, period=period, n_years=years, shocks=shocks)
                    count[column] += (extremes > sign * np.linspace(*levels.annual, len(x))).sum()
                count[2] += not levels.passes_check
        for shocks, count in counts.items():
            print(f"| {variable}, {tail} | {shocks} | {' | '.join(map(str, count))} |", flush=True)
    expected = stations.shape[0] * stations.shape[1]
    print(f"\n{bed.name}. Expected: {expected / 10:.0f} and {expected / 100:.0f}.")


def gev_coverage(runs):
    periods = np.array([10, 100])
    cases = {
        f"{n} maxima, shape {shape:g}": (stats.genextreme(-shape), (n, 1), None, runs)
        for n in (15, 35)
        for shape in (-0.25, 0.15)
    }
    cases["top quarter of 170 Gaussian values"] = (stats.norm(), (170, 1), 0.25, runs // 5)
    cases["top quarter of 35 x 31 Gaussian values"] = (stats.norm(), (35, 31), 0.25, runs // 5)
    print(f"\nGEV levels in {runs} samples ({runs // 5} for the top quarter)\n")
    print("| Sample | No fit, % | 10-year level covered, % | 100-year, % | Median 100-year level |")
    print("|---|---|---|---|---|")
    for name, (law, size, top_fraction, count) in cases.items():
        rng, exact, fits = stream(1, name), law.isf(1 / (periods * size[1])), []
        for _ in range(count):
            try:
                x = law.rvs(size, random_state=rng)
                fits.append(fit_gev(x, periods=periods, top_fraction=top_fraction))
            except UntestableError:
                continue
        covered = [(f.low <= exact) & (exact <= f.high) for f in fits if not np.isnan(f.low[1])]
        short, long = 100 * np.mean(covered, axis=0)
        median = np.median([fit.level[1] for fit in fits])
        print(
            f"| {name} | {100 * (1 - len(covered) / count):.1f} | {short:.1f} | {long:.1f} "
            f"| {median:.2f} (exact {exact[1]:.2f}) |"
        )


def main(quick: bool = False) -> None:
    against_scipy(4 if quick else 100)
    simulated_levels(2 if quick else 20)
    at_stations(*((1, 1000) if quick else (40, 10_000)))
    gev_coverage(20 if quick else 500)


if __name__ == "__main__":
    main()
