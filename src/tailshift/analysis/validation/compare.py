"""One observed site against the model's trajectories at the matching place."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from tailshift.analysis.validation import evidence
from tailshift.analysis.validation.curves import BAND_DRAWS, Counts
from tailshift.analysis.validation.drift import common_drift, counts_around, detrend
from tailshift.analysis.validation.evidence import Difference, Scores
from tailshift.analysis.validation.limits import limits_at
from tailshift.analysis.validation.metrics import METRICS
from tailshift.analysis.validation.metrics.metric import Measured, Metric
from tailshift.analysis.validation.metrics.records import Records
from tailshift.analysis.validation.site import (
    Design,
    Measures,
    Site,
    Trajectory,
    measure,
    measure_all,
)
from tailshift.core.arguments import Floats
from tailshift.core.errors import UntestableError
from tailshift.core.resampling import year_orders
from tailshift.core.seeds import stream
from tailshift.core.status import Outcome

# With fewer, the members' own scatter is so uncertain that one run alone would have more power.
MIN_ENSEMBLE = 5


@dataclass(frozen=True)
class Result:
    """One metric at one site."""

    values: Floats
    """Of each trajectory, the observations first."""
    scores: Scores
    difference: Difference
    tolerance: float
    margin: float


@dataclass(frozen=True)
class Comparison:
    status: Outcome
    results: dict[str, Result | Outcome] = field(default_factory=dict)
    counts: Counts | None = None
    curves: dict[str, Floats] = field(default_factory=dict)
    """Quantiles and return levels, by their names in the result file."""
    n_years: float = np.nan
    years: tuple[int, ...] = ()
    """The first and the last that were compared."""
    bias: float = np.nan
    monthly_bias: float = np.nan
    worst_month: int = 0
    observed_range: float = np.nan
    tie_fraction: float = np.nan


class Gathered:
    """The trajectories of one site as they are measured, in a few numbers each."""

    def __init__(self, site: Site, design: Design) -> None:
        self.site, self.n_trajectories, self.count = site, design.n_members + 1, 0
        self.rows: dict[str, Floats] = {}
        self.failures: dict[str, Outcome] = {}
        self.limits: dict[str, tuple[float, float]] = {}

    def add(self, trajectory: Trajectory) -> None:
        """The observations come first."""
        numbers: dict[str, Floats | float] = {
            name: getattr(trajectory, name)
            for name in ("forward", "monthly_means", "quantiles", "return_levels")
        }
        numbers |= {f"deviation {kind}": size for kind, size in trajectory.deviations.items()}
        for name, measured in trajectory.measures.items():
            if isinstance(measured, Outcome):
                self.failures.setdefault(name, measured)
                continue
            numbers |= {
                f"{name} value": measured.value[0],
                f"{name} features": measured.features[0],
            }
            if measured.parts is not None:
                numbers[f"{name} parts"] = measured.parts[0]
        for name, row in numbers.items():
            if name not in self.rows:
                self.rows[name] = np.full((self.n_trajectories, *np.shape(row)), np.nan)
            self.rows[name][self.count] = row
        self.count += 1

    def measured(self, name: str) -> Measured:
        """With a row for each trajectory."""
        value, features = self.rows[f"{name} value"], self.rows[f"{name} features"]
        return Measured(value, features, self.rows.get(f"{name} parts"))

    def noise_ratio(self, metric: Metric) -> float:
        """The observed noise over the model's, as far as it carries over to this metric."""
        sizes = self.rows.get(f"deviation {metric.sample}")
        is_pure = metric.sample != "records" and "{}" not in (metric.units or "{}")
        if sizes is None or is_pure or not (sizes > 0).all():
            return 1.0
        return float(sizes[0] / np.sqrt((sizes[1:] ** 2).mean()))


def begin(site: Site, design: Design, observed: Trajectory | None = None) -> Gathered:
    """With the observations measured, and ready for the members."""
    gathered, observed = Gathered(site, design), observed or measure(site, None, design)
    gathered.add(observed)
    gathered.limits = limits_at(site, observed, design)
    return gathered


