"""A site's records against those expected, and the years of its significant changes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from tailshift.core.variables import traits_in
from tailshift.plot.style import COOL, MARK, WARM, add_legend, plain_axes, whole_ticks
from tailshift.report.entries import entries_of
from tailshift.report.site.curves import Curves
from tailshift.results.reading import flat_values


def draw_records(summary: xr.Dataset, curves: Curves, alpha: float, *, ax: Axes) -> None:
    """`summary` and `curves` are of one site."""
    years, values = curves.years, {name: rows[0] for name, rows in curves.values.items()}
    plain_axes(ax)
    if "highs" in values:
        ax.step(years, values["highs"], where="post", color=WARM, label="Highs")
        ax.step(years, values["lows"], where="post", color=COOL, label="Lows")
        ax.plot(years, values["expected"], "--", color="black", lw=0.8, label="Expected")
        ax.set_ylabel("Records so far")
    else:
        ax.bar(years, values["high_ratio"], color=WARM, label="Highs")
        # The lows of daily rain are ties of dry days.
        if has_lows := traits_in(summary.attrs).has_tail("lower", summary.attrs["frequency"]):
            ax.bar(years, -values["low_ratio"], color=COOL, label="Lows")
        ax.hlines(
            [1, -1][: 1 + has_lows],
            years[0],
            years[-1],
            color="black",
            lw=0.8,
            ls="--",
            label="Expected",
        )
        ax.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
        ax.set_ylabel("Records over the number expected")
    mark_change_years(ax, summary, 0, alpha)
    ax.set_xlabel("Year")
    ax.xaxis.set_major_locator(whole_ticks())
    add_legend(ax, ncols=4, columnspacing=1, fontsize=8)


def mark_change_years(ax: Axes, summary: xr.Dataset, site: int, alpha: float) -> None:
    for entry in entries_of(summary):
        if entry.marked and flat_values(summary, f"{entry.test}_q")[site] <= alpha:
            names = (f"{entry.test}_year{end}" for end in ("", "_low", "_high"))
            year, low, high = (flat_values(summary, name)[site] for name in names)
            if np.isfinite(year):
                ax.axvspan(low + 0.5, high + 0.5, color=MARK, alpha=0.18, lw=0, zorder=0)
                label = f"{entry.label} after {year:.0f} (95%: {low:.0f} to {high:.0f})"
                ax.axvline(year + 0.5, color=MARK, label=label, zorder=0.5)
