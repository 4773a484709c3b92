"""False alarms of the tail season methods, the scans along the years, and the Ljung-Box test."""

import warnings

import numpy as np
from seasons_series import (
    autoregressive,
    print_table,
    temperatures,
    with_gaps,
    without_winters,
)

from tailshift import TailshiftWarning, UntestableError
from tailshift.core.seeds import stream
from tailshift.prepare.residuals import scaled_residuals
from tailshift.tails import find_seasons, rate_change, rate_changes
from tailshift.tails.seasons import search as seasons
from tailshift.tails.seasons.cusum import MQ_SHARES, PILLOW_POINTS, PILLOW_TAILS

SHAPE = (50, 365)
DAY = np.arange(365)
SUMMER_ONLY = np.where((DAY >= 151) & (DAY < 243), 0, 1)
WINTER = np.cos(2 * np.pi * DAY / 365)


def noise(rng):
    return rng.normal(size=SHAPE)


def weather(rng):
    return temperatures(noise(rng))


def skewed_weather(rng):
    return temperatures((rng.gamma(8, size=SHAPE) - 8) / np.sqrt(8))


def rain(rng):
    return np.round(rng.gamma(0.7, 8, SHAPE) * (rng.random(SHAPE) < 0.3), 1)


def seasonal_persistence(rng):
    """The lag-1 correlation is 0.8 in winter and 0.6 in summer."""
    x = noise(rng).ravel().tolist()
    for t, coefficient in enumerate(np.tile(0.7 + 0.1 * WINTER, SHAPE[0]).tolist()[1:]):
        x[t + 1] += coefficient * x[t]
    return 2.6 * np.reshape(x, SHAPE)


def monsoon(rng):
    """The mean falls by 5 degrees within about two weeks, and recovers over the year."""
    return weather(rng) + 5 * (DAY / 365 - 0.5 * np.tanh((DAY - 165) / 7))


DIRECT = {
    "Independent": noise,
    "AR(1) 0.2": lambda r: autoregressive(noise(r), 0.2),
    "AR(1) 0.5": lambda r: autoregressive(noise(r), 0.5),
    "AR(1) 0.8": lambda r: autoregressive(noise(r), 0.8),
    "10 years": lambda r: noise(r)[:10],
    "Rounded to a tenth of a standard deviation": lambda r: np.round(10 * noise(r)),
    "Rounded to half a standard deviation": lambda r: np.round(2 * noise(r)),
    "Rain, 70% zeros": rain,
    "Missing winters": lambda r: without_winters(noise(r)),
    "Missing winters and a trend of 2 standard deviations": lambda r: without_winters(
        noise(r) + np.linspace(0, 2, 50)[:, None]
    ),
    "AR(1) 0.5, up to 50% gaps in winter": lambda r: with_gaps(
        r, autoregressive(noise(r), 0.5), 0.5 * WINTER
    ),
    "June to August only": lambda r: with_gaps(r, noise(r), SUMMER_ONLY),
}
CHAIN = {
    "Complete": weather,
    "10% gaps": lambda r: with_gaps(r, weather(r), 0.1),
    "Rounded to whole degrees": lambda r: np.round(weather(r)),
    "Missing winters": lambda r: without_winters(weather(r)),
    "360-day years": lambda r: temperatures(r.normal(size=(50, 360))),
    "June to August only": lambda r: with_gaps(r, weather(r), SUMMER_ONLY),
    "Skewed innovations": skewed_weather,
    "Heavy-tailed innovations (t, 6)": lambda r: temperatures(r.standard_t(6, SHAPE)),
    "Skewed, up to 50% gaps in winter": lambda r: with_gaps(r, skewed_weather(r), 0.5 * WINTER),
    "Persistence 0.8 in winter, 0.6 in summer": seasonal_persistence,
    "Mean falls 5 degrees in two weeks": monsoon,
}
MAIN_CASES = list(CHAIN)[:4]
ALONG_YEARS = {
    "Residuals": lambda r: scaled_residuals(weather(r)).residuals,
    "Residuals, 10% gaps": lambda r: scaled_residuals(with_gaps(r, weather(r), 0.1)).residuals,
    "Residuals, missing winters": lambda r: scaled_residuals(without_winters(weather(r))).residuals,
    "Seasonal values, missing the season of their extremes": lambda r: without_winters(
        autoregressive(noise(r), 0.7) + 3 * WINTER
    ),
    "Rain, 70% zeros": rain,
}


