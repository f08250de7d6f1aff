"""A contrast's two conditions with their difference, and a covariate's slope."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.report import courses
from dripp.report.effects import pair_of, shown_unit, subject_of
from dripp.report.findings import kinds_of
from dripp.report.style import GREY, axes_at, colour, heading, literal
from dripp.results.outputs import Outputs
from dripp.results.views import Comparison, Course, Scatter
from dripp.vocabulary import ESTIMATE, MINUS

# In inches: the figure, the bottom and the size of its panels, and their left edges.
_SIZE, _BOTTOM, _PANEL, _LEFTS = (8.2, 2.6), 0.45, (3.2, 1.6), (0.7, 4.8)
_MOST_TICKED = 2  # values of a covariate


def rows_shown(rows: pd.DataFrame, first: pd.Series) -> pd.DataFrame:
    """Return those that the figure of one row shows. A contrast's shows all measures."""
    same = ["term", "effect", "driver", "channel", "latency", *["measure"] * (not pair_of(first))]
    return rows[(rows[same] == first[same]).all(axis=1)]


def slope(ax: Axes, row: Any, x: np.ndarray, y: np.ndarray) -> None:
    """Draw some points, and through their middle a row's slope with its interval."""
    (scale, unit), ends = shown_unit(row), np.array([x.min(), x.mean(), x.max()])
    line, low, high = (scale * (y.mean() + getattr(row, n) * (ends - x.mean())) for n in ESTIMATE)
    ax.plot(x, scale * y, ".", color=GREY, markersize=4, alpha=0.6)
    ax.plot(ends, line, color=colour(0))
    ax.fill_between(ends, low, high, color=colour(0), alpha=0.25, linewidth=0)
    ax.set(xlabel=literal(row.term), ylabel=f"{row.measure.capitalize()} ({unit})")
    kind, _, usual = row.effect.partition(MINUS)
    if usual and len(np.unique(x)) == _MOST_TICKED:
        ax.set_xticks([0, 1], [literal(usual), literal(kind)])
    ax.locator_params(axis="y", nbins=5)


def _comparison(figure: Figure, results: Outputs, row: Any, view: Comparison) -> None:
    axes = [axes_at(figure, left, _BOTTOM, *_PANEL) for left in _LEFTS]
    both = [Course(view.delays, *own) for own in zip(view.mean, view.error, strict=True)]
    difference = Course(view.delays, view.mean[0] - view.mean[1], np.hypot(*view.error))
    courses.two_conditions(axes, pair_of(row) or (), both, difference)
    for ax in axes:
        ax.set_ylabel("Change in power (%)" if view.unit == "%" else f"Average ({view.unit})")
        if view.unit == "%" and pd.notna(row.response):
            response = results.responses.iloc[row.response]
            ax.axvspan(response.start, response.end, color="0.92", zorder=0)
        else:
            ax.axvline(row.latency, color=GREY, linestyle=":")


def draw(results: Outputs, view: Comparison | Scatter, figure: Figure) -> Figure:
    row = next(results.effects.iloc[[view.row]].itertuples())
    figure.set_size_inches(_SIZE)
    if isinstance(view, Comparison):
        _comparison(figure, results, row, view)
    else:
        slope(axes_at(figure, _LEFTS[0], _BOTTOM, *_PANEL), row, view.x, view.y)
    title = f"{row.effect if pair_of(row) else row.term}: {subject_of(row, kinds_of(results))}"
    title += f" (response {row.response})" * bool(pd.notna(row.response))
    figure.suptitle(heading(title, results.origin), x=0.015, ha="left")
    return figure