def against_members(gathered: Gathered, design: Design) -> Comparison:
    """The members' scatter is the measure of chance."""
    rng = stream(design.seed, "validation rotations")
    contrasts = evidence.rotations(design.n_members, design.n_resamples, rng)
    results: dict[str, Result | Outcome] = dict(gathered.failures)
    for name in METRICS.keys() - results.keys():
        metric, actual = METRICS[name], gathered.measured(name)
        # Members that are quieter than the observations understate how far those stray by chance.
        widening = max(gathered.noise_ratio(metric), 1)
        try:
            scores = evidence.ensemble_scores(
                evidence.widened(actual.features, widening),
                contrasts,
                by_rank_alone=metric.is_a_count and design.is_annual,
            )
        except UntestableError as error:
            results[name] = error.outcome
            continue
        values, parts = (evidence.widened(x, widening) for x in (actual.value, _parts(actual)))
        difference = evidence.ensemble_difference(values, parts)
        results[name] = Result(actual.value, scores, difference, *gathered.limits[name])
    return _comparison(gathered, results, np.empty((2, 0, 2, len(gathered.site.rows))), design)


def against_resamples(
    site: Site, members: Sequence[NDArray[np.floating]], design: Design
) -> Comparison:
    """Resampled years are the measure of chance."""
    trajectories = [measure(site, x, design) for x in (None, *members)]
    gathered = begin(site, design, trajectories[0])
    records = _resampled_records(trajectories, site, design)
    draws = []
    for number, trajectory in enumerate(trajectories):
        if number:
            gathered.add(trajectory)
        own = measure_all("records", records[number]) | _perturbed(trajectory, number, site, design)
        if trajectory.tail is not None:
            weights = _year_weights(design, number, site.span)
            own |= measure_all("tail", replace(trajectory.tail, weights=weights))
        draws.append(own)

    results: dict[str, Result | Outcome] = dict(gathered.failures)
    for name in METRICS.keys() - results.keys():
        try:
            results[name] = _from_draws(METRICS[name], gathered, [d[name] for d in draws], design)
        except UntestableError as error:
            results[name] = error.outcome
    forward = np.array([each.forward[:BAND_DRAWS] for each in records])
    return _comparison(gathered, results, np.stack([forward[0], forward[1:].mean(axis=0)]), design)


def _from_draws(
    metric: Metric, gathered: Gathered, draws: list[Measured | Outcome], design: Design
) -> Result:
    drawn = [each for each in draws if isinstance(each, Measured)]
    if len(drawn) < len(draws):
        raise UntestableError("the metric is undefined in the resamples", Outcome.FIT_FAILED)
    actual, is_of_records, widening = (
        gathered.measured(metric.name),
        metric.sample == "records",
        1.0,
    )
    if is_of_records:
        # The model's noise was scaled to the observed size, but not the chance part of its drift.
        excess = max(1 / gathered.noise_ratio(metric), 1) ** 2
        widening = np.sqrt((design.n_members + excess) / (design.n_members + 1))
    scores = evidence.resampled_scores(
        actual.features,
        widening * np.array([each.features for each in drawn]),
        # Monthly and annual counts are so small that differences tie, and centring would part them.
        centre=design.is_daily or not is_of_records,
    )
    difference = evidence.resampled_difference(
        actual.value,
        _parts(actual),
        widening * np.array([each.value for each in drawn]),
        widening * np.array([_parts(each) for each in drawn]),
    )
    return Result(actual.value, scores, difference, *gathered.limits[metric.name])


def _parts(measured: Measured) -> Floats:
    return measured.value[:, None] if measured.parts is None else measured.parts


def _resampled_records(trajectories: list[Trajectory], site: Site, design: Design) -> list[Records]:
    years = design.years[site.rows]
    series = [
        detrend(each.for_records, years, stream(design.seed, "validation ties", site.key, number))
        for number, each in enumerate(trajectories)
        if each.for_records is not None
    ]
    drift = common_drift(series, years)
    return [
        Records(counts_around(s, drift, _orders(design, i, site.rows)), site.chances[i > 0], years)
        for i, s in enumerate(series)
    ]


