"""A driver's average at every channel: with its responses, and with and without the artifacts."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dripp.report import columns, courses
from dripp.report.sentences import in_time_order, is_clear
from dripp.report.style import GREY, axes_at, heading, literal
from dripp.report.topographies import topography
from dripp.results.outputs import Outputs
from dripp.results.views import DriverView
from dripp.vocabulary import plain_channel

_COLOURS = {"evoked": "#009E73", "induced": "#D55E00", "suppressed": "#0072B2"}
_CHANGES = {"evoked": "", "induced": " rises", "suppressed": " falls"}
_MOST_RESPONSES, _MOST_NAMED = 16, 4  # bars, and channels in a legend
# In inches. The layout is fixed, since solving it would be slow.
_WIDTH, _LEFT, _TIME_WIDTH = 10.0, 0.7, 6.2
_HEAD, _LANE, _PANEL, _FOOT = 0.4, 0.17, 1.7, 0.45


def _butterfly(ax: Axes, view: DriverView, values: np.ndarray, names: Sequence[str]) -> None:
    if len(names) <= _MOST_NAMED:
        for name, row, style in zip(names, values, ("-", "--", ":", "-."), strict=False):
            ax.plot(view.delays, row, style, color=GREY, linewidth=0.9, label=literal(name))
    else:
        lines = [np.column_stack([view.delays, row]) for row in values]
        opacity = min(1, 3 / np.sqrt(len(names)))
        ax.add_collection(LineCollection(lines, colors=GREY, linewidths=0.5, alpha=opacity))
        ax.autoscale_view()
    courses.time_axis(ax, view.delays)
    ax.set_ylabel(f"Amplitude ({view.unit})")


def draw(
    figure: Figure, title: str, view: DriverView, names: Sequence[str], responses: pd.DataFrame
) -> Figure:
    """Draw a bar for the time that each of a driver's responses lasts."""
    shown = responses.loc[[is_clear(row) for row in responses.itertuples()]].dropna(
        subset="latency"
    )
    rows = list(in_time_order(shown.head(_MOST_RESPONSES)).itertuples())
    figure.set_size_inches(_WIDTH, height := _HEAD + _LANE * len(rows) + _PANEL + _FOOT)
    figure.suptitle(title, x=_LEFT / _WIDTH, y=1 - 0.08 / height, ha="left")
    _butterfly(ax := axes_at(figure, _LEFT, _FOOT, _TIME_WIDTH, _PANEL), view, view.average, names)
    if len(names) <= _MOST_NAMED:
        ax.legend(loc="lower left", bbox_to_anchor=(1, 0))
    if not rows:
        return figure
    above = axes_at(figure, _LEFT, _FOOT + _PANEL, _TIME_WIDTH, _LANE * len(rows))
    beside: dict[str, Any] = {"transform": above.get_yaxis_transform(), "va": "center"}
    for place, row in enumerate(rows):
        hue = "0.55" if pd.notna(row.label) else _COLOURS[row.verdict]
        above.plot([row.start, row.end], [place] * 2, color=hue, lw=3)
        if row.end > 1.02 * view.delays[-1]:  # it lasts beyond the figure
            above.plot(view.delays[-1], place, ">", color=hue, markersize=5, clip_on=False)
        if row.verdict == "evoked":
            above.plot(row.latency, place, "o", color=hue, markersize=5)
            ax.axvline(row.latency, color=hue, linewidth=0.8, zorder=0)
        text = f"{row.response}: {row.what}{_CHANGES[row.verdict]}, {plain_channel(row.channel)}"
        above.text(1.02, place, literal(text), color=hue, **beside)
    above.set(xlim=ax.get_xlim(), ylim=(len(rows) - 0.5, -0.5))
    above.set_axis_off()
    return figure


def of_driver(results: Outputs, driver: str, responses: pd.DataFrame, figure: Figure) -> Figure:
    title = heading(f"After {driver}: {results.n_trials[driver]} trials", results.origin)
    rows = responses[responses.driver == driver]
    return draw(figure, title, results.averages[driver], results.signal.ch_names, rows)


def cleaning(results: Outputs, driver: str) -> Figure:
    figure, view = Figure(figsize=(_WIDTH, 2.2)), results.averages[driver]
    figure.suptitle(heading(f"The average after {driver}", results.origin))
    margins = {"left": 0.07, "right": 0.98, "bottom": 0.2, "top": 0.78, "wspace": 0.08}
    both = {"With the artifacts": view.before, "Cleaned": view.average}
    for ax, title in zip(figure.subplots(1, 2, gridspec_kw=margins), both, strict=True):
        _butterfly(ax, view, both[title], results.signal.ch_names)
        ax.set_ylim(np.min([*both.values()]), np.max([*both.values()]))
        ax.set_title(title, y=1)
        ax.label_outer()
    return figure


def sources(results: Outputs) -> Figure:
    artifacts, info = results.artifacts, results.signal.info
    each = [
        columns.Column(label, [partial(topography, weights=u, info=info)])
        for label, u in zip(artifacts.labels, artifacts.topographies, strict=True)
    ]
    return columns.draw(Figure(), heading("The sources of artifacts", results.origin), each)
