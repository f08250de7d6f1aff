"""Draw means with their intervals: against the time from an event, and over the subjects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from dripp.report.style import GREY, colour
from dripp.results.views import Course

_AROUND = 0.5  # seconds that are shown on each side of a wave, at the usual time scale


def time_axis(ax: Axes, delays: np.ndarray) -> None:
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel="Time from the event (s)", xlim=(delays[0], delays[-1]))
    ax.locator_params(nbins=5)


def with_band(ax: Axes, course: Course, **look: Any) -> None:
    """Draw a mean with its 95% band."""
    (delays, mean, error), (line,) = course, ax.plot(course.delays, course.mean, **look)
    low, high = mean - ndtri(0.975) * error, mean + ndtri(0.975) * error
    ax.fill_between(delays, low, high, color=line.get_color(), alpha=0.25, linewidth=0)


def compared(ax: Axes, lines: dict[str, Course], label: str) -> None:
    """Draw some conditions, or in grey one difference, with a legend above them."""
    for number, (name, course) in enumerate(lines.items()):
        with_band(ax, course, color=colour(number) if len(lines) > 1 else GREY, label=name)
    ax.axhline(0, color=GREY, linewidth=0.6)
    time_axis(ax, max((course.delays for course in lines.values()), key=len))
    ax.set_ylabel(label)
    n_across = 2 if max(map(len, lines)) < 20 else 1
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=n_across, borderaxespad=0)


def near(subjects: pd.DataFrame, latency: float, time_scale: float) -> pd.DataFrame:
    """Take a row for each subject, and a column for each delay."""
    return subjects.loc[:, np.abs(subjects.columns - latency) <= _AROUND * time_scale]


def mean_of(subjects: pd.DataFrame) -> Course:
    return Course(subjects.columns.to_numpy(float), *subjects.agg(["mean", "sem"]).to_numpy(float))


def dots(ax: Axes, values: pd.Series, estimate: Sequence[float], full: pd.Series | bool) -> None:
    """Draw each subject's value, from the lowest on, and their mean with its interval."""
    places, are_full = values.rank(method="first"), pd.Series(full, values.index)
    for shown, fill in ((are_full, "full"), (~are_full, "none")):
        ax.plot(places[shown], values[shown], "o", color=colour(0), fillstyle=fill, markersize=3.5)
    ax.axhspan(estimate[1], estimate[2], color="0.92", zorder=0)
    ax.axhline(estimate[0], color="black")
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel="Subjects, sorted", xticks=[])
    ax.locator_params(axis="y", nbins=5)
