"""A response's card: its topography, its time course, its waveform and its trials."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.report import courses, panels
from dripp.report.driver_figure import colour_of
from dripp.report.sentences import span
from dripp.report.style import GREY, axes_at, heading, literal
from dripp.report.topographies import Topographies
from dripp.report.wording import name_response
from dripp.results.outputs import Outputs
from dripp.vocabulary import Shown, plain_channel, shown_as

# In inches: the card, the bottom and the height of its panels, and each one's left edge and width.
_SIZE, _BOTTOM, _HEIGHT = (10.0, 2.35), 0.45, 1.4
_MAP, _COURSE, _WAVEFORM, _TRIALS = (0.15, 1.4), (2.25, 3.0), (5.65, 1.1), (7.25, 2.55)
_MOST_RASTER_ROWS = 200
_LOUDEST = 0.98  # the quantile of the trials' image that has the deepest colour


def _title(ax: Axes, text: str) -> None:
    ax.set_title(literal(text), y=1, pad=4)


def _map(ax: Axes, maps: Topographies, results: Outputs, response: Any) -> None:
    """A change in power has the same sign at both poles of its source."""
    u = results.topographies[response.response]
    if shown_as(response) == Shown.POWER and results.is_source(response):
        u = np.abs(u) * (-1 if response.verdict == "suppressed" else 1)
    maps.draw(ax, u, response.channel)
    ax.set(ylabel="", yticks=[])


def mark_size(ax: Axes, response: Any) -> None:
    """Draw the size that the sentence tells."""
    if shown_as(response) == Shown.SIGNAL:
        ax.plot(response.latency, response.size, "o", color="black", markersize=3.5)
    elif shown_as(response) == Shown.POWER:
        ax.plot([response.start, response.end], [response.size] * 2, color="black")


def label_course(ax: Axes, response: Any, unit: str) -> None:
    where = plain_channel(response.channel)
    if shown_as(response) == Shown.SIGNAL:
        _title(ax, f"Average at {where}")
        ax.set_ylabel(unit)
    elif shown_as(response) == Shown.POWER:
        low, high = response.frequency_low, response.frequency_high
        _title(ax, f"Power at {where}, {low:.3g} to {high:.3g} Hz")
        ax.set_ylabel("Change (%)")
    else:
        _title(ax, "Rate of its waveform")
        ax.set_ylabel("Per second")


def _course(ax: Axes, results: Outputs, response: Any) -> None:
    course = results.views.courses[response.response]
    courses.with_band(ax, course, color=colour_of(response))
    if pd.notna(response.latency):
        ax.axvspan(*span(results, response), color="0.92", zorder=0)
    mark_size(ax, response)
    ax.axhline(0, color=GREY, linewidth=0.6)
    courses.time_axis(ax, course.delays)
    unit = response.unit if pd.notna(response.unit) else results.averages[response.driver].unit
    label_course(ax, response, unit)


def _waveform(ax: Axes, results: Outputs, response: Any) -> None:
    """Draw its atom's, with the sign that it has at the response's channel."""
    if pd.isna(response.atom):
        return ax.set_axis_off()
    atoms, channel = results.atoms, results.signal.ch_names.index(response.channel)
    v = atoms.v[response.atom] * np.sign(atoms.u[response.atom, channel])
    duration = len(v) / atoms.sfreq
    ax.plot(np.arange(len(v)) / atoms.sfreq, v, color=GREY)
    ax.set(xlim=(0, duration), yticks=[])
    ax.set_xticks([0, duration], ["0", f"{duration:.2g} s"])
    ax.spines.left.set_visible(False)
    _title(ax, f"Atom {response.atom}")


def _raster(ax: Axes, results: Outputs, response: Any, delays: np.ndarray) -> None:
    onsets = results.onsets[results.onsets.driver == response.driver]
    onsets = onsets.iloc[:: len(onsets) // _MOST_RASTER_ROWS + 1]
    own = results.activations[results.activations.atom == response.atom]
    trials, times, _ = panels.delays(own, onsets, delays[0], delays[-1])
    ax.plot(times, trials, ".", color=GREY, markersize=2, markeredgewidth=0.4)
    ax.set(ylim=(-1, len(onsets)), ylabel="Trials, in order")
    _title(ax, "Each occurrence" if str(response.kind) == "wave" else "Each burst")


def _trials(ax: Axes, results: Outputs, response: Any) -> None:
    delays = results.views.courses[response.response].delays
    times, image, latencies = results.views.trials[response.response]
    is_wave = response.verdict == "evoked"
    if len(latencies):
        top, rows = np.quantile(np.abs(image), _LOUDEST) or 1, (-0.5, len(latencies) - 0.5)
        look: dict[str, Any] = {"aspect": "auto", "origin": "lower", "interpolation": "none"}
        ax.imshow(image, "RdBu_r", vmin=-top, vmax=top, extent=(times[0], times[-1], *rows), **look)
        ax.plot(latencies, np.arange(len(latencies)), ".", color="black", markersize=1.5)
        ax.set(ylim=rows, ylabel="Trials, by latency" if is_wave else "Trials, in order")
        _title(ax, f"Each trial (red is {'positive' if is_wave else 'more power'})")
    elif pd.notna(response.atom):
        _raster(ax, results, response, delays)
    ax.set_yticks([])
    courses.time_axis(ax, delays)


def _suptitle(figure: Figure, results: Outputs, response: Any) -> None:
    title = heading(f"{name_response(response)} (response {response.response})", results.origin)
    figure.suptitle(title, x=0.015, y=1 - 0.05 / figure.get_figheight(), ha="left")


def draw(results: Outputs, response: Any, figure: Figure, maps: Topographies) -> Figure:
    """Take a row of the responses, as `itertuples` gives it."""
    figure.set_size_inches(_SIZE)
    head, course, waveform, trials = (
        axes_at(figure, left, _BOTTOM, width, _HEIGHT)
        for left, width in (_MAP, _COURSE, _WAVEFORM, _TRIALS)
    )
    _map(head, maps, results, response)
    _course(course, results, response)
    _waveform(waveform, results, response)
    _trials(trials, results, response)
    _suptitle(figure, results, response)
    return figure


def trials_alone(results: Outputs, response: Any, figure: Figure) -> Figure:
    figure.set_size_inches(4.5, 3.4)
    _trials(axes_at(figure, 0.4, _BOTTOM, 3.9, 2.4), results, response)
    _suptitle(figure, results, response)
    return figure
