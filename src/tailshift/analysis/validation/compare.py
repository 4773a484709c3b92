"""One observed site against the model's trajectories at the matching place."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from tailshift.analysis.validation import evidence
from tailshift.analysis.validation.alike import round_like, share_gaps
from tailshift.analysis.validation.curves import BAND_DRAWS, Counts
from tailshift.analysis.validation.drift import common_drift, counts_around, detrend
from tailshift.analysis.validation.evidence import Floats, Scores
from tailshift.analysis.validation.metrics import METRICS
from tailshift.analysis.validation.metrics.records import Records, actual_counts, chances
from tailshift.analysis.validation.metrics.tails import Tail, seasons_with_tails
from tailshift.core.errors import UntestableError
from tailshift.core.resampling import year_orders
from tailshift.core.seeds import stream
from tailshift.core.status import Outcome
from tailshift.prepare.residuals import scaled_residuals

# With fewer, the members' own scatter is so uncertain that one run alone would have more power.
MIN_ENSEMBLE = 5


@dataclass(frozen=True)
class Design:
    """What all sites of one validation share."""

    years: NDArray[np.integer]
    observed_months: NDArray[np.integer]
    model_months: NDArray[np.integer]
    min_years: int
    tail: str | None
    """None where the data have no such tail to fit."""
    n_resamples: int
    seed: int


@dataclass(frozen=True)
class Pair:
    """Values `(year, day)` and `(member, year, day)` over the design's years."""

    key: str
    observed: NDArray[np.floating]
    model: NDArray[np.floating]


@dataclass(frozen=True)
class Result:
    """One metric at one site."""

    values: Floats
    """Of each trajectory, the observations first."""
    scores: Scores


@dataclass(frozen=True)
class Comparison:
    status: Outcome
    results: dict[str, Result | Outcome] = field(default_factory=dict)
    counts: Counts | None = None
    n_years: float = np.nan
    n_years_lost: int = 0
    """Observed years that some members have and others lack."""
    bias: float = np.nan
    monthly_bias: float = np.nan
    worst_month: int = 0
    observed_range: float = np.nan
    tie_fraction: float = np.nan
    fingerprints: tuple[bytes, ...] = ()
    """Of each trajectory's values as they came, to find copies."""


def compare(pair: Pair, design: Design) -> Comparison:
    observed, model = share_gaps(
        pair.observed, pair.model, design.observed_months, design.model_months
    )
    rows = np.flatnonzero(~np.isnan(observed).all(axis=1) & ~np.isnan(model[0]).all(axis=1))
    has_data = ~np.isnan(pair.model).all(axis=2) & ~np.isnan(pair.observed).all(axis=1)
    n_years_lost = int((has_data.any(axis=0) & ~has_data.all(axis=0)).sum())
    if len(rows) < design.min_years:
        return Comparison(Outcome.TOO_SHORT, n_years_lost=n_years_lost)
    span = slice(rows[0], rows[-1] + 1)
    observed, model = observed[span], model[:, span]
    bias, monthly_bias, worst_month = _biases(observed, model, design)
    trajectories = [observed, *round_like(model, observed)]
    results, counts = _compare_records(
        [x[rows - rows[0]] for x in trajectories], rows, pair.key, design
    )
    ascending = np.sort(observed, axis=0)
    return Comparison(
        Outcome.OK,
        results | _compare_tails(trajectories, span, design),
        counts,
        n_years=len(rows),
        n_years_lost=n_years_lost,
        bias=bias,
        monthly_bias=monthly_bias,
        worst_month=worst_month,
        observed_range=float(np.nanmax(observed) - np.nanmin(observed)),
        tie_fraction=(ascending[1:] == ascending[0]).sum() / (~np.isnan(observed)).sum(),
        fingerprints=tuple(_fingerprint(x) for x in (pair.observed, *pair.model)),
    )


def _fingerprint(x: NDArray[np.floating]) -> bytes:
    return hashlib.sha256(np.where(np.isnan(x), np.inf, x).tobytes()).digest()


def _biases(observed: Floats, model: Floats, design: Design) -> tuple[float, float, int]:
    """The mean bias, the largest of any calendar month, and that month."""
    by_month = {}
    for month in np.unique(design.observed_months):
        ours = observed[:, design.observed_months == month]
        theirs = model[..., design.model_months == month]
        if not (np.isnan(ours).all() or np.isnan(theirs).all()):
            by_month[int(month)] = float(np.nanmean(theirs) - np.nanmean(ours))
    worst = max(by_month, key=lambda month: abs(by_month[month]))
    return float(np.nanmean(model) - np.nanmean(observed)), by_month[worst], worst


