"""A column for each atom or response, with its map on top, as in Figure 4 of Allain et al."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.report.style import axes_at, text_at

Panel = Callable[[Axes], object]
_ACROSS = 5
# In inches. The layout is fixed, since solving it would be slow.
_MARGIN, _COLUMN, _WIDTH, _NARROWEST = 0.7, 2.05, 1.3, 6.0
_HEAD, _TITLE, _PANEL, _GAP = 0.6, 0.35, 1.0, 0.48


class Column(NamedTuple):
    title: str
    panels: Sequence[Panel]


def draw(figure: Figure, title: str, columns: Sequence[Column], brief: bool = False) -> Figure:
    """If it is `brief`, the last panels share a scale, and only the outer ones have ticks."""
    depth = _TITLE + (_PANEL + _GAP) * max((len(column.panels) for column in columns), default=0)
    height = _HEAD + depth * -(-len(columns) // _ACROSS)
    figure.set_size_inches(max(_COLUMN * min(len(columns), _ACROSS) + 0.1, _NARROWEST), height)
    figure.suptitle(title, x=0.01, y=1 - 0.05 / height, ha="left")
    lasts = []
    for place, column in enumerate(columns):
        left, top = (
            _MARGIN + _COLUMN * (place % _ACROSS),
            height - _HEAD - depth * (place // _ACROSS),
        )
        text_at(figure, left + _WIDTH / 2, top, column.title, ha="center", va="top", fontsize=9)
        for row, panel in enumerate(column.panels):
            bottom = top - _TITLE - _PANEL - row * (_PANEL + _GAP) + 0.15 * bool(row)
            panel(ax := axes_at(figure, left, bottom, _WIDTH, _PANEL))
            if row:
                ax.locator_params(nbins=3)
                ax.xaxis.set_visible(not brief or place + _ACROSS >= len(columns))
                ax.yaxis.set_visible(not brief or not place % _ACROSS)
        lasts.append(ax)
    if brief:
        same_scale(lasts)
    return figure


def same_scale(axes: Sequence[Axes]) -> None:
    """On a scale of its own, every atom's best chance peak would look like a response."""
    top = max(ax.get_ylim()[1] for ax in axes)
    for ax in axes:
        ax.set_ylim(0, top)
