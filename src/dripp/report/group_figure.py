"""The responses that subjects share: a row for each."""

from collections.abc import Callable, Mapping

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dripp.group.shared import Group
from dripp.group.study import Study
from dripp.report.style import GREY, colour, heading, new_figure
from dripp.report.topographies import topography
from dripp.report.wording import name_response

_MOST_ROWS, _MOST_WAVES = 6, 30  # for each data set, and for each row


def _waveforms(ax: Axes, group: Group) -> None:
    for place, row in enumerate(group.members.head(_MOST_WAVES).itertuples()):
        own = group.cohort.sessions[row.recording]
        v = own.v[row.atom]
        times = 1000 * (np.arange(len(v)) - v.argmax()) / own.sfreq
        if place == 0:
            ax.plot(times, v / v.max(), color=GREY, zorder=3)
        else:
            ax.plot(times, v / v.max(), color="0.8", linewidth=0.6)
    ax.set(xlabel="Time from the peak (ms)", ylabel="Waveforms", yticks=[0, 1])


def _subjects(ax: Axes, subjects: pd.DataFrame) -> None:
    """Draw each subject's latency, against age where that is known."""
    by_age = "age" in subjects and subjects.age.notna().any()
    ax.plot(
        subjects.age if by_age else subjects.change, 1000 * subjects.latency, ".", color=colour(0)
    )
    ax.set(
        xlabel="Age (years)" if by_age else "Activations gained per stimulus", ylabel="Latency (ms)"
    )


def draw(studies: Mapping[str, Study], sensors: Callable[[str, str], mne.Info]) -> Figure:
    """Draw the commonest brain responses. `sensors` gives those of a data set's recording."""
    shown = []
    for study in studies.values():
        table = study.tables["group"]
        own = table[table.label.isna() & table.group.isin(list(study.significant))]
        shown += [(study, row) for row in own.head(_MOST_ROWS).itertuples()]
    figure = new_figure(1.6 * len(shown) or 0.6)
    if not shown:
        figure.suptitle("No brain response is shared by more subjects than chance would give.")
        return figure
    for place, (study, row) in zip(
        figure.subfigures(len(shown), squeeze=False)[:, 0], shown, strict=True
    ):
        group, subjects = study.significant[row.group], study.tables["group_subjects"]
        axes = place.subplots(1, 3, width_ratios=[2, 3, 3])
        info = sensors(row.dataset, group.members.recording.iloc[0])
        topography(axes[0], group.topography(), info)
        _waveforms(axes[1], group)
        _subjects(axes[2], subjects[(subjects.group == row.group) & subjects.found])
        counts = f"{row.n_subjects} of {len(study.cohort.n_sessions)} subjects"
        title = f"{row.dataset}, group {row.group}. {name_response(row)}, in {counts}"
        place.suptitle(heading(title, row.origin))
    return figure