def _orders(design: Design, number: int, rows: NDArray[np.intp]) -> NDArray:
    """The orders of all the years that every site uses, less the years that this site lacks."""
    rng = stream(design.seed, "validation orders", number)
    orders = year_orders(len(design.years), n_resamples=design.n_resamples, rng=rng)
    row_of_year = np.full(len(design.years), -1)
    row_of_year[rows] = np.arange(len(rows))
    orders = row_of_year[orders]
    return orders[orders >= 0].reshape(-1, len(rows))


def _year_weights(design: Design, number: int, span: slice) -> Floats:
    """How often each year is drawn; the same at every site."""
    n_years = len(design.years)
    drawn = stream(design.seed, "validation years", number).integers(
        n_years, size=(design.n_resamples, n_years)
    )
    drawn += n_years * np.arange(design.n_resamples)[:, None]
    weights = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
    return np.ascontiguousarray(weights[:, span], np.float64)


def _perturbed(trajectory: Trajectory, number: int, site: Site, design: Design) -> Measures:
    """A multiplier bootstrap: each year's influence times a number that all sites share."""
    rng = stream(design.seed, "validation multipliers", number)
    multipliers = rng.standard_normal((design.n_resamples, len(design.years)))[:, site.span]
    draws: Measures = {}
    for name, measured in trajectory.measures.items():
        if isinstance(measured, Measured) and measured.influence is not None:
            noise = np.einsum("dy,y->d", multipliers, measured.influence)
            values = measured.value + _student_factor(int((measured.influence != 0).sum())) * noise
            draws[name] = Measured(values, values[:, None])
    return draws


def _student_factor(n_years: int) -> float:
    """Allows for an error that is itself estimated from these years."""
    return float(stdtrit(max(n_years - 2, 1), 0.975) / ndtri(0.975))


def biases(observed: Floats, model: Floats) -> tuple[float, int]:
    """From the means by calendar month: the largest bias of any, and that month."""
    by_month = model - observed
    worst = int(np.nan_to_num(abs(by_month), nan=-1).argmax())
    return float(by_month[worst]), worst + 1


def _comparison(
    gathered: Gathered, results: dict[str, Result | Outcome], band: Floats, design: Design
) -> Comparison:
    site, rows = gathered.site, gathered.rows

    def in_all_years(by_row: Floats) -> Floats:
        full = np.zeros((*by_row.shape[:-1], len(design.years)))
        full[..., site.rows] = by_row
        return full

    expected = [[site.chances[i > 0].expected] for i in range(gathered.n_trajectories)]
    counts = Counts(*map(in_all_years, (rows["forward"], np.array(expected), band)))
    level, error = rows["return_levels"][0]
    reach = ndtri(0.975) * _student_factor(int(site.has_extreme.sum())) * error
    curves = {
        "quantile_observed": rows["quantiles"][0],
        "quantile_model": rows["quantiles"][1:].mean(axis=0),
        "return_level_observed": level,
        "return_level_low": level - reach,
        "return_level_high": level + reach,
        "return_level_model": rows["return_levels"][1:, 0].mean(axis=0),
    }
    observed, means = site.observed, rows["monthly_means"]
    monthly_bias, worst_month = biases(means[0], means[1:].mean(axis=0))
    n_values = np.bincount(design.model_months - 1, (~site.model_gaps).sum(axis=0), minlength=12)
    model_mean = np.nansum(n_values * means[1:].mean(axis=0)) / n_values.sum()
    bias = float(model_mean - np.nanmean(observed, dtype=np.float64))
    ascending = np.sort(observed, axis=0)
    return Comparison(
        Outcome.OK,
        results,
        counts,
        curves,
        n_years=len(site.rows),
        years=tuple(design.years[site.rows[[0, -1]]].tolist()),
        bias=np.nan if design.anomalies else bias,
        monthly_bias=np.nan if design.anomalies else monthly_bias,
        worst_month=worst_month,
        observed_range=float(np.nanmax(observed) - np.nanmin(observed)),
        tie_fraction=(ascending[1:] == ascending[0]).sum() / (~np.isnan(observed)).sum(),
    )
