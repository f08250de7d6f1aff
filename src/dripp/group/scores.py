"""The planned measures across subjects: a t-test of their scores, and their grand averages."""

from collections.abc import Iterator, Sequence
from html import unescape
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from dripp.group.cohort import beside
from dripp.group.sessions import Cohort
from dripp.group.stacks import common_grid
from dripp.results.views import Course
from dripp.stats import subjects as across
from dripp.vocabulary import ESTIMATE, GROUP_COLUMNS

_SAME = ["measure", "term", "driver", "effect"]
_OF_MEASURE = ["unit", "start", "end", "frequency_low", "frequency_high"]


def _by_subject(
    subjects: Sequence[str], grids: Sequence[np.ndarray], values: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the common delays, and (subjects, delays, ...) with a person's sessions averaged."""
    delays = common_grid(grids)
    each = np.array(
        [
            make_interp_spline(*x, k=1, check_finite=False)(delays)
            for x in zip(grids, values, strict=True)
        ]
    )
    means = pd.DataFrame(each.reshape(len(each), -1), subjects).groupby(level=0).mean()
    return delays, means.to_numpy().reshape(-1, *each.shape[1:])


def subject_scores(cohort: Cohort, people: pd.DataFrame) -> pd.DataFrame:
    """Return every recording's scores, with their `course` and the participants' columns."""
    tables = [
        session.scores.assign(recording=name, course=pd.Series(session.courses(), dtype=object))
        for name, session in cohort.sessions.items()
        if len(session.scores)
    ]
    if not tables:
        return pd.DataFrame(columns=[*GROUP_COLUMNS["subject_scores"], "course"])
    table = cohort.with_subjects(pd.concat(tables))
    return table.join(beside(people, table.columns), "participant_id")


def group_scores(cohort: Cohort, scores: pd.DataFrame) -> Iterator[tuple[dict[str, Any], Course]]:
    """Yield a row for each measure and term, and the subjects' mean time course."""
    for names, rows in scores.groupby(_SAME, sort=False, dropna=False):
        row = dict(zip(_SAME, names, strict=True)) | rows[_OF_MEASURE].iloc[0].to_dict()
        rows = rows.dropna(subset="estimate")
        values = rows.groupby("participant_id").estimate.mean()
        row |= dict(zip(("n_subjects", *ESTIMATE, "p_value"), across.mean(values), strict=True))
        row |= {"t": values.mean() / (values.sem() or np.nan), "df": max(len(values) - 1, 0)}
        row["fewest_trials"] = rows.groupby("participant_id").n_trials.sum().min()
        row["channels"] = max(rows.channels, key=len, default=None)
        row["missing"], course = cohort.lacking(values.index), Course(*np.empty((3, 0)))
        if len(rows) and len(rows.course.iloc[0].delays):
            grids, means, _ = zip(*rows.course, strict=True)
            delays, each = _by_subject(rows.participant_id, grids, means)
            course = Course(delays, *pd.DataFrame(each).agg(["mean", "sem"]).to_numpy())
        yield row, course


def grand_averages(cohort: Cohort) -> Iterator[mne.Evoked]:
    """Yield the mean of the subjects' averages. A channel has that of the subjects who have it."""
    found: dict[str, list[tuple[str, np.ndarray, np.ndarray]]] = {}
    eeg = mne.pick_types(cohort.info, eeg=True) if cohort.references else []
    for name, session in cohort.sessions.items():
        for evoked in filter(lambda x: x.nave, session.evokeds()):
            placed = np.full((len(evoked.times), len(cohort.units)), np.nan)
            placed[:, cohort.column_of_reference(name)] = 0
            placed[:, cohort.columns(name)] = evoked.data.T
            placed[:, eeg] -= np.nanmean(placed[:, eeg], axis=1, keepdims=True) if len(eeg) else 0
            subject = session.subject, evoked.times, placed[:, : cohort.n_common]
            found.setdefault(unescape(evoked.comment), []).append(subject)  # MNE escapes it
    for driver, subjects in found.items():
        delays, each = _by_subject(*zip(*subjects, strict=True))
        info, mean = cohort.info.copy(), np.ma.masked_invalid(each).mean(axis=0).filled(0)
        with info._unlock():  # the rate is that of the slowest recording
            info["sfreq"] = round((len(delays) - 1) / np.ptp(delays), 3)
        yield mne.EvokedArray(mean.T, info, delays[0], driver, len(each))
