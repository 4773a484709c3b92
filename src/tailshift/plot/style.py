"""What the figures share: colours, axes, legends, and the marks of records and null bands."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from tailshift.core.arguments import Floats, as_matrix, as_times, check_choice

if TYPE_CHECKING:
    from tailshift.records.classical.curves import Curve

WARM, COOL, MARK = "#b2182b", "#2166ac", "#d99a00"
LABELS = {
    "FU": "Forward upper",
    "FL": "Forward lower",
    "BU": "Backward upper",
    "BL": "Backward lower",
}
COLORS = {"FU": WARM, "FL": COOL, "BU": WARM, "BL": COOL}
NULL_COLOR = "0.45"
# Many journals refuse the Type 3 fonts that matplotlib embeds by default.
FOR_PRINT: dict[Any, Any] = {"pdf.fonttype": 42}
Colors = Mapping[str, str] | None


def color_of(record_type: str, colors: Colors) -> str:
    for name in colors or ():
        check_choice("colors", name, LABELS)
    return {**COLORS, **(colors or {})}[record_type]


def plain_axes(ax: Axes | None, size: tuple[float, float] = (7.5, 4.5)) -> Axes:
    """The axes to draw on, new unless given."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def time_axes(x: ArrayLike, years: ArrayLike | None, ax: Axes | None) -> tuple[Axes, Floats]:
    """Axes along the years, and the year of each row of `x`."""
    times = as_times(years, len(as_matrix(x)), "years")
    ax = plain_axes(ax)
    ax.set_xlabel("Time" if years is None else "Year")
    ax.xaxis.set_major_locator(whole_ticks())
    ax.ticklabel_format(axis="x", useOffset=False)
    return ax, times


def add_backward_axis(ax: Axes, first: float, last: float) -> None:
    """Label along the top the years of curves that run from the end of the series."""

    def mirror(year: ArrayLike) -> Floats:
        return first + last - np.asarray(year, dtype=float)

    top = ax.secondary_xaxis("top", functions=(mirror, mirror))
    top.xaxis.set_major_locator(whole_ticks())
    top.set_xlabel(f"{ax.get_xlabel()}, for backward records")


def draw_null(
    ax: Axes,
    at: Floats,
    curve: "Curve",
    band: str | None,
    confidence: float,
    backward: bool = False,
) -> None:
    """The null mean, with its band as a "ribbon" or an "errorbar" at each time."""
    check_choice("band", band, ("ribbon", "errorbar", None))
    suffix = ", backward" if backward else ""
    style = "--" if backward else "-"
    ax.plot(at, curve.expected, style, color=NULL_COLOR, lw=1, label=f"Expected{suffix}")
    if band is None:
        return
    # On a log scale a band that reaches a count of 0 has no lower end: take it to the lowest point.
    drawn = np.concatenate([curve.lower, curve.expected, ax.dataLim.intervaly])
    lower = np.where(np.isneginf(curve.lower), drawn[np.isfinite(drawn)].min(), curve.lower)
    upper = np.where(np.isneginf(curve.upper), np.nan, curve.upper)
    label = f"{100 * confidence:g}% band{suffix}"
    if band == "ribbon":
        ax.fill_between(at, lower, upper, color=NULL_COLOR, alpha=0.2, lw=0, label=label, zorder=0)
    else:
        ax.vlines(at, lower, upper, color=NULL_COLOR, lw=0.8, label=label, zorder=0)


def draw_points(ax: Axes, at: Floats, values: Floats, record_type: str, colors: Colors) -> None:
    ax.plot(
        at,
        np.where(np.isfinite(values), values, np.nan),
        "o" if record_type[0] == "F" else "x",
        ms=3.5 if len(at) <= 150 else 1.5,
        color=color_of(record_type, colors),
        label=LABELS[record_type],
    )


def add_legend(ax: Axes, points: float = 36, **options: Any) -> Axes:
    """`points` below the axes, where it hides nothing. The default clears an axis label."""
    options = {"ncols": 3, "fontsize": 8.5, "frameon": False} | options
    padding = points / options["fontsize"]
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=padding, **options)
    return ax


def keep_in_view(ax: Axes, low: ArrayLike, high: ArrayLike) -> None:
    """Let bands widen the axis by at most its height, so that a wide one flattens nothing.

    Call it before they are drawn.
    """
    bottom, top = ax.dataLim.intervaly
    height = top - bottom
    bottom = np.fmin(bottom, np.maximum(np.fmin.reduce(low, axis=None), bottom - height))
    top = np.fmax(top, np.minimum(np.fmax.reduce(high, axis=None), top + height))
    ax.set_ylim(bottom - 0.05 * height, top + 0.05 * height)


def fitting_size(text: str, size: float, inches: float, weight: str = "normal") -> float:
    """`size`, or a smaller one at which the text is no wider than `inches`."""
    font = FontProperties(size=size, weight=weight)
    widths = (
        text_to_path.get_text_width_height_descent(s, font, False)[0] for s in text.split("\n")
    )
    # Letters snap to pixels, which widens a line of small ones.
    return size * min(1, 0.92 * 72 * inches / max(*widths, 1))


def whole_ticks() -> MaxNLocator:
    """For years and counts."""
    return MaxNLocator(nbins="auto", integer=True, steps=[1, 2, 5, 10])
