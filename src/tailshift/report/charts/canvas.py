"""The page of a chart. Its margins are fixed, since a layout engine would draw it twice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailshift.plot.style import fitting_size, plain_axes

STYLE: dict[Any, Any] = {"font.size": 9, "text.parse_math": False}
# In inches. The width is that of the maps: two columns of a journal.
_WIDTH, _EDGE, _RIGHT, _HEADING, _PANEL_TITLE = 7.0, 0.12, 0.2, 0.68, 0.2


@dataclass(frozen=True)
class Content:
    title: str
    caption: str
    draw: Callable[[Figure], None]


def panels(
    figure: Figure,
    *titles: str,
    height: float = 2.7,
    left: float = 0.75,
    gap: float = 0.35,
    bottom: float = 0.85,
) -> list[Axes]:
    """Axes side by side, one for each title; or one without."""
    n, down = max(len(titles), 1), bottom + height + _HEADING + _PANEL_TITLE * bool(titles)
    width = (_WIDTH - left - _RIGHT - gap * (n - 1)) / n
    figure.set_size_inches(_WIDTH, down)
    lefts = (left + i * (width + gap) for i in range(n))
    axes = [
        plain_axes(figure.add_axes((x / _WIDTH, bottom / down, width / _WIDTH, height / down)))
        for x in lefts
    ]
    for ax, letter, title in zip(axes, "abcdef", titles, strict=False):
        title = f"({letter}) {title}" if n > 1 else title
        ax.set_title(title, loc="left", y=1, size=fitting_size(title, 9, width))
    return axes


def share_heights(axes: list[Axes]) -> None:
    """One vertical scale, labelled on the first."""
    bottoms, tops = zip(*(ax.get_ylim() for ax in axes), strict=True)
    for ax in axes:
        ax.set_ylim(min(bottoms), max(tops))
    for ax in axes[1:]:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)


def name_rows(ax: Axes, names: Sequence[str], first: float = 0) -> None:
    """As plain text, which costs a fraction of what ticks do."""
    ax.set_yticks([])
    along, room = ax.get_yaxis_transform(), _WIDTH * ax.get_position().x0 - _EDGE
    size = fitting_size(max(names, key=len), 6.5, room)
    for row, name in enumerate(names):
        ax.text(-0.015, first + row, name, transform=along, ha="right", va="center", size=size)


def add_key(figure: Figure, columns: int = 5) -> None:
    """One legend for all panels, with each label once."""
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(),
        entries,
        loc="lower center",
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        columnspacing=1.2,
    )


def add_heading(figure: Figure, title: str, subtitle: str) -> None:
    down, room = figure.get_figheight(), _WIDTH - 2 * _EDGE
    size = fitting_size(title, 11, room, "bold")
    figure.text(_EDGE / _WIDTH, 1 - 0.27 / down, title, size=size, weight="bold")
    size = fitting_size(subtitle, 8.5, room)
    figure.text(_EDGE / _WIDTH, 1 - 0.46 / down, subtitle, size=size, color="0.3")
