"""The figures of a cohort: grand averages, a row for each shared response, and the effects."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.group.study import Findings
from dripp.report import cards, courses, driver_figure, effect_figures
from dripp.report.effects import pair_of, shown_unit, subject_of
from dripp.report.findings import in_time_order
from dripp.report.group import kind, kinds_of, span
from dripp.report.style import GREY, axes_at, colour, heading, text_at
from dripp.report.topographies import Topographies
from dripp.report.wording import name_response
from dripp.results.glm_peaks import Shape
from dripp.results.views import Course, DriverView
from dripp.vocabulary import ESTIMATE

_MOST_ROWS = 6  # for each data set, in the figure of all
_MOST_LINES = 30  # of subjects in a panel
_AROUND = 0.5  # seconds that are shown on each side of a wave, at the usual time scale
# In inches: a row, the bottom and the height of its panels, and each one's left edge and width.
_ROW, _BOTTOM, _HEIGHT = (8.2, 2.35), 0.45, 1.4
_MAP, _COURSE, _DOTS = (0.15, 1.4), (2.25, 3.5), (6.5, 1.6)
_OF_CONTRAST = (0.65, 2.4), (3.55, 2.4), (6.7, 1.4)


def _mean_of(subjects: pd.DataFrame) -> Course:
    return Course(subjects.columns.to_numpy(float), *subjects.agg(["mean", "sem"]).to_numpy(float))


def _near(study: Findings, subjects: pd.DataFrame, latency: float) -> pd.DataFrame:
    reach = _AROUND * study.cohort.time_scale
    return subjects.loc[:, np.abs(subjects.columns - latency) <= reach]


def _dots(
    ax: Axes, values: pd.Series, estimate: Sequence[float], are_full: pd.Series | bool
) -> None:
    """Draw each subject's value, from the lowest on, and their mean with its interval."""
    places, (mean, low, high) = values.rank(method="first"), estimate
    are_full = pd.Series(are_full, values.index)
    for own, fill in ((are_full, "full"), (~are_full, "none")):
        ax.plot(places[own], values[own], "o", color=colour(0), fillstyle=fill, markersize=3.5)
    ax.axhspan(low, high, color="0.92", zorder=0)
    ax.axhline(mean, color="black")
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel="Subjects, in order", xticks=[])
    ax.locator_params(axis="y", nbins=5)


def average(study: Findings, driver: str, view: DriverView) -> Figure:
    rows = in_time_order(study.tables["group"].query("driver == @driver"))
    lanes = [driver_figure.Lane(row, row.group, kind(row), span(row)) for row in rows.itertuples()]
    title = heading(f"Grand average after {driver}", study.origin)
    return driver_figure.draw_average(Figure(), title, view, study.cohort.info.ch_names, lanes)


def _draw_row(figure: Figure, bottom: float, study: Findings, row: Any, maps: Topographies) -> None:
    group = study.groups[row.group]
    head, course, dots = (
        axes_at(figure, left, bottom + _BOTTOM, width, _HEIGHT)
        for left, width in (_MAP, _COURSE, _DOTS)
    )
    maps.draw(head, group.peak.topography, row.channel)
    subjects = group.courses
    subjects = _near(study, subjects, row.latency) if row.kind == "wave" else subjects
    course.plot(subjects.head(_MOST_LINES).T, color="0.8", linewidth=0.5)
    courses.with_band(course, mean := _mean_of(subjects), color=driver_figure.colour_of(row))
    course.axhline(0, color=GREY, linewidth=0.6)
    if group.peak.shape == Shape.LINE:
        course.set_xlabel("Frequency (Hz)")
    else:
        course.axvspan(row.start, row.end, color="0.92", zorder=0)
        courses.time_axis(course, mean.delays)
        cards.mark_size(course, row)
    cards.label_course(course, row, row.unit)
    estimate = row.size, row.size_low, row.size_high
    _dots(dots, group.by_subject["size"], estimate, group.by_subject.found)
    dots.set_ylabel(f"Size ({row.unit})")
    title = heading(f"{study.title}, {name_response(row)} (response {row.group})", row.origin)
    text_at(figure, _MAP[0], bottom + _ROW[1] - 0.2, title, fontsize=10)


def brain_rows(study: Findings) -> pd.DataFrame:
    return study.tables["group"].query("label.isna()")


def card(study: Findings, row: Any, maps: Topographies) -> Figure:
    _draw_row(figure := Figure(figsize=_ROW), 0, study, row, maps)
    return figure


def draw(studies: Iterable[Findings]) -> Figure:
    """Draw the cards of the first brain responses in one figure."""
    shown = []
    for study in studies:
        own = brain_rows(study).head(_MOST_ROWS)
        maps = Topographies(study.cohort.info) if len(own) else None
        shown += [(study, row, maps) for row in own.itertuples()]
    figure = Figure(figsize=(_ROW[0], _ROW[1] * len(shown) or 0.6))
    if not shown:
        figure.suptitle("No brain response of the group has a size to show.")
    for place, (study, row, maps) in enumerate(reversed(shown)):
        assert maps
        _draw_row(figure, _ROW[1] * place, study, row, maps)
    return figure


def effect(study: Findings, row: Any) -> Figure:
    """Draw each subject's value for a row of the effects, and a contrast's two conditions."""
    figure, shown = Figure(figsize=(_ROW[0], 2.6)), study.effect_views[row.Index]
    scale, unit = shown_unit(row)
    boxes = _OF_CONTRAST if len(shown.conditions) > 1 else [(_OF_CONTRAST[0][0], 3.2)]
    *pair, last = (axes_at(figure, left, _BOTTOM, width, 1.6) for left, width in boxes)
    if shown.variable is not None:
        known = shown.variable.notna() & shown.values.notna()
        x, y = (own[known].to_numpy(float) for own in (shown.variable, shown.values))
        effect_figures.slope(last, row, x, y)
    else:
        _dots(last, scale * shown.values, [scale * getattr(row, name) for name in ESTIMATE], True)
        last.set_ylabel(f"{row.measure.capitalize()}, {'difference' if pair else 'slope'} ({unit})")
    if pair:
        is_power = shown.unit == "%"
        both = [own if is_power else _near(study, own, row.latency) for own in shown.conditions]
        difference = _mean_of((both[0] - both[1]).dropna(axis="columns", how="all"))
        courses.two_conditions(pair, pair_of(row) or (), list(map(_mean_of, both)), difference)
        pair[0].set_ylabel("Change in power (%)" if is_power else shown.unit)
        for ax in pair * (not is_power):
            ax.axvline(row.latency, color=GREY, linestyle=":")
    subject = subject_of(row, kinds_of(study.tables["group"]))
    title = f"{row.effect if pair_of(row) else row.term}: {subject}"
    figure.suptitle(heading(title, row.origin), x=0.015, ha="left")
    return figure
