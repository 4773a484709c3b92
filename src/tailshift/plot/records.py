"""Plots of records against what chance would give.

Each takes `x` (time, series), the `years` of its rows and the axes `ax`, and returns the axes.
Bands are pointwise and, unless resampled, assume independent series.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from tailshift.core.arguments import Floats, as_matrix, check_choice
from tailshift.plot.style import (
    LABELS,
    NULL_COLOR,
    WARM,
    Colors,
    add_backward_axis,
    add_legend,
    color_of,
    draw_null,
    draw_points,
    time_axes,
)
from tailshift.records.classical.benestad import benestad_analysis
from tailshift.records.classical.curves import Curve, count_curves, foster_curve, probability_curves
from tailshift.records.classical.cusum import change_point
from tailshift.records.classical.regression import Model
from tailshift.records.classical.sample import as_record_types, forward_type, oriented
from tailshift.records.counting.kernel import RECORD_TYPES
from tailshift.records.describe import list_records, record_indicators
from tailshift.records.weights import Weights


def series_plot(
    x: ArrayLike,
    *,
    years: ArrayLike | None = None,
    records: Iterable[str] = ("FU", "FL"),
    style: str = "line",
    colors: Colors = None,
    ax: Axes | None = None,
) -> Axes:
    """One series, with its records and the steps of the standing record.

    The trivial first record is hollow.

    Parameters
    ----------
    x
        One series, with NaN for gaps.
    style
        "line" or "points".
    years, records, colors, ax
        As in `help(tailshift.plot)`.

    Returns
    -------
    Axes
        Those drawn on.

    Examples
    --------
    >>> from tailshift import plot
    >>> ax = plot.series_plot([31.2, 30.5, 33.0, 32.1, 34.4], years=range(2001, 2006))
    >>> ax.get_xlabel()
    'Year'
    """
    lists, names = list_records(x), as_record_types(records, "records")
    check_choice("style", style, ("line", "points"))
    ax, times = time_axes(x, years, ax)
    ax.plot(times, as_matrix(x)[:, 0], "-" if style == "line" else ".", color="0.35", lw=0.8, ms=3)
    for name in names:
        at, values, color = times[lists[name].rows], lists[name].values, color_of(name, colors)
        end, line = (times[-1], "-") if name[0] == "F" else (times[0], "--")
        ax.step([*at, end], [*values, values[-1]], line, where="post", color=color, lw=1)
        ax.plot(at[0], values[0], "o", color="0.2", mfc="white", ms=4, zorder=3)
        draw_points(ax, at[1:], values[1:], name, colors)
    ax.set_ylabel("Value")
    return add_legend(ax)


def times_plot(
    x: ArrayLike,
    *,
    years: ArrayLike | None = None,
    records: Iterable[str] = RECORD_TYPES,
    colors: Colors = None,
    ax: Axes | None = None,
) -> Axes:
    """When each series set its records: a strip for each record type, and in it a line a series.

    Backward records stand at the year in which they were observed.

    Parameters
    ----------
    x, years, records, colors, ax
        As in `help(tailshift.plot)`.

    Returns
    -------
    Axes
        Those drawn on.
    """
    values, names = as_matrix(x), as_record_types(records, "records")
    found = [np.nonzero(record_indicators(oriented(values, name))) for name in names]
    ax, times = time_axes(x, years, ax)
    n_series = values.shape[1]
    size = float(np.clip(40 / np.sqrt(n_series * len(names)), 1, 4))
    for strip, (name, (rows, columns)) in enumerate(zip(names, found, strict=True)):
        at = times[rows] if name[0] == "F" else times[::-1][rows]
        height = strip + 0.04 + 0.92 * (columns + 0.5) / n_series
        ax.plot(at, height, "o", ms=size, mew=0, color=color_of(name, colors), label=LABELS[name])
        ax.axhline(strip, color="0.7", lw=0.6)
    ax.set_ylim(len(names), 0)
    ax.set_yticks(np.arange(len(names)) + 0.5, [LABELS[name].replace(" ", "\n") for name in names])
    ax.tick_params(axis="y", length=0)
    ax.set_ylabel(f"{n_series} series, the first on top" if n_series > 1 else "")
    return ax


def count_plot(
    x: ArrayLike,
    *,
    years: ArrayLike | None = None,
    records: Iterable[str] = RECORD_TYPES,
    weights: Weights = "none",
    backward: str = "whole",
    confidence: float = 0.9,
    band: str | None = "ribbon",
    ties: str = "share",
    missing: str = "skip",
    colors: Colors = None,
    ax: Axes | None = None,
) -> Axes:
    """The mean weighted number of records up to each year, with a normal band about its null mean.

    Cebrián, Castillo-Mateo and Asín (2022).

    Parameters
    ----------
    backward
        Backward records run along the "whole" reversed series, with their years on the top axis, or
        start afresh from "each" year.
    weights, missing
        As in `records.count_test`.
    x, years, records, confidence, band, ties, colors, ax
        As in `help(tailshift.plot)`.

    Returns
    -------
    Axes
        Those drawn on.

    Examples
    --------
    >>> from tailshift import plot, records
    >>> ax = plot.count_plot(records.null_series(50, 100, rng=1), years=range(1971, 2021))
    >>> ax.get_ylabel()
    'Mean number of records'
    """
    curves = count_curves(
        x,
        records=records,
        weights=weights,
        backward=backward,
        confidence=confidence,
        ties=ties,
        missing=missing,
    )
    ax, times = time_axes(x, years, ax)
    _draw_curves(ax, curves, _positions(ax, curves, times), band, confidence, colors)
    ax.set_ylabel(f"Mean {'' if weights in ('none', None) else 'weighted '}number of records")
    return ax


def foster_plot(
    x: ArrayLike,
    *,
    years: ArrayLike | None = None,
    statistic: str = "D",
    weights: Weights = "none",
    confidence: float = 0.9,
    band: str | None = "ribbon",
    ties: str = "share",
    missing: str = "skip",
    color: str = "black",
    ax: Axes | None = None,
) -> Axes:
    """A statistic of `foster_test` for the data up to each year, as a mean over the series.

    Past 250 rows it is drawn at 250 evenly spaced years.

    Parameters
    ----------
    statistic, weights, missing
        As in `records.foster_test`.
    x, years, confidence, band, ties, color, ax
        As in `help(tailshift.plot)`.

    Returns
    -------
    Axes
        Those drawn on.
    """
    curve = foster_curve(
        x, statistic=statistic, weights=weights, confidence=confidence, ties=ties, missing=missing
    )
    ax, times = time_axes(x, years, ax)
    ax.plot(times[curve.rows], curve.observed, "o", ms=3.5, color=color, label="Observed")
    draw_null(ax, times[curve.rows], curve, band, confidence)
    ax.set_ylabel(f"Mean {'' if weights in ('none', None) else 'weighted '}statistic {statistic}")
    return add_legend(ax)


def probability_plot(
    x: ArrayLike,
    *,
    years: ArrayLike | None = None,
    scale: str = "ratio",
    records: Iterable[str] = RECORD_TYPES,
    model: Model | None = "linear",
    weighted: bool = True,
    span: float = 0.75,
    confidence: float = 0.9,
    band: str | None = "ribbon",
    ties: str = "share",
    missing: str = "skip",
    colors: Colors = None,
    ax: Axes | None = None,
) -> Axes:
    """The share of series that set a record in each year, with an exact band.

    Benestad (2004), Cebrián, Castillo-Mateo and Asín (2022).

    Parameters
    ----------
    scale
        "ratio" (over the share expected), "probability", or "log" (of the share, against the log of
        the time elapsed).
    model
        The curve drawn on the scales "ratio" and "log": a model of `records.regression_test`,
        "loess", or None.
    weighted
        Fit that curve by inverse variance.
    span
        The share of the points in each local fit of "loess".
    missing
        As in `records.count_test`.
    x, years, records, confidence, band, ties, colors, ax
        As in `help(tailshift.plot)`.

    Returns
    -------
    Axes
        Those drawn on.
    """
    curves = probability_curves(
        x,
        scale=scale,
        records=records,
        model=model,
        weighted=weighted,
        span=span,
        confidence=confidence,
        ties=ties,
        missing=missing,
    )
    ax, times = time_axes(x, years, ax)
    positions = _log_positions if scale == "log" else _positions
    _draw_curves(ax, curves, positions(ax, curves, times), band, confidence, colors)
    share = "share of series with a record"
    labels = {"ratio": "Records, observed / expected", "log": f"Log of the {share}"}
    ax.set_ylabel(labels.get(scale, share.capitalize()))
    return ax


def change_plot(
    x: ArrayLike,
    *,
    years: ArrayLike | None = None,
    alpha: float = 0.05,
    color: str = "black",
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The process of `change_point(x, **options)` with its threshold at level `alpha`.

    The last year before the change is marked if the process passes the threshold, which is the
    uncorrected one. Castillo-Mateo (2022), figure 6.

    Parameters
    ----------
    alpha
        The level of the threshold.
    **options
        The arguments of `records.change_point`, such as `record` and `resampling`.
    x, years, color, ax
        As in `help(tailshift.plot)`.

    Returns
    -------
    Axes
        Those drawn on.
    """
    result = change_point(x, **options)
    threshold = result.threshold(alpha)
    ax, times = time_axes(x, years, ax)
    ax.plot(times, result.process, ".-", color=color, lw=1, ms=3, label="Process")
    if np.isfinite(threshold):
        ax.axhline(threshold, color=NULL_COLOR, ls="--", lw=1, label=f"{100 * alpha:g}% threshold")
    if np.nanmax(result.process) > threshold * (1 + 1e-10):
        last = times[result.location - 1]
        label = f"Maximum at {last:g} (p = {result.pvalue:.2g})"
        ax.axvline(last, color=WARM, lw=1, label=label)
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Absolute bridge of the record count")
    return add_legend(ax)


