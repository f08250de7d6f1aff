"""A response's card: its topography and its time course, and then its trials or its subjects."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.report import courses, panels
from dripp.report.columns import Column, Panel
from dripp.report.style import GREY, axes_at, heading, literal
from dripp.report.topographies import topography
from dripp.report.wording import milliseconds
from dripp.results.glm_peaks import Shape
from dripp.results.outputs import Outputs
from dripp.results.views import Course
from dripp.vocabulary import Shown, plain_channel, shown_as

if TYPE_CHECKING:
    from dripp.group.study import Findings

# In inches: the card, the bottom and the height of its panels, and each one's left edge and width.
_SIZE, _BOTTOM, _HEIGHT = (10.0, 2.35), 0.45, 1.4
_BOXES = (0.3, 1.4), (2.4, 2.9), (5.95, 2.3), (8.7, 1.15)
_MOST_TRIALS, _MOST_SUBJECTS = 200, 30  # that are drawn
_LOUDEST = 0.98  # the quantile of the trials' image that has the deepest colour


def _course(ax: Axes, row: Any, course: Course, unit: str, is_spectrum: bool = False) -> None:
    """Draw it with the size that the sentence tells."""
    courses.with_band(ax, course, color=GREY)
    ax.axhline(0, color=GREY, linewidth=0.6)
    shown, where = shown_as(row), plain_channel(row.channel)
    labels = {Shown.SIGNAL: f"{where} ({unit})", Shown.POWER: f"Power, {where} (%)"}
    ax.set(ylabel=literal(labels.get(shown, "Rate (1/s)")), xlabel="Frequency (Hz)")
    if is_spectrum:
        return
    ax.axvspan(row.start, row.end, color="0.92", zorder=0)
    courses.time_axis(ax, course.delays)
    if shown == Shown.SIGNAL:
        ax.plot(row.latency, row.size, "o", color="black", markersize=3.5)
    elif shown == Shown.POWER:
        ax.plot([row.start, row.end], [row.size] * 2, color="black")


def _title(row: Any) -> str:
    band = f"{row.frequency_low:.3g} to {row.frequency_high:.3g} Hz"
    when = band if shown_as(row) == Shown.POWER else f"{milliseconds([row.latency])[0]} ms"
    label = f"{row.label}, " if pd.notna(row.label) else ""
    return f"{row.driver}: {label}{row.verdict} at {when} (response {row.response})"


def _column(row: Any, views: Sequence[Panel]) -> Column:
    return Column(literal(f"Response {row.response}\n{row.driver[:24]}"), views)


def _card(figure: Figure, title: str, views: Sequence[Panel]) -> Figure:
    figure.set_size_inches(_SIZE)
    for (left, width), panel in zip(_BOXES, views, strict=False):
        panel(axes_at(figure, left, _BOTTOM, width, _HEIGHT))
    figure.suptitle(title, x=0.015, y=0.98, ha="left")
    return figure


def column(results: Outputs, row: Any) -> Column:
    """Take a row of `sentences.responses_of`. Power changes alike at both poles of a source."""
    u, course = results.topographies[row.response], results.views.courses[row.response]
    if shown_as(row) == Shown.POWER and results.is_source(row):
        u = np.abs(u) * (-1 if row.verdict == "suppressed" else 1)
    unit = row.unit if pd.notna(row.unit) else results.averages[row.driver].unit
    head = partial(topography, weights=u, info=results.signal.info, marked=row.channel)
    return _column(row, [head, partial(_course, row=row, course=course, unit=unit)])


def _trials(ax: Axes, results: Outputs, row: Any) -> None:
    delays = results.views.courses[row.response].delays
    times, image, latencies = results.views.trials[row.response]
    if len(latencies):
        is_wave = row.verdict == "evoked"
        top, rows = np.quantile(np.abs(image), _LOUDEST) or 1, (-0.5, len(latencies) - 0.5)
        look: dict[str, Any] = {"aspect": "auto", "origin": "lower", "interpolation": "none"}
        ax.imshow(image, "RdBu_r", vmin=-top, vmax=top, extent=(times[0], times[-1], *rows), **look)
        ax.plot(latencies, np.arange(len(latencies)), ".", color="black", markersize=1.5)
        ax.set(ylim=rows, ylabel="Trials, by latency" if is_wave else "Trials, in order")
        ax.set_title(f"Each trial (red is {'positive' if is_wave else 'more power'})", y=1)
    elif pd.notna(row.atom):
        onsets = results.onsets[results.onsets.driver == row.driver]
        onsets = onsets.iloc[:: len(onsets) // _MOST_TRIALS + 1]
        events = results.activations[results.activations.atom == row.atom]
        trials, times = panels.delays(events, onsets, delays[0], delays[-1])
        ax.plot(times, trials, ".", color=GREY, markersize=2, markeredgewidth=0.4)
        ax.set(ylim=(-1, len(onsets)), ylabel="Trials, in order")
        ax.set_title(f"Each activation of atom {row.atom}", y=1)
    ax.set_yticks([])
    courses.time_axis(ax, delays)


def _waveform(ax: Axes, results: Outputs, row: Any) -> None:
    """Draw its atom's, with the sign that it has at the response's channel."""
    atoms, channel = results.atoms, results.signal.ch_names.index(row.channel)
    panels.waveform(ax, atoms.v[row.atom] * np.sign(atoms.u[row.atom, channel]), atoms.sfreq)
    ax.set_title(f"Atom {row.atom}", y=1)


def draw(results: Outputs, row: Any, figure: Figure) -> Figure:
    more: list[Any] = [_trials, *[_waveform] * pd.notna(row.atom)]
    views: list[Panel] = [
        *column(results, row).panels,
        *(partial(x, results=results, row=row) for x in more),
    ]
    return _card(figure, heading(_title(row), results.origin), views)


def trials_alone(results: Outputs, row: Any, figure: Figure) -> Figure:
    figure.set_size_inches(5, 3.4)
    _trials(axes_at(figure, 0.4, _BOTTOM, 4.4, 2.4), results, row)
    figure.suptitle(heading(_title(row), results.origin))
    return figure


def group_column(study: "Findings", row: Any) -> Column:
    """Take a row of `sentences.groups_of`."""
    group, scale = study.groups[row.response], study.cohort.time_scale
    subjects = (
        courses.near(group.courses, row.latency, scale) if group.peak.is_wave else group.courses
    )

    def course(ax: Axes) -> None:
        ax.plot(subjects.head(_MOST_SUBJECTS).T, color="0.8", linewidth=0.5)
        _course(ax, row, courses.mean_of(subjects), row.unit, group.peak.shape == Shape.LINE)

    head = partial(
        topography, weights=group.peak.topography, info=study.cohort.info, marked=row.channel
    )
    return _column(row, [head, course])


def of_group(study: "Findings", row: Any) -> Figure:
    subjects, estimate = (
        study.groups[row.response].by_subject,
        (row.size, row.size_low, row.size_high),
    )

    def sizes(ax: Axes) -> None:
        courses.dots(ax, subjects["size"], estimate, subjects.found)
        ax.set_ylabel(f"Size ({row.unit})")

    title = heading(f"{study.title}, {_title(row)}", row.origin)
    return _card(Figure(), title, [*group_column(study, row).panels, sizes])