def _compare_records(
    trajectories: list[Floats], rows: NDArray[np.intp], key: str, design: Design
) -> tuple[dict[str, Result | Outcome], Counts]:
    """`trajectories` hold only the `rows` of the design's years."""
    years = design.years[rows]
    chance = [chances(~np.isnan(x)) for x in trajectories[:2]]
    chance += chance[1:] * (len(trajectories) - 2)

    def samples(counts: list[Floats]) -> list[Records]:
        return [Records(*each, years) for each in zip(counts, chance, strict=True)]

    def forward(records: list[Records]) -> Floats:
        return np.array([each.forward[:BAND_DRAWS] for each in records])

    def in_all_years(by_row: Floats) -> Floats:
        full = np.zeros((*by_row.shape[:-1], len(design.years)))
        full[..., rows] = by_row
        return full

    records = samples([actual_counts(x) for x in trajectories])
    actual = in_all_years(forward(records)[:, 0])
    expected = in_all_years(np.array([[c.expected] for c in chance]))
    if len(trajectories) > MIN_ENSEMBLE:
        no_draws = np.empty((2, 0, 2, len(design.years)))
        return _judge("records", records, design), Counts(actual, expected, no_draws)

    series = [
        detrend(x, years, stream(design.seed, "validation ties", key, number))
        for number, x in enumerate(trajectories)
    ]
    drift = common_drift(series, years)
    resampled = samples(
        [counts_around(s, drift, _orders(design, i, rows)) for i, s in enumerate(series)]
    )
    draws = forward(resampled)
    band = in_all_years(np.stack([draws[0], draws[1:].mean(axis=0)]))
    # Monthly and annual counts are so small that differences tie, and centring would part them.
    is_daily = len(design.observed_months) > 12
    results = _judge("records", records, design, resampled, centre=is_daily)
    return results, Counts(actual, expected, band)


def _orders(design: Design, number: int, rows: NDArray[np.intp]) -> NDArray:
    """The orders of all the years that every site uses, less the years that this site lacks."""
    rng = stream(design.seed, "validation orders", number)
    orders = year_orders(len(design.years), n_resamples=design.n_resamples, rng=rng)
    row_of_year = np.full(len(design.years), -1)
    row_of_year[rows] = np.arange(len(rows))
    orders = row_of_year[orders]
    return orders[orders >= 0].reshape(-1, len(rows))


def _compare_tails(
    trajectories: list[Floats], span: slice, design: Design
) -> dict[str, Result | Outcome]:
    names = [name for name, metric in METRICS.items() if metric.sample == "tail"]
    if design.tail is None:
        return dict.fromkeys(names, Outcome.NOT_APPLICABLE)
    sign = 1 if design.tail == "upper" else -1
    try:
        residuals = [sign * scaled_residuals(x).residuals for x in trajectories]
    except UntestableError as error:
        return dict.fromkeys(names, error.outcome)
    months = [design.observed_months] + [design.model_months] * (len(trajectories) - 1)
    ours, theirs = (seasons_with_tails(residuals[i], months[i]) for i in (0, 1))
    seasons = [season for season in ours if season in theirs]
    once = np.ones((1, len(residuals[0])))
    tails = [Tail(z, m, seasons, once) for z, m in zip(residuals, months, strict=True)]
    if len(tails) > MIN_ENSEMBLE:
        return _judge("tail", tails, design)
    draws = [replace(tail, weights=_year_weights(design, i, span)) for i, tail in enumerate(tails)]
    return _judge("tail", tails, design, draws)


def _year_weights(design: Design, number: int, span: slice) -> Floats:
    """How often each year is drawn; the same at every site."""
    n_years = len(design.years)
    drawn = stream(design.seed, "validation years", number).integers(
        n_years, size=(design.n_resamples, n_years)
    )
    drawn += n_years * np.arange(design.n_resamples)[:, None]
    weights = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
    return np.ascontiguousarray(weights[:, span], np.float64)


def _judge(
    sample: str,
    actual: Sequence[Records | Tail],
    design: Design,
    resampled: Sequence[Records | Tail] | None = None,
    centre: bool = True,
) -> dict[str, Result | Outcome]:
    """The metrics of this `sample`, against the members or, if given, the resamples."""
    if resampled is None:
        rng = stream(design.seed, "validation rotations")
        contrasts = evidence.rotations(len(actual) - 1, design.n_resamples, rng)
    results: dict[str, Result | Outcome] = {}
    for name, metric in METRICS.items():
        if metric.sample != sample:
            continue
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                measured = [metric.measure(each) for each in actual]
                draws = np.array([metric.measure(each).features for each in resampled or ()])
            features = np.array([each.features[0] for each in measured])
            if resampled is None:
                scores = evidence.ensemble_scores(features, contrasts)
            else:
                scores = evidence.resampled_scores(features, draws, centre=centre)
            results[name] = Result(np.array([each.value[0] for each in measured]), scores)
        except UntestableError as error:
            results[name] = error.outcome
    return results
