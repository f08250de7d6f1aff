"""A contrast's two conditions with their difference, and a covariate's slope."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.report import courses
from dripp.report.effects import pair_of, shown_unit, subject_of
from dripp.report.style import GREY, axes_at, colour, heading, literal
from dripp.results.views import Comparison, Course, Scatter
from dripp.vocabulary import ESTIMATE, MINUS

if TYPE_CHECKING:
    from dripp.group.study import Findings

# In inches: the figure, the bottom and the height of its panels, and their left edges and widths.
_SIZE, _BOTTOM, _HEIGHT = (10.0, 2.7), 0.45, 1.5
_BOXES = (0.7, 3.0), (4.45, 3.0), (8.25, 1.6)


def _axes(row: Any, responses: pd.DataFrame, n_panels: int) -> tuple[Figure, list[Axes]]:
    figure, number = Figure(_SIZE), f" (response {row.response})" if pd.notna(row.response) else ""
    title = f"{row.term}: {subject_of(row, responses)}{number}"
    figure.suptitle(heading(title, row.origin), x=0.015, ha="left")
    return figure, [axes_at(figure, x, _BOTTOM, width, _HEIGHT) for x, width in _BOXES[:n_panels]]


def _slope(ax: Axes, row: Any, x: np.ndarray, y: np.ndarray) -> None:
    """Draw some points, and through their middle a row's slope with its interval."""
    (scale, unit), ends = shown_unit(row), np.array([x.min(), x.mean(), x.max()])
    line, low, high = (scale * (y.mean() + getattr(row, n) * (ends - x.mean())) for n in ESTIMATE)
    ax.plot(x, scale * y, ".", color=GREY, markersize=4, alpha=0.6)
    ax.plot(ends, line, color=colour(0))
    ax.fill_between(ends, low, high, color=colour(0), alpha=0.25, linewidth=0)
    ax.set(xlabel=literal(row.term), ylabel=f"{row.measure.capitalize()} ({unit})")
    kind, _, usual = row.effect.partition(MINUS)
    if usual and len(np.unique(x)) == 2:
        ax.set_xticks([0, 1], [literal(usual), literal(kind)])
    ax.locator_params(axis="y", nbins=5)


def _contrast(axes: Sequence[Axes], row: Any, lines: Sequence[Course], unit: str | None) -> None:
    """Take the two conditions, and their difference."""
    what, names = (
        "Change in power" if unit == "%" else "Amplitude",
        map(literal, pair_of(row) or ()),
    )
    courses.compared(axes[0], dict(zip(names, lines[:2], strict=True)), f"{what} ({unit})")
    courses.compared(axes[1], {literal(row.term): lines[2]}, f"Difference ({unit})")
    for ax in axes[:2]:
        ax.axvline(row.latency, color=GREY, linestyle=":")


def draw(row: Any, view: Comparison | Scatter, responses: pd.DataFrame) -> Figure:
    """Take a row of a recording's effects."""
    figure, axes = _axes(row, responses, 1 + isinstance(view, Comparison))
    if isinstance(view, Scatter):
        _slope(axes[0], row, view.x, view.y)
        return figure
    both = [Course(view.delays, *x) for x in zip(view.mean, view.error, strict=True)]
    difference = Course(view.delays, view.mean[0] - view.mean[1], np.hypot(*view.error))
    _contrast(axes, row, [*both, difference], view.unit)
    return figure


def of_group(study: "Findings", row: Any, responses: pd.DataFrame) -> Figure:
    """Draw each subject's value for a row of the effects, and a contrast's two conditions."""
    view, (scale, unit) = study.effect_views[row.Index], shown_unit(row)
    figure, axes = _axes(row, responses, 1 + len(view.conditions))
    if view.variable is not None:
        known = view.variable.notna() & view.values.notna()
        _slope(
            axes[0], row, view.variable[known].to_numpy(float), view.values[known].to_numpy(float)
        )
        return figure
    courses.dots(axes[-1], scale * view.values, [scale * getattr(row, x) for x in ESTIMATE], True)
    axes[-1].set_ylabel(f"Effect on {row.measure} ({unit})")
    if both := list(view.conditions):
        if view.unit != "%":
            both = [courses.near(x, row.latency, study.cohort.time_scale) for x in both]
        _contrast(axes, row, [*map(courses.mean_of, [*both, both[0] - both[1]])], view.unit)
    return figure
