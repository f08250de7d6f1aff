"""Draw signals against the time from an event."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.special import ndtri

from dripp.report.style import GREY, colour, literal
from dripp.results.views import Course
from dripp.vocabulary import MINUS

TIME = "Time from the event (s)"
_MOST_NAMED = 4  # channels in a legend
_ERRORS_IN_BAND = ndtri(0.975)


def time_axis(ax: Axes, delays: np.ndarray) -> None:
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel=TIME, xlim=(delays[0], delays[-1]))
    ax.locator_params(nbins=5)


def butterfly(
    ax: Axes, delays: np.ndarray, values: np.ndarray, unit: str, names: Sequence[str]
) -> None:
    """Draw the average of each channel."""
    if len(names) <= _MOST_NAMED:
        for channel, own, style in zip(names, values, ("-", "--", ":", "-."), strict=False):
            ax.plot(delays, own, style, color=GREY, linewidth=0.9, label=literal(channel))
        ax.legend(loc="best", handlelength=1.6, ncols=len(names))
    else:
        lines = [np.column_stack([delays, own]) for own in values]
        opacity = min(1, 3 / np.sqrt(len(names)))
        ax.add_collection(LineCollection(lines, colors=GREY, linewidths=0.5, alpha=opacity))
        ax.autoscale_view()
    time_axis(ax, delays)
    ax.set_ylabel(f"Average ({unit})")


def with_band(ax: Axes, course: Course, **look: Any) -> None:
    """Draw a mean with its 95% band."""
    (delays, mean, error), (line,) = course, ax.plot(course.delays, course.mean, **look)
    low, high = mean - _ERRORS_IN_BAND * error, mean + _ERRORS_IN_BAND * error
    ax.fill_between(delays, low, high, color=line.get_color(), alpha=0.25, linewidth=0)


def two_conditions(
    axes: Sequence[Axes], names: Sequence[str], both: Sequence[Course], difference: Course
) -> None:
    """Draw two conditions in the first axes, and their difference in the second."""
    for number, (name, course) in enumerate(zip(names, both, strict=True)):
        with_band(axes[0], course, color=colour(number), label=literal(name))
    with_band(axes[1], difference, color=GREY, label=literal(MINUS.join(names)))
    for ax in axes:
        ax.axhline(0, color=GREY, linewidth=0.6)
        time_axis(ax, difference.delays)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
