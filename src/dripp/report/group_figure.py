"""The responses that subjects share: a row for each."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.group.shared import Group
from dripp.group.study import Findings
from dripp.report.style import GREY, colour, heading, new_figure
from dripp.report.topographies import Topographies
from dripp.report.wording import name_response, plain_channel

_MOST_ROWS = 6  # for each data set
_MOST_LINES = 30  # of subjects in a panel
_AROUND = 0.5  # seconds that are shown on each side of a wave


def _courses(ax: Axes, courses: pd.DataFrame, row: Any) -> None:
    """Draw each subject's average or power at the group's channel, and their mean."""
    if row.kind == "wave":
        courses = courses.loc[:, np.abs(courses.columns - row.latency) <= _AROUND]
    ax.plot(courses.head(_MOST_LINES).T, color="0.8", linewidth=0.6)
    ax.plot(courses.mean(), color=colour(0))
    ax.axvspan(row.start, row.end, color=colour(0), alpha=0.12, linewidth=0)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(xlabel="Time (s)", ylabel=f"{'Power' if row.unit == '%' else 'Average'} ({row.unit})")


def _sizes(ax: Axes, subjects: pd.DataFrame, unit: str) -> None:
    """Draw each subject's size, against age where that is known."""
    by_age = "age" in subjects and subjects.age.notna().any()
    x = subjects.age if by_age else subjects["size"].rank(method="first")
    for is_alone, fill in ((True, "full"), (False, "none")):
        own = subjects.found == is_alone
        ax.plot(x[own], subjects["size"][own], "o", color=colour(0), fillstyle=fill, markersize=3.5)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(xlabel="Age (years)" if by_age else "Subjects, by size", ylabel=f"Size ({unit})")
    if not by_age:
        ax.set_xticks([])


def _waveforms(ax: Axes, group: Group) -> None:
    for place, row in enumerate(group.members.head(_MOST_LINES).itertuples()):
        own = group.cohort.sessions[row.recording]
        v = own.v[row.atom]
        times = (np.arange(len(v)) - v.argmax()) / own.sfreq
        look = {"color": "0.8", "linewidth": 0.6} if place else {"color": GREY, "zorder": 3}
        ax.plot(times, v / v.max(), **look)  # type: ignore[arg-type]
    ax.set(xlabel="From the peak (s)", ylabel="Atoms", yticks=[0, 1])
    if group.members.empty:
        ax.set_axis_off()


def draw(studies: Iterable[Findings]) -> Figure:
    """Draw the first brain responses."""
    shown = []
    for study in studies:
        own = study.tables["group"].query("n_measured > 0").head(_MOST_ROWS)
        maps = Topographies(study.cohort.info) if len(own) else None
        shown += [(study, maps, row) for row in own.itertuples()]
    figure = new_figure(1.6 * len(shown) or 0.6)
    if not shown:
        figure.suptitle("No brain response of the group has a size to show.")
        return figure
    places = figure.subfigures(len(shown), squeeze=False)[:, 0]
    for place, (study, maps, row) in zip(places, shown, strict=True):
        group, subjects = study.groups[row.group], study.tables["group_subjects"]
        assert maps and group.measured
        axes = place.subplots(1, 4, width_ratios=[2, 3.5, 2, 2])
        maps.draw(axes[0], group.measured.topography)
        _courses(axes[1], group.measured.courses, row)
        _sizes(axes[2], subjects[subjects.group == row.group], row.unit)
        _waveforms(axes[3], group)
        what = name_response(row)
        if row.kind == "rhythm":
            change = "falls" if group.is_fall else "rises"
            what = f"{row.driver}: {row.frequency_low:.0f} to {row.frequency_high:.0f} Hz {change}"
        counts = f"{row.n_subjects} of {row.n_measured} show it alone"
        title = f"{row.dataset}, group {row.group}. {what}, {plain_channel(row.channel)}; {counts}"
        place.suptitle(heading(title, row.origin))
    return figure
