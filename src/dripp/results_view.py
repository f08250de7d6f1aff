"""The results as a user meets them: tables, with ways to plot, export and store them."""

import os
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne
import pandas as pd

from dripp.errors import InputError, suggest
from dripp.older import bursts_of, maps_of
from dripp.report.cautions import cautions, with_notes
from dripp.report.findings import Finding, as_text, of_recording
from dripp.report.methods import methods
from dripp.report.rendering import render
from dripp.report.sentences import of_response, responses_of
from dripp.results import layout
from dripp.results.annotations import annotation_table
from dripp.results.folders import replacing
from dripp.results.maps import Maps
from dripp.results.outputs import Outputs
from dripp.storage import write_json
from dripp.vocabulary import Kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _index(name: str, value: object, count: int) -> int:
    if not isinstance(value, Integral) or int(value) not in range(count):
        raise InputError(f"There is no {name} {value!r}: they count from 0 to {count - 1}.")
    return int(value)


def page_path(path: str | os.PathLike) -> Path:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{os.fspath(path)}: the name of a report ends in .html.")
    return Path(path).expanduser()


class Results(Outputs):
    """One recording's analysis, from `dripp.analyze` or `dripp.load`. `print` shows its findings.

    Attributes
    ----------
    responses : pandas.DataFrame
        A row for each ERP peak, ERD, ERS or steady-state response, as in responses.tsv.
    trials : pandas.DataFrame
        A row for each response and stimulus, with the event table's own columns.
    scores : pandas.DataFrame
        A row for each planned measure and each driver, contrast and covariate.
    rejection : pandas.DataFrame
        If `reject` was given, a row for each trial, with its largest peak-to-peak amplitude.
    effects : pandas.DataFrame
        A row for each contrast or covariate, response and measure.
    contrasts : pandas.DataFrame
        A row for each contrast and atom.
    links : pandas.DataFrame
        A row for each atom and driver, with the columns of links.tsv.
    peaks : pandas.DataFrame
        A row for each rise and fall of the significant links.
    activations : pandas.DataFrame
        The columns are `atom, run, time, amplitude`. A time marks the waveform's peak.
    onsets : pandas.DataFrame
        The columns are `driver, run, onset, duration`.
    intensities : pandas.DataFrame
        Each fitted rate and its 95% band, by delay.
    atoms : Decomposition
        `atoms.u` are the topographies (atoms, channels), and `atoms.v` the waveforms
        (atoms, times), at the rate `atoms.sfreq`. `atoms.guided` marks those that an earlier
        release made from an average.
    signal : mne.io.Raw
        The prepared signal, with the runs end to end.
    cleaned : mne.io.Raw
        The same signal less its artifacts, annotated with the drivers' names.
    artifacts : Artifacts
        The sources of the eyes and the heart: `artifacts.labels`, and `artifacts.topographies`
        (sources, channels).
    drivers : list of str
        The names of the drivers.
    supports : dict
        Each driver's earliest and latest delay, in seconds.
    provenance : dict
        The settings, the seed and the package versions.

    Examples
    --------
    >>> trials = results.trials[results.trials.response == 0]
    >>> print(len(trials), f"{trials.latency.median():.2f}")
    40 0.20
    """

    @cached_property
    def maps(self) -> Maps:
        """What `combine` tests."""
        return self.glm_maps or maps_of(self)

    @cached_property
    def bursts(self) -> pd.DataFrame:
        """A row for each burst of a rhythm, with the columns of bursts.tsv."""
        table = bursts_of(self) if self._joined.bursts is None else self._joined.bursts
        # A burst outside all supports has no trial, whatever the drivers are called.
        table = table.assign(driver=table.driver.where(table.trial.notna()))
        return table.astype({"trial": "Int64"})

    def evoked(self, driver: str) -> mne.Evoked:
        """Return a driver's ERP in the cleaned signal, with overlap undone by regression (rERP).

        Parameters
        ----------
        driver
            The name of the driver.

        Returns
        -------
        mne.Evoked
            By default its baseline is the 0.2 s before the event and its support. With planned
            measures, it is the average that gives their scores.

        Examples
        --------
        >>> channel, latency = results.evoked("tone").get_peak()
        >>> print(channel, f"{latency:.1f}")
        Cz 0.2
        """
        self._check_driver(driver)
        return self.evokeds()[self.drivers.index(driver)]

    def topography(self, response: int) -> pd.Series:
        """Return a response's weight at each channel.

        Parameters
        ----------
        response
            The number of the response: its row in `responses`, counted from 0.

        Returns
        -------
        pandas.Series
            By channel name. The response's own channel has 1, or -1 for a negative wave. A rhythm
            that the GLM found has each channel's change in power.

        Examples
        --------
        >>> results.topography(0).idxmax()
        'Cz'
        """
        row = self._response(response)
        u = pd.Series(self.topographies[row.response], self.signal.ch_names, float)
        if row.kind == Kind.WAVE or self.is_source(row):
            u /= self._scales[:, 0]
        return u / (u[row.channel] if row.kind == Kind.RHYTHM else abs(u[row.channel]))

    def _check_driver(self, driver: str) -> None:
        if driver not in self.drivers:
            raise InputError(f"There is no driver {driver!r}. {suggest(str(driver), self.drivers)}")

    @property
    def notes(self) -> list[str]:
        """The warnings about this result, each as a short text."""
        return cautions(self)

    @property
    def sentences(self) -> list[str]:
        """One sentence for each row of `responses`, as in the report."""
        return [of_response(row, self.trials) for row in responses_of(self).itertuples()]

    @property
    def methods(self) -> str:
        """A methods paragraph with the settings and versions, followed by its references."""
        return "\n\n".join(methods(self))

    def __repr__(self) -> str:
        simulated = ", SIMULATED" * (self.origin == "simulated")
        n_brain = int(self.responses.label.isna().sum())
        return (
            f"<Results of {self.title}{simulated}: {n_brain} brain response{'s' * (n_brain != 1)}>"
        )

    def _findings(self) -> list[Finding]:
        return [*of_recording(self), *(Finding("notes", "Notes", text) for text in self.notes)]

    def __str__(self) -> str:
        return f"{repr(self)[1:-1]}\n\n{as_text(self._findings())}"

    def _repr_html_(self) -> str:
        return render("findings.html", title=repr(self)[1:-1], findings=self._findings())

    def plot_driver(self, driver: str) -> "Figure":
        """Draw a driver's average at every channel, with the times of its responses marked.

        Parameters
        ----------
        driver
            The name of the driver.

        Returns
        -------
        matplotlib.figure.Figure
            The driver's figure of the report.

        Examples
        --------
        >>> results.plot_driver("tone").savefig("tone.png")
        """
        from dripp.report import averages, style  # Matplotlib is slow to import

        self._check_driver(driver)
        with style.pyplot_figure() as figure:
            return averages.of_driver(self, driver, responses_of(self), figure)

    def plot_measure(self, name: str) -> "Figure":
        """Draw a planned measure: its conditions, their contrasts, and its window.

        Parameters
        ----------
        name
            The name of the measure.

        Returns
        -------
        matplotlib.figure.Figure
            The time courses, with 95% bands across the trials.

        Examples
        --------
        >>> measures = {"P2": {"channels": ["Cz"], "window": (0.15, 0.25)}}
        >>> planned = dripp.analyze(raw, {"tone": "tone"}, n_atoms=3, measures=measures)
        >>> planned.plot_measure("P2").savefig("P2.svg")
        """
        from dripp.report import measures, style

        with style.pyplot_figure() as figure:
            return measures.draw(self.scores, self.views.scores, name, figure)

    def plot_atom(self, atom: int) -> "Figure":
        """Draw an atom's topography, waveform and spectrum, and its intensity after each driver.

        Parameters
        ----------
        atom
            The number of the atom, counted from 0.

        Returns
        -------
        matplotlib.figure.Figure
            Six panels.

        Examples
        --------
        >>> results.plot_atom(0).savefig("atom.png")
        """
        from dripp.report import atoms, style

        atom = _index("atom", atom, len(self.atoms.u))
        with style.pyplot_figure() as figure:
            return atoms.strip(self, atom, figure)

    def plot_response(self, response: int) -> "Figure":
        """Draw a response's card: its topography, time course, waveform and trials.

        Parameters
        ----------
        response
            The number of the response: its row in `responses`, counted from 0.

        Returns
        -------
        matplotlib.figure.Figure
            The card of the report.

        Examples
        --------
        >>> results.plot_response(0).get_suptitle()[:12]
        'tone: evoked'
        """
        from dripp.report import cards, style

        row = self._response(response)
        with style.pyplot_figure() as figure:
            return cards.draw(self, row, figure)

    def plot_trials(self, response: int) -> "Figure":
        """Draw the single trials of a response.

        Parameters
        ----------
        response
            The number of the response: its row in `responses`, counted from 0.

        Returns
        -------
        matplotlib.figure.Figure
            One row for each trial: a wave's are sorted by latency, and a rhythm's show its bursts.

        Examples
        --------
        >>> results.plot_trials(0).savefig("trials.png")
        """
        from dripp.report import cards, style

        row = self._response(response)
        with style.pyplot_figure() as figure:
            return cards.trials_alone(self, row, figure)

    def _response(self, number: int) -> Any:
        if self.responses.empty:
            raise InputError("There is no response: none is significant.")
        return list(responses_of(self).itertuples())[
            _index("response", number, len(self.responses))
        ]

    def plot_atoms(self) -> "Figure":
        """Draw every atom on one sheet.

        Returns
        -------
        matplotlib.figure.Figure
            The topography, the waveform and the fitted intensity of each atom.

        Examples
        --------
        >>> results.plot_atoms().savefig("atoms.pdf")
        """
        from dripp.report import atoms, style

        with style.pyplot_figure() as figure:
            return atoms.sheet(self, figure)

    def to_annotations(self, run: int = 0) -> mne.Annotations:
        """Return the activations of one run, to view them on the original signal.

        Parameters
        ----------
        run
            The number of the run, counted from 0.

        Returns
        -------
        mne.Annotations
            One annotation for each activation, named `atom/0` and so on.

        Examples
        --------
        >>> marked = raw.copy().set_annotations(results.to_annotations())
        >>> len(marked.annotations) == len(results.activations)
        True
        """
        table = annotation_table(self.activations, _index("run", run, self.n_runs))
        return mne.Annotations(table.onset.astype(float), table.duration, list(table.description))

    def save(self, folder: str | os.PathLike) -> None:
        """Write a folder that `dripp.load` opens.

        Parameters
        ----------
        folder
            Where to write. An earlier save there is replaced, and no other file is overwritten.

        Examples
        --------
        >>> results.save("out")
        """
        with replacing(Path(folder).expanduser()) as draft, mne.use_log_level("error"):
            self.write(draft)
            if self.records:
                write_json(with_notes(self), draft / layout.SETTINGS)

    def report(self, path: str | os.PathLike) -> None:
        """Write the report, as one HTML page that opens offline.

        Parameters
        ----------
        path
            The file to write. Its name ends in `.html`.

        Examples
        --------
        >>> results.report("report.html")
        """
        from dripp.report.pages import write_recording

        with mne.use_log_level("error"):
            write_recording(self, page_path(path))