def benestad_plot(
    x: ArrayLike,
    *,
    years: ArrayLike | None = None,
    curve: str = "mean_count",
    record: str = "upper",
    confidence: float = 0.95,
    band: str | None = "ribbon",
    colors: Colors = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The "mean_count" or "density" of `benestad_analysis`, with its Monte Carlo band.

    Benestad (2004), figures 4 and 5.

    Parameters
    ----------
    curve
        "mean_count" or "density".
    record
        "upper" or "lower".
    **options
        The other arguments of `records.benestad_analysis`, such as `rng`.
    x, years, confidence, band, colors, ax
        As in `help(tailshift.plot)`.

    Returns
    -------
    Axes
        Those drawn on.
    """
    check_choice("curve", curve, ("mean_count", "density"))
    result = benestad_analysis(x, record=record, confidence=confidence, **options)
    tail = forward_type(record)[1]
    curves = {
        "F" + tail: getattr(result.forward, curve),
        "B" + tail: getattr(result.backward, curve),
    }
    ax, times = time_axes(x, years, ax)
    _draw_curves(ax, curves, _positions(ax, curves, times), band, confidence, colors)
    ax.set_ylabel("Mean number of records" if curve == "mean_count" else "Record density")
    return ax


def _runs_backward(curve: Curve) -> bool:
    return bool(curve.rows[0] > curve.rows[-1])


def _positions(ax: Axes, curves: Mapping[str, Curve], times: Floats) -> dict[str, Floats]:
    """Backward curves are mirrored, so that all start on the left and share the null band."""
    positions = {name: times[curve.rows] for name, curve in curves.items()}
    backward = [name for name, curve in curves.items() if _runs_backward(curve)]
    if backward:
        last, first = positions[backward[0]][[0, -1]]
        add_backward_axis(ax, first, last)
        positions |= {name: first + last - positions[name] for name in backward}
    return positions


def _log_positions(ax: Axes, curves: Mapping[str, Curve], times: Floats) -> dict[str, Floats]:
    span = times[np.sort(next(iter(curves.values())).rows)]
    steps = np.array([step * 10**power for power in range(7) for step in (1, 2, 5)])
    steps = steps[steps <= len(span)]
    ax.set_xticks(np.log(steps), [f"{year:g}" for year in span[steps - 1]])
    if any(map(_runs_backward, curves.values())):
        top = ax.secondary_xaxis("top")
        top.set_xticks(np.log(steps), [f"{year:g}" for year in span[-steps]])
        top.set_xlabel(f"{ax.get_xlabel()}, for backward records")
    ax.set_xlabel(f"{ax.get_xlabel()}, spaced by the log of the time elapsed")
    return {name: np.log(curve.t) for name, curve in curves.items()}


def _draw_curves(
    ax: Axes,
    curves: Mapping[str, Curve],
    positions: Mapping[str, Floats],
    band: str | None,
    confidence: float,
    colors: Colors,
) -> None:
    for name, curve in curves.items():
        draw_points(ax, positions[name], curve.observed, name, colors)
        if curve.fitted is not None:
            shown, line = np.isfinite(curve.fitted), "-" if name[0] == "F" else "--"
            at, fitted = positions[name][shown], curve.fitted[shown]
            ax.plot(at, fitted, line, color=color_of(name, colors), lw=1.2)
    first, *others = sorted(curves, key=RECORD_TYPES.index)
    draw_null(ax, positions[first], curves[first], band, confidence)
    # Gaps can give the two directions different nulls; a second band shows only if it would differ.
    if others and first[0] != others[-1][0]:
        last = others[-1]
        known = np.isfinite(curves[first].expected)
        forward = np.interp(positions[last], positions[first][known], curves[first].expected[known])
        width = (curves[last].upper - curves[last].expected).clip(min=1e-9)
        if (np.abs(curves[last].expected - forward) > 0.1 * width).any():
            draw_null(ax, positions[last], curves[last], band, confidence, backward=True)
    add_legend(ax)
