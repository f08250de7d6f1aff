"""A driver's average at every channel, with the times of its responses above it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.report import courses
from dripp.report.findings import in_time_order
from dripp.report.sentences import kind, span
from dripp.report.style import axes_at, heading, literal
from dripp.results.outputs import Outputs
from dripp.results.views import DriverView
from dripp.vocabulary import plain_channel

_COLOURS = {"evoked": "#009E73", "induced": "#D55E00", "suppressed": "#0072B2"}
_OF_ARTIFACTS = "0.55"
_CHANGES = {"evoked": "", "induced": " rises", "suppressed": " falls"}
_MOST_RESPONSES = 16
_VISIBLE = 0.02  # the share of the time axis
# All in inches. The layout is fixed, since solving it would be slow.
_WIDTH, _LEFT, _TIME_WIDTH = 8.2, 0.7, 4.9
_HEAD, _LANE, _PANEL, _FOOT = 0.4, 0.17, 1.7, 0.45
TIME_AXIS = _LEFT / _WIDTH, _TIME_WIDTH / _WIDTH  # its start and its length, as shares of the width


class Lane(NamedTuple):
    """A response, as a bar for the time that it lasts."""

    row: Any
    number: int
    what: str
    ends: np.ndarray


def colour_of(response: Any) -> str:
    return _OF_ARTIFACTS if pd.notna(response.label) else _COLOURS[response.verdict]


def _draw_lanes(ax: Axes, lanes: Sequence[Lane], last: float) -> None:
    for place, (row, number, what, ends) in enumerate(lanes):
        ax.plot(ends, [place, place], color=colour_of(row), linewidth=3)
        if ends[1] > last + _VISIBLE * abs(last):  # it lasts beyond the figure
            ax.plot(last, place, ">", color=colour_of(row), markersize=5, clip_on=False)
        if row.verdict == "evoked":
            ax.plot(row.latency, place, "o", color=colour_of(row), markersize=5)
        text = literal(f"{number}: {what}{_CHANGES[row.verdict]}, {plain_channel(row.channel)}")
        beside: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "va": "center"}
        ax.text(1.02, place, text, color=colour_of(row), **beside)
    ax.set(ylim=(len(lanes) - 0.5, -0.5))
    ax.set_axis_off()


def draw_average(
    figure: Figure, title: str, view: DriverView, names: Sequence[str], lanes: Sequence[Lane]
) -> Figure:
    height = _HEAD + _LANE * len(lanes) + _PANEL + _FOOT
    figure.set_size_inches(_WIDTH, height)
    ax = axes_at(figure, _LEFT, _FOOT, _TIME_WIDTH, _PANEL)
    courses.butterfly(ax, view.delays, view.average, view.unit, names)
    for lane in lanes:
        if lane.row.verdict == "evoked" and pd.isna(lane.row.label):
            ax.axvline(lane.row.latency, color=colour_of(lane.row), linewidth=0.8, zorder=0)
    if lanes:
        above = axes_at(figure, _LEFT, _FOOT + _PANEL, _TIME_WIDTH, _LANE * len(lanes))
        _draw_lanes(above, lanes, view.delays[-1])
        above.set_xlim(ax.get_xlim())
    figure.suptitle(title, x=TIME_AXIS[0], y=1 - 0.08 / height, ha="left", weight="bold")
    return figure


def draw(results: Outputs, driver: str, figure: Figure) -> Figure:
    """Draw one driver. Of many responses, the least sure are left out."""
    own = results.responses[results.responses.driver == driver].head(_MOST_RESPONSES)
    lanes = [
        Lane(row, row.response, kind(results, row), span(results, row))
        for row in in_time_order(own.dropna(subset="latency")).itertuples()
    ]
    title = heading(f"After {driver}: {results.n_trials[driver]} trials", results.origin)
    return draw_average(figure, title, results.averages[driver], results.signal.ch_names, lanes)
