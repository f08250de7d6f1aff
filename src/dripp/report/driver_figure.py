"""The figure that opens a report: a driver's average and power, with its responses marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from dripp.report import views
from dripp.report.sentences import kind, span
from dripp.report.style import GREY, axes_at, heading, literal, text_at
from dripp.report.topographies import Topographies
from dripp.report.wording import plain_channel
from dripp.results.outputs import Outputs

_COLOURS = {"evoked": "#009E73", "induced": "#D55E00", "suppressed": "#0072B2", "artifact": "0.55"}
_MOST_RESPONSES = 12
# All in inches. The layout is fixed, since solving it would be slow.
_WIDTH, _LEFT, _TIME_WIDTH, _BAR = 10.5, 0.9, 4.45, 0.1
_HEAD, _FOOT, _GAP, _LANE, _LEAST_PANEL = 0.4, 0.8, 0.3, 0.15, 1.4
_CARDS_LEFT, _CARD_WIDTH, _CARD_HEIGHT, _CARD_PANEL, _FOR_NAMES = 6.3, 2.1, 1.3, 0.8, 0.3


def _colour(response: Any) -> str:
    return _COLOURS["artifact" if pd.notna(response.label) else response.verdict]


def _mark_lanes(ax: Axes, results: Outputs, responses: Sequence[Any]) -> None:
    """Give each response a row, with a bar for the time that it lasts."""
    for place, row in enumerate(responses):
        ax.plot(span(results, row), [place, place], color=_colour(row), linewidth=3)
        ax.plot(row.latency, place, "o", color=_colour(row), markersize=5)
    ax.set_yticks(range(len(responses)), [str(row.response) for row in responses])
    ax.set(ylim=(max(len(responses), 1) - 0.5, -0.5))
    ax.set_ylabel("Response" * bool(responses), rotation=0, ha="right", va="center")
    ax.tick_params(length=0)
    ax.xaxis.set_visible(False)
    ax.spines[:].set_visible(False)


def _mark_power(ax: Axes, results: Outputs, responses: Sequence[Any]) -> None:
    """Draw each response at its frequency. The numbers are spread, since bars may coincide."""
    lowest, highest = ax.get_ylim()
    outline = [withStroke(linewidth=3, foreground="white")]
    for place, row in enumerate(responses):
        ends, frequency = span(results, row), np.clip(row.frequency, 1.15 * lowest, highest / 1.15)
        ax.plot(ends, [frequency] * 2, color=_colour(row), linewidth=1.5, path_effects=outline)
        spread = ends[0] + np.ptp(ends) * (place + 1) / (len(responses) + 1)
        ax.text(
            row.latency if row.verdict == "evoked" else spread,
            frequency,
            str(row.response),
            ha="center",
            va="center",
            fontsize=7,
            bbox={"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": _colour(row)},
        )


def _card(
    figure: Figure, left: float, top: float, results: Outputs, row: Any, maps: Topographies
) -> None:
    """Draw a response's topography at its peak and its waveform at its channel, below a corner."""
    what = kind(results, row)
    title = literal(f"{row.response}: {what}, {plain_channel(row.channel)}")
    text_at(figure, left, top - 0.12, title, color=_colour(row), weight="bold")
    bottom, indent = top - 0.2 - _CARD_PANEL, 0.2 * (not maps.are_maps)
    head = axes_at(figure, left + indent, bottom, _CARD_PANEL - indent / 2, _CARD_PANEL)
    maps.draw(head, results.atoms.u[row.atom])
    head.set(ylabel="", yticks=[])
    wave = axes_at(figure, left + _CARD_PANEL + 0.2, bottom, 0.9, _CARD_PANEL)
    v = results.atoms.v[row.atom] * (-1 if what == "negative wave" else 1)
    duration = len(v) / results.atoms.sfreq
    wave.plot(np.arange(len(v)) / results.atoms.sfreq, v, color=GREY)
    wave.set(xlim=(0, duration), yticks=[])
    wave.set_xticks([0, duration], ["0", f"{duration:.2g} s"])
    wave.spines.left.set_visible(False)


def _legend(figure: Figure, responses: Sequence[Any]) -> None:
    used = set(map(_colour, responses))
    handles = [
        Line2D([], [], color=colour, linewidth=3, label=name)
        for name, colour in _COLOURS.items()
        if colour in used
    ]
    if handles:
        corner = (_LEFT / _WIDTH, 0)
        figure.legend(handles=handles, loc="lower left", bbox_to_anchor=corner, ncols=len(handles))


def _draw_signal(
    figure: Figure, results: Outputs, driver: str, responses: Sequence[Any], lanes_height: float
) -> None:
    """Fill the left side: the responses' times above the average, and that above the power."""
    epochs, height = results.epochs[driver], figure.get_figheight()
    panel = (height - _HEAD - lanes_height - _GAP - _FOOT) / 2
    lanes = axes_at(figure, _LEFT, height - _HEAD - lanes_height, _TIME_WIDTH, lanes_height)
    average = axes_at(figure, _LEFT, _FOOT + panel + _GAP, _TIME_WIDTH, panel)
    power = axes_at(figure, _LEFT, _FOOT, _TIME_WIDTH, panel)
    _mark_lanes(lanes, results, responses)
    if epochs.n_trials:
        brain = [row for row in responses if pd.isna(row.label)]
        bar = axes_at(figure, _LEFT + _TIME_WIDTH + _BAR, _FOOT, _BAR, panel)
        views.butterfly(average, results, driver)
        views.power(power, bar, results, driver)
        _mark_power(power, results, brain)
    else:
        text = "No trial lies whole in usable signal."
        average.text(0.5, 0.5, text, ha="center", transform=average.transAxes)
    for row in responses:
        if row.verdict == "evoked":
            average.axvline(row.latency, color=_colour(row), linewidth=1, zorder=0)
    _legend(figure, responses)
    for ax in (lanes, average, power):
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.set_xlim(epochs.delays[0], epochs.delays[-1])
    average.tick_params(labelbottom=False)
    power.set_xlabel("Time after the stimulus (s)")


def draw(results: Outputs, driver: str, figure: Figure, maps: Topographies) -> Figure:
    """Draw one driver. Beyond a dozen responses, the least sure are left out."""
    own = results.responses[results.responses.driver == driver].head(_MOST_RESPONSES)
    timed, brain = list(own.dropna(subset="latency").itertuples()), own[own.label.isna()]
    lanes_height = _LANE * max(len(timed), 1)
    card_height = _CARD_HEIGHT + _FOR_NAMES * (not maps.are_maps)
    body = max(lanes_height + 2 * _LEAST_PANEL + _GAP + _FOOT, card_height * -(-len(brain) // 2))
    figure.set_size_inches(_WIDTH, _HEAD + body)

    _draw_signal(figure, results, driver, timed, lanes_height)
    for place, row in enumerate(brain.itertuples()):
        line, column = divmod(place, 2)
        corner = _CARDS_LEFT + _CARD_WIDTH * column, body - card_height * line
        _card(figure, *corner, results, row, maps)
    if brain.empty:
        text_at(figure, _CARDS_LEFT, body / 2, "No brain response is significant.", fontsize=10)
    title = heading(f"After {driver}: {results.epochs[driver].n_trials} trials", results.origin)
    text_at(figure, _LEFT, body + _HEAD / 2.5, title, fontsize=11, weight="bold")
    return figure
