"""Several subjects' results as a user meets them, and how they are combined."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import mne
import numpy as np
import pandas as pd

from dripp.api import load
from dripp.errors import InputError, listing
from dripp.group.cohort import checked_participants, read_participants, subject_key
from dripp.group.scores import grand_averages
from dripp.group.sessions import Cohort, Session, Shapes, reference_of
from dripp.group.study import Findings, study
from dripp.recordings.delimited import distinct
from dripp.report.findings import Finding, as_text, of_cohort
from dripp.report.rendering import render
from dripp.results import layout
from dripp.results.folders import find_folder, replacing
from dripp.results.outputs import checked_records
from dripp.results_view import Results, page_path
from dripp.signal.raws import write_evokeds
from dripp.storage import load_table, write_table
from dripp.vocabulary import OWN_DATA

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Source = Results | str | os.PathLike


class Study(Findings):
    """What holds across subjects, from `dripp.combine`. `print` shows its findings.

    Attributes
    ----------
    responses : pandas.DataFrame
        A row for each response of the group, with the columns of group.tsv.
    subjects : pandas.DataFrame
        A row for each response and subject, with the subject's own estimate.
    effects : pandas.DataFrame
        The contrasts, the covariates and the participants' columns, tested across subjects.
    scores : pandas.DataFrame
        A row for each planned measure and term, with a t-test across the subjects.
    subject_scores : pandas.DataFrame
        Every subject's scores as a long table, with the participants' columns.
    links : pandas.DataFrame
        Each term's change in each atom's rate, with the columns of group_links.tsv. It has rows
        if all subjects were analysed with the atoms of `learn_atoms`.

    Examples
    --------
    >>> print(study.responses.channel[0], study.subjects.participant_id.nunique())
    Cz 2
    """

    @property
    def responses(self) -> pd.DataFrame:
        return self.tables["group"]

    @property
    def subjects(self) -> pd.DataFrame:
        return self.tables["group_subjects"]

    @property
    def effects(self) -> pd.DataFrame:
        return self.tables["group_effects"]

    @property
    def links(self) -> pd.DataFrame:
        return self.tables["group_links"]

    @property
    def scores(self) -> pd.DataFrame:
        return self.tables["group_scores"]

    @property
    def subject_scores(self) -> pd.DataFrame:
        return self.tables["subject_scores"]

    def plot_measure(self, name: str) -> "Figure":
        """Draw a planned measure: its conditions, their contrasts, and its window.

        Parameters
        ----------
        name
            The name of the measure.

        Returns
        -------
        matplotlib.figure.Figure
            The subjects' mean time courses, with 95% bands across them.

        Examples
        --------
        >>> dripp.combine({"s01": planned, "s02": planned}).plot_measure("P2").savefig("P2.svg")
        """
        from dripp.report import measures, style  # Matplotlib is slow to import

        with style.pyplot_figure() as figure:
            return measures.draw(self.scores, self.score_courses, name, figure)

    def plot_links(self) -> "Figure":
        """Draw the shared atoms that are linked most clearly.

        Returns
        -------
        matplotlib.figure.Figure
            Each atom's topography and waveform, and its intensity after each driver, with a 95%
            band across the subjects.

        Examples
        --------
        >>> study.plot_links().savefig("links.png")
        """
        from dripp.report import atoms, style  # Matplotlib is slow to import

        with style.pyplot_figure() as figure, mne.use_log_level("error"):
            return atoms.shared([self], figure)

    def __repr__(self) -> str:
        return f"<Study of {self.title}: {len(self.responses)} responses>"

    def _findings(self) -> list[Finding]:
        return of_cohort(self.tables, self.name, self.averages, self.cohort.level, self.notes)

    def __str__(self) -> str:
        return as_text(self._findings())

    def _repr_html_(self) -> str:
        return render("findings.html", title=repr(self)[1:-1], findings=self._findings())

    def report(self, path: str | os.PathLike) -> None:
        """Write the report, as one HTML page that opens offline.

        Parameters
        ----------
        path
            The file to write. Its name ends in `.html`.

        Examples
        --------
        >>> study.report("group.html")
        """
        from dripp.report.pages import write_cohort  # Matplotlib is slow to import

        with mne.use_log_level("error"):
            simulated = [self.title] * (self.origin == "simulated")
            write_cohort(self.title, [self], page_path(path), simulated=simulated)

    def save(self, folder: str | os.PathLike) -> None:
        """Write the tables, as the workflow does, to `tables/` in a folder, and grand-ave.fif.

        Parameters
        ----------
        folder
            Where to write. An earlier save there is replaced, and no other file is overwritten.

        Examples
        --------
        >>> study.save("group")
        """
        with replacing(Path(folder).expanduser()) as draft, mne.use_log_level("error"):
            write_evokeds(grand_averages(self.cohort), draft / layout.GRAND_AVERAGES)
            for name, table in self.tables.items():
                write_table(table, draft / "tables" / f"{name}.tsv")


def _read(subject: str, source: object) -> tuple[Session, pd.DataFrame, pd.DataFrame, str, float]:
    """Return a recording's session, its responses, its contrasts, its origin and its level."""
    if isinstance(source, str | os.PathLike):
        folder = find_folder(Path(source).expanduser(), None, None)
        if (folder / layout.ESTIMATES).is_file():  # there may be hundreds, so little is read
            level = checked_records(folder)["fit"].settings["fit"]["level"]
            responses, contrasts, links = (
                load_table(folder / name)
                for name in (layout.RESPONSES, layout.CONTRASTS, layout.LINKS)
            )
            return Session.load(subject, folder), responses, contrasts, links.origin[0], level
        source = load(folder)
    if not isinstance(source, Results):
        raise InputError(
            f"{subject!r} has neither results nor a folder, but {type(source).__name__}."
        )
    assert source.joined
    info, atoms, reference = source.signal.info, source.atoms, reference_of(source.preparation)
    shapes = Shapes(np.array(info.ch_names), atoms.u, atoms.v, atoms.sfreq, atoms.dictionary)
    courses = list(source.views.scores).copy
    session = Session(
        subject,
        shapes,
        source.maps,
        source.joined.rates,
        info,
        *reference,
        source.scores,
        courses,
        source.evokeds,
    )
    return session, source.responses, source.contrasts, source.origin, source.level


