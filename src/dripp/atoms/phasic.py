"""The `PhasicEvents` estimator."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from dripp.atoms import snippets
from dripp.atoms.arrays import as_runs
from dripp.atoms.bursts import N_RESTARTS, Candidates, check_band
from dripp.errors import InputError, suggest
from dripp.sklearn_base import Estimator


@dataclass(eq=False, repr=False)
class PhasicEvents(Estimator):
    """Brief bursts in one band of one channel, as a marked point process (Loza et al. 2017).

    Parameters
    ----------
    band
        The lowest and highest frequency, in Hz.
    duration
        The length of an atom, in seconds: about that of an event.
    n_atoms
        The number of waveforms.
    random_state
        The seed of the restarts.
    noise_rule
        The moment that sets the noise threshold. "skewness" finds more events, and many false
        ones. "kurtosis" agrees better with clinicians on sleep spindles.
    n_restarts
        The number of dictionaries to learn. The one whose atoms differ most is kept.

    Attributes
    ----------
    events_ : pandas.DataFrame
        A row for each event. `time` is its centre, in seconds. `duration` is the time for which
        its envelope is above the noise threshold, up to an atom's length. `amplitude` is its
        projection on its `atom`, in the signal's unit, and `frequency` is in Hz. For a list of
        runs, there is also `run`.
    atoms_ : numpy.ndarray
        The waveforms (atoms, times), of unit norm. The first explains most.
    starts_ : numpy.ndarray
        The sample of its run at which each event's atom begins.
    threshold_ : float
        The amplitude that an event has to reach.

    Examples
    --------
    Simulate five minutes of noise with a 13 Hz burst every 10 s, and find the bursts.

    >>> import dripp, numpy as np
    >>> lags = np.arange(0, 300, 0.01) % 10 - 5
    >>> bursts = 4 * np.exp(-((lags / 0.3) ** 2)) * np.cos(2 * np.pi * 13 * lags)
    >>> channel = bursts + np.random.default_rng(0).normal(size=len(lags))
    >>> spindles = dripp.PhasicEvents(band=(11, 16), n_atoms=2, noise_rule="kurtosis")
    >>> events = spindles.fit(channel, sfreq=100).events_
    >>> print(events.nlargest(30, "amplitude").frequency.median().round())
    13.0
    """

    band: tuple[float, float] = (11, 16)
    duration: float = 1.0
    n_atoms: int = 8
    random_state: int | None = 0
    noise_rule: str = "skewness"
    n_restarts: int = N_RESTARTS

    def check(self, sfreq: float) -> None:
        """Raise a `ValueError` if the settings cannot work at a sampling rate.

        Parameters
        ----------
        sfreq
            The sampling rate, in Hz.

        Examples
        --------
        >>> spindles.check(sfreq=100)
        """
        check_band(self.band, sfreq, self.duration)
        if self.noise_rule not in snippets.RULES:
            raise InputError(f"Unknown noise_rule. {suggest(self.noise_rule, snippets.RULES)}")
        if min(self.n_atoms, self.n_restarts) < 1:
            raise InputError("n_atoms and n_restarts must be positive.")

    def fit(self, signal: ArrayLike, sfreq: float) -> "PhasicEvents":
        """Learn the atoms, and find the events.

        Parameters
        ----------
        signal
            The samples of one channel, or a list with those of each run.
        sfreq
            The sampling rate, in Hz.

        Returns
        -------
        PhasicEvents
            This estimator, fitted.

        Examples
        --------
        >>> spindles.fit(channel, sfreq=100).atoms_.shape
        (2, 100)
        """
        runs, several = as_runs(signal)
        self.check(sfreq)
        if len(runs[0]) != 1:
            raise InputError(f"PhasicEvents takes one channel, not {len(runs[0])}.")
        length = round(self.duration * sfreq)
        candidates = Candidates([run[0] for run in runs], self.band, sfreq, length)
        threshold = candidates.noise_threshold(self.noise_rule)
        with threadpool_limits(1):
            atoms = candidates.learn(threshold, self.n_atoms, self.n_restarts, self.random_state)
            events = candidates.detect(threshold, atoms)

        energies = np.bincount(events.atom, events.amplitude**2, len(atoms))
        order = np.argsort(-energies, kind="stable")
        self.threshold_, self.atoms_ = threshold, atoms[order]
        self.starts_ = events.pop("sample").to_numpy()
        events["atom"] = np.argsort(order)[events.atom]
        self.events_ = events if several else events.drop(columns="run")
        return self
