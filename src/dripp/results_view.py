"""The results as a user meets them: tables, with ways to plot, export and store them."""

import os
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne
import pandas as pd

from dripp.errors import InputError
from dripp.report.cautions import cautions, with_notes
from dripp.report.contrasts import describe_contrasts
from dripp.report.wording import describe_responses
from dripp.results import layout
from dripp.results.annotations import annotation_table
from dripp.results.folders import replacing
from dripp.results.outputs import Outputs
from dripp.stages.aligned import Aligned
from dripp.stages.trials import find_trials
from dripp.storage import write_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _index(name: str, value: Any, count: int) -> int:
    if not isinstance(value, Integral) or int(value) not in range(count):
        raise InputError(f"There is no {name} {value!r}: they count from 0 to {count - 1}.")
    return int(value)


class Results(Outputs):
    """One recording's analysis, from `dripp.analyze` or `dripp.load`. `print` shows its findings.

    Attributes
    ----------
    responses
        A DataFrame with a row for each distinct response: the columns of responses.tsv.
    trials
        A DataFrame with a row per response and stimulus, and the event table's own columns.
    contrasts
        A DataFrame with a row per contrast and atom.
    links
        A DataFrame with a row per atom and driver: the columns of links.tsv.
    peaks
        A DataFrame with a row for each rise and fall of the called links.
    activations
        A DataFrame of `atom, run, time, amplitude`. Times mark the waveform's peak.
    onsets
        A DataFrame of `driver, run, onset, duration`.
    intensities
        A DataFrame of each fitted rate and its 95% band, by delay.
    atoms
        `atoms.u` are the topographies (atoms, channels), and `atoms.v` the waveforms
        (atoms, times), at the rate `atoms.sfreq`. `atoms.guided` marks the guided ones.
    signal
        The prepared signal as a Raw, with the runs end to end.
    provenance
        The settings, the seed and the package versions.
    """

    @cached_property
    def trials(self) -> pd.DataFrame:
        """Where a folder of the first release has none, they are found from its signal."""
        if self.single_trials:
            return super().trials
        with mne.use_log_level("error"):
            return find_trials(Aligned(self), pd.DataFrame())

    @property
    def notes(self) -> list[str]:
        """The reasons not to take this result at face value, a sentence each."""
        return cautions(self)

    def __repr__(self) -> str:
        simulated = ", SIMULATED" if self.origin == "simulated" else ""
        head = f"Results of {self.title} ({len(self.atoms.u)} atoms{simulated})"
        return "\n".join(
            [
                head,
                describe_responses(self.responses, self.links),
                *describe_contrasts(self.contrasts, self.level),
                *(f"Note: {n}" for n in self.notes),
            ]
        )

    def plot_atom(self, atom: int) -> "Figure":
        """Draw an atom's topography, waveform and spectrum, and its rate after each driver."""
        from dripp.report import atoms, style  # Matplotlib is slow to import

        atom = _index("atom", atom, len(self.atoms.u))
        with style.pyplot_figure() as figure:
            return atoms.strip(self, atom, figure)

    def plot_response(self, response: int) -> "Figure":
        """Draw the atom that shows a row of `responses` best, under that response's name."""
        from dripp.report import atoms, style

        row = self._response(response)
        with style.pyplot_figure() as figure:
            return atoms.response_strip(self, row, figure)

    def plot_trials(self, response: int) -> "Figure":
        """Draw a response's single trials as an image, sorted by latency."""
        from dripp.report import style, trials

        row = self._response(response)
        with style.pyplot_figure() as figure:
            return trials.image(self, row, figure)

    def _response(self, number: int) -> pd.Series:
        if self.responses.empty:
            raise InputError("There is no response to draw: none is significant.")
        return self.responses.iloc[_index("response", number, len(self.responses))]

    def plot_atoms(self) -> "Figure":
        """Draw every atom on one sheet."""
        from dripp.report import atoms, style

        with style.pyplot_figure() as figure:
            return atoms.sheet(self, figure)

    def to_annotations(self, run: int = 0) -> mne.Annotations:
        """Return a run's activations, named `atom/0` and so on, for `raw.set_annotations`."""
        table = annotation_table(self.activations, _index("run", run, self.n_runs))
        return mne.Annotations(table.onset.astype(float), table.duration, list(table.description))

    def save(self, folder: str | os.PathLike) -> None:
        """Write a folder for `dripp.load`. It replaces an earlier save, and no other file."""
        with replacing(Path(folder).expanduser()) as draft, mne.use_log_level("error"):
            self.write(draft)
            if self.records:
                write_json(with_notes(self), draft / layout.SETTINGS)

    def report(self, path: str | os.PathLike) -> None:
        """Write the report, as one HTML page that opens offline."""
        from dripp.report.recording_page import write_report

        if Path(path).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{os.fspath(path)}: the name of a report ends in .html.")
        with mne.use_log_level("error"):
            write_report(self, Path(path).expanduser())