def _joined(tables: Sequence[pd.DataFrame], recordings: Iterable[str]) -> pd.DataFrame:
    named = [table.assign(recording=name) for name, table in zip(recordings, tables, strict=True)]
    return pd.concat([table for table in named if len(table)] or named[:1])


def _participants(
    table: pd.DataFrame | str | os.PathLike | None, subjects: pd.Index
) -> pd.DataFrame:
    if table is None:
        return read_participants(None)
    if isinstance(table, pd.DataFrame):
        has_names = "participant_id" in table
        named = table if has_names else table.rename_axis("participant_id").reset_index()
        named = named.set_axis(distinct(map(str, named)), axis="columns")
        people = checked_participants(named.astype("string"))
    elif (path := Path(table).expanduser()).is_file():
        people = read_participants(path)
    else:
        raise InputError(f"participants: {path} is not a file. Check the path.")
    if not people.participant_id.map(subject_key).isin(subjects.map(subject_key)).any():
        raise InputError(
            "participants: neither a column participant_id nor the index names any of the "
            f"subjects, which are {listing(subjects, 4)}."
        )
    return people


def combine(
    results: Mapping[str, Source | Sequence[Source]],
    participants: pd.DataFrame | str | os.PathLike | None = None,
) -> Study:
    """Find what holds across subjects, as the workflow does for a data set.

    Parameters
    ----------
    results
        Each subject's name, with its `Results` or their folder. A list holds a subject's several
        sessions, which count once. Subjects may differ in their channels and sampling rates.
    participants
        A table with a row for each subject, or the path of a participants.tsv. Its column
        `participant_id`, or else its index, has the names. Each other column is tested.

    Returns
    -------
    Study
        The responses of the group, each subject's estimates, and the effects.

    Examples
    --------
    One analysis stands in for two subjects here, once in memory and once in its folder.

    >>> study = dripp.combine({"s01": results, "s02": "out"})
    >>> print(study.responses.driver[0], f"{study.responses.latency[0]:.1f}")
    tone 0.2
    """
    if not isinstance(results, Mapping) or len(results) < 2:
        raise InputError("Give at least two subjects, as in {'s01': results, 's02': 'folder'}.")
    found = {}
    with mne.use_log_level("error"):
        for subject, own in results.items():
            sources = own if isinstance(own, list | tuple) else [own]
            for number, source in enumerate(sources):
                name = f"{subject} ({number + 1})" if len(sources) > 1 else str(subject)
                found[name] = _read(str(subject), source)
    sessions, responses, contrasts, origins, levels = zip(*found.values(), strict=True)
    cohort = Cohort(dict(zip(found, sessions, strict=True)), max(levels))
    names = {"dataset": OWN_DATA, "origin": "simulated" if "simulated" in origins else origins[0]}
    people = _participants(participants, cohort.n_sessions.index)
    return Study(
        **vars(study(names, cohort, _joined(responses, found), _joined(contrasts, found), people))
    )