def rate(outcomes):
    tested = [outcome for outcome in outcomes if outcome is not None]
    return f"{100 * np.mean(tested):.1f}" if tested else "refused"


def has_cut(z, method, rng):
    try:
        # Stopping at 50 of 999 changes no decision at the 5% level.
        return len(find_seasons(z, method=method, rng=rng, stop_after=50).cuts) > 0
    except UntestableError:
        return None


def season_rows(cases, runs, prepare):
    for name, simulate in cases.items():
        count = runs if prepare is residuals and name in MAIN_CASES else runs // 2
        rng = stream(1, "season calibration", name, prepare.__name__)
        outcomes = {method: [] for method in seasons.METHODS}
        for run in range(count):
            z = prepare(simulate(rng))
            for method, found in outcomes.items():
                if method == "rank_scan" or run % 4 == 0:
                    found.append(has_cut(z, method, rng))
        yield [name, count, *map(rate, outcomes.values())]


def residuals(x):
    return scaled_residuals(x).residuals


def year_rows(runs):
    for name, simulate in ALONG_YEARS.items():
        rng = stream(1, "rate calibration", name)
        pvalues = [
            [
                rate_change(z, method=method, n_resamples=199, stop_after=10, rng=rng).pvalue
                for method in rate_changes.METHODS
            ]
            for z in (simulate(rng) for _ in range(runs))
        ]
        yield [name, *(rate(column <= 0.05) for column in np.transpose(pvalues))]


def ljung_box_rows(runs):
    for share in (0, 0.01, 0.1, 0.3):
        rng = stream(1, "Ljung-Box", str(share))
        fits = (scaled_residuals(with_gaps(rng, weather(rng), share)) for _ in range(runs))
        rows = [(fit.ljung_box_p <= 0.05, len(fit.ar), *after_gaps(fit.residuals)) for fit in fits]
        rejected, order, squares, count = np.mean(rows, axis=0)
        spread = f"{np.sqrt(squares / count):.3f}" if count else ""
        yield [f"{share:.0%}", f"{order:.0f}", f"{100 * rejected:.1f}", spread]


def after_gaps(z):
    following = z.ravel()[1:][np.isnan(z.ravel()[:-1])]
    return np.nansum(following**2), np.isfinite(following).sum()


def pillow_maxima(rng, runs):
    """The largest absolute value of a Brownian pillow, at the levels and days that MQ scans."""
    shares = MQ_SHARES[::-1]
    steps = np.sqrt(np.diff(shares / (1 - shares), prepend=0) / 365)[:, None]
    sheet = (rng.standard_normal((runs, len(shares), 365)) * steps).cumsum(axis=1).cumsum(axis=2)
    bridges = abs(sheet - sheet[..., -1:] * (DAY + 1) / 365)[..., 29:335]
    return (bridges.max(axis=2) * (1 - shares)).max(axis=1)


def main(quick: bool = False) -> None:
    runs = 4 if quick else 1000
    header = ["50 years", "Runs", *seasons.METHODS]
    counts = "any cut in %; the paper's methods get a quarter of the runs"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TailshiftWarning)
        print_table(f"Through the residuals: {counts}", header, season_rows(CHAIN, runs, residuals))
        print_table(f"Values as given: {counts}", header, season_rows(DIRECT, runs, np.asarray))
    print_table(
        f"Along the years: rejections in %, {runs // 2} runs",
        ["50 years", *rate_changes.METHODS],
        year_rows(runs // 2),
    )
    print_table(
        f"Residuals of a series that the model fits, {runs // 2} runs",
        ["Gaps", "Order", "Ljung-Box rejections, %", "Standard deviation on days after a gap"],
        ljung_box_rows(runs // 2),
    )
    rng = stream(1, "pillow")
    maxima = np.concatenate([pillow_maxima(rng, 500) for _ in range(2 if quick else 400)])
    print_table(
        f"The limit law of MQ, {len(maxima)} runs",
        ["Tail probability", "Point in use", "Simulated"],
        zip(
            PILLOW_TAILS, PILLOW_POINTS, np.quantile(maxima, 1 - PILLOW_TAILS).round(4), strict=True
        ),
    )


if __name__ == "__main__":
    main()
